"""Where to evaluate a measure over time on a tested model, so that its plot has every tooth and every drop."""

from collections.abc import Callable, Sequence
from fractions import Fraction
from itertools import pairwise

from derive import effort
from derive.algebra import Ratio, Value
from derive.analysis.curves import Curve
from derive.analysis.sweep import Sweep
from derive.analysis.teeth import instants
from derive.errors import DeriveError
from derive.measure.instance import Instance, missing_values
from derive.model.schedule import Schedule
from derive.notation import render
from derive.notation.meaning import TIME
from derive.notation.tree import Indexed, Name, ungroup

# The most teeth in a plot, the points that they share, and the fewest for each.
MOST, _POINTS, _FEWEST = 400, 160, 2
# As a share of a tooth: how far before its end the peak is taken, and how near its start a fast repair is followed.
_JUST, _NEAREST = Fraction(1, 2**40), Fraction(1, 2**12)
# The cycles that are drawn where t has no value, if they hold no more than so many of the shortest interval.
_CYCLES, _FEW_TEETH = 3, 40

_LONG_RUN = ("availability", "unavailability", "probability")


def points(
    curve: Curve, low: Fraction, high: Fraction, as_float: Callable[[Value], float]
) -> list[tuple[float, float]]:
    """Each test has two: the value that it finds, and the one that it leaves."""

    def at(point: Fraction) -> tuple[Fraction, float]:
        try:
            return point, as_float(curve.inside(point))
        except DeriveError:
            return point, float("nan")

    ends = sorted({low, *instants([curve], low, high, MOST), high})
    found = []
    for done, (start, end) in enumerate(pairwise(ends)):
        effort.report("drawing the teeth", done, len(ends) - 1)
        width = end - start
        count = max(_FEWEST, round(_POINTS * width / (high - low)))
        tooth = [*(at(start + width * Fraction(k, count)) for k in range(count)), (end, at(end - width * _JUST)[1])]
        height = max(y for _, y in tooth) - min(y for _, y in tooth)
        # What a test sets off may be over long before the next point.
        while tooth[1][0] - start > max(width, (high - low) / 4) * _NEAREST:
            (_, first), (near, second) = tooth[:2]
            tooth.insert(1, at(start + (near - start) / 2))
            if not abs(2 * tooth[1][1] - first - second) > height / 50:
                break
        found += tooth
    return [(float(x), y) for x, y in (*found, at(high))]


def average(curve: Curve) -> Value | None:
    """The long-run measure that the curve swings about, if there is one."""
    node = ungroup(curve.measure)
    if not isinstance(node, Name | Indexed) or node.name.partition("_")[0] not in ("point", "mean"):
        return None
    name = node.name.partition("_")[2]
    if name not in _LONG_RUN or node.name in curve.instance.measures.own.values():
        return None
    try:
        return curve.instance.number(render(node).partition("_")[2] if isinstance(node, Indexed) else name)
    except DeriveError:
        return None


def over_time(instance: Instance, measures: Sequence[str]) -> str:
    """The first measure that has a curve. A long-run share of time stands for the chance that it is the mean of."""
    for text in measures:
        node = ungroup(instance.read(text))
        if isinstance(node, Name | Indexed) and node.name in _LONG_RUN:
            return f"point_{text.strip(' ()')}"
        value = instance.without([TIME]).with_defaults(but=[TIME]).value(node)
        if isinstance(value, Ratio) and TIME in value.parameters:
            return text
    if not measures:
        return "point_unavailability"
    raise DeriveError("the plot is of a measure over time", "Ask for one, such as point_unavailability.")


def sweep_of(instance: Instance, measures: Sequence[str]) -> Sweep:
    """From the start until t, or for a few cycles of the tests."""
    valued = instance.with_defaults()
    with instance.located():
        schedule = Schedule([test.every for test in valued.outline.tests])
        cycles = _CYCLES if _CYCLES * schedule.ticks <= _FEW_TEETH * min(schedule.periods) else 1
        end = valued.assignment.numbers.get(TIME) or schedule.cycle * cycles
        if not end.is_number:
            raise missing_values(valued.in_order(end.parameters))
    free = valued.without([TIME])
    return Sweep({instance.name: free}, over_time(instance, measures), "highest", TIME, Fraction(0), end.fraction())
