"""Where something changes along a parameter's axis, from a grid. This proves nothing: it can miss a change."""

import itertools
from collections.abc import Callable
from decimal import Context
from fractions import Fraction
from functools import partial
from typing import TypeVar

from derive import effort
from derive.analysis.curves import Cut

T = TypeVar("T")

_MOST_CHANGES = 40
# Secants are given up after so many steps, and enough are then left to finish by halving.
_MOST_SECANTS, _MOST_STEPS = 24, 120
_DECADES, _STEPS = 40, 40
# For a state that is costly to find: the decades with two points each, those further out with one, and the steps.
_NEAR_DECADES, _FAR_DECADES, _FEW_STEPS = range(-2, 2), (2, 3, 5, 8, 12, 17), 13
# The width of a change's bracket, relative to its position.
_BRACKET = Fraction(1, 2**47)
# The most digits of a change in a state that rests on estimates.
_ROUGH_DIGITS = 6


def scan(
    low: Fraction,
    high: Fraction | None,
    state: Callable[[Fraction], T | None],
    level: Callable[[T, T, Fraction], Fraction | None] | None = None,
) -> tuple[list[T], list[Cut]]:
    """The states in turn, and where each gives way to the next. A point with a state of None is passed over.

    Give `level` where states are costly. It is a number that passes through zero where the first state gives way to
    the second. The grid is then coarser, and a change is found by secants.
    """
    return _scan(_grid(low, high) if level is None else _coarse_grid(low, high), state, level, _BRACKET)


def rough_scan(
    low: Fraction,
    high: Fraction,
    state: Callable[[Fraction], T | None],
    level: Callable[[T, T, Fraction], Fraction | None],
) -> tuple[list[T], list[Cut]]:
    """The same for states that rest on estimates. A change has only the digits on whose two sides they differ."""
    shares = [Fraction(k, _FEW_STEPS) for k in range(1, _FEW_STEPS)] + [Fraction(1, 10**k) for k in (2, 3)]
    states, cuts = _scan(_within(low, high, shares), state, level, Fraction(1, 10 ** (_ROUGH_DIGITS + 1)))

    def rounded(point: Fraction, before: T, after: T) -> Fraction:
        for digits in range(_ROUGH_DIGITS, 0, -1):
            short = Context(prec=digits).divide(point.numerator, point.denominator)
            near, unit = Fraction(short), Fraction(10) ** (short.adjusted() + 1 - digits)
            if not low < near < high:
                return point
            if state(max(low, near - unit)) == before and state(min(high, near + unit)) == after:
                break
        return near

    points = [rounded(cut.root.high, *pair) for cut, pair in zip(cuts, itertools.pairwise(states), strict=True)]
    return states, [Cut.at(point, exact=False) for point in sorted(points)]


def _scan(
    grid: list[Fraction],
    state: Callable[[Fraction], T | None],
    level: Callable[[T, T, Fraction], Fraction | None] | None,
    bracket: Fraction,
) -> tuple[list[T], list[Cut]]:
    known = []
    for done, point in enumerate(grid):
        effort.report("scanning", done, len(grid))
        found = state(point)
        if found is not None:
            known.append((point, found))
    states, cuts = [found for _, found in known[:1]], list[Cut]()
    for (left, _), (end, final) in itertools.pairwise(known):
        while states[-1] != final and len(cuts) < _MOST_CHANGES:
            guide = partial(level, states[-1], final) if level else None
            left, found = find_change(left, end, states[-1], final, state, guide, bracket)
            cuts.append(Cut.at(left, exact=False))
            states.append(found)
    return states, cuts


def find_change(
    left: Fraction,
    right: Fraction,
    before: T,
    after: T,
    state: Callable[[Fraction], T | None],
    level: Callable[[Fraction], Fraction | None] | None,
    bracket: Fraction,
) -> tuple[Fraction, T]:
    """A point just past the end of the state `before`, and the state there."""
    tried = [left, right]
    for step in range(_MOST_STEPS):
        effort.report("narrowing a change", step, _MOST_STEPS)
        margin = bracket * max(abs(left), abs(right))
        if right - left <= margin:
            break
        point = None
        if level and step < _MOST_SECANTS and not 0 < 16 * left < right:
            point = _secant(tried[-2], tried[-1], level)
        if point is None or not left - margin <= point <= right + margin:
            point = _middle(left, right)
        point = min(max(point, left + margin / 2), right - margin / 2)
        found = state(point)
        if found is None:
            return point, after
        if found == before:
            left = point
        else:
            right, after = point, found
        tried.append(point)
    return right, after


def _secant(first: Fraction, second: Fraction, level: Callable[[Fraction], Fraction | None]) -> Fraction | None:
    at_first, at_second = level(first), level(second)
    if at_first is None or at_second is None or at_first == at_second:
        return None
    point = second - at_second * (second - first) / (at_second - at_first)
    unit = Fraction(2) ** (_octave(point) - 64)
    return round(point / unit) * unit


def _octave(point: Fraction) -> int:
    return point.numerator.bit_length() - point.denominator.bit_length()


def _middle(left: Fraction, right: Fraction) -> Fraction:
    """On a logarithmic scale, if the two are several octaves apart."""
    if left < 0 < right:
        return Fraction(0)
    if 0 < 16 * left < right:
        return left * Fraction(2) ** (_octave(right / left) // 2)
    return (left + right) / 2


def _grid(low: Fraction, high: Fraction | None) -> list[Fraction]:
    if high is None:
        return _beyond(low, [_point(m, k) for k in range(-_DECADES, _DECADES) for m in (8, 22)])
    shares = [Fraction(k, _STEPS) for k in range(1, _STEPS)]
    return _within(low, high, shares + [Fraction(m, 10**k) for k in range(2, 19) for m in (1, 3)])


def _coarse_grid(low: Fraction, high: Fraction | None) -> list[Fraction]:
    if high is None:
        near = [_point(m, k) for k in _NEAR_DECADES for m in (8, 22)]
        return _beyond(low, near + [_point(8, k) for far in _FAR_DECADES for k in (far, -far - 1)])
    shares = [Fraction(k, _FEW_STEPS) for k in range(1, _FEW_STEPS)]
    return _within(low, high, shares + [Fraction(1, 10**k) for k in _FAR_DECADES])


def _point(sevenths: int, decade: int) -> Fraction:
    """No whole number: as the shape of a gamma distribution, one would be solved phase by phase."""
    return Fraction(sevenths, 7) * Fraction(10) ** decade


def _beyond(low: Fraction, points: list[Fraction]) -> list[Fraction]:
    first = [low * (1 + Fraction(1, 10**9)), low * Fraction(15, 7)] if low > 0 else []
    return sorted({*first, *(point for point in points if point > low)})


def _within(low: Fraction, high: Fraction, shares: list[Fraction]) -> list[Fraction]:
    """Never the ends themselves: at t = 0, say, every design ties."""
    if high - low <= abs(high) / 10**12:
        return [(low + high) / 2]
    return [low + (high - low) * share for share in sorted({*shares, 1 - Fraction(1, 10**9)})]
