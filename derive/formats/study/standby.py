"""A `standby` table, checked and turned into a system and its cost."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from fractions import Fraction
from typing import Any

from derive.algebra import ZERO, Ratio
from derive.errors import DeriveError, quote, within
from derive.formats.study.schema import ModeTable, StandbyTable, UnitTable
from derive.model.laws import Law
from derive.model.scope import OpenCountError, Scope
from derive.model.standby import Mode, System, Unit
from derive.notation import parse_name

_ROLES = ("working", "warm", "cold")
_PAIRED = (("coverage", "reboot"), ("station_failure", "station_repair"))


def written_counts(table: StandbyTable) -> Iterator[tuple[str, str, str]]:
    """Each count that is a formula, with its kind of unit and its key."""
    for name, kind in {"": table, **table.units}.items():
        for key in (*_ROLES, "needed", "crews"):
            if isinstance(written := getattr(kind, key, None), str) and written != "ample":
                yield name, key, written


def _sized(table: StandbyTable, scope: Scope) -> StandbyTable:
    """With a number for each count."""
    for name, key, written in list(written_counts(table)):
        with within(f"units.{name}.{key}" if name else key):
            node = scope.read(written)
            scope.require_counts(node)
            value, least = scope.whole(node, {}), int(key not in _ROLES)
            if value < least:
                raise DeriveError(f"{quote(written)} must be at least {least}")
        if name:
            table = table.model_copy(
                update={"units": {**table.units, name: table.units[name].model_copy(update={key: value})}}
            )
        else:
            table = table.model_copy(update={key: value})
    return table


def count_conditions(table: StandbyTable, scope: Scope) -> Iterator[Ratio]:
    """What must not be negative, as far as it has a formula: each count, and the supply less the demand."""
    for _, key, written in written_counts(table):
        with suppress(OpenCountError):
            yield scope.value(written) - int(key not in _ROLES)
    with suppress(OpenCountError):
        kinds = (table.units or {"": table}).values()
        yield sum((scope.value(kind.working) for kind in kinds), ZERO) - 1
        supply = sum((scope.value(kind.working) * _amount(kind.capacity, "capacity") for kind in kinds), ZERO)
        yield supply - scope.value(table.needed or table.demand or 0)


def read_standby(table: StandbyTable, scope: Scope) -> System:
    table = _sized(table, scope)
    if table.units and (stray := table.model_fields_set & {*_ROLES, "capacity"}):
        raise DeriveError(f"with `units`, `{min(stray)}` belongs in each unit's own table")
    kinds: Mapping[str, UnitTable] = table.units or {"": table}
    units, modes = [], list[Mode]()
    for number, (name, kind) in enumerate(kinds.items()):
        with within(f"units.{name}" if name else ""):
            own = _read_modes(name, number, kind, table, scope)
            warmable = any(
                _inherit("standby_failure", t, kind, table) is not None for t in _mode_tables(kind, table).values()
            )
            if kind.warm and not warmable:
                raise DeriveError("warm spares need `standby_failure`", "For spares that cannot fail, use `cold`.")
            units.append(Unit(kind.working, kind.warm, kind.cold, _amount(kind.capacity, "capacity"), warmable))
            modes += own
    if len({mode.label for mode in modes}) < len(modes):
        raise DeriveError("two units or modes have the same name")
    if table.repair_phases > 1 and any(isinstance(mode.repair, Law) for mode in modes):
        raise DeriveError("`repair_phases` divides a repair rate into phases, and cannot go with `repair_time`")
    count = sum(unit.count for unit in units)
    return System(
        tuple(units),
        tuple(modes),
        _demand(table, units),
        count if table.crews == "ample" else table.crews,
        table.discipline == "priority",
        table.repair_phases,
        table.fail_while_down,
        **_features(table, scope),
    )


def _inherit(key: str, *tables: ModeTable) -> Any:
    """From a mode's table, else its unit's, else the system's."""
    return next((value for table in tables if (value := getattr(table, key)) is not None), None)


def _mode_tables(kind: UnitTable, table: StandbyTable) -> Mapping[str, ModeTable]:
    return kind.modes or (table.modes if kind.failure is None else {}) or {"": kind}


