"""The measures in the overview of a system of parts. One that was not asked for by name stops no other."""

from collections.abc import Sequence
from contextlib import suppress

from derive import effort
from derive.algebra import Ratio
from derive.analysis.ranges.exact import all_atoms
from derive.emit.overview import Overview, Request, derive_briefly
from derive.emit.parts.working import sections
from derive.emit.writer import Measure, Writer
from derive.errors import DeriveError, LimitError, UndefinedError, UnsupportedError
from derive.measure.instance import Instance
from derive.measure.parts.life import Awaited
from derive.model.scope import OpenCountError
from derive.notation import tree
from derive.notation.steps import on_page

# An MTTF of more leaves, or over more joint chains, would bury the rest of an overview.
_MOST_UNASKED, _FOR_A_PART = 300, 20
_MOST_CHAINS = 8
_INSTEAD = "Set parameters, or ask for it with --measure mttf."
_AWAITED = "It has a formula once t is a known multiple of the tests' intervals: set t, as in --set t=3T."


def add_measures(overview: Overview, asked: Sequence[str], request: Request) -> None:
    instance, writer = overview.instance, Writer(overview.instance)
    nodes = {text: instance.read(text) for text in instance.spread(asked)}
    refusals: dict[str, DeriveError] = {}
    for done, text in enumerate(nodes):
        effort.report(f"deriving {text}", done, len(nodes))
        if request.measures:
            overview.measures[text] = writer.measure(text, overview.small, request.sensitivity)
            continue
        try:
            overview.measures[text] = _unasked(writer, text, overview.small, request)
        except (LimitError, OpenCountError, UndefinedError, UnsupportedError) as error:
            refusals[text] = error
    if refusals and not (overview.measures or request.steps or instance.open_counts):
        raise list(refusals.values())[-1]
    reasons = {text: f"{error.cause}. {error.cure}".strip() for text, error in refusals.items()}
    for reason in dict.fromkeys(reasons.values()):
        overview.notes.append(f"No {' or '.join(text for text in reasons if reasons[text] == reason)}: {reason}")
    for text, measure in overview.measures.items():
        if measure.quantity.value is None and instance.system.has_tests and _awaits_its_time(instance, text):
            measure.remark = _AWAITED
    if request.steps:
        overview.steps = list(sections(writer, {text: nodes[text] for text in overview.measures}))


def _awaits_its_time(instance: Instance, text: str) -> bool:
    with suppress(DeriveError):
        value = instance.value(text)
        return isinstance(value, Ratio) and any(isinstance(atom, Awaited) for atom in all_atoms(value))
    return False


def _unasked(writer: Writer, text: str, small: list[str], request: Request) -> Measure:
    """Where the formula is out of reach, declared values may still give the number."""
    try:
        if request.is_brief and text == "mttf":
            _require_brief(writer, text)
        return writer.measure(text, small, request.sensitivity)
    except effort.BudgetError:
        if small or writer.valued is writer.instance or writer.valued.system.outline.parameters:
            raise
    return _unasked(Writer(writer.valued), text, small, request)


def _require_brief(writer: Writer, text: str) -> None:
    """The structure's own measures take no longer than it is; this one may need a joint chain."""
    instance = writer.instance
    system, long = instance.system, effort.BudgetError("its formula is long", _INSTEAD)
    if system.outline.parameters and len(system.life.first_failure.untied.knots) > _MOST_CHAINS:
        raise long
    derive_briefly(instance, [text])
    value = instance.value(text)
    if not isinstance(value, Ratio) or not value.parameters:
        return
    room = _MOST_UNASKED + _FOR_A_PART * len(system.members)
    if sum(value.terms) > room or tree.size(on_page(writer.formula(instance.read(text), value))) > room:
        raise long
