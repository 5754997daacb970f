"""A claim of any kind for every size: checked at the small ones, then proved, or else tried at larger ones.

Only a proof, or a check of every size that there is, makes it hold.
"""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from itertools import combinations, islice, permutations, product

from derive import effort, forms
from derive.algebra import Ratio
from derive.check.context import Context
from derive.check.differences import NOT_SEPARATED, find_difference, identical, refuted_at
from derive.check.finding import Finding, Mend, Witness, point_text
from derive.check.free import Free, takes_declared, trees_of
from derive.check.helpers import Definition
from derive.check.induction import prove_claim
from derive.check.kinds.approximates import Approximates
from derive.check.kinds.claim import Claim
from derive.check.kinds.equals import Equals
from derive.check.kinds.inequality import Inequality
from derive.check.kinds.trend import Trend
from derive.check.mend.counts import Case, mend_counts
from derive.check.parts import finding_of
from derive.check.tried import Tried, steps_at
from derive.errors import DeriveError, LimitError, UndefinedError, UnsupportedError
from derive.formats import Contents
from derive.model.sizes import Size, SizeError, Sizes, size_text
from derive.notation import text_name
from derive.notation.meaning import TIME, variables_of
from derive.notation.tree import Node

# Small sizes are checked in full: so many for each count, while they have so few states and terms.
_SMALL, _SMALL_STATES, _SMALL_BUDGET = 7, 40, 20_000
# The most sizes of a range that are checked one by one.
_MOST_SIZES = 500
# Larger sizes are tried at one point: the most states of one, and the states in all, with a few for each size itself.
_STATES, _WORK, _PER_SIZE = 300, 3000, 20
# A size costs much more over time, more again where a sign must then be found, and with general distributions.
_STATES_IN_TIME, _STATES_FOR_SIGNS, _STATES_WITH_CLOCKS = 45, 8, 20
# The work for which an approximation is checked in full at further sizes.
_WORK_IN_FULL = 600


def check_every(claim: Claim, free: Free) -> Finding:
    return _Trial(claim, free).finding()


class _TooLargeError(Exception):
    pass


