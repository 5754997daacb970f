"""Claims about which design is better: ranking tables, and a best design over a range."""

from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from functools import partial
from itertools import combinations, product
from math import prod

from derive import limits
from derive.algebra import Ratio, Value
from derive.algebra.enclosure import rational_text
from derive.analysis.ranking import Preference, compare_values, preference, rank
from derive.analysis.sweep import Sweep
from derive.check.order import decide_in, difference
from derive.check.schema import Best, Ranking
from derive.check.setting import Setting
from derive.check.verdict import Finding, Witness, at_point, short_text
from derive.errors import DeriveError, LimitError, quote, within
from derive.model.scope import Scope
from derive.notation import parse_name, text_name
from derive.study import Study
from derive.system.solution import set_all


def check_ranking(study: Study, claim: Ranking) -> Finding:
    if len(claim.ranking) < 2:
        raise DeriveError("a ranking needs at least two models")
    setting = Setting.of(study, claim, claim.ranking).with_defaults()
    prefer = claim.prefer or preference(setting.solution, claim.by)
    values = {model: solution.number(claim.by) for model, solution in setting.solutions.items()}
    ranks, doubtful = rank(values, prefer), False
    table = ", ".join(f"{model} {short_text(values[model])}" for model in ranks)
    for first, second in combinations(claim.ranking, 2):
        order = compare_values(values[first], values[second])
        printed = (claim.ranking[first] > claim.ranking[second]) - (claim.ranking[first] < claim.ranking[second])
        doubtful |= order is None
        if order is not None and order != (printed if prefer == "lowest" else -printed):
            true, shown = (" ".join(str(source[model]) for model in claim.ranking) for source in (ranks, claim.ranking))
            witness = {name: value for s in setting.solutions.values() for name, value in s.settings.numbers.items()}
            return Finding(
                "refuted", f"the true ranks are {true}, not {shown}", witness=witness, notes=[f"Best first: {table}."]
            )
    if doubtful:
        return Finding(
            "undecided", "two designs could not be told apart exactly", notes=[f"Best first, by estimate: {table}."]
        )
    return Finding(
        "holds", f"every pair is in the printed order ({prefer} is best)", certificate=[f"Best first: {table}."]
    )


def read_best(study: Study, claim: Best) -> tuple[Setting, dict[str, tuple[Fraction, Fraction]]]:
    setting = Setting.of(study, claim, dict.fromkeys([claim.best, *(claim.among or study)]))
    if len(setting.solutions) < 2:
        raise DeriveError("there is no other design to compare it with")
    ranges = {}
    for written, ends in claim.over.items():
        with within(f"over.{written}"):
            if len(ends) != 2 or not (low := _number(ends[0])) < (high := _number(ends[1])):
                raise DeriveError("expected [low, high]")
            set_all(setting.solutions, {written: high})
            name = next(n for s in setting.solutions.values() if (n := s.measures.scope.find(parse_name(written))))
            if any(name in solution.settings.given for solution in setting.solutions.values()):
                raise DeriveError("it is also fixed by `at`")
            ranges[name] = low, high
    bounds = [f"{rational_text(low)} <= {name} <= {rational_text(high)}" for name, (low, high) in ranges.items()]
    setting = replace(setting, claim=claim.model_copy(update={"assume": [*claim.assume, *bounds]}))
    return setting.with_defaults(but=ranges) if ranges or claim.at else setting, ranges


def _number(written: object) -> Fraction:
    value = Scope().value(written)
    if not value.is_number:
        raise DeriveError(f"expected a number, not {quote(written)}")
    return value.fraction()


def check_best(study: Study, claim: Best) -> Finding:
    setting, ranges = read_best(study, claim)
    prefer = claim.prefer or preference(setting.solution, claim.by)
    finding = (
        _on_a_grid(setting, claim, prefer, ranges) if claim.step is not None else _throughout(setting, claim, prefer)
    )
    finding.reason += f" ({prefer} is best)"
    if len(ranges) == 1:
        finding.notes += _crossovers(setting, claim, prefer, ranges)
    return finding


def _lead(case: Setting, claim: Best, prefer: Preference, rival: str) -> Value:
    own, other = (case.solutions[model].value(claim.by) for model in (claim.best, rival))
    return difference(other, own) if prefer == "lowest" else difference(own, other)


def _beaten(setting: Setting, claim: Best, rival: str, witness: Witness) -> Finding:
    own, other = (short_text(setting.set(witness).solutions[model].number(claim.by)) for model in (claim.best, rival))
    return Finding("refuted", f"{at_point(witness)}{rival} has {other} and {claim.best} has {own}", witness=witness)


def _throughout(setting: Setting, claim: Best, prefer: Preference) -> Finding:
    certificate, doubts = [], []
    for rival in list(setting.solutions)[1:]:
        decision, witness = decide_in(setting, partial(_lead, claim=claim, prefer=prefer, rival=rival), strict=False)
        if witness is not None:
            return _beaten(setting, claim, rival, witness)
        doubts += decision.steps if decision.outcome != "holds" else []
        certificate += [f"Take its lead over {rival}.", *decision.steps]
    if doubts:
        return Finding("undecided", " ".join(dict.fromkeys(doubts)).rstrip("."))
    return Finding("holds", "no other design is better anywhere in the range", certificate=certificate)


def _on_a_grid(
    setting: Setting, claim: Best, prefer: Preference, ranges: dict[str, tuple[Fraction, Fraction]]
) -> Finding:
    doubtful, count, domain = False, 0, setting.domain(*map(Ratio.of, ranges))
    for point in _grid(ranges, claim.step):
        if not all(c.holds(point) for c in domain.constraints if c.value.parameters <= point.keys()):
            continue
        count, case = count + 1, setting.set(point)
        for solution in case.solutions.values():
            solution.number(claim.by)
        for rival in list(case.solutions)[1:]:
            lead = compare_values(_lead(case, claim, prefer, rival), Ratio.of(0))
            doubtful |= lead is None
            if lead == -1:
                return _beaten(setting, claim, rival, point)
    if doubtful or not count:
        return Finding(
            "undecided", "two designs could not be told apart exactly" if count else "no step is in the domain"
        )
    return Finding("holds", f"no other design is better at any of the {count} steps")


def _grid(ranges: dict[str, tuple[Fraction, Fraction]], written: object) -> Iterator[dict[str, Ratio]]:
    with within("step"):
        if (step := _number(written)) <= 0 or not ranges:
            raise DeriveError("a step is a positive number, and goes with `over`")
    counts = [int((high - low) / step) + 1 for low, high in ranges.values()]
    if prod(counts) > limits.DESIGNS:
        raise LimitError(f"there are more steps than the limit of {limits.DESIGNS:,}")
    for steps in product(*map(range, counts)):
        yield {name: Ratio.of(low + k * step) for (name, (low, _)), k in zip(ranges.items(), steps, strict=True)}


def _crossovers(
    setting: Setting, claim: Best, prefer: Preference, ranges: dict[str, tuple[Fraction, Fraction]]
) -> list[str]:
    ((name, (low, high)),) = ranges.items()
    try:
        sweep = Sweep(setting.solutions, claim.by, prefer, name, low, high)
        stretches = sweep.stretches() if sweep.exact else []
    except DeriveError:  # Other parameters are still free.
        return []
    if len(stretches) < 2:
        return []
    parts = [f"{' and '.join(s.models)} up to {text_name(name)} = {s.end.decimal(12)}" for s in stretches[:-1]]
    return [f"The best is {', '.join(parts)}, then {' and '.join(stretches[-1].models)}."]
