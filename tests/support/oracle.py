"""Reference answers by textbook linear algebra, sharing no code with the solver."""

from fractions import Fraction
from math import inf

import mpmath
import sympy
from hypothesis import strategies as st


def solve(matrix, right):
    """Gauss-Jordan elimination in fractions."""
    rows = [[*map(Fraction, row), Fraction(b)] for row, b in zip(matrix, right, strict=True)]
    for k in range(len(rows)):
        pivot = next(i for i in range(k, len(rows)) if rows[i][k])
        rows[k], rows[pivot] = rows[pivot], rows[k]
        rows[k] = [entry / rows[k][k] for entry in rows[k]]
        for i, row in enumerate(rows):
            if i != k and row[k]:
                rows[i] = [a - row[k] * b for a, b in zip(row, rows[k], strict=True)]
    return [row[-1] for row in rows]


def generator(size, transitions):
    q = [[Fraction(0)] * size for _ in range(size)]
    for i, j, rate in transitions:
        q[i][j] += rate
        q[i][i] -= rate
    return q


def of_model(model, **values):
    """Q in fractions, from the model's SymPy generator."""
    q = model.generator.xreplace({sympy.Symbol(name): sympy.Rational(Fraction(x)) for name, x in values.items()})
    return [[Fraction(entry.p, entry.q) for entry in row] for row in q.tolist()]


def stopped(q, down):
    return [[Fraction(0)] * len(q) if i in down else row for i, row in enumerate(q)]


def closure(q):
    reach = [{i} | {j for j, rate in enumerate(row) if rate} for i, row in enumerate(q)]
    for k in range(len(q)):
        for row in reach:
            if k in row:
                row |= reach[k]
    return reach


def limit(q, start=0):
    """The long-run probability of each state."""
    reach = closure(q)
    passing = [i for i in range(len(q)) if any(i not in reach[j] for j in reach[i])]
    result = [Fraction(0)] * len(q)
    for members in {tuple(sorted(reach[i])) for i in range(len(q)) if i not in passing}:
        balance = [[q[i][j] for i in members] for j in members[1:]] + [[1] * len(members)]
        shares = solve(balance, [0] * (len(members) - 1) + [1])
        chances = solve(
            [[-q[i][j] for j in passing] for i in passing], [sum(q[i][j] for j in members) for i in passing]
        )
        chance = chances[passing.index(start)] if start in passing else start in members
        for state, share in zip(members, shares, strict=True):
            result[state] = chance * share
    return result


def moment(q, down, order=1, start=0):
    """Of the time to failure."""
    reach = closure(stopped(q, down))
    up = sorted(reach[start] - set(down))
    if any(reach[state].isdisjoint(down) for state in up):
        return inf
    values = [1] * len(up)
    for k in range(1, order + 1):
        values = solve([[-q[i][j] for j in up] for i in up], [k * value for value in values])
    return values[up.index(start)] if up else 0


def over_time(q, t, start=0, digits=150):
    """The probability of each state at time t, and the time spent in each by then, by mpmath's matrix exponential."""
    size = len(q)
    with mpmath.workdps(digits):
        block = mpmath.zeros(size + 1)
        for i in range(size):
            for j in range(size):
                block[j, i] = mpmath.mpf(q[i][j].numerator) / q[i][j].denominator
        block[start, size] = 1
        flow = mpmath.expm(block * mpmath.mpf(Fraction(t).numerator) / Fraction(t).denominator)
        return [flow[i, start] for i in range(size)], [flow[i, size] for i in range(size)]


def read(expression, **values):
    """The value of a Python expression that derive printed, in SymPy."""
    names = {name: sympy.Rational(Fraction(value)) for name, value in values.items()}
    symbols = {name: sympy.Symbol(name) for name in ("beta", "gamma", "N", "S", "E")}
    return sympy.sympify(expression, locals={**symbols, "inf": sympy.oo, **names})


RATES = {
    "a": lambda a, b, c: a,
    "b": lambda a, b, c: b,
    "2a + b": lambda a, b, c: 2 * a + b,
    "a/b": lambda a, b, c: a / b,
    "(1 - c) a": lambda a, b, c: (1 - c) * a,
    "c(a + 3b)": lambda a, b, c: c * (a + 3 * b),
    "b/(1 + a)": lambda a, b, c: b / (1 + a),
    "0.3": lambda a, b, c: Fraction(3, 10),
}


@st.composite
def chains(draw, most=6):
    """A size, transitions with rates from `RATES`, and the down states. Most are reducible."""
    size = draw(st.integers(1, most))
    state = st.integers(0, size - 1)
    transitions = draw(st.lists(st.tuples(state, state, st.sampled_from(list(RATES))), max_size=3 * size))
    return size, transitions, sorted(draw(st.sets(state, max_size=size)))


def at(transitions, **point):
    return [(i, j, RATES[rate](**point)) for i, j, rate in transitions]
