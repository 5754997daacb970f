"""The ends that floating point gives hold the truth: exact fractions, product forms and Arb's matrix exponential."""

from decimal import Decimal, localcontext
from fractions import Fraction
from itertools import product

import numpy as np
import pytest
from flint import arb, arb_mat

from derive.algebra import ONE, Ratio
from derive.algebra.bounded import decimals
from derive.algebra.enclosure import ball, decimal_text, precision
from derive.errors import LimitError
from derive.solve.backends.numbers import Numbers
from derive.solve.cycles import order_keeping
from derive.solve.large import cycle, decay, fronts, squaring, transient, weights
from derive.solve.large.cycle import Floating
from derive.solve.large.transient import Transient
from tests.support.large import random_rows


def tangle(size, links, orders, seed):
    rows = random_rows(size, links, orders, seed)
    return {i: {j: Ratio.of(n * Fraction(10) ** e) for j, (n, e) in row.items()} for i, row in rows.items()}


def lattice(side, ups):
    """Independent queues, each served at the rate 1. The weight of a state is the product of upᵏ."""
    states = {state: k for k, state in enumerate(product(range(side), repeat=len(ups)))}
    rows, rates = {k: {} for k in states.values()}, list(map(Ratio.of, ups))
    for state, k in states.items():
        for axis, rate in enumerate(rates):
            if (other := states.get((*state[:axis], state[axis] + 1, *state[axis + 1 :]))) is not None:
                rows[k][other], rows[other][k] = rate, ONE
    return rows


def assert_holds(value, truth, digits):
    with precision(400):
        found, truth = ball(value), ball(truth) if isinstance(truth, Ratio) else truth
        assert found.contains(truth)
        assert found.rad() < abs(truth) * arb(10) ** -digits


@pytest.fixture
def floats_only(monkeypatch):
    monkeypatch.setattr(cycle, "_UPDATES", -1)


@pytest.mark.parametrize("orders", [0, 6, 40])
@pytest.mark.parametrize("seed", range(3))
def test_rewards_and_moments_against_fractions(orders, seed):
    rows = tangle(70, 50, orders, seed)
    found, exact = Floating(rows, 0), Numbers(rows, order_keeping(rows, 0))
    signed, time = {5: Ratio.of(3), 40: Ratio.of(-7), 69: ONE / 3}, dict.fromkeys(range(1, 70), ONE)
    for top, bottom in ((signed, [time, {0: ONE}]), (time, [{0: ONE}]), ({33: ONE}, [time])):
        assert_holds(found.quotient(top, bottom), exact.quotient(top, bottom), 13)
    assert_holds(found.iterated(time, 2), exact.iterated(time, 2), 13)


@pytest.mark.parametrize(
    ("side", "ups"),
    [
        (30, [Fraction(1, 1000), Fraction(1, 3)]),
        (9, [Fraction(9, 10), 1, Fraction(1, 10**8)]),
        (900, [Fraction(99, 100)]),
        (400, [Fraction(3)]),
    ],
)
def test_product_forms_in_floats(floats_only, side, ups):
    rows, truth = lattice(side, ups), Fraction(1)
    for up in map(Fraction, ups):
        truth *= up ** (side - 1) / sum(up**k for k in range(side))
    found = Floating(rows, 0).quotient({len(rows) - 1: ONE}, [dict.fromkeys(rows, ONE)])
    assert_holds(found, Ratio.of(truth), 20)


def test_a_start_that_is_too_rare_for_a_float_does_no_harm(floats_only):
    rows = lattice(1500, [Fraction(10)])
    found = Floating(rows, 0).quotient({1499: ONE}, [dict.fromkeys(rows, ONE)])
    assert_holds(found, Ratio.of(Fraction(9 * 10**1499, 10**1500 - 1)), 20)


@pytest.mark.parametrize("up", [Fraction(1, 10**30), Fraction(10**30), Fraction(1, 10**400)])
def test_values_past_the_range_of_floats(up):
    rows = lattice(12, [up, up])
    assert_holds(Floating(rows, 0).quotient({143: ONE}, [{0: ONE}]), Ratio.of(up**22), 20)


def two_wells():
    rows = {i: {} for i in range(120)}
    for i in range(119):
        rows[i][i + 1], rows[i + 1][i] = (ONE / 100, ONE) if i < 60 else (ONE, ONE / 100)
    return rows


def test_wells_that_are_all_but_apart():
    assert_holds(Floating(two_wells(), 0).quotient({119: ONE}, [{0: ONE}]), ONE / 100, 20)


def test_what_cannot_be_proved_is_refused(floats_only):
    with pytest.raises(LimitError, match="too stiff"):
        Floating(two_wells(), 0).quotient({119: ONE}, [{0: ONE}])


def test_a_wrong_solver_proves_nothing_false(floats_only, monkeypatch):
    rows, solve = tangle(70, 50, 2, 0), fronts.Factors.solve
    monkeypatch.setattr(fronts.Factors, "solve", lambda self, arrivals: 0.9 * solve(self, arrivals))
    exact = Numbers(rows, order_keeping(rows, 0)).quotient({9: ONE}, [{0: ONE}])
    assert_holds(Floating(rows, 0).quotient({9: ONE}, [{0: ONE}]), exact, 1)


