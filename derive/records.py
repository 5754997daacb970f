"""The standard `dataclass`, in half the time, for the classes that every command loads.

Python compiles each method of each dataclass as the class is made, which for a hundred classes takes longer than
deriving a small formula. Comparing, hashing and printing need no code of their own.
"""

import dataclasses
from collections.abc import Callable
from functools import partial
from operator import attrgetter
from reprlib import recursive_repr
from typing import TYPE_CHECKING, Any


def _record(kind: Any = None, /, *, eq: bool = True, repr: bool = True, frozen: bool = False, **options: bool) -> Any:
    if kind is None:
        return partial(_record, eq=eq, repr=repr, frozen=frozen, **options)
    kind.__doc__ = kind.__doc__ or kind.__name__  # Or one is made from the signature.
    kind = dataclasses.dataclass(kind, eq=False, repr=False, frozen=frozen, **options)
    own = dict(vars(kind))
    if repr and "__repr__" not in own:
        kind.__repr__ = _repr
    if eq:
        key = _key([field.name for field in dataclasses.fields(kind) if field.compare])
        if "__eq__" not in own:
            kind.__eq__ = lambda self, other: key(self) == key(other) if type(other) is type(self) else NotImplemented
        if own.get("__hash__") is None:
            kind.__hash__ = (lambda self: hash(key(self))) if frozen else None
    return kind


def _key(names: list[str]) -> Callable[[object], tuple[object, ...]]:
    if len(names) > 1:
        return attrgetter(*names)
    if not names:
        return lambda _: ()
    only = attrgetter(*names)
    return lambda record: (only(record),)


@recursive_repr()
def _repr(self: Any) -> str:
    shown = (f"{field.name}={getattr(self, field.name)!r}" for field in dataclasses.fields(self) if field.repr)
    return f"{type(self).__qualname__}({', '.join(shown)})"


if TYPE_CHECKING:
    from dataclasses import dataclass as dataclass
else:
    dataclass = _record
