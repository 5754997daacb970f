"""The sign of a sum of polynomials times exponentials, by differentiating it until the sign is plain.

A function that is not negative at zero, and whose derivative is positive beyond, is positive beyond. Dividing by one of
the exponentials keeps the sign, and lets differentiation wear that term away.
"""

from derive.algebra import ZERO, Ratio
from derive.algebra.elementary import Exp
from derive.notation import text_name
from derive.prove.certificates import describe

_MOST_TERMS, _MOST_DERIVATIVES = 200, 40

# The polynomial before exp(rate·x), by rate.
_Sum = dict[Ratio, Ratio]


def by_derivatives(value: Ratio) -> list[str] | None:
    """The steps of a proof that the value is positive wherever its parameters are.

    >>> from derive.algebra.elementary import exp
    >>> x = Ratio.of("x")
    >>> bool(by_derivatives(exp(-x) - 1 + x)), bool(by_derivatives(exp(-x) - 1 + x * 99 / 100))
    (True, False)
    """
    value = value.explicit()
    if sum(value.terms) > _MOST_TERMS or not all(_is_smooth(atom) for atom in value.atoms):
        return None
    scale, factors = value.factors()
    sign, steps = (scale > 0) - (scale < 0), [f"The result is {describe(value)}."]
    for factor, power in factors:
        if not (own := factor.plain_sign()):
            found = ((_sign(factor, name, end), name) for name in sorted(factor.parameters) for end in (0, -1))
            own, name = next((pair for pair in found if pair[0]), (0, ""))
            steps.append(
                f"The factor {describe(factor)} is {'positive' if own > 0 else 'negative'}. Differentiate it by "
                f"{text_name(name)} again and again, dividing by an exponential each time: the last result has that "
                f"sign throughout, and none before it has the other at {text_name(name)} = 0."
            )
        sign *= own ** abs(power)
    return steps if sign > 0 else None


def _is_smooth(atom: object) -> bool:
    return isinstance(atom, Exp) and not atom.exponent.atoms and bool(atom.exponent.denominator.plain_sign())


def _terms(polynomial: Ratio, name: str) -> _Sum | None:
    """None unless each exponent is free of the parameter or proportional to it."""
    found: _Sum = {}
    for coefficient, powers in polynomial.monomials():
        rate, rest = ZERO, Ratio.of(coefficient)
        for variable, count in powers.items():
            if isinstance(variable, Exp) and name in variable.exponent.parameters:
                rate += variable.exponent * count / Ratio.of(name)
            else:
                rest *= Ratio.of(variable) ** count
        if name in rate.parameters:
            return None
        found[rate] = found.get(rate, ZERO) + rest
    return {rate: part for rate, part in found.items() if part}


def _sign(polynomial: Ratio, name: str, end: int) -> int:
    """For every positive value, or 0 if that is not shown. The terms go from this `end` of the order of their rates."""
    terms, at_zero = _terms(polynomial, name) or {}, set[int | None]()
    order = sorted(terms, key=lambda rate: rate.substitute(dict.fromkeys(rate.parameters, Ratio.of(1))).fraction())
    for _ in range(_MOST_DERIVATIVES):
        signs = {part.plain_sign() for part in terms.values()}
        if signs in ({1}, {-1}):
            return (signs.pop() or 0) if at_zero <= signs | {0} else 0
        at_zero.add(sum((part.substitute({name: ZERO}) for part in terms.values()), ZERO).plain_sign())
        if (
            not terms
            or None in at_zero
            or {1, -1} <= at_zero
            or sum(sum(p.terms) for p in terms.values()) > _MOST_TERMS
        ):
            break
        base = [rate for rate in order if rate in terms][end]
        slopes = {rate: part.derivative(name) + (rate - base) * part for rate, part in terms.items()}
        terms = {rate: part for rate, part in slopes.items() if part}
    return 0
