"""Generated code for diagrams with periodic tests, against the exact engine and against matrices in mpmath."""

import inspect
import math
import runpy
from types import SimpleNamespace

import mpmath
import numpy
import pytest

import derive

SINGLE = """
[models.single]
down = ["hidden"]
transitions = ["ok -> hidden: lambda"]
tests.proof = { every = "T", transitions = ["hidden -> ok"] }
"""
PAIR = """
[models.pair]
states = ["ok", "u", "d", "uu", "dd"]
down = ["uu", "dd"]
transitions = ["ok -> u: 2 lambda", "u -> uu: lambda", "d -> dd: lambda", "d -> ok: mu", "dd -> d: mu"]
tests.partial = { every = "T/4", transitions = ["u -> d: c"] }
tests.proof = { every = "T", transitions = ["u -> d", "uu -> dd", "ok -> ok: c"] }
rewards.bill = { states = { d = 1, ok = "-lambda" }, transitions = { "u -> d" = 3, "ok -> ok" = 1, "d -> ok" = -1 } }
measures.margin = "unavailability - lambda^2 T^2/48"
"""
TWO = """
[models.two]
down = ["shallow", "deep"]
transitions = ["ok -> shallow: lambda", "ok -> deep: lambda/2", "shallow -> deep: lambda/2"]
tests.partial = { every = "P", transitions = ["shallow -> ok"] }
tests.proof = { every = "T", transitions = ["shallow -> ok", "deep -> ok"] }
"""


@pytest.fixture(scope="module")
def pair(tmp_path_factory):
    folder = tmp_path_factory.mktemp("tests")
    (folder / "study.toml").write_text(PAIR)
    derive.generate(folder / "study.toml", folder / "out")
    return SimpleNamespace(**runpy.run_path(str(folder / "out" / "study" / "pair.py")))


def close(found, exact, tolerance=1e-13):
    return numpy.allclose(found, numpy.array(exact, float), rtol=tolerance, atol=0)


