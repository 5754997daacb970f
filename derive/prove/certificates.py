"""Proofs of a sign that a reader can check: positive coefficients, after a substitution or a Pólya multiplier."""

from itertools import combinations, islice, product
from operator import mul
from typing import NamedTuple

from derive import forms
from derive.algebra import ONE, Ratio
from derive.algebra.constants import has_constants
from derive.algebra.ratio import coefficient_sign
from derive.algebra.roots import Line
from derive.model.domain import Chart, Domain
from derive.notation import text_name
from derive.prove.atoms import free_atoms, widened

_POLYA_POWER = 40
_POLYA_TERMS = 40_000
_SHOWN_TERMS = 60
_CORNERS = 64
# Terms that one proof may look at, in all.
_EFFORT = 1_500_000
# How closely irrational constants are bounded, in each attempt.
_BITS = (8, 100)


class Sign(NamedTuple):
    """A sign throughout the positive orthant. If not `strict`, the value may touch zero."""

    sign: int
    strict: bool
    steps: list[str]


def describe(value: Ratio) -> str:
    if sum(value.terms) <= _SHOWN_TERMS:
        return forms.text(value, plain=True)
    top = f"a polynomial of {value.terms[0]:,} terms"
    if value.den.is_constant():
        return top
    return f"{top} over one of {value.terms[1]:,}"


def certify(value: Ratio, strict: bool, domain: Domain) -> list[str] | None:
    """The steps of a proof that `value` is positive (or not negative) throughout the domain."""
    value = value.explicit()
    if (freed := free_atoms(value, domain)) and (steps := _certify(*freed, strict, domain)):
        return steps
    if not value.parameters or not any(map(has_constants, [value, *(c.value for c in domain.constraints)])):
        return None
    if value.plain_sign() == 1:
        return [f"The result is {describe(value)}.", "Interval arithmetic shows that its coefficients have one sign."]
    for bits in _BITS:
        if (freed := free_atoms(value, domain, bits)) and (steps := _certify(*freed, strict, widened(domain, bits))):
            return steps
    return None


def _certify(value: Ratio, preamble: list[str], strict: bool, domain: Domain) -> list[str] | None:
    for charts in ([Chart({})], *([domain.charts()] if domain.constraints else [])):
        prover, steps = _Prover(), list(preamble)
        for chart in charts:
            if chart.images:
                changes = ", ".join(
                    f"{text_name(name)} → {forms.text(image, plain=True)}" for name, image in chart.images.items()
                )
                covered = "the domain" if len(charts) == 1 else "this part of the domain"
                steps.append(f"Substitute {changes}; positive values then cover {covered}.")
            bottom = value.denominator.substitute(chart.images)
            found = prover.of_ratio(value.numerator.substitute(chart.images), bottom) if bottom else None
            if not found or found.sign < 0 or (strict and not (found.strict and found.sign)):
                break
            steps += found.steps
        else:
            if charts:
                if domain.constraints and not charts[0].images:
                    return [*steps, "No assumption is needed beyond positive parameters."]
                return steps
    return None