def _read_modes(name: str, number: int, kind: UnitTable, table: StandbyTable, scope: Scope) -> list[Mode]:
    if kind.modes and (kind.failure is not None or kind.standby_failure is not None):
        raise DeriveError("with `modes`, each mode has its own `failure` and `standby_failure`")
    modes = []
    for mode_name, mode in _mode_tables(kind, table).items():
        with within(f"modes.{mode_name}" if mode_name else ""):
            label = "_".join(filter(None, [name, mode_name]))
            if label and (not label.isascii() or not f"_{label}".isidentifier()):
                raise DeriveError(f"{quote(label)} cannot name a unit or mode", "Use letters, digits and underscores.")
            parse_name(f"busy_{label or 'all'}")
            if (failure := _inherit("failure", mode, kind, table)) is None:
                raise DeriveError("the key 'failure' is missing")
            rate = read_rate(failure, "failure", scope)
            waiting = _inherit("standby_failure", mode, kind, table)
            waiting = ZERO if waiting is None else read_rate(waiting, "standby_failure", scope)
            modes.append(Mode(label, number, rate, waiting, _repair(scope, mode, kind, table)))
    return modes


def _repair(scope: Scope, *tables: ModeTable) -> Ratio | Law:
    for table in tables:
        if table.repair is not None and table.repair_time is not None:
            raise DeriveError("give `repair` (a rate) or `repair_time` (a distribution), not both")
        if table.repair is not None:
            return read_rate(table.repair, "repair", scope)
        if table.repair_time is not None:
            with within("repair_time"):
                return scope.law(table.repair_time)
    raise DeriveError("the key 'repair' is missing", "For a system that is never repaired, write repair = 0.")


def read_rate(written: object, key: str, scope: Scope) -> Ratio:
    with within(key):
        rate = scope.rate(written)
        if rate.plain_sign() == -1:
            raise DeriveError(f"the rate {quote(written)} cannot be positive")
        return rate


def _amount(written: object, key: str) -> Fraction:
    with within(key):
        amount = Scope().value(written)
        if not amount.is_number or amount.fraction() <= 0:
            raise DeriveError(f"expected a positive number, not {quote(written)}")
        return amount.fraction()


def _demand(table: StandbyTable, units: list[Unit]) -> Fraction:
    supply = sum((unit.working * unit.capacity for unit in units), Fraction(0))
    if not supply:
        raise DeriveError("no unit is working", "Give `working = 1` or more.")
    if table.needed is not None and (table.demand is not None or any(unit.capacity != 1 for unit in units)):
        raise DeriveError("`needed` counts units of capacity 1", "With capacities, give `demand` alone.")
    demand = _amount(table.demand, "demand") if table.demand is not None else Fraction(table.needed or supply)
    if demand > supply:
        raise DeriveError(f"`{'needed' if table.needed else 'demand'}` is more than the working units supply")
    return demand


def _features(table: StandbyTable, scope: Scope) -> dict[str, Ratio]:
    for pair in _PAIRED:
        given = [key for key in pair if getattr(table, key) is not None]
        if len(given) == 1:
            cure = f"If that never happens, write {pair[1]} = 0." if given[0] == pair[0] else ""
            raise DeriveError(f"`{pair[0]}` and `{pair[1]}` go together", cure)
    if table.common_cause_repair is not None and table.common_cause is None:
        raise DeriveError("`common_cause_repair` needs `common_cause`")
    features = {}
    for key in ("coverage", "reboot", "switch_failure", "common_cause", "common_cause_repair", *_PAIRED[1]):
        if (written := getattr(table, key)) is not None:
            with within(key):
                features[key] = (
                    scope.probability(written)
                    if key in ("coverage", "switch_failure")
                    else read_rate(written, key, scope)
                )
    return features


def standby_cost(table: StandbyTable, scope: Scope) -> Ratio | None:
    kinds: Mapping[str, UnitTable] = table.units or {"": table}
    parts = []
    prices = {name: kind.unit_cost or table.unit_cost for name, kind in kinds.items()}
    if any(prices.values()):
        for name, kind in kinds.items():
            for role in _ROLES:
                with within(f"units.{name}.unit_cost" if name else "unit_cost"):
                    if (price := getattr(prices[name], role, None)) is not None:
                        parts.append(scope.value(price) * scope.value(getattr(kind, role)))
                    elif getattr(kind, role):
                        raise DeriveError(f"there are {role} units, but no cost for them")
    if table.crew_cost is not None:
        with within("crew_cost"):
            counts = [getattr(kind, role) for kind in kinds.values() for role in _ROLES]
            crews = sum(map(scope.value, counts if table.crews == "ample" else [table.crews]), ZERO)
            parts.append(scope.value(table.crew_cost) * crews)
    return sum(parts, ZERO) if parts else None
