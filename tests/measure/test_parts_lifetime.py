"""The time to failure of systems of parts: closed forms, and digits against mpmath."""

from fractions import Fraction

import mpmath
import pytest

from derive.algebra import Ratio
from derive.algebra.enclosure import ball, decimal_text, precision
from derive.algebra.zero import vanishes
from derive.errors import UnsupportedError
from tests.support.joint import digits, instance, number


def system(folder, works, others="", at=None, **parts):
    lines = [f"parts.{name} = {{ {keys} }}" for name, keys in parts.items()]
    return instance(folder, "\n".join([others, "[models.system]", *lines, f'works = "{works}"']), **(at or {}))


def life(law, copies=1):
    return f'lifetime = "{law}", copies = {copies}' if copies > 1 else f'lifetime = "{law}"'


def agrees(model, measure, expected):
    return abs(mpmath.mpf(digits(model, measure)) / expected - 1) < 1e-16


@pytest.fixture(autouse=True)
def many_digits():
    with mpmath.workdps(25):
        yield


@pytest.mark.parametrize(
    "works, parts, formula",
    [
        ("a or b", {"a": 'failure = "x"', "b": 'failure = "y"'}, "1/x + 1/y - 1/(x + y)"),
        ("a and b", {"a": 'failure = "x", repair = 1', "b": 'failure = "y", repair = 2'}, "1/(x + y)"),
        ("at_least(1, a)", {"a": 'failure = "x", repair = "y", copies = 2'}, "(3x + y)/(2x^2)"),
        ("a and b", {"a": 'failure = "x", repair = 1', "b": 'probability = "y"'}, "y/x"),
        ("at_least(1, a)", {"a": life("uniform(0, x)", 2)}, "2x/3"),
        ("a and b", {"a": life("deterministic(x)"), "b": 'failure = "y"'}, "(1 - exp(-x y))/y"),
        ("a or b", {"a": life("deterministic(x)"), "b": 'failure = "y"'}, "x + exp(-x y)/y"),
        ("at_least(1, a)", {"a": life("weibull(0.5, x)", 2)}, "7x/2"),
    ],
)
def test_closed_forms(tmp_path, works, parts, formula):
    assert vanishes(system(tmp_path, works, **parts).value(f"mttf - ({formula})"))


def test_a_vote_among_a_thousand(tmp_path):
    model = system(tmp_path, "at_least(500, a)", a='failure = "x", copies = 1000')
    assert model.value("x*mttf") == sum(Fraction(1, k) for k in range(500, 1001))
    assert model.value("x^2*mttf_variance") == sum(Fraction(1, k * k) for k in range(500, 1001))


def test_a_thousand_in_series(tmp_path):
    parts = {f"u{k}": f"failure = {k}, repair = 5" for k in range(1, 1001)}
    assert system(tmp_path, " and ".join(parts), **parts).value("mttf") == Fraction(1, 500500)


def test_a_fixed_chance_may_make_it_endless_or_start_it_down(tmp_path):
    unit = "failure = 2, repair = 1"
    assert digits(system(tmp_path, "a or b", a=unit, b="probability = 0.01"), "mttf") == "inf"
    assert system(tmp_path, "a or b", a=unit, b="probability = 0").value("mttf") == Fraction(1, 2)
    assert system(tmp_path, "a and b", a=life("weibull(2, 1)"), b="probability = 0").value("mttf") == 0


def test_like_shapes_have_a_formula_with_the_digits_of_the_integral(tmp_path):
    model = system(tmp_path, "a or b", a=life("weibull(1.5, x)"), b=life("weibull(1.5, 3)"))
    closed = model.value("mttf_moment[2]").explicit().substitute({"x": Ratio.of(2)})
    assert closed.explicit() == closed != model.set({"x": 2}).value("mttf_moment[2]")
    expected = mpmath.gamma(mpmath.mpf(7) / 3) * (
        13 - (2 ** -mpmath.mpf(1.5) + 3 ** -mpmath.mpf(1.5)) ** (-4 / mpmath.mpf(3))
    )
    assert agrees(model.set({"x": 2}), "mttf_moment[2]", expected)
    with precision(80):
        (area,) = model.set({"x": 2}).value("mttf_moment[2]").atoms
        assert area.enclose().overlaps(ball(closed))


