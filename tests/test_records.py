"""Our `dataclass` against the standard one."""

import dataclasses
import itertools

import pytest

from derive import records


def observed(decorate, names, options, own):
    hidden = dataclasses.field(default=0, compare=False, repr=False)
    body = {"__annotations__": dict.fromkeys([*names, "note"], int), "note": hidden, **own}
    kind = decorate(**options)(type("Kind", (), body))
    child = decorate(**options)(type("Child", (kind,), {}))
    first = kind(*[1] * len(names))
    others = [first, dataclasses.replace(first, note=1), kind(*range(len(names))), child(*[1] * len(names)), 1]
    is_by_identity = kind.__hash__ is object.__hash__
    return (
        [first == other for other in others],
        is_by_identity or (kind.__hash__ and hash(first)),
        kind.__repr__ is object.__repr__ or repr(first),
    )


@pytest.mark.parametrize("own", [{}, {"__eq__": lambda *_: True}, {"__hash__": lambda _: 7, "__repr__": lambda _: "x"}])
def test_records_behave_as_dataclasses(own):
    for names, *choices in itertools.product(["", "a", "ab"], *[[False, True]] * 4):
        options = dict(zip(["eq", "repr", "frozen", "slots"], choices, strict=True))
        assert observed(records.dataclass, names, options, own) == observed(dataclasses.dataclass, names, options, own)