def test_iteration_serves_where_elimination_would_fill_in(floats_only, monkeypatch):
    monkeypatch.setattr(weights, "_PRODUCTS", 0)
    rows = lattice(2, [Fraction(1, 10 + k) for k in range(9)])
    truth = Ratio.of(Fraction(1, np.prod(range(10, 19), dtype=object)))
    assert_holds(Floating(rows, 0).quotient({511: ONE}, [{0: ONE}]), truth, 20)
    monkeypatch.setattr(weights, "_FOLLOWED", 3 * 10**6)
    with pytest.raises(LimitError, match="fill in too much"):
        Floating(lattice(300, [1]), 0).quotient({1: ONE}, [{0: ONE}])


def exponential(rows, start, column, time):
    """The reward's rate and its total, which an extra state gathers."""
    size = len(rows)
    with precision(700):
        matrix = arb_mat(size + 1, size + 1)
        for i, row in rows.items():
            for j, rate in row.items():
                matrix[i, j] = ball(rate)
            matrix[i, i] = -sum(map(ball, row.values()), arb(0))
            matrix[i, size] = ball(column[i]) if i in column else 0
        after = (matrix * ball(time)).exp()
        rate = sum(ball(p) * after[i, j] * ball(r) for i, p in start.items() for j, r in column.items())
        return rate, sum(ball(p) * after[i, size] for i, p in start.items())


def failing():
    rows = lattice(4, [Fraction(1, 1000), Fraction(1, 300)])
    return {**rows, 15: {}}


@pytest.mark.parametrize("long", [transient.LONG, np.float64])
@pytest.mark.parametrize("may_square", [False, True])
@pytest.mark.parametrize(
    ("rows", "time", "digits"),
    [
        (failing(), Fraction(1, 10**12), 14),
        (failing(), 30, 13),
        (failing(), 10**6, 10),
        (lattice(4, [Fraction(1, 1000), Fraction(1, 300)]), 10**7, 9),
        (tangle(16, 14, 1, 1), 3, 13),
    ],
)
def test_over_time_against_the_exponential(monkeypatch, long, may_square, rows, time, digits):
    monkeypatch.setattr(transient, "LONG", long)
    monkeypatch.setattr(squaring, "cost", lambda *_: 0 if may_square else 10**18)
    monkeypatch.setattr(transient, "_QUICK", 0)
    start, time = {0: ONE / 3, 1: ONE * 2 / 3}, Ratio.of(time)
    found, digits = Transient(rows, start, time), digits - 4 * (long is np.float64)
    for column in ({15: ONE}, {2: ONE * 5, 7: -ONE / 7}):
        for accrued, truth in enumerate(exponential(rows, start, column, time)):
            assert_holds(found.value(column, bool(accrued)), truth, digits)


def test_stiff_and_slow_to_settle():
    rows, time = tangle(16, 8, 8, 2), Ratio.of(10**6)
    found = Transient(rows, {0: ONE}, time)
    for accrued, truth in enumerate(exponential(rows, {0: ONE}, {9: ONE}, time)):
        assert_holds(found.value({9: ONE}, bool(accrued)), truth, 5)


def test_a_tiny_chance_of_lasting():
    rows = {0: {1: ONE}, 1: {2: ONE}, 2: {}}
    with precision(400):
        truth = 501 * arb(-500).exp()
    assert_holds(Transient(rows, {0: ONE}, Ratio.of(500)).value({0: ONE, 1: ONE}, False), truth, 11)


def test_a_chain_at_rest_keeps_its_digits_for_ever():
    rows = lattice(5, [Fraction(1, 2)])
    found = Transient(rows, {0: ONE}, Ratio.of(10**30)).value({4: ONE}, False)
    assert_holds(found, ONE / 31, 11)


def test_too_stiff_for_the_time(monkeypatch):
    monkeypatch.setattr(squaring, "_MOST_STATES", 0)
    monkeypatch.setattr(transient, "_TRIED", 10**6)
    rows = {0: {1: ONE}, 1: {0: ONE, 2: ONE / 10**12}, 2: {3: ONE / 10**11}, 3: {0: ONE / 10**12}}
    with pytest.raises(LimitError, match="too stiff for so long a time"):
        Transient(rows, {0: ONE}, Ratio.of(10**12)).value({2: ONE}, False)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("time", [1, 300, 10**4])
def test_the_bound_on_what_is_left_holds(seed, time):
    rows, passing = {**tangle(12, 14, 1, seed), 11: {}}, set(range(11))
    truth, _ = exponential(rows, {0: ONE}, dict.fromkeys(passing, ONE), Ratio.of(time))
    with localcontext(decimals(57)), precision(400):
        assert truth < arb(f"{decay.most_left(rows, passing, {0: ONE}, Decimal(time)):e}")


@pytest.mark.parametrize("time", [3 * 10**8, 10**10])
def test_a_chance_too_small_for_digits_is_refused_without_squaring(monkeypatch, time):
    """The chance of lasting is about exp(−t/10⁶), and two slow states keep the chain from settling."""
    monkeypatch.setattr(transient, "_QUICK", 0)
    monkeypatch.delattr(squaring, "power")
    if time == 10**10:
        monkeypatch.delattr(transient.Walk, "advance")
    rows = {0: {1: ONE, 2: ONE / 10**5}, 1: {0: ONE}, 2: {3: ONE / 10**6}, 3: {}}
    found, lasting = Transient(rows, {0: ONE}, Ratio.of(time)), dict.fromkeys(range(3), ONE)
    with precision(400):
        assert ball(found.value(lasting, False)).contains(1.25 * arb(-time // 10**6).exp())
    with pytest.raises(LimitError, match="leaves no digits"):
        decimal_text(found.value(lasting, False))
    assert decimal_text(found.value({3: ONE}, False)) == "1.0000000000000000"
