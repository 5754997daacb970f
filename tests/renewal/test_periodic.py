import pickle
from fractions import Fraction

import mpmath
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import derive
from derive.algebra import INFINITY, ZERO, Ratio
from derive.algebra.enclosure import decimal_text
from derive.errors import UndefinedError, UnsupportedError
from derive.renewal.periodic.atom import Periodic, after_tests, settled_cycle
from tests.support.periodic import Stepped, real

F = Fraction


@pytest.fixture(autouse=True)
def digits():
    with mpmath.workdps(70):
        yield


def value(model, measure, **values):
    return model.set(**values)._instance.value(measure)


def agrees(found, expected, floor=0):
    """In balls, and in the closed form if there is one."""
    numbers = [mpmath.mpf(decimal_text(form, 20)) for form in (found, found.explicit())]
    return all(abs(number - expected) <= 1e-18 * abs(expected) + floor for number in numbers)


def proved(transitions, down, *moves, every="T", **keys):
    return derive.from_transitions(
        transitions, down=down, tests={"proof": {"every": every, "transitions": [*moves]}}, **keys
    )


@st.composite
def chains(draw):
    size = draw(st.integers(2, 4))
    states = st.integers(0, size - 1)
    edges = st.tuples(states, states).filter(lambda edge: edge[0] != edge[1])
    rates = draw(st.dictionaries(edges, st.sampled_from([F(1, 7), F(1, 2), F(1)]), max_size=4))
    tests = []
    for every in draw(st.lists(st.sampled_from([1, 2, 3, 4]), min_size=1, max_size=3)):
        moves = draw(st.dictionaries(edges, st.sampled_from([1, 1, F(1, 3)]), min_size=1, max_size=3))
        sums = {i: sum(p for (source, _), p in moves.items() if source == i) for i, _ in moves}
        tests.append((every, {edge: F(p) / max(1, sums[edge[0]]) for edge, p in moves.items()}))
    start = draw(st.sampled_from([{0: 1}, {0: F(1, 4), 1: F(3, 4)}]))
    return Stepped(size, rates, tests, draw(st.sets(states, min_size=1, max_size=size - 1)), start)


@settings(max_examples=12)
@given(chains(), st.sampled_from([F(1, 2), F(6), F(29, 4)]))
def test_any_chain_agrees_with_stepping_through_its_ticks(chain, time):
    model = chain.model()
    ages, matrix = chain.for_ages()
    _, down, failures = chain.after(matrix)
    assert agrees(value(model, "unavailability"), down / ages, 1e-24)
    assert agrees(value(model, "availability"), 1 - down / ages, 1e-24)
    assert agrees(value(model, "failure_frequency"), failures / ages, 1e-24)
    measures = ("point_unavailability", "expected_down_time", "expected_failures")
    for measure, expected in zip(measures, chain.after(chain.until(time)), strict=True):
        assert agrees(value(model, measure, t=time), expected, 1e-50)
    stopped = chain.stopped()
    assert agrees(value(model, "reliability", t=time), 1 - stopped.after(stopped.until(time))[0], 1e-50)
    mean = ages - stopped.after(stopped.for_ages()[1])[1]
    assert value(model, "mttf") == INFINITY if mean > 1e20 else agrees(value(model, "mttf"), mean, 1e-24)


def test_a_simulation_agrees():
    rates = {(0, 1): F(1, 5), (1, 2): F(1, 4), (3, 0): 2}
    chain = Stepped(4, rates, [(2, {(1, 0): F(1, 2), (1, 3): F(1, 4)}), (3, {(2, 3): 1, (0, 3): F(1, 10)})], {2, 3})
    down, failures = chain.simulate(30_000, seed=1)
    assert float(chain.model().derive("unavailability")) == pytest.approx(down, rel=0.04)
    assert float(chain.model().derive("failure_frequency")) == pytest.approx(failures, rel=0.04)


PAIR = proved(["0 -> 1: 2 lambda", "1 -> 2: lambda"], [2], "1 -> 0", "2 -> 0")
REPAIRED = proved(["ok -> hidden: lambda", "shop -> ok: mu"], ["hidden", "shop"], "hidden -> shop: c")


def test_the_moments_and_the_transform_of_a_pair_that_is_renewed():
    def survives(u):
        return 1 - (1 - mpmath.exp(-u / 3)) ** 2

    def integral(weight):
        cycles = range(400)
        return mpmath.quad(
            lambda u: survives(u) * sum(weight(u + 2 * k) * again**k for k in cycles), [0, 2], method="gauss-legendre"
        )

    with mpmath.workdps(25):
        again, at = survives(mpmath.mpf(2)), {"lambda_": "1/3", "T": 2}
        assert agrees(value(PAIR, "mttf_moment[3]", **at), integral(lambda t: 3 * t * t))
        assert agrees(value(PAIR, "laplace(reliability)", s="1/4", **at), integral(lambda t: mpmath.exp(-t / 4)))
        assert agrees(value(PAIR, "laplace(reliability)", s=0, **at), integral(lambda t: 1))
    assert agrees(
        value(PAIR, "reliability", t=10**9 + 1, **at), survives(mpmath.mpf(2)) ** (5 * 10**8) * survives(mpmath.mpf(1))
    )