class _Prover:
    def __init__(self) -> None:
        self.effort = _EFFORT

    def of_ratio(self, top: Ratio, bottom: Ratio) -> Sign | None:
        """The denominator is kept apart, so that a zero of it cannot be cancelled out of sight."""
        value = top / bottom
        if (known := top.plain_sign()) is not None and bottom.plain_sign():
            if not known:
                words = "is zero"
            elif value.plain_sign() == 1:
                words = "has positive coefficients only"
            else:
                words = "is positive"
            return Sign(known * (bottom.plain_sign() or 0), True, [f"The result, {describe(value)}, {words}."])
        above, below = self.of_product(top, 2), self.of_product(bottom, 2)
        if not above or not below or not below.strict:
            return None
        return Sign(
            above.sign * below.sign, above.strict, [f"The result is {describe(value)}.", *above.steps, *below.steps]
        )

    def of_product(self, value: Ratio, depth: int) -> Sign | None:
        if not value:
            return Sign(0, False, ["It is zero."])
        scale, factors = value.factors()
        sign, strict, steps = 1 if scale > 0 else -1, True, list[str]()
        if any(power % 2 and _corners_differ(factor) for factor, power in factors):
            return None
        for factor, power in factors:
            found = self.of_factor(factor, depth if power % 2 else 0)
            if found is None and power % 2:
                return None
            found = found or Sign(1, False, [f"The factor {describe(factor)} is raised to an even power."])
            sign *= found.sign ** abs(power)
            strict = strict and found.strict
            steps += found.steps
        return Sign(sign, strict, steps)

    def of_factor(self, factor: Ratio, depth: int) -> Sign | None:
        if known := coefficient_sign(factor.num):
            return Sign(known, True, [])
        names = sorted(factor.parameters)
        at_one = factor.substitute(dict.fromkeys(names, ONE)).plain_sign()
        if len(names) == 1:
            if Line([factor]).roots or not at_one:
                return None
            return Sign(at_one, True, [f"The factor {describe(factor)} has no positive root, by exact root isolation."])
        if _changes_sign(factor, names):
            return None
        if at_one and (found := self._polya(factor, at_one, names)):
            return found
        return self._by_cases(factor, names, depth) if depth else None

    def _by_cases(self, factor: Ratio, names: list[str], depth: int) -> Sign | None:
        for first, second in combinations(names, 2):
            self.effort -= 10_000 + 30 * len(factor.num)
            if self.effort < 0:
                return None
            x, y, a, b = Ratio.of(first), Ratio.of(second), text_name(first), text_name(second)
            cases = {
                f"{a} > {b}, put {a} → {a} + {b}": {first: x + y},
                f"{a} < {b}, put {b} → {a} + {b}": {second: x + y},
                f"{a} = {b}": {first: y},
            }
            found: list[Sign] = []
            steps = [f"The factor {describe(factor)} is taken in three cases."]
            for words, values in cases.items():
                there = factor.substitute(values)
                part = self.of_product(there, depth - 1)
                if not part:
                    break
                found.append(part)
                steps += [f"Where {words}: {describe(there)}.", *part.steps]
            else:
                signs = {part.sign for part in found} - {0}
                if len(signs) == 1:
                    return Sign(signs.pop(), all(part.strict for part in found), steps)
        return None

    def _polya(self, factor: Ratio, sign: int, names: list[str]) -> Sign | None:
        """Pólya: a form that is positive on the closed orthant has positive coefficients once multiplied by (Σx)ⁿ."""
        homogeneous = len({sum(powers.values()) for _, powers in factor.monomials()}) == 1
        multiplier, multiple = sum(map(Ratio.of, names), Ratio.of(int(not homogeneous))), factor
        for power in range(1, _POLYA_POWER + 1):
            multiple *= multiplier
            if coefficient_sign(multiple.num) == sign:
                times = f"({forms.text(multiplier)})"
                if power > 1:
                    times += f"^{power}"
                return Sign(
                    sign,
                    True,
                    [f"The factor {describe(factor)}, times {times}, has coefficients of one sign only (Pólya)."],
                )
            self.effort -= len(multiple.num)
            if len(multiple.num) > _POLYA_TERMS or self.effort < 0:
                break
        return None


def _corners_differ(factor: Ratio) -> bool:
    """Whether terms of both signs are found at corners of the Newton polytope.

    Such a term outweighs all the others somewhere, so the polynomial changes sign and no proof can be had.
    """
    if coefficient_sign(factor.num):
        return False
    terms = [([int(power) for power in powers], c > 0) for powers, c in factor.trimmed().num.terms()]
    signs = set()
    for weights in islice(product((1, -1), repeat=len(factor.variables)), _CORNERS):
        signs.add(max((sum(map(mul, weights, powers)), powers, is_positive) for powers, is_positive in terms)[2])
        if len(signs) > 1:
            return True
    return False


def _changes_sign(factor: Ratio, names: list[str]) -> bool:
    """Saves trying to prove what a few points refute."""
    signs = {factor.substitute(point).plain_sign() for point in Domain(tuple(names)).points(30)}
    return {1, -1} <= signs
