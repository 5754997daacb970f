"""Which part matters most."""

from collections.abc import Sequence
from decimal import Decimal

from derive.algebra import Ratio, finite
from derive.algebra.zero import vanishes
from derive.analysis.sensitivity import Sensitivity
from derive.emit.canvas import new_canvas
from derive.emit.digits import digits
from derive.emit.parts.named import never_repaired
from derive.emit.parts.shape import Shape
from derive.emit.writer import Ranking, Standing, Writer
from derive.errors import LimitError
from derive.measure.assignment import TIME
from derive.measure.instance import Instance
from derive.notation import text_name
from derive.notation.meaning import variables_of
from derive.notation.tree import Indexed, Name, Node

# Each part has formulas as long as the system's, so without values their length is quadratic.
_MOST_IN_FORMULAS = 40
_MOST_PLOTTED = 20


def ranking(writer: Writer, measure: Node) -> Ranking:
    """At time t for a measure over time, and for a system that is down in the long run whatever a part does."""
    instance, valued = writer.instance, writer.valued
    system = valued.system
    is_over_time = TIME in variables_of(measure, instance.measures.namespace)
    if not is_over_time and not system.has_tests:
        is_ageless = all(not member.description.chain.edges for member in system.leaves)
        is_over_time = (never_repaired(system) and not is_ageless) or not valued.value("availability")
    time = valued.measures.variable(TIME) if is_over_time else None
    if not system.outline.parameters and not (time and time.parameters):
        when = "in the long run" if time is None else f"for being up at t = {digits(time)}"
        return Ranking(when, _at_a_point(valued, time))
    if len(system.members) > _MOST_IN_FORMULAS:
        with instance.located():
            cure = f"Set every parameter{', and t' if is_over_time else ''}."
            raise LimitError(f"importances are written as formulas for at most {_MOST_IN_FORMULAS} parts", cure)
    return Ranking("for being up at time t" if is_over_time else "in the long run", _in_formulas(writer, is_over_time))


def _importance(part: str, is_over_time: bool) -> Node:
    return Indexed("point_importance" if is_over_time else "importance", part)


def _down(instance: Instance, is_over_time: bool) -> Ratio:
    return finite(instance.value(Name("point_unavailability" if is_over_time else "unavailability", role="measure")))


def _critical(instance: Instance, part: str, time: Ratio | None) -> Ratio:
    """The chance that one copy is down, and that the system would work if it were not."""
    system = instance.system
    with instance.located():
        if time is None and system.has_tests:
            return finite(system.life.critical(part))
        return (system.chances(time).importance(part) * system.pair(part, time)[1]).settled()


def _at_a_point(instance: Instance, time: Ratio | None) -> list[Standing]:
    down, found = _down(instance, time is not None), []
    never_down = vanishes(down)
    for part in instance.system.members:
        importance = instance.value(_importance(part, time is not None))
        criticality = None if never_down else digits(_critical(instance, part, time) / down)
        found.append(Standing(part, digits(importance), criticality))
    return sorted(found, key=lambda each: (-Decimal(str(each.importance)), -Decimal(str(each.criticality or 0))))


def _in_formulas(writer: Writer, is_over_time: bool) -> list[Standing]:
    instance, found = writer.instance, []
    down = _down(instance, is_over_time)
    for part in instance.system.members:
        node, criticality = _importance(part, is_over_time), None
        if down and instance.system.has_tests and not is_over_time:
            criticality = writer.tree(_critical(instance, part, None) / down)
        elif down:
            criticality = Shape(instance, writer.tree).criticality(part, is_over_time)
        found.append(Standing(part, writer.formula(node, instance.value(node)), criticality))
    return found


def ranking_plot(measure: str, ranked: Ranking, slopes: Sequence[Sensitivity], kind: str) -> bytes:
    """The first parts, and beneath them the first parameters."""
    parts = ranked.parts[:_MOST_PLOTTED]
    moving = [(slope.parameter, slope.elasticity) for slope in slopes if slope.elasticity is not None][:_MOST_PLOTTED]
    heights = [1.4 + 0.42 * len(parts), *([1.0 + 0.3 * len(moving)] if moving else [])]
    with new_canvas(kind, sum(heights)) as canvas:
        figure = canvas.axes.figure
        figure.clear()
        panels = figure.subplots(len(heights), squeeze=False, height_ratios=heights)[:, 0]
        columns: dict[str, Sequence[object]] = {
            "Birnbaum's importance": [p.importance for p in parts],
            "criticality": [p.criticality for p in parts],
        }
        for shift, (label, column) in zip((-0.2, 0.2), columns.items(), strict=True):
            sizes = [float(str(size or 0)) for size in column]
            bars = panels[0].barh([place + shift for place in range(len(parts))], sizes, 0.38, label=label)
            panels[0].bar_label(bars, [f"{size:.3g}" for size in sizes], padding=4, fontsize=8)
        panels[0].set_yticks(range(len(parts)), [each.part for each in parts])
        among = f"the first {len(parts)} of {len(ranked.parts):,} parts" if len(ranked.parts) > len(parts) else "parts"
        panels[0].set_xlabel(f"{among}, {ranked.when}")
        figure.legend(loc="outside upper center", ncols=2)
        if moving:
            sizes = [float(digits(size)) for _, size in moving]
            bars = panels[1].barh([text_name(name) for name, _ in moving], sizes, 0.6, color="#5b6675")
            panels[1].bar_label(bars, [f"{size:+.3g}" for size in sizes], padding=4, fontsize=8)
            panels[1].use_sticky_edges = False
            panels[1].set_xlabel(f"elasticity: per cent of {measure} for one per cent of the parameter")
        for axes in panels:
            axes.invert_yaxis()
            axes.margins(x=0.2)
            axes.grid(axis="y", visible=False)
    return canvas.data