def test_the_formula_with_a_floor_is_right_in_each_cycle():
    for measure in ("reliability", "mean_unavailability"):
        formula = PAIR.derive(measure)
        assert "floor(t/T)" in formula.expression
        for time in (1, 4, 7):
            names = {"exp": mpmath.exp, "floor": mpmath.floor, "lambda_": real("1/3"), "T": real(2), "t": real(time)}
            assert agrees(value(PAIR, measure, lambda_="1/3", T=2, t=time), eval(formula.expression, names))


def test_equal_eigenvalues_and_a_perfect_test_may_be_put_into_the_formula():
    chain = Stepped(3, {(0, 1): 1, (2, 0): 1}, [(2, {(1, 2): 1})], {1, 2})
    ages, matrix = chain.for_ages()
    point = {name: Ratio.of(number) for name, number in {"lambda_": 1, "mu": 1, "c": 1, "T": 2}.items()}
    assert agrees(value(REPAIRED, "unavailability").substitute(point), chain.after(matrix)[1] / ages)


def test_a_value_at_which_the_measure_jumps_is_not_put_into_the_formula():
    with pytest.raises(UndefinedError):
        value(REPAIRED, "unavailability").substitute({"lambda_": ZERO, "c": ZERO})


@pytest.mark.parametrize("measure", ["unavailability", "mean_unavailability"])
@pytest.mark.parametrize("names", [["lambda_"], ["T"], ["c"], ["T", "T"], ["mu", "T"]])
def test_derivatives_agree_with_differences(measure, names):
    def slope(names, point):
        if not names:
            return mpmath.mpf(decimal_text(value(REPAIRED, measure, **point), 65))
        step = F(1, 10**21)
        return (slope(names[1:], point) - slope(names[1:], {**point, names[0]: point[names[0]] - step})) / real(step)

    point, text = {"lambda_": F(1, 3), "mu": F(2), "c": F(1), "T": F(3, 2), "t": F(4)}, measure
    for name in names:
        text = f"derivative({text}, {name})"
    assert agrees(value(REPAIRED, text, **point), slope(names, point))


def test_there_is_no_derivative_across_a_jump():
    with pytest.raises(derive.DeriveError):
        value(PAIR, "derivative(point_unavailability, T)", lambda_=1, T=2, t=4)


def test_a_stiff_chain_has_all_its_digits_at_a_tiny_value():
    rates = {(0, 1): F(1, 10**9), (1, 2): F(1, 10**9), (2, 3): F(1, 10**9), (1, 0): 10**7, (2, 0): 3}
    chain = Stepped(4, rates, [(1, {(3, 2): F(9, 10)})], {3})
    with mpmath.workdps(120):
        _, matrix = chain.for_ages()
        expected = chain.after(matrix * chain.until(1))[1] - chain.after(matrix)[1]
    assert expected < 1e-30 and agrees(value(chain.model(), "unavailability"), expected)


def test_a_long_line_of_stages_is_a_poisson_process():
    last = 45
    model = proved(
        [f"{k} -> {k + 1}: a" for k in range(last)], [last], *(f"{k} -> 0: 1/2" for k in range(1, last + 1)), every=2
    )

    def share(rate):
        """The age since a renewal is longer than u with the chance 2^−floor(u/2), and has a mean of 4."""

        def lasted(u):
            return u * mpmath.gammainc(last, 0, rate * u, True) - last / rate * mpmath.gammainc(
                last + 1, 0, rate * u, True
            )

        return sum((lasted(2 * k + 2) - lasted(2 * k)) / 2**k for k in range(90)) / 4

    with mpmath.workdps(45):
        step = mpmath.mpf(10) ** -15
        assert agrees(value(model, "unavailability", a=5), share(real(5)))
        assert agrees(
            value(model, "derivative(unavailability, a)", a=5), (share(5 + step) - share(5 - step)) / 2 / step
        )