class _Trial(Tried):
    def __init__(self, claim: Claim, free: Free) -> None:
        super().__init__(free)
        self.claim = claim
        models = {name: model.among(free.domain) for name, model in free.context.instances.items()}
        self.context = replace(free.context, claim=claim, instances=models)
        self.work = 0

    def finding(self) -> Finding:
        everything = self.sizes.all(_MOST_SIZES)
        if refuted := self._small():
            return self._refuted(refuted)
        is_done = everything is not None and all(map(self._is_settled, everything))
        certificate = None if is_done or self._with("uncheckable") else self._proof()
        if not is_done and (refuted := self._guard() if certificate else self._larger()):
            return self._refuted(refuted)
        for size in everything if everything and not certificate else ():
            if not self._is_settled(size) and (refuted := self._in_full(size)):
                return self._refuted(refuted)
        if not self.full and self.absent:
            raise next(iter(self.absent.values()))
        if valueless := self._with("uncheckable"):
            return self._valueless(valueless)
        if certificate:
            return self._holds(f"proved for {self._every()}", certificate)
        if everything and not self._with("undecided"):
            return self._holds(f"proved at each size: {self._listed(self.full)}", self._certificates())
        return self._undecided()

    def _study(self, size: Size, most_states: int | None) -> Contents:
        study = self.free.at(size)
        models = [model for model in self.free.members(study).instances.values() if not model.open_counts]
        try:
            states = max((model.size for model in models), default=0)
        except LimitError:
            if most_states is None:
                raise
            raise _TooLargeError from None
        self.work += states + _PER_SIZE
        if most_states is not None and states > most_states:
            raise _TooLargeError
        return study

    def _at(self, study: Contents) -> Finding:
        """What is said of one size must be of use for all, so a formula is not mended or diagnosed there."""
        claim = self.claim
        if isinstance(claim, Equals) and not claim.rounded:
            with suppress(UndefinedError, UnsupportedError, effort.BudgetError):
                return _compared(claim, self.free.members(study))
        return replace(finding_of(claim, study), mend=None)

    def _in_full(self, size: Size, most_states: int | None = None) -> Finding | None:
        """Check one size for all values. A refutation is returned, with the size in its witness."""
        key = tuple(size.values())
        effort.report("checking sizes", len(self.full), max(len(self.full) + 1, _SMALL))
        try:
            self.full[key] = finding = self._at(self._study(size, most_states))
        except SizeError as error:
            self.absent[key] = error
            return None
        except LimitError as error:
            self.full[key] = finding = Finding("undecided", error.cause)
        return _placed(finding, size) if finding.outcome == "refuted" else None

    def _small(self) -> Finding | None:
        wanted = _SMALL * len(self.sizes.names)
        with suppress(_TooLargeError), effort.budget(min(_SMALL_BUDGET, effort.current_budget())):
            for size in islice(self.sizes.points(), _MOST_SIZES):
                if refuted := self._in_full(size, _SMALL_STATES if self.full else None):
                    return refuted
                if len(self.full) >= wanted or len(self._with("undecided")) > 2:
                    break
        return None

    def _proof(self) -> list[str] | None:
        with suppress(DeriveError):
            if certificate := prove_claim(self.context, self.sizes):
                return certificate
        return self._as_numbers()

    def _as_numbers(self) -> list[str] | None:
        """A count that shapes no chain is taken as 0, as 1, and as any number from 2 up."""
        shaping = {name for model in self.context.instances.values() for name in model.open_counts}
        if isinstance(self.claim, Trend):
            shaping.add(self.claim.parameter(self.context))
        loose = [name for name in self.sizes.names if name not in shaping]
        fixed = self.sizes.onto([name for name in self.sizes.names if name in shaping]).all(_SMALL_STATES)
        if not loose or len(loose) > 3 or not fixed or takes_declared(self.claim):
            return None
        steps = [f"Take {', '.join(map(text_name, loose))} as 0, as 1, and as any number from 2 up."]
        for size, picks in product(fixed, product((0, 1, None), repeat=len(loose))):
            case = size | {name: pick for name, pick in zip(loose, picks, strict=True) if pick is not None}
            if (more := self._from_two_up(case)) is None:
                return None
            steps += more
        return steps

    def _from_two_up(self, case: Size) -> list[str] | None:
        """A proof for all values from 2 up of the counts that `case` leaves."""
        values = {name: Ratio.of(value) for name, value in case.items()}
        rest = Sizes(tuple(name for name in self.sizes.names if name not in case))
        rest = rest.narrowed(Ratio.of(name) - 2 for name in rest.names)
        rest = rest.narrowed(value.substitute(values) for value in self.sizes.constraints)
        if rest.is_empty or tuple(case.get(name) for name in self.sizes.names) in self.absent:
            return []
        assumed = [*self.claim.assume, *(f"{forms.text(value)} >= 0" for value in rest.constraints)]
        with suppress(DeriveError):
            study = self.free.at(case)
            # A size at which a rate vanishes has another chain, of which the proof would say nothing.
            chains = [model.outline for model in self.free.members(study).instances.values()]
            weights = [weight for chain in chains for _, weight in chain.weights()]
            factors = [f for w in weights for f, _ in w.factors()[1] if f.parameters and f.parameters <= {*rest.names}]
            if all(rest.implies(factor - 1) or rest.implies(-factor - 1) for factor in factors):
                finding = finding_of(self.claim.model_copy(update={"assume": assumed}), study)
                return steps_at(finding, case) if finding.outcome == "holds" else None
        return None

    def _most_states(self) -> int:
        """For a size that is tried at a point; 0 for a kind of claim that is not about points."""
        claim, names = self.claim, self.context.reader().names
        is_stepwise = isinstance(claim, Trend) and claim.parameter(self.context) in self.sizes.names
        if not (isinstance(claim, Inequality) or (isinstance(claim, Equals) and not claim.rounded) or is_stepwise):
            return 0
        if any(isinstance(node, Node) and TIME in variables_of(node, names) for node in trees_of(claim, names)):
            return _STATES_IN_TIME if isinstance(claim, Equals) else _STATES_FOR_SIGNS
        return _STATES_WITH_CLOCKS if any(model.laws for model in self.context.instances.values()) else _STATES

    def _sample(self, size: Size, most_states: int) -> Finding | None:
        """Try one size at one point of its domain."""
        key = tuple(size.values())
        if key in self.sampled or self._is_settled(size):
            return None
        try:
            point = _point(self.free.members(self._study(size, most_states)))
            finding = self._at(self.free.at(size, point))
        except SizeError as error:
            self.absent[key] = error
            return None
        except (LimitError, UnsupportedError):
            raise _TooLargeError from None
        if finding.outcome == "refuted" and isinstance(self.claim, Trend):
            return self._in_full(size)  # Two sizes may be level at one point.
        if finding.outcome == "refuted":
            return _placed(replace(finding, derived=None), size, point)
        if finding.outcome == "holds":
            self.sampled.add(key)
        elif finding.outcome == "uncheckable" and not self._with("uncheckable"):
            return self._in_full(size)
        return None

    def _in_order(self, most_states: int, work: int, before: Size | None = None) -> tuple[Finding | None, bool]:
        """The first refutation, and whether every size up to it, or up to `before`, was tried."""
        self.work, is_whole = 0, True
        for size in self.sizes.points():
            if size == before or self.work > work:
                return None, is_whole and size == before
            try:
                if refuted := self._sample(size, most_states):
                    return refuted, is_whole
            except _TooLargeError:
                is_whole = False
                self.work += work // 4
        return None, is_whole

    def _far(self, totals: Iterable[int], most_states: int) -> tuple[Size, Finding] | None:
        """At each total: the counts alike, and each one large by itself."""
        counts = [Ratio.of(name) for name in self.sizes.names]
        for group in dict.fromkeys([tuple(counts), *((count,) for count in counts)]):
            with suppress(_TooLargeError):
                for total in totals:
                    size = next(self.sizes.narrowed(count - total // len(group) for count in group).points(), None)
                    if size and (refuted := self._sample(size, most_states)):
                        return size, refuted
        return None

    def _guard(self) -> Finding | None:
        """A proof is still tried at some sizes past the small ones."""
        return self._smallest(self._far((12, 36), self._most_states())) if self._most_states() else None

    def _further_in_full(self) -> Finding | None:
        with suppress(_TooLargeError), effort.budget(min(_SMALL_BUDGET, effort.current_budget())):
            for size in islice(self.sizes.points(), _MOST_SIZES):
                if self.work > _WORK_IN_FULL or self._with("undecided"):
                    break
                if not self._is_settled(size) and (refuted := self._in_full(size, _SMALL_STATES)):
                    return refuted
        return None

    def _larger(self) -> Finding | None:
        if isinstance(self.claim, Approximates):
            return self._further_in_full()
        if not (most_states := self._most_states()):
            return None
        refuted, _ = self._in_order(most_states, _WORK)
        return refuted or self._smallest(self._far((12, 24, 40, 70, 130, 260), most_states))

    def _descended(self, size: Size, refuted: Finding) -> tuple[Size, Finding]:
        """Lower the counts, together and then fewer at a time, by steps that halve, while the claim stays false."""
        names, self.work = self.sizes.names, 0
        groups = [group for many in range(len(names), 0, -1) for group in combinations(names, many)]
        step = 1 << max(size.values()).bit_length()
        while step and self.work < 3 * _WORK:
            for group in groups:
                lower = size | {name: size[name] - step for name in group}
                with suppress(_TooLargeError):
                    if self.sizes.contains(lower) and (found := self._sample(lower, self._most_states())):
                        size, refuted = lower, found
                        break
            else:
                step //= 2
        return size, refuted

    def _smallest(self, found: tuple[Size, Finding] | None) -> Finding | None:
        if not found:
            return None
        found = self._descended(*found)
        earlier, is_whole = self._in_order(self._most_states(), 10 * _WORK, before=found[0])
        refuted = earlier or found[1]
        if not is_whole:
            refuted.notes.append("Not every smaller size was tried.")
        return refuted

    def _refuted(self, finding: Finding) -> Finding:
        size = {name: finding.witness[name] for name in self.sizes.names} if finding.witness else {}
        failing = {name: value.integer() or 0 for name, value in size.items() if isinstance(value, Ratio)}
        if valueless := self._with("uncheckable"):
            finding.notes.append(f"At {self._listed(valueless)}, {self.full[valueless[0]].reason}.")
        if finding.derived is not None:
            finding.notes.append(f"The derived formula is for {size_text(failing)}.")
        if right := self._with("holds"):
            tried = f", and at the one point tried for {self._listed(self.sampled)}" if self.sampled else ""
            finding.notes.append(f"It is right at {self._listed(right)}{tried}.")
        return replace(finding, mend=self._mend(finding, failing))

    def _valueless(self, keys: list[tuple[int, ...]]) -> Finding:
        finding = _placed(self.full[keys[0]], self._size(keys[0]))
        if right := [*self._with("holds"), *self.sampled]:
            cure = "If the first is not meant, leave it out with `assume`."
            finding.notes.append(
                f"It has no meaning at {self._listed(keys)}, and is right at {self._listed(right)}. {cure}"
            )
            return finding
        return replace(finding, mend=self._mend(finding, self._size(keys[0])))

    def _cases(self, sizes: Iterable[Size]) -> Iterator[Case]:
        assert isinstance(self.claim, Equals)
        for size in sizes:
            with suppress(DeriveError, _TooLargeError), effort.budget(min(_SMALL_BUDGET, effort.current_budget())):
                context = self.free.members(self._study(size, _STATES_IN_TIME))
                if isinstance(true := context.instance.value(self.claim.measure), Ratio):
                    yield context.reader(), true

    def _mend(self, finding: Finding, failing: Size) -> Mend | None:
        if not isinstance(self.claim, Equals) or not isinstance(finding.printed, Node):
            return None
        first = list(islice(self.sizes.points(), _SMALL * len(self.sizes.names) ** 2))
        chosen = [*first[:3], *first[3:][:: -(len(self.sizes.names) ** 2)][:6]]
        chosen += filter(self.sizes.contains, (failing | {name: value + 2} for name, value in failing.items()))
        cases = list(self._cases([failing, *(size for size in chosen if size != failing)]))
        if not cases or not list(self._cases([failing])):
            return None

        def proves(node: Node, bodies: Mapping[Definition, Node]) -> bool:
            if prove_claim(self.context, self.sizes, node=node, bodies=bodies):
                return True
            if not (sizes := self.sizes.all(_SMALL_STATES)):
                return False
            return sum(_is_right(case, node, bodies) for case in self._cases(sizes)) == len(sizes)

        others = (size for size in self._varied(first) if size != failing and size not in chosen)
        return mend_counts(finding.printed, cases, proves, self._cases(others))

    def _varied(self, first: list[Size]) -> Iterator[Size]:
        """The first sizes; then some with no count small, and with each count well above each other."""
        counts = [Ratio.of(name) for name in self.sizes.names]
        gaps = [[a - b - gap] for a, b in permutations(counts, 2) for gap in (1, 3)] + [[a - 12] for a in counts]
        apart = (self.sizes.narrowed([*gap, *(count - least for count in counts)]) for gap in gaps for least in (2, 3))
        found = [*first, *(size for sizes in apart for size in islice(sizes.points(), 1))]
        yield from {tuple(size.values()): size for size in found}.values()


def _is_right(case: Case, node: Node, bodies: Mapping[Definition, Node]) -> bool:
    reader, true = case
    with reader.uses.redefined(bodies):
        return identical(reader.value(node), true)


def _compared(claim: Equals, context: Context) -> Finding:
    reader = context.reader()
    node = reader.parse(claim.equals)
    derived = context.instance.value(claim.measure)
    try:
        printed = reader.value(node)
    except UndefinedError as error:
        return Finding("uncheckable", f"the printed formula has no value: {error.cause}", node)
    if identical(printed, derived):
        return Finding("holds", "identical to the derived formula", node)
    found = find_difference(context, lambda case: (case.reader().value(node), case.instance.value(claim.measure)))
    if not found:
        return Finding("undecided", NOT_SEPARATED, node)
    finding = Finding("refuted", "", node, forms.readable(derived, context.instance.order))
    return context.confirmed(refuted_at(finding, found))


def _point(context: Context) -> Witness:
    """Values for the models' parameters. Where all differ and none is 1, a wrong formula is seldom right by chance."""
    laws, case = list(context.examples())[:2][-1]
    names = [name for model in case.instances.values() for name in model.domain.names]
    points = list(case.domain(*map(Ratio.of, names)).points(60))
    if not points:
        raise UnsupportedError("no point of the domain was found")
    point = max(points, key=lambda point: len({*point.values()} - {Ratio.of(1)}))
    return {**{name: value for name, value in point.items() if name in names}, **laws}


def _placed(finding: Finding, size: Size, point: Witness | None = None) -> Finding:
    """A finding about one size, with that size in its witness and in its words."""
    known = {**{name: Ratio.of(value) for name, value in size.items()}, **(point or {})}
    place, reason = f"at {point_text(known)}", finding.reason
    reason = f"{place}, {reason.removeprefix('at ')}" if reason.startswith("at ") else f"{place} {reason}"
    return replace(finding, reason=reason, witness={**known, **(finding.witness or {})}, notes=list(finding.notes))
