"""Claims that one design is the best, over a range or everywhere."""

from collections.abc import Iterable, Iterator, Mapping
from fractions import Fraction
from functools import lru_cache, partial
from itertools import pairwise, product
from math import prod
from typing import Any

from derive import effort, forms, limits
from derive.algebra import Ratio, Value
from derive.analysis.merit import preference
from derive.analysis.ranking import Preference, compare_values
from derive.analysis.sweep import Sweep
from derive.check.context import Context
from derive.check.finding import Finding, Witness, apart, at_point, point_text, short_text
from derive.check.kinds.claim import Comparison
from derive.check.throughout import decide_in, difference
from derive.errors import DeriveError, LimitError, UnsupportedError, within
from derive.formats import Contents
from derive.formats.study.schema import Texts
from derive.measure.bounds import range_end
from derive.measure.instance import set_all
from derive.model.domain import Constraint, Domain
from derive.model.scope import Scope
from derive.notation import render, text_name
from derive.notation.meaning import TIME
from derive.prove.signs import decide

Ranges = dict[str, tuple[Fraction, Fraction]]


class Best(Comparison):
    keys = ("best",)
    plural = "best designs"

    best: str
    among: Texts | None = None
    step: Any = None

    def spans(self, study: Contents) -> dict[str, list[Any]]:
        """The ranges of `over`, but for those of counts, which are taken one size at a time."""
        return {name: ends for name, ends in self.over.items() if not study.scope.is_count(study.scope.name(name))}

    def read(self, study: Contents) -> tuple[Context, Ranges]:
        context = Context.of(study, self, dict.fromkeys([self.best, *(self.among or study.instances)]))
        if len(context.instances) < 2:
            raise DeriveError("there is no other design to compare it with")
        ranges = {}
        for written, ends in self.spans(study).items():
            with within(f"over.{written}"):
                numbers = [range_end(context.instances.values(), written, end) for end in ends[:2]]
                if len(ends) != 2 or numbers[0] >= numbers[1]:
                    raise DeriveError("expected [low, high]")
                low, high = numbers
                if low < 0:
                    raise DeriveError("a parameter cannot be negative")
                set_all(context.instances, {written: high})
                name = context.scope.name(written)
                if name in ranges:
                    raise DeriveError("it is given twice")
                if any(name in instance.assignment.given for instance in context.instances.values()):
                    raise DeriveError("it is also fixed by `at`")
                ranges[name] = low, high
        for name, (low, high) in ranges.items():
            context = context.narrowed(
                Constraint(gap, strict=False) for gap in (Ratio.of(name) - low, high - Ratio.of(name))
            )
        if self.over or self.at:
            context = context.with_defaults(but=ranges)
        return context, ranges

    def is_about(self, study: Contents, model: str) -> bool:
        return self.best == model

    def statement(self, study: Contents) -> str:
        words, spans = f"{self.best} is best by {self.by}", []
        scope = Scope(time_unit=study.time_unit)
        for name, (low, high) in zip(self.read(study)[1], self.spans(study).values(), strict=True):
            spans.append(f"{render(scope.read(low))} ≤ {text_name(name)} ≤ {render(scope.read(high))}")
        if spans:
            words += f" for {', '.join(spans)}"
        if self.step is not None:
            words += f" in steps of {render(scope.read(self.step))}"
        return words

    def check(self, study: Contents) -> Finding:
        context, ranges = self.read(study)
        prefer = self.prefer or preference(context.instances.values(), self.by)
        pairs = {rival: context.among(self.best, rival) for rival in list(context.instances)[1:]}
        finding = _throughout(pairs, self, prefer) if self.step is None else _on_a_grid(pairs, self, prefer, ranges)
        finding.reason += f" ({prefer} is best)"
        if finding.outcome == "holds":
            finding = _with_its_limits(finding, context, self, pairs, ranges)
        if len(ranges) == 1:
            finding.notes += _crossovers(context, self, prefer, ranges)
        return finding


def _lead(case: Context, claim: Best, prefer: Preference, rival: str) -> Value:
    own, other = (case.instances[model].value(claim.by) for model in (claim.best, rival))
    return difference(other, own) if prefer == "lowest" else difference(own, other)


def _beaten(pair: Context, claim: Best, rival: str, witness: Witness) -> Finding:
    own, other = (pair.set(witness).instances[model].number(claim.by) for model in (claim.best, rival))
    reason = f"{at_point(witness)}{rival} has {short_text(other)} and {claim.best} has {short_text(own)}"
    reason += apart(own, other)
    return pair.confirmed(Finding("refuted", reason, witness=witness))


def _throughout(pairs: Mapping[str, Context], claim: Best, prefer: Preference) -> Finding:
    """Each rival is met on the domain of the two alone, so that what a third one needs hides nothing."""
    certificate, doubts = [], []
    met = {rival: pair for rival, pair in pairs.items() if _is_possible(pair)}
    for rival, pair in (met or pairs).items():
        decision, witness = decide_in(pair, partial(_lead, claim=claim, prefer=prefer, rival=rival), strict=False)
        if witness is not None:
            return _beaten(pair, claim, rival, witness)
        if decision.outcome != "holds":
            doubts += decision.steps
        certificate += [f"Take its lead over {rival}.", *decision.steps]
    if doubts:
        return Finding("undecided", " ".join(dict.fromkeys(doubts)).rstrip("."))
    return Finding("holds", "no other design is better anywhere in the range", certificate=certificate)


