"""Tables whose keys are declared as typed fields, and checked with errors in this project's own voice.

A field is `Any`, `str`, `int`, `bool`, a `Literal`, a table, a `list` or `dict` of these, or one of them `| None`.
`Annotated` adds rules, the last of which is the first to see a value.
"""

from abc import ABC
from collections.abc import Callable, Mapping
from copy import copy
from functools import partial
from inspect import get_annotations
from types import UnionType
from typing import Annotated, Any, ClassVar, Literal, Self, TypeVar, Union, dataclass_transform, get_args, get_origin

from derive.errors import DeriveError, quote, suggest

# Takes a value and the rest of its check, and gives the value to keep.
Rule = Callable[[Any, Callable[[Any], Any]], Any]

_EXPECTED = {
    str: "text in quotes",
    int: "a whole number",
    bool: "true or false",
    list: "a list in square brackets",
    dict: "a table",
}


@dataclass_transform(kw_only_default=True)
class Table(ABC):
    """Refuses unknown keys, converts nothing in silence, and never changes."""

    # Each key's type; and for each table, the keys that it was given.
    model_fields: ClassVar[dict[str, Any]] = {}
    model_fields_set: ClassVar[frozenset[str]]

    def __init_subclass__(cls) -> None:
        own = get_annotations(cls, eval_str=True)
        shared: object = ClassVar
        cls.model_fields = cls.model_fields | {key: kind for key, kind in own.items() if get_origin(kind) is not shared}

    def __init__(self, /, **data: Any) -> None:
        vars(self).update(vars(validate(type(self), data)))

    def model_copy(self, *, update: Mapping[str, Any]) -> Self:
        """With other values, which are not checked."""
        changed = copy(self)
        vars(changed).update(update, model_fields_set=self.model_fields_set | set(update))
        return changed

    def __setattr__(self, key: str, value: object) -> None:
        raise AttributeError(f"{key} cannot be changed")

    def _values(self) -> dict[str, Any]:
        return {key: getattr(self, key) for key in self.model_fields}

    def __eq__(self, other: object) -> bool:
        return type(other) is type(self) and self._values() == other._values()

    def __repr__(self) -> str:
        return f"{type(self).__name__}(**{self._values()})"


T = TypeVar("T", bound=Table)


def validate(kind: type[T], data: Mapping[str, Any]) -> T:
    """Raises for the first fault, in the order of the fields."""
    trail: list[object] = []
    try:
        return _table(kind, trail, data)
    except DeriveError as error:
        if place := "".join(f"[{key + 1}]" if isinstance(key, int) else f".{key}" for key in trail).lstrip("."):
            error.places.insert(0, place if place.isprintable() and len(place) < 120 else quote(place, 120))
        raise


def before(convert: Callable[[Any], Any]) -> Rule:
    """The rule that a value goes through `convert` before the rest of its check."""
    return lambda value, rest: rest(convert(value))


def at_least(least: int) -> Rule:
    def rule(value: Any, rest: Callable[[Any], Any]) -> Any:
        if rest(value) < least:
            raise _unexpected(f"greater than or equal to {least}", value)
        return value

    return rule


def _table(kind: type[T], trail: list[object], data: Any) -> T:
    _checked(dict, trail, data)
    for key in data:
        if key not in kind.model_fields:
            raise DeriveError(f"the key {quote(key)} is not known", suggest(str(key), list(kind.model_fields)))
    table = object.__new__(kind)
    values = vars(table)
    for key, field in kind.model_fields.items():
        if key in data:
            values[key] = _at(key, field, trail, data[key])
        elif hasattr(kind, key):
            values[key] = copy(getattr(kind, key))
        else:
            raise DeriveError(f"the key {quote(key)} is missing")
    values["model_fields_set"] = frozenset(data)
    return table


def _at(key: object, kind: Any, trail: list[object], value: Any) -> Any:
    """After a fault, `trail` is left with the keys that lead to it."""
    trail.append(key)
    value = _checked(kind, trail, value)
    trail.pop()
    return value


def _checked(kind: Any, trail: list[object], value: Any) -> Any:
    if kind is Any or kind is object:
        return value
    form, parts = get_origin(kind) or kind, get_args(kind)
    if form is Annotated:
        check: Callable[[Any], Any] = partial(_checked, parts[0], trail)
        for rule in parts[1:]:
            check = partial(rule, rest=check)
        return check(value)
    if form in (Union, UnionType):
        return None if value is None else _checked(parts[0], trail, value)
    if form is Literal:
        if not isinstance(value, str) or value not in parts:
            raise _unexpected(f"{', '.join(map(repr, parts[:-1]))} or {parts[-1]!r}", value)
        return parts[parts.index(value)]
    if form not in _EXPECTED:
        return value if isinstance(value, form) else _table(form, trail, value)
    if not isinstance(value, form) or (form is int and isinstance(value, bool)):
        raise _unexpected(_EXPECTED[form], value)
    if form is str:
        return str.__str__(value)
    if form is list:
        return [_at(place, parts[0], trail, item) for place, item in enumerate(value)]
    if form is dict and parts:
        return {_key(key, trail): _at(key, parts[1], trail, item) for key, item in value.items()}
    return value


def _key(key: object, trail: list[object]) -> str:
    if not isinstance(key, str):
        trail += [key, "[key]"]
        raise _unexpected(_EXPECTED[str], key)
    return str.__str__(key)


def _unexpected(expected: str, found: object) -> DeriveError:
    return DeriveError(f"expected {expected}, not {_shown(found)}")


def _shown(found: object) -> str:
    if isinstance(found, dict):
        return "a table"
    if isinstance(found, list):
        return "a list"
    if isinstance(found, bool):
        return str(found).lower()
    if isinstance(found, int) and found.bit_length() > 200:
        return "so large a number"
    return quote(found) if isinstance(found, str) else quote(found)[1:-1]