def pair_in_mpmath(lambda_, mu, c, T, quarters, rest):
    """The mean unavailability, and that at a time. A sixth column adds up the time down."""
    lambda_, mu, c, T = map(mpmath.mpf, (lambda_, mu, c, T))
    Q, partial, proof = mpmath.zeros(6), mpmath.eye(6), mpmath.eye(6)
    for i, j, rate in [(0, 1, 2 * lambda_), (1, 3, lambda_), (2, 4, lambda_), (2, 0, mu), (4, 2, mu)]:
        Q[i, j], Q[i, i] = rate, Q[i, i] - rate
    Q[3, 5] = Q[4, 5] = 1
    partial[1, 1], partial[1, 2] = 1 - c, c
    proof[1, 1], proof[1, 2], proof[3, 3], proof[3, 4] = 0, 1, 0, 1
    quarter = mpmath.expm(Q * T / 4) * partial
    cycle = quarter**4 * proof
    balance = (cycle[:5, :5] - mpmath.eye(5)).T
    balance[0, :] = mpmath.ones(1, 5)
    settled = mpmath.lu_solve(balance, [1, 0, 0, 0, 0])
    then = cycle ** (quarters // 4) * quarter ** (quarters % 4) * mpmath.expm(Q * rest)
    return (settled.T * cycle[:5, 5])[0] / T, then[0, 3] + then[0, 4]


@pytest.mark.parametrize(
    ("lambda_", "mu", "c", "T"),
    [(0.3, 2, 0.75, 1.5), (1e-30, 1e6, 0.999999, 8192), (1e-9, 1e-12, 1e-8, 1), (50, 1e-3, 1, 64), (1e-7, 0, 0, 4)],
)
def test_extreme_ratios_against_mpmath(pair, lambda_, mu, c, T):
    module, at = pair, {"lambda_": lambda_, "mu": mu, "c": c, "T": T}
    with mpmath.workdps(130):
        mean, point = pair_in_mpmath(lambda_, mu, c, T, 4_000_003, T / 16)
        margin = mean - (mpmath.mpf(lambda_) * T) ** 2 / 48
    assert close(module.unavailability(**at), mean)
    assert close(module.margin(**at), margin)
    assert close(module.point_unavailability(**at, t=4_000_003 * T / 4 + T / 16), point, 1e-12)


def test_every_function_agrees_with_the_exact_engine(pair, write):
    module, model = pair, derive.load(write(PAIR))["pair"]
    at = {"lambda_": 0.25, "mu": 2.0, "c": 0.75, "T": 1.5, "t": 4.25}
    assert {"mttf", "mttf_variance", "reliability", "expected_bill", "failure_frequency"} <= set(module.__all__)
    for name in module.__all__:
        values = {key: at[key] for key in inspect.signature(getattr(module, name)).parameters}
        assert close(getattr(module, name)(**values), model.derive(name).at(**values)), name


def test_the_saw_tooth_drops_at_a_float_multiple_of_the_interval(generated):
    module, T = generated(SINGLE), 0.1
    assert not module.point_unavailability(1e-3, T, [k * T for k in range(50)] + [0.3, 0.7]).any()
    times = numpy.array([0.3 * (1 - 1e-12), 0.25, 1e-200])
    assert close(module.point_unavailability(1e-3, T, times), -numpy.expm1(-1e-3 * (times - [0.2, 0.2, 0])), 1e-12)
    assert close(module.point_unavailability(1, 1, 3 + 2**-40), -math.expm1(-(2**-40)))
    two = generated(TWO)
    assert close(two.point_unavailability(1, T / 4, T, 3 * (T / 4)), -math.expm1(-3 * T / 8))


def test_arrays_broadcast_across_rates_of_zero(generated):
    module = generated(SINGLE)
    found = module.unavailability([[0], [1e-150], [1e4]], [1, 2])
    assert close(found, [[0, 0], [5e-151, 1e-150], [1 - 1e-4, 1 - 5e-5]])
    assert module.mttf([0, 2], 1).tolist() == [numpy.inf, 0.5]
    assert numpy.isnan(module.mean_down_time(0, 1))
    assert module.unavailability([], 1).shape == (0,)


def test_independent_intervals_need_a_common_cycle(generated, write):
    module, formula = generated(TWO), derive.load(write(TWO))["two"].derive("unavailability")
    intervals = [0.1, 0.3, 0.2, 0.45, 3e-7]
    exact = [formula.at(lambda_=0.5, P=P, T=0.3) for P in intervals]
    assert close(module.unavailability(lambda_=0.5, P=intervals, T=0.3), exact)
    assert close(formula(lambda_=0.5, P=intervals, T=0.3), exact)
    with pytest.raises(ValueError, match="no common cycle"):
        module.unavailability(lambda_=0.5, P=1, T=math.pi)


@pytest.mark.parametrize(
    ("values", "complaint"),
    [({"T": 0}, "T.* must be positive"), ({"mu": -1}, "mu must be finite"), ({"c": 1.5}, "1 - c must not be negative")],
)
def test_bad_values_are_refused_by_name(pair, values, complaint):
    with pytest.raises(ValueError, match=complaint):
        pair.availability(**{"lambda_": 1, "mu": 1, "c": 0.5, "T": 1, **values})


def test_sensitivities_and_where_there_are_none(generated):
    module = generated(SINGLE, "--sensitivity")
    with mpmath.workdps(50):
        exact = mpmath.diff(lambda T: 1 + mpmath.expm1(-T / 1024) / (T / 1024), 3)
    assert close(module.unavailability_derivatives(1 / 1024, 3)["T"], exact)
    assert close(module.unavailability_derivatives(0, 3)["lambda_"], 1.5)
    between, on_a_test = module.point_availability_derivatives(1, 1, [2.5, 2])["T"]
    assert close(between, 2 * math.exp(-0.5))
    assert numpy.isnan(on_a_test)
    assert numpy.isnan(generated(TWO, "--sensitivity").unavailability_elasticities(lambda_=1, P=1, T=2)["P"])
