"""What settles a claim on periodic tests where the general provers give up."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from itertools import product
from math import floor

from derive.algebra import Atom, Ratio, Value
from derive.algebra.enclosure import is_rigorous
from derive.algebra.roots import simplest
from derive.algebra.zero import vanishes
from derive.analysis.ranges.axis import Axis
from derive.analysis.ranges.extent import Extent
from derive.analysis.teeth import is_toothed, toothed
from derive.errors import DeriveError
from derive.model.domain import Domain, Point
from derive.notation import text_name
from derive.prove.certificates import certify
from derive.prove.exponentials import by_derivatives
from derive.prove.signs import Decision, counterexample
from derive.renewal.periodic.closed import closed_form

# By how many powers of ten one parameter is moved in search of a witness, and the most parameters that are.
_DECADES, _MOST_MOVED = (0, 3, 6, 9, 12, 18), 4


def on_one_tooth(value: Ratio, domain: Domain) -> Ratio:
    """With its closed form for each measure over time whose time the domain keeps between the same two tests."""
    forms: dict[Atom, Ratio] = {}
    for atom in toothed(value):
        if atom.orders or (point := next(domain.points(3000), None)) is None:
            continue
        count = atom.question.time / atom.question.system.schedule.tick
        if not (there := count.substitute(point)).is_number:
            continue
        ticks = floor(there.fraction())
        is_between = certify(count - ticks, False, domain) and certify(ticks + 1 - count, True, domain)
        if is_between and (form := closed_form(replace(atom.question, ticks=ticks))) is not None:
            forms[atom] = form
    return value.replace(forms) if forms else value


def far_points(domain: Domain, *values: Value) -> Iterator[Point]:
    """A simple point with one parameter moved far, and off the instants of the tests."""
    ratios = [value for value in values if isinstance(value, Ratio)]
    if not all(map(is_rigorous, ratios)) or (base := next(domain.points(3000), None)) is None:
        return
    names = [name for name in domain.names if any(name in value.parameters for value in ratios)]
    for decades, name, direction in product(_DECADES, names[:_MOST_MOVED], (1, -1)):
        point = {**base, name: base[name] * (Fraction(17, 7) * 10**decades) ** direction}
        if domain.contains(point):
            yield point


def decide_further(value: Ratio, strict: bool, domain: Domain) -> Decision | None:
    """As `decide`, after it."""
    if (somewhere := next(domain.points(3000), None)) is None:
        return None
    with suppress(DeriveError):
        if (plain := on_one_tooth(value, domain)) != value:
            plain = Ratio.of(0) if vanishes(plain) else plain
            if steps := certify(plain, strict, domain) or by_derivatives(plain):
                return Decision("holds", ["The time lies between the same two tests throughout.", *steps])
        if steps := by_derivatives(value):
            return Decision("holds", steps)
    with suppress(DeriveError):
        if point := counterexample(value, strict, far_points(domain, value)):
            return Decision("refuted", point=point)
    with suppress(DeriveError):
        if len(value.parameters) == 1:
            return _by_ranges(value, strict, domain, somewhere)
    return None


def _by_ranges(value: Ratio, strict: bool, domain: Domain, somewhere: Point) -> Decision | None:
    """With the enclosures that prove a target."""
    (name,) = value.parameters
    if is_toothed(value, name) or not is_rigorous(value):
        return None
    # The extent is taken without the formula, so that no place where it has no value is passed over.
    extent, axis = Extent.of(domain, name, []), Axis(name, Fraction(0), None)
    axis.confine(extent.spans(axis))
    cells = [cell for cell in axis.cells([value, *extent.values]) if extent.admits(cell.signs[1:]) is not False]
    if cells and all(cell.signs[0] in ((1,) if strict else (0, 1)) for cell in cells):
        return Decision("holds", [f"Interval arithmetic encloses it over the whole range of {text_name(name)}."])
    wrong = (simplest(*cell.inner) for cell in cells if cell.signs[0] == -1 and not cell.is_point)
    points = ({**somewhere, name: Ratio.of(x)} for x in wrong)
    point = counterexample(value, strict, filter(domain.contains, points))
    return Decision("refuted", point=point) if point else None