def _is_possible(pair: Context) -> bool:
    try:
        return bool(pair.domain().charts())
    except UnsupportedError:
        return False


def _on_a_grid(pairs: Mapping[str, Context], claim: Best, prefer: Preference, ranges: Ranges) -> Finding:
    doubtful, steps, skipped = False, 0, dict[str, list[str]]()
    with within("step"):
        first = next(iter(pairs.values()))
        step = range_end(first.instances.values(), next(iter(claim.spans(first.study)), TIME), claim.step)
    pairs = {rival: pair for rival, pair in pairs.items() if _is_possible(pair)}
    for point in _grid(ranges, step):
        met = [rival for rival, pair in pairs.items() if pair.admits(point)]
        if met:
            steps += 1
        for rival in pairs:
            if rival not in met:
                skipped.setdefault(point_text(point), []).append(rival)
                continue
            case = pairs[rival].set(point)
            for instance in case.instances.values():
                instance.number(claim.by)
            lead = compare_values(_lead(case, claim, prefer, rival), Ratio.of(0))
            doubtful |= lead is None
            if lead == -1:
                return _beaten(pairs[rival], claim, rival, point)
    if not steps:
        return Finding("undecided", "no step is in the domain")
    if doubtful:
        return Finding("undecided", "two designs could not be told apart exactly")
    finding = Finding("holds", f"no other design is better at any of the {steps} steps")
    if skipped:
        finding.proviso = "at the steps in the domain"
        examples = [f"{point} for {', '.join(rivals)}" for point, rivals in list(skipped.items())[:3]]
        finding.notes.append(f"{len(skipped)} of the steps are outside a domain, such as {'; '.join(examples)}.")
    return finding


def _cuts(constraints: Iterable[Constraint], given: Iterable[Constraint], ranges: Ranges) -> list[Constraint]:
    """The constraints on the ranges that `given` is not shown to imply, but for their edges."""
    known = tuple(given)
    cutting = [c for c in constraints if not c.value.parameters.isdisjoint(ranges) and c not in known]
    return [c for c in cutting if not _is_implied(c.value, known, effort.current_budget())]


@lru_cache(maxsize=64)
def _is_implied(value: Ratio, known: tuple[Constraint, ...], budget: int) -> bool:
    """Most designs of a study have the same constraints."""
    with effort.budget(budget):
        return decide(value, False, Domain.of(sorted(value.parameters), known)).outcome == "holds"


def _with_its_limits(
    finding: Finding, context: Context, claim: Best, pairs: Mapping[str, Context], ranges: Ranges
) -> Finding:
    """A range that a domain cuts short, and declared values that fill in, are part of what was proved."""
    instance, assumed = context.instance, context.at_values(context.assumed())

    def words(constraints: list[Constraint]) -> str:
        written = (f"{forms.text(c.value, instance.order)} {'>' if c.strict else '≥'} 0" for c in constraints)
        return " and ".join(written)

    shared = [c for c in context.at_values(context.study.shared) if c.value.parameters]
    own = [c for c in instance.domain.constraints if c.value.parameters <= ranges.keys()]
    if missing := _cuts(own, [*assumed, *shared], ranges):
        reason = f"the range leaves the domain of {claim.best}, which needs {words(missing)}"
        return Finding("uncheckable", reason, notes=["Where the design exists, no other is better."])
    parts: dict[str, list[str]] = {}
    for rival, pair in pairs.items():
        if not _is_possible(pair):
            parts.setdefault("nowhere", []).append(rival)
        elif claim.step is None and (cuts := _cuts(pair.domain().constraints, assumed, ranges)):
            parts.setdefault(f"only where {words(cuts)}", []).append(rival)
    provisos = [finding.proviso] if finding.proviso else []
    for where, rivals in parts.items():
        provisos.append(where if len(rivals) == len(pairs) else f"against {', '.join(rivals)} {where}")
    given = Context.of(context.study, claim, context.instances).instances
    filled = {n: v for m, s in context.instances.items() for n, v in s.assignment.given.items() if n in given[m].free}
    if filled:
        provisos.append(f"with the declared values of {', '.join(map(text_name, filled))}")
    if positive := context.proviso(but=ranges):
        provisos.append(positive)
    finding.proviso = "; ".join(provisos)
    return finding


def _grid(ranges: Ranges, step: Fraction) -> Iterator[dict[str, Ratio]]:
    with within("step"):
        if step <= 0 or not ranges:
            raise DeriveError("a step is a positive number, and goes with `over`")
    counts = [int((high - low) / step) + 1 for low, high in ranges.values()]
    if prod(counts) > limits.DESIGNS:
        raise LimitError(f"there are more steps than the limit of {limits.DESIGNS:,}")
    for steps in product(*map(range, counts)):
        yield {name: Ratio.of(low + k * step) for (name, (low, _)), k in zip(ranges.items(), steps, strict=True)}


def _crossovers(context: Context, claim: Best, prefer: Preference, ranges: Ranges) -> list[str]:
    ((name, (low, high)),) = ranges.items()
    try:
        sweep = Sweep(context.instances, claim.by, prefer, name, low, high)
        stretches = sweep.stretches() if sweep.exact else []
    except DeriveError:  # Other parameters are still free.
        return []
    if len(stretches) < 2 or any(first.end is not second.start for first, second in pairwise(stretches)):
        return []
    parts = [f"{' and '.join(s.models)} up to {text_name(name)} = {s.end.decimal(12)}" for s in stretches[:-1]]
    return [f"The best is {', '.join(parts)}, then {' and '.join(stretches[-1].models)}."]