def test_daily_tests_in_a_cycle_of_ten_years():
    tests = {
        "daily": {"every": 24, "transitions": ["shallow -> ok"]},
        "proof": {"every": 87600, "transitions": ["shallow -> ok", "deep -> ok"]},
    }
    arrows = ["ok -> shallow: 3e-5", "ok -> deep: 2e-7", "shallow -> deep: 2e-7"]
    model = derive.from_transitions(arrows, up=["ok"], tests=tests)
    both, deep = real("302e-7"), real("2e-7")
    days = mpmath.expm1(-deep * 87600) / mpmath.expm1(-deep * 24)
    assert agrees(value(model, "availability"), -mpmath.expm1(-both * 24) / both * days / 87600)
    assert agrees(value(model, "point_availability", t=876 * 10**40 + 25), mpmath.exp(-deep * 24 - both))


def test_tests_that_fall_together_act_in_listed_order():
    tests = {"a": {"every": 1, "transitions": ["x -> y"]}, "b": {"every": 1, "transitions": ["y -> x"]}}
    for order, share in ((tests, 0), (dict(reversed(tests.items())), 1)):
        model = derive.from_transitions([], initial="x", down=["y"], tests=order)
        assert value(model, "unavailability") == share
        assert value(model, "failure_frequency") == 0
        assert agrees(value(model, "expected_failures", t=3), share)
        assert agrees(value(model, "mttf"), 1) if share else value(model, "mttf") == INFINITY


def test_tests_that_swap_states_have_a_longer_settled_cycle():
    model = proved([], ["b"], "a -> b", "b -> c", "c -> a", initial="a")
    chain, interval = model._instance.chain, Ratio.of("T")
    assert value(model, "unavailability").explicit() == F(1, 3)
    assert settled_cycle(chain) == 3 * interval
    assert [after_tests(chain, interval * k, settled=True) for k in range(4)] == [{0: 1}, {1: 1}, {2: 1}, {0: 1}]


def test_rewards_are_earned_in_states_and_by_tests():
    rewards = {"spent": {"states": {"hidden": 7}, "transitions": {"ok -> ok": 2, "hidden -> ok": 5}}}
    model = proved(["ok -> hidden: 1"], ["hidden"], "ok -> ok", "hidden -> ok", every=2, rewards=rewards)
    failed = 1 - mpmath.exp(-2)
    cycle = 7 * (2 - failed) + 2 * (1 - failed) + 5 * failed
    assert agrees(value(model, "spent"), cycle / 2)
    assert agrees(value(model, "expected_spent", t=6), 3 * cycle)
    assert agrees(value(model, "probability[ok]"), failed / 2)


def test_every_kind_of_diagram_takes_tests():
    keys = {"tests": {"proof": {"every": 2, "transitions": ["1 -> 0", "2 -> 0"]}}}
    clocks = {"life": {"distribution": "exponential(1)", "transitions": ["1 -> 2"]}}
    ranged = {"proof": {"every": 2, "transitions": ["{k} -> 0 for k = 1..n"]}}
    models = [
        derive.from_matrix([[-2, 2, 0], [0, -1, 1], [0, 0, 0]], down=[2], **keys),
        derive.from_standby(working=2, needed=1, failure=1, repair=0, **keys),
        derive.from_transitions(["0 -> 1: 2"], clocks=clocks, down=[2], **keys),
        derive.from_transitions(["{k} -> {k+1}: n - k for k = 0..n-1"], down=["{n}"], tests=ranged).set(n=2),
    ]
    expected = mpmath.quad(lambda u: (1 - mpmath.exp(-u)) ** 2, [0, 2]) / 2
    assert all(agrees(value(model, "unavailability"), expected) for model in models)


def test_general_clocks_and_unrelated_intervals_are_refused():
    clocks = {"work": {"distribution": "G", "transitions": ["shop -> ok"]}}
    with pytest.raises(UnsupportedError, match="the clock 'work' has a general distribution"):
        value(proved(["ok -> hidden: 1"], ["hidden"], "hidden -> shop", clocks=clocks), "availability")
    tests = {name: {"every": f"T_{name}", "transitions": ["hidden -> ok: 1/2"]} for name in "12"}
    model = derive.from_transitions(["ok -> hidden: 1"], down=["hidden"], tests=tests)
    with pytest.raises(UnsupportedError, match="no common cycle"):
        value(model, "availability")
    chain = Stepped(2, {(0, 1): 1}, [(every, {(1, 0): F(1, 2)}) for every in (2, 3)], {1})
    ages, matrix = chain.for_ages()
    assert agrees(value(model, "unavailability", T_1=2, T_2=3), chain.after(matrix)[1] / ages)


def test_a_value_survives_pickling():
    found = value(REPAIRED, "unavailability", lambda_=1, mu=2, c="1/2", T=1)
    copy = pickle.loads(pickle.dumps(found))
    assert isinstance(copy.atoms[0], Periodic) and copy == found and decimal_text(copy) == decimal_text(found)
