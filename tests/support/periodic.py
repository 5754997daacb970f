"""A tested chain in mpmath, stepped through tick by tick, and the same chain as a model."""

import random
from dataclasses import dataclass, field
from fractions import Fraction
from math import lcm

import mpmath

import derive


def real(value):
    value = Fraction(value)
    return mpmath.mpf(value.numerator) / value.denominator


@dataclass
class Stepped:
    """Tests are (whole interval, {(source, target): chance}). Use it inside `mpmath.workdps`."""

    size: int
    rates: dict
    tests: list
    down: set
    start: dict = field(default_factory=lambda: {0: 1})
    is_stopped: bool = False

    def model(self, **keys):
        tests = {
            f"test{k}": {"every": every, "transitions": [f"{i} -> {j}: {p}" for (i, j), p in moves.items()]}
            for k, (every, moves) in enumerate(self.tests)
        }
        arrows = [f"{i} -> {j}: {rate}" for (i, j), rate in self.rates.items()]
        initial = {str(state): str(chance) for state, chance in self.start.items()}
        return derive.from_transitions(
            arrows, states=range(self.size), initial=initial, down=sorted(self.down), tests=tests, **keys
        )

    def stopped(self):
        rates = {edge: rate for edge, rate in self.rates.items() if edge[0] not in self.down}
        return Stepped(self.size, rates, self.tests, self.down, self.start, is_stopped=True)

    def _at_once(self, tick):
        """The chances of the moves from before all the tests at a tick to after them."""
        chances = {(i, i): Fraction(1) for i in range(self.size) if not (self.is_stopped and i in self.down)}
        for moves in (moves for every, moves in self.tests if tick % every == 0):
            for (first, middle), chance in list(chances.items()):
                for (source, target), onward in moves.items():
                    if source == middle:
                        chances[first, middle] -= chance * onward
                        chances[first, target] = chances.get((first, target), 0) + chance * onward
        return {(i, j): chance for (i, j), chance in chances.items() if i != j}

    def _change(self, weights):
        """With two more columns, which count the time down and the failures."""
        matrix = mpmath.zeros(self.size + 2)
        for (i, j), weight in weights.items():
            matrix[i, j] += real(weight)
            matrix[i, i] -= real(weight)
            matrix[i, self.size + 1] += real(weight) * (i not in self.down and j in self.down)
        return matrix

    def until(self, time):
        rates = self._change(self.rates)
        for state in self.down:
            rates[state, self.size] = 1
        one, matrix = mpmath.expm(rates), mpmath.eye(self.size + 2)
        for tick in range(1, int(time) + 1):
            matrix *= one
            matrix += matrix * self._change(self._at_once(tick))
        return matrix * mpmath.expm(rates * real(time % 1)) if time % 1 else matrix

    def after(self, matrix):
        """The chance of being down, the time down and the failures."""
        row = mpmath.matrix([[real(self.start.get(i, 0)) for i in range(self.size + 2)]]) * matrix
        return sum(row[i] for i in self.down), row[self.size], row[self.size + 1]

    def for_ages(self):
        """A vast time, and its matrix."""
        cycle = lcm(*(every for every, _ in self.tests))
        matrix = self.until(cycle)
        for _ in range(100):
            matrix *= matrix
        return cycle * 2**100, matrix

    def simulate(self, ticks, seed):
        """The share of time down, and the failures in a unit of time."""
        draw, state, down, failures = random.Random(seed), 0, 0.0, 0

        def move(target):
            nonlocal state, failures
            failures += state not in self.down and target in self.down
            state = target

        for tick in range(1, ticks + 1):
            left = 1.0
            while left > 0:
                ways = [(draw.expovariate(rate), j) for (i, j), rate in self.rates.items() if i == state]
                wait, target = min(ways, default=(2, state))
                down += min(wait, left) * (state in self.down)
                if (left := left - wait) > 0:
                    move(target)
            for every, moves in self.tests:
                if tick % every == 0:
                    ways = {j: float(chance) for (i, j), chance in moves.items() if i == state}
                    move(draw.choices([*ways, state], [*ways.values(), 1 - sum(ways.values())])[0])
        return down / ticks, failures / ticks
