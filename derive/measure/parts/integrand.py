"""A function of time as a list of sums and products, over constants and atoms that hold the time."""

from collections.abc import Callable
from operator import add, mul
from typing import Generic, TypeVar

from derive.algebra import ONE, ZERO, Ratio, Variable
from derive.errors import UnsupportedError
from derive.measure.parts.circuit import Term
from derive.solve.backends.trace import Step, Tape

T = TypeVar("T")

# The variable of integration. No user can write this name.
BOUND = "#t"
BOUND_RATIO = Ratio.of(BOUND)
_OPERATIONS = {"+": add, "*": mul}


class Integrand:
    """Equal steps are worked out once. `varying` has the time and the atoms that hold it, by their places."""

    def __init__(self, term: Term) -> None:
        self._tape = Tape()
        self._steps: dict[Ratio, Step] = {}
        self.varying: dict[int, Variable] = {}
        self.last = term.run(self._enter).place
        self.entries = self._tape.entries

    def _enter(self, value: Ratio) -> Step:
        if BOUND not in value.parameters:
            return self._tape.enter(value)
        if value not in self._steps:
            below = value.denominator
            if BOUND in below.parameters:
                raise UnsupportedError("this derivative of an integral over time cannot be had")
            first, *others = (self._product(powers, size / below) for powers, size in _by_powers(value).items())
            self._steps[value] = sum(others, first)
        return self._steps[value]

    def _product(self, powers: tuple[tuple[Variable, int], ...], coefficient: Ratio) -> Step:
        result = self._tape.enter(coefficient)
        for variable, power in powers:
            if isinstance(variable, Term):
                factor = variable.run(self._enter)
            else:
                factor = self._tape.enter(Ratio.of(variable))
                self.varying[factor.place] = variable
            for _ in range(power):
                result *= factor
        return result


class Program(Generic[T]):
    """An integrand in one arithmetic. What does not hold the time is worked out once."""

    def __init__(self, integrand: Integrand, constant: Callable[[Ratio], T]) -> None:
        self._last = integrand.last
        self._fixed: dict[int, T] = {}
        self.steps: list[tuple[int, Callable[[T, T], T], int, int]] = []
        for place, entry in enumerate(integrand.entries):
            if isinstance(entry, Ratio):
                if place not in integrand.varying:
                    self._fixed[place] = constant(entry)
            elif entry[1] in self._fixed and entry[2] in self._fixed:
                self._fixed[place] = _OPERATIONS[entry[0]](self._fixed[entry[1]], self._fixed[entry[2]])
            else:
                self.steps.append((place, _OPERATIONS[entry[0]], entry[1], entry[2]))

    def __call__(self, varying: dict[int, T]) -> T:
        values = self._fixed | varying
        for place, operation, first, second in self.steps:
            values[place] = operation(values[first], values[second])
        return values[self._last]


def _by_powers(value: Ratio) -> dict[tuple[tuple[Variable, int], ...], Ratio]:
    """The numerator's coefficients, as a polynomial in what holds the time."""
    found: dict[tuple[tuple[Variable, int], ...], Ratio] = {(): value.numerator}
    for variable in value.variables:
        if variable == BOUND or (not isinstance(variable, str) and BOUND in variable.unknowns()):
            found = {
                (*powers, (variable, power)) if power else powers: part.trimmed()
                for powers, rest in found.items()
                for power, part in enumerate(rest.coefficients(variable))
                if part
            }
    return found


def line(time: Ratio) -> tuple[Ratio, Ratio]:
    """a and b, for a time that is a + b·`BOUND`."""
    start = time.replace({BOUND: ZERO})
    return start, time.replace({BOUND: ONE}) - start