def test_a_stiff_pair_in_series_with_a_wearing_seal(tmp_path):
    def mttf(repair, shape):
        failure = mpmath.mpf("1e-4")
        fast, slow = sorted(mpmath.polyroots([1, 3 * failure + repair, 2 * failure**2], extraprec=100))

        def reliability(t):
            pair = (fast * mpmath.exp(slow * t) - slow * mpmath.exp(fast * t)) / (fast - slow)
            return pair * mpmath.exp(-((t / 10**9) ** shape))

        return mpmath.quad(reliability, [0, 1, 10**5, 10**8, 10**9, 10**10, 10**11, 10**12, 10**13])

    parts = {"a": 'failure = 1e-4, repair = "mu", copies = 2', "s": life("weibull(b, 1e9)")}
    model = system(tmp_path, "at_least(1, a) and s", at={"mu": 100, "b": 0.75}, **parts)
    shape, step = mpmath.mpf(0.75), mpmath.mpf("1e-7")
    assert agrees(model, "mttf", mttf(100, shape))
    slope = (mttf(100, shape + step) - mttf(100, shape - step)) / (2 * step)
    assert number(model, "derivative(mttf, b)") == pytest.approx(float(slope), rel=1e-10)


def test_every_kind_of_life_in_one_vote(tmp_path):
    def reliability(t):
        lives = [mpmath.ncdf((2 - mpmath.log(t)) / 1.5), mpmath.gammainc(2.5, t / 10, regularized=True)]
        a, b, c = *lives, min(1, max(0, (40 - t) / 37))
        return 1 - (1 - a) * (1 - b) * (1 - c) if t < 12 else a * b + a * c + b * c - 2 * a * b * c

    laws = ["lognormal(2, 1.5)", "gamma(2.5, 0.1)", "uniform(3, 40)", "deterministic(12)"]
    model = system(tmp_path, "at_least(2, a, b, c, d)", at={"t": 20}, **dict(zip("abcd", map(life, laws), strict=True)))
    assert agrees(model, "mttf", mpmath.quad(reliability, [0, 3, 12, 40, 150, 700]))
    assert agrees(model, "expected_up_time", mpmath.quad(reliability, [0, 3, 12, 20]))
    assert agrees(model, "expected_failures", 1 - reliability(mpmath.mpf(20)))


GENERAL = """
[models.unit]
down = ["d"]
transitions = ["u -> d: 0.1"]
clocks.repair = { distribution = "deterministic(2)", transitions = ["d -> u"] }
"""


def test_one_general_repair_at_a_time(tmp_path):
    model = system(tmp_path, "at_least(1, a)", GENERAL, a='model = "unit", copies = 2')
    assert agrees(model, "mttf", 10 + 5 / (1 - mpmath.exp(mpmath.mpf("-0.2"))))


def test_two_general_repairs_at_once_are_refused(tmp_path):
    model = system(tmp_path, "at_least(1, a)", GENERAL, a='model = "unit", copies = 3')
    with pytest.raises(UnsupportedError, match=r"(?s)general times run in several parts.*mean_up_time"):
        model.value("mttf")


def test_a_part_is_in_series_however_that_is_written(tmp_path):
    parts = {"a": "failure = 1, repair = 9", "b": life("weibull(2, 1)"), "c": life("weibull(3, 1)")}
    model = system(tmp_path, "(a and b) or (c and a)", **parts)
    lasts = mpmath.quad(lambda t: mpmath.exp(-t) * (1 - mpmath.expm1(-(t**2)) * mpmath.expm1(-(t**3))), [0, 2, 8])
    assert agrees(model, "mttf", lasts)


def test_a_large_group_has_the_same_reliability_by_its_matrix_as_by_its_poles(tmp_path):
    model = system(tmp_path, "at_least(1, a)", a="failure = 1, repair = 0.1, copies = 42")
    by_poles = model.value("reliability").substitute({"t": Ratio.of(30)})
    assert digits(model.set({"t": 30}), "reliability") == decimal_text(by_poles)


def test_the_transform_of_the_reliability_at_zero_is_the_mttf(tmp_path):
    parts = {f"u{k}": f"failure = {k}, repair = 5, copies = 2" for k in range(1, 4)}
    model = system(tmp_path, " and ".join(f"at_least(1, {name})" for name in parts), at={"s": 0}, **parts)
    assert model.value("laplace(reliability)") == model.value("mttf")
