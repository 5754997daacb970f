"""Systems of small parts, written out state by state with nothing merged, and solved by dense matrices."""

import itertools
import json
from dataclasses import dataclass, field
from functools import reduce
from math import lcm

import numpy

import derive
from derive.algebra import Infinite
from derive.algebra.enclosure import decimal_text


def expm(matrix):
    """By Taylor's series and squaring, which is ample for rates of a few units."""
    total = term = numpy.eye(len(matrix))
    for order in range(1, 16):
        term = term @ matrix / (64 * order)
        total = total + term
    return numpy.linalg.matrix_power(total, 64)


@dataclass
class Kind:
    """`keys` is how a study writes the part, or else it is a model. A test is (every, {(from, to): chance})."""

    rates: dict
    down: tuple = (1,)
    tests: list = field(default_factory=list)
    start: tuple = (1,)
    keys: str = ""

    @property
    def size(self):
        return max(2, 1 + max((max(edge) for edge in self.rates), default=0))

    def model(self, name):
        def arrows(table):
            return json.dumps([f"{i} -> {j}: {weight}" for (i, j), weight in table.items()])

        lines = [f"[models.{name}]", f"down = {json.dumps(list(map(str, self.down)))}"]
        lines.append(f"transitions = {arrows(self.rates)}")
        for place, (every, moves) in enumerate(self.tests):
            lines.append(f"tests.t{place} = {{ every = {every}, transitions = {arrows(moves)} }}")
        return "\n".join(lines)

    def matrix(self, table, diagonal):
        matrix = numpy.zeros((self.size, self.size))
        for edge, weight in table.items():
            matrix[edge] = weight
        return matrix + numpy.diag(diagonal - matrix.sum(axis=1))

    def tested(self, instant):
        due = [self.matrix(moves, 1) for every, moves in self.tests if instant % every == 0]
        return reduce(numpy.matmul, due, numpy.eye(self.size))


UNTESTED = {
    "unit": Kind({(0, 1): 0.3, (1, 0): 2}, keys="failure = 0.3, repair = 2"),
    "spent": Kind({(0, 1): 0.2}, keys="failure = 0.2"),
    "chance": Kind({}, start=(0.75, 0.25), keys="probability = 0.75"),
    "erlang": Kind({(0, 1): 0.5, (1, 2): 0.5}, (2,), keys='lifetime = "erlang(2, 0.5)"'),
    "group": Kind({(0, 1): 0.6, (1, 0): 1, (1, 2): 0.3, (2, 1): 1}, (2,)),
    "ageing": Kind({(0, 1): 0.4, (1, 0): 1, (1, 2): 0.7}, (2,)),
}
TESTED = {
    "hidden": Kind({(0, 1): 0.1}, tests=[(2, {(1, 0): 1})]),
    "missed": Kind({(0, 1): 0.2, (2, 0): 3}, (1, 2), [(3, {(1, 2): 0.8})]),
    "partial": Kind({(0, 1): 0.1, (0, 2): 0.05}, (1, 2), [(1, {(1, 0): 1}), (2, {(1, 0): 1, (2, 0): 1})]),
    "harmed": Kind({(0, 1): 0.1}, tests=[(1, {(1, 0): 0.9, (0, 1): 0.05})]),
    "offline": Kind({(0, 1): 0.1, (2, 0): 4}, (1, 2), [(2, {(0, 2): 0.5, (1, 2): 1})]),
}
KINDS = UNTESTED | TESTED


def study(parts, works):
    """`parts` has the kind and the copies of each."""
    lines = [KINDS[kind].model(kind) for kind in dict.fromkeys(k for k, _ in parts.values()) if not KINDS[kind].keys]
    lines.append("[models.system]")
    for name, (kind, copies) in parts.items():
        keys = KINDS[kind].keys or f'model = "{kind}"'
        lines.append(f"parts.{name} = {{ {keys}{f', copies = {copies}' if copies > 1 else ''} }}")
    return "\n".join([*lines, f'works = "{works}"'])


