"""The keys of a study file. A field typed `Any` holds a formula or a number, and is checked where it is read."""

import re
from collections.abc import Callable, Mapping
from numbers import Integral, Number
from typing import Annotated, Any, Literal, TypeGuard

from derive.errors import DeriveError, nearest, quote
from derive.formats.study.tables import Table, at_least, before

FORMAT = 1


def _crews(value: object) -> object:
    count = _whole(value)
    is_formula = _is_formula(count) and not nearest(str(count), ["ample"], 0.75)
    if value != "ample" and not is_formula and (type(count) is not int or count < 1):
        raise DeriveError(f'expected a whole number from 1 up, or "ample", not {quote(value)}')
    return count


def _is_formula(value: object) -> bool:
    return isinstance(value, str) and any(char.isalpha() for char in value)


def _or_formula(value: object, rest: Callable[[object], object]) -> object:
    return value if _is_formula(value) else rest(value)


def _is_integer(value: object) -> TypeGuard[Integral]:
    """Python's, NumPy's or SymPy's."""
    return isinstance(value, Integral) and not isinstance(value, bool)


def _state(value: object) -> object:
    if type(value) is not str and not _is_integer(value):
        raise DeriveError(f"expected the name of a state, not {quote(value)}")
    return value


def _start(value: object) -> object:
    return value if isinstance(value, Mapping) else _state(value)


def _listed(value: object) -> object:
    return [value] if type(value) is str or _is_integer(value) else value


def _whole(value: object) -> object:
    """A count may be written in quotes, as formulas are."""
    if _is_integer(value):
        return int(value)
    return int(value) if isinstance(value, str) and re.fullmatch(r"[0-9]{1,18}", value) else value


Positive = Annotated[int, at_least(1), before(_whole)]
# These may also hold a formula in counts, until one size is built.
Count = Annotated[int, at_least(0), before(_whole), _or_formula]
Needed = Annotated[Positive, _or_formula]
StateName = Annotated[Any, before(_state)]
States = Annotated[list[StateName], before(_listed)]
Texts = Annotated[list[str], before(_listed)]


class ParameterTable(Table):
    about: str = ""
    value: Any = None
    kind: Literal["rate", "probability", "time", "number", "count", "distribution"] | None = None


def _parameter_table(given: Any) -> Any:
    if isinstance(given, Number) and not isinstance(given, bool):
        raise DeriveError("expected a description or a table, not a number", "Give a value as { value = 0.1 }.")
    return {"about": given} if isinstance(given, str) else given


class ModeTable(Table):
    failure: Any = None
    standby_failure: Any = None
    repair: Any = None
    repair_time: str | None = None


class CostTable(Table):
    working: Any = None
    warm: Any = None
    cold: Any = None


class UnitTable(ModeTable):
    working: Count = 0
    warm: Count = 0
    cold: Count = 0
    capacity: Any = 1
    modes: dict[str, ModeTable] = {}
    unit_cost: Annotated[
        CostTable | None,
        before(lambda v: v if isinstance(v, dict | None) else dict.fromkeys(CostTable.model_fields, v)),
    ] = None


class StandbyTable(UnitTable):
    units: dict[str, UnitTable] = {}
    needed: Needed | None = None
    demand: Any = None
    crews: Annotated[Any, before(_crews)] = 1
    crew_cost: Any = None
    discipline: Literal["first_come", "priority"] = "first_come"
    repair_phases: Positive = 1
    fail_while_down: bool = False
    coverage: Any = None
    reboot: Any = None
    switch_failure: Any = None
    common_cause: Any = None
    common_cause_repair: Any = None
    station_failure: Any = None
    station_repair: Any = None


class ClockTable(Table):
    distribution: str
    transitions: Texts
    restarts: Texts = []


class TestTable(Table):
    every: Any
    transitions: Texts


class PartTable(Table):
    model: str | None = None
    set: dict[str, Any] = {}
    failure: Any = None
    repair: Any = None
    lifetime: str | None = None
    probability: Any = None
    copies: Count | None = None
    cost: Any = None


class RewardTable(Table):
    states: dict[str, Any] = {}
    transitions: dict[str, Any] = {}


class ModelTable(Table):
    title: str = ""
    standby: StandbyTable | None = None
    states: States | None = None
    initial: Annotated[Any, before(_start)] = None
    down: States | None = None
    up: States | None = None
    transitions: list[Any] = []
    equations: Texts | None = None
    unknowns: Texts = []
    matrix: Any = None
    clocks: dict[str, ClockTable] = {}
    tests: dict[str, TestTable] = {}
    parts: dict[str, PartTable] | None = None
    works: str | None = None
    fails: str | None = None
    regeneration: States | None = None
    rewards: dict[str, RewardTable] = {}
    measures: dict[str, Any] = {}
    cost: Any = None
    assume: Texts = []

    @property
    def has_parts(self) -> bool:
        return (self.parts, self.works, self.fails) != (None, None, None)


class StudyTable(Table):
    format: int = FORMAT
    title: str = ""
    source: str = ""
    time_unit: str | None = None
    assume: Texts = []
    where: dict[str, Any] = {}
    parameters: dict[str, Annotated[ParameterTable, before(_parameter_table)]] | None = None
    models: dict[str, ModelTable]
    claims: list[dict[str, Any]] = []
