"""A model's table as a family: which names are counts, and the member of each size."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import islice

from derive.algebra import Ratio
from derive.errors import DeriveError, LimitError, UnsupportedError
from derive.formats.study import parts
from derive.formats.study.models import entries_of, read_cost, read_model
from derive.formats.study.schema import ModelTable
from derive.formats.study.standby import count_conditions, written_counts
from derive.model.birth_death import BirthDeath
from derive.model.chain import Chain, Reward
from derive.model.description import Description
from derive.model.domain import Constraint
from derive.model.family import SIZED_COST, Family
from derive.model.indexing import split_ranges
from derive.model.parts import Assembly
from derive.model.scope import OpenCountError, Parameter, Scope, parameters_in
from derive.model.sizes import Size, SizeError, Sizes, inequality_text, on_counts, size_text
from derive.notation import name_key, parse_name, text_name

_TRIES = 12
_KEPT = 8


def read_family(name: str, table: ModelTable, study: Scope, models: parts.Models) -> Description:
    """A name that counts units, copies or inputs, or ends a range, is a count in this model, and not in others."""
    counts = list(dict.fromkeys(_counted(table, study, models)))
    for count in counts:
        if (kind := study.parameters.get(name_key(count), Parameter(count)).kind) not in ("", "number", "count"):
            raise DeriveError(f"{text_name(count)} is a {kind}, and cannot be used as a count")
    own = study.counting(counts)
    description = _read(
        name, table, own, counts if table.standby and any(written_counts(table.standby)) else [], models
    )
    for key, parameter in own.parameters.items():
        study.parameters.setdefault(key, Parameter(parameter.name))
    return description


def _counted(table: ModelTable, scope: Scope, models: parts.Models) -> Iterator[str]:
    """What cannot be read is passed over here, and refused where it stands."""
    for _, _, written in written_counts(table.standby) if table.standby else ():
        with suppress(DeriveError):
            yield from parameters_in(scope.fresh().read(written))
    for formula in parts.written_counts(table, scope, models):
        with suppress(DeriveError):
            yield from parameters_in(scope.fresh().read(formula))
    yield from parts.inherited_counts(table, scope, models)
    for entry in entries_of(table):
        with suppress(DeriveError):
            ranges = split_ranges(entry)[1]
            indices = [parse_name(index, scope.apart) for index, _, _ in ranges]
            for limit in (limit for _, *ends in ranges for limit in ends):
                yield from parameters_in(scope.fresh().read(limit, indices))


def _read(name: str, table: ModelTable, study: Scope, counts: list[str], models: parts.Models) -> Description:
    """An ordinary model, or the outline of a family. Reading it shows which more counts its chain needs."""
    while True:
        try:
            return (
                _outline(WrittenFamily(name, table, study, counts, models))
                if counts
                else read_model(name, table, study.fresh(), models)
            )
        except OpenCountError as error:
            if set(error.names) <= set(counts):
                raise
            counts = list(dict.fromkeys([*counts, *error.names]))


def _outline(family: "WrittenFamily") -> Description:
    member = family.example()
    chain = member.chain
    family.some_states = chain.states
    family.narrow()
    rewards = {reward: Reward() for reward in chain.rewards}
    clocks = tuple(replace(clock, fires={}, restarts=frozenset()) for clock in chain.clocks)
    cost: Ratio | None = None if member.cost is None else SIZED_COST
    with suppress(OpenCountError):
        if family.assembly or not member.assembly:
            cost = read_cost(family.table, family.study.fresh(), family.assembly)
    tests = tuple(replace(test, moves={}) for test in chain.tests)
    outline = chain if member.assembly else Chain((), 0, frozenset(), chain.rates, rewards, clocks, tests=tests)
    member = replace(member, assembly=family.assembly or member.assembly)
    return replace(member, chain=outline, cost=cost, regeneration=None, rates=(), family=family)


class WrittenFamily(Family):
    """Each member is read from the table, with numbers for the counts."""

    def __init__(self, name: str, table: ModelTable, study: Scope, counts: Sequence[str], models: parts.Models) -> None:
        self.name, self.table, self.study, self.counts = name, table, study, tuple(counts)
        self.models = {part.model: models[part.model] for part in (table.parts or {}).values() if part.model}
        self.some_states = self.constraints = ()
        # With its counts left open, if it has parts and can be read so.
        self.assembly: Assembly | None = None
        with suppress(DeriveError):
            values = count_conditions(table.standby, study.fresh()) if table.standby else iter(())
            if table.has_parts:
                self.assembly = parts.read_assembly(table, study.fresh(), self.models)
                values = parts.count_conditions(self.assembly)
            conditions = [Constraint(value, strict=False) for value in values]
            self.constraints = Sizes().narrowed(on_counts(conditions, counts)).constraints
        self._members: dict[tuple[int, ...], Description] = {}
        self._lines: dict[Sizes, BirthDeath | None] = {}

    def _read(self, size: Mapping[str, int]) -> Description:
        scope = self.study.fresh()
        scope.size = size
        return read_model(self.name, self.table, scope, self.models)

    def example(self) -> Description:
        """A small member that has something of everything. If there is none, the table is at fault."""
        sizes = Sizes(self.counts, self.constraints)
        errors = []
        for size in _examples(sizes):
            try:
                return self._read(size)
            except (OpenCountError, LimitError):
                raise
            except DeriveError as error:
                error.places.insert(0, f"at {size_text(size)}")
                errors.append(error)
        needs = ", ".join(map(inequality_text, self.constraints))
        raise errors[0] if errors else DeriveError(f"no counts meet all of {needs}")

    def at(self, size: Mapping[str, int]) -> Description:
        key = tuple(size[name] for name in self.counts)
        if (member := self._members.get(key)) is None:
            try:
                member = self._read(size)
            except (LimitError, UnsupportedError):
                raise
            except DeriveError as error:
                cause = ": ".join([*error.places, error.cause])
                raise SizeError(f"there is no model at {size_text(size)}: {cause}", error.cure) from None
            self._members = {**dict(list(self._members.items())[-_KEPT:]), key: member}
        return member

    def narrow(self) -> None:
        """Take into the domain what a diagram needs to be a line, where the first sizes that lack it are no models."""
        from derive.formats.study.lines import read_line

        if self.table.standby or not (found := read_line(self.table, self.study, Sizes(self.counts))):
            return
        for condition in found[1]:
            lacking = Sizes(self.counts, self.constraints).narrowed([-condition - 1])
            if not any(map(self._exists, islice(lacking.points(), _TRIES))):
                self.constraints = (*self.constraints, condition)

    def _exists(self, size: Size) -> bool:
        try:
            self.at(size)
        except SizeError:
            return False
        return True

    def line(self, sizes: Sizes) -> BirthDeath | None:
        from derive.formats.study.lines import read_line

        if sizes not in self._lines:
            found = read_line(self.table, self.study, sizes)
            self._lines[sizes] = found[0] if found and not found[1] else None
        return self._lines[sizes]

    def line_needs(self, sizes: Sizes) -> list[Ratio]:
        from derive.formats.study.lines import read_line

        found = read_line(self.table, self.study, sizes)
        return found[1] if found else []

    def why_no_line(self, sizes: Sizes) -> str:
        from derive.formats.study.lines import read_line

        def is_line_without(*keys: str) -> bool:
            return bool(read_line(self.table.model_copy(update=dict.fromkeys(keys)), self.study, sizes))

        if self.table.has_parts:
            return "it is a system of parts"
        if self.table.tests:
            return "it has periodic tests"
        if needs := self.line_needs(sizes):
            return (
                f"it is a birth-death family only where {', '.join(map(inequality_text, needs))}, which is not assumed"
            )
        if is_line_without("initial"):
            return "it does not start in one state at the end of its line (without `initial`, ask for mttf[STATE])"
        if is_line_without("down", "up") or is_line_without("initial", "down", "up"):
            return "its down states are not one stretch at the far end of its line"
        return (
            "it is not a birth-death family: its states are not shown to stand in a line, with steps between neighbours"
        )

    def __getstate__(self) -> dict[str, object]:
        return {**vars(self), "_members": {}}


def _examples(sizes: Sizes) -> Iterator[Size]:
    for least in (2, 0, 12):
        tries = len(sizes.names) if least > 2 else 6 * len(sizes.names) ** 2
        yield from islice(sizes.narrowed(Ratio.of(name) - least for name in sizes.names).points(), tries)