def instance(folder, text, **values):
    """The study's model `system`."""
    (folder / "system.toml").write_text(text, encoding="utf-8")
    return derive.load(folder / "system.toml")["system"].set(**values)._instance


def digits(model, measure):
    value = model.number(measure)
    return "inf" if isinstance(value, Infinite) else decimal_text(value)


def number(model, measure):
    return float(digits(model, measure))


class Joint:
    """Tests fall at whole times. `works` is the study's formula, which is Python too."""

    def __init__(self, parts, works):
        self.names = [name for name, (_, copies) in parts.items() for _ in range(copies)]
        self.kinds = [KINDS[parts[name][0]] for name in self.names]
        self.formula = compile(works, "works", "eval")
        self.states = list(itertools.product(*(range(kind.size) for kind in self.kinds)))
        self.up = numpy.array([self.works(state) for state in self.states], dtype=float)
        self.start = reduce(numpy.kron, [numpy.pad(k.start, (0, k.size - len(k.start))) for k in self.kinds])
        self.q = sum(
            reduce(
                numpy.kron, [k.matrix(k.rates, 0) if i == j else numpy.eye(k.size) for j, k in enumerate(self.kinds)]
            )
            for i in range(len(self.kinds))
        )
        self.cycle = lcm(*(every for kind in self.kinds for every, _ in kind.tests))
        self.rewards = numpy.column_stack([self.up, 1 - self.up, self.up * (self.q @ (1 - self.up))])

    def works(self, state):
        up = dict.fromkeys(self.names, 0)
        for name, kind, own in zip(self.names, self.kinds, state, strict=True):
            up[name] += own not in kind.down
        return bool(eval(self.formula, {"at_least": lambda k, *inputs: sum(inputs) >= k}, up))

    def tests(self, instant):
        return reduce(numpy.kron, [kind.tested(instant) for kind in self.kinds])

    def run(self, start, time, stopped=False):
        """The distribution at a time, and the time up, the time down and the failures until then."""
        size, totals = len(self.up), numpy.zeros(3)
        keep = self.up if stopped else numpy.ones(size)
        block = numpy.block([[self.q * keep * keep[:, None], self.rewards], [numpy.zeros((3, size + 3))]])
        start, whole = start * keep, expm(block)
        for instant in range(1, int(time) + 2):
            flow = whole if instant <= time else expm(block * (time % 1))
            totals, start = totals + start @ flow[:size, size:], start @ flow[:size, :size]
            if instant <= time:
                totals[2] += (start * self.up) @ self.tests(instant) @ (1 - self.up)
                start = start @ self.tests(instant) * keep
        return start, totals

    def over_time(self, time):
        up, down, failures = self.run(self.start, time)[1]
        reliability = self.run(self.start, time, stopped=True)[0].sum()
        return {
            "reliability": reliability,
            "unreliability": 1 - reliability,
            "mean_availability": up / time,
            "expected_down_time": down,
            "expected_failures": failures,
        }

    def across(self, stopped):
        """From each state: the distribution a cycle later, and the totals."""
        keep = numpy.diag(self.up) if stopped else numpy.eye(len(self.up))
        flow, matrix = keep @ expm(keep @ self.q @ keep) @ keep, keep
        for instant in range(1, self.cycle + 1):
            matrix = matrix @ flow @ self.tests(instant) @ keep
        return matrix

    def long_run(self):
        settled = self.start @ numpy.linalg.matrix_power(self.across(False), 2**12)
        totals = self.run(settled / settled.sum(), self.cycle)[1] / self.cycle
        return dict(zip(["availability", "unavailability", "failure_frequency"], totals, strict=True))

    def mttf(self):
        matrix, visits = self.across(True), self.start * self.up
        for _ in range(22):
            visits, matrix = visits + visits @ matrix, matrix @ matrix
        if self.start @ matrix @ self.up > 1e-9:
            return numpy.inf
        return self.run(visits, self.cycle, stopped=True)[1][0]
