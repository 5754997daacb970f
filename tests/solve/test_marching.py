"""The methods that go before elimination, against linear algebra in fractions."""

from fractions import Fraction

import pytest
from hypothesis import given
from hypothesis import strategies as st

import derive
from derive.algebra import ONE, Ratio
from derive.algebra.ratio import ring_of
from derive.solve.backends import marching, symbolic
from derive.solve.backends.marching import Balance, March
from derive.solve.backends.minors import TooLong
from derive.solve.backends.symbolic import Symbolic
from derive.solve.cycles import order_keeping
from tests.support import families, oracle

A, B, C = map(Ratio.of, "abc")
RING = ring_of("abc")
POINT = {"a": Ratio.of(2) / 7, "b": Ratio.of(3), "c": Ratio.of(5) / 11}
RATES = st.sampled_from([A, 2 * A, B, 3 * B, A * C, B / 2, 1 / C, ONE, A + B, A * (1 - C), A / (B + C)])
REWARDS = st.sampled_from([ONE, -ONE, B - 1 / A, C / (A + B)])


def number(value):
    return value.substitute(POINT).fraction()


def mean(rows, column):
    moves = [(i, j, number(rate)) for i, row in rows.items() for j, rate in row.items()]
    shares = oracle.limit(oracle.generator(len(rows), moves))
    return sum(shares[state] * number(reward) for state, reward in column.items())


@st.composite
def rings_with_links(draw):
    size = draw(st.integers(2, 7))
    states = st.integers(0, size - 1)
    rows = {state: draw(st.dictionaries(states, RATES, max_size=2)) for state in range(size)}
    for state, row in rows.items():
        row[(state + 1) % size] = draw(RATES)
    return rows, draw(st.dictionaries(states, REWARDS))


@given(rings_with_links())
def test_every_route_gives_the_long_run_mean(chain):
    rows, column = chain
    balance = Balance(RING, rows)
    assert balance.routes()
    for route in balance.routes():
        march = March(balance, route, 10**9)
        (top,), (bottom,) = march.determinants([column]), march.determinants([dict.fromkeys(rows, ONE)])
        assert march.work > 0
        assert number(top / bottom) == mean(rows, column)


def square(side, twist=ONE):
    """Two pools with a crew each. A twist other than one upsets the balance around one cell."""
    rows = {state: {} for state in range(side * side)}
    for state, row in rows.items():
        x, y = divmod(state, side)
        if x + 1 < side:
            row[state + side], rows[state + side][state] = (side - x) * A + C, B
        if y + 1 < side:
            row[state + 1], rows[state + 1][state] = (side - y) * C, 2 * B
    rows[side * side - 1][side * side - 2] *= twist
    return rows


@pytest.mark.parametrize("twist", [ONE, Ratio.of(2), A, A + B], ids=["none", "number", "variable", "sum"])
def test_only_a_reversible_chain_is_cut_down_to_a_tree(twist):
    rows, column = square(3, twist), {4: ONE, 8: A}
    cycle = Symbolic(rows, order_keeping(rows, 0), RING)
    assert number(cycle.quotient(column, [dict.fromkeys(rows, ONE)])) == mean(rows, column)
    assert (cycle._tree is not None) == (twist == ONE)


def test_a_march_keeps_to_its_allowance():
    balance = Balance(RING, square(4))
    with pytest.raises(TooLong):
        March(balance, balance.routes()[0], 50)


@pytest.mark.parametrize("measure", ["mttf", "availability"])
@pytest.mark.parametrize("name", ["pools-4", "grid-4"])
def test_wide_chains_need_no_elimination_of_the_whole(name, measure, write, monkeypatch):
    monkeypatch.setattr(symbolic, "Elimination", None)
    case = families.build(name)
    point = {parameter: Fraction(k + 1, k + 3) for k, parameter in enumerate(case.parameters)}
    q = oracle.generator(case.size, case.at(**point))
    down = oracle.limit(q) if measure == "availability" else None
    expected = 1 - sum(down[k] for k in case.down) if down else oracle.moment(q, case.down)
    value = derive.load(write(case.study()))["chain"].derive(measure)._value
    assert value.substitute({key: Ratio.of(x) for key, x in point.items()}) == expected


@pytest.mark.parametrize("name", ["pools-3", "breakdown-4", "coverage-6"])
def test_a_method_that_gives_up_leaves_no_trace(name, write, monkeypatch):
    path = write(families.build(name).study())

    def values():
        model = derive.load(path)["chain"]
        return [model.derive(measure)._value for measure in ("mttf", "availability", "probability[s1]")]

    def second_time(method):
        def call(*arguments):
            calls.append(method)
            if len(calls) in (2, 3):
                raise TooLong
            return method(*arguments)

        return call

    expected, calls = values(), []
    monkeypatch.setattr(marching.March, "determinants", second_time(March.determinants))
    monkeypatch.setattr(symbolic.minors, "determinants", second_time(symbolic.minors.determinants))
    assert values() == expected
    assert len(calls) > 1
