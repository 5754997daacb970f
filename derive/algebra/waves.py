"""Cosines and sines, and formulas that reach a real value through the root of a negative number."""

from collections.abc import Callable, Iterable, Mapping

from flint import arb

from derive.algebra.elementary import HALF, Elementary, Exp, Pow, atoms_within, exp
from derive.algebra.enclosure import ball
from derive.algebra.ratio import ONE, ZERO, Atom, Ratio
from derive.errors import UndefinedError
from derive.notation.tree import Call, Name, Node
from derive.records import dataclass

# It stands only inside a formula that is being evaluated, and in a test of zero.
IMAGINARY = Pow(-ONE, HALF)
_I = Ratio.of(IMAGINARY)


@dataclass(frozen=True)
class Wave(Elementary):
    angle: Ratio
    is_sine: bool

    def arguments(self) -> Iterable[Ratio]:
        return (self.angle,)

    def substitute(self, values: Mapping[str, Ratio]) -> Ratio:
        return wave(self.angle.substitute(values), self.is_sine)

    def derivative(self, name: str) -> Ratio:
        return wave(self.angle, not self.is_sine) * self.angle.derivative(name) * (1 if self.is_sine else -1)

    def enclose(self) -> arb:
        return ball(self.angle).sin() if self.is_sine else ball(self.angle).cos()

    def tree(self, write: Callable[[Ratio], Node]) -> Node:
        return Call(Name("sin" if self.is_sine else "cos", role="function"), (write(self.angle),), ("",))

    def by_exponentials(self) -> Ratio:
        rising, falling = exp(_I * self.angle), exp(-_I * self.angle)
        return (falling - rising) * _I / 2 if self.is_sine else (rising + falling) / 2


def wave(angle: Ratio, is_sine: bool) -> Ratio:
    if not angle:
        return ZERO if is_sine else ONE
    if angle.num.leading_coefficient() < 0:
        return wave(-angle, is_sine) * (-1 if is_sine else 1)
    return Ratio.of(Wave(angle, is_sine))


def by_root(value: Ratio, root: Pow) -> tuple[Ratio, Ratio]:
    """u and v with value = u + v·root, for a square root."""

    def halves(polynomial: Ratio) -> tuple[Ratio, Ratio]:
        terms = [coefficient * root.base ** (k // 2) for k, coefficient in enumerate(polynomial.coefficients(root))]
        return sum(terms[::2], ZERO), sum(terms[1::2], ZERO)

    (a, b), (c, d) = halves(value.numerator), halves(value.denominator)
    if not d:
        return a / c, b / c
    norm = c * c - d * d * root.base
    return (a * c - b * d * root.base) / norm, (b * c - a * d) / norm


def real_and_imaginary(value: Ratio) -> tuple[Ratio, Ratio]:
    forms: dict[Atom, Ratio] = {}
    for atom in value.atoms:
        if atom == IMAGINARY or IMAGINARY not in atoms_within(Ratio.of(atom)):
            continue
        if isinstance(atom, Exp):
            growth, angle = real_and_imaginary(atom.exponent)
            forms[atom] = exp(growth) * (wave(angle, False) + _I * wave(angle, True))
        elif isinstance(atom, Wave):
            real, imaginary = real_and_imaginary(atom.by_exponentials())
            forms[atom] = real + _I * imaginary
        else:
            raise UndefinedError("a function is taken at the root of a negative number")
    return by_root(value.replace(forms), IMAGINARY)
