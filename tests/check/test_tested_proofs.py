"""Elementary claims on tested units, each beside a false one that is close to it."""

from fractions import Fraction

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from derive.algebra import ONE, ZERO, Ratio
from derive.algebra.elementary import exp
from derive.algebra.enclosure import sign
from derive.analysis.doubts import doubts
from derive.emit.overview import Request, gather
from derive.emit.plots import time_plot
from derive.model.chain import Chain, PeriodicTest, Reward
from derive.prove.exponentials import by_derivatives
from derive.renewal.periodic.closed import closed_form
from derive.renewal.periodic.system import Question, System
from tests.support.joint import instance

UNIT = """
[models.unit]
up = ["ok"]
transitions = ["ok -> du: λ"]
tests.proof = { every = "T", transitions = ["du -> ok", "ok -> ok"] }
"""
REPAIRED = """
[models.unit]
up = ["ok"]
transitions = ["ok -> du: λ", "rep -> ok: 1/M"]
tests.proof = { every = "T", transitions = ["du -> rep"] }
"""
PAIR = UNIT + '[models.system]\nparts.a = { model = "unit", copies = 2 }\nworks = "at_least(1, a)"\n'
POINT = 'measure = "point_unavailability"\n'


@pytest.mark.parametrize(
    ("claim", "expected"),
    [
        ('measure = "reliability"\nequals = "exp(-λt)"', "holds"),
        (POINT + 'equals = "1 - exp(-λt)"\nassume = ["t < T"]', "holds"),
        (POINT + 'equals = "1 - exp(-λt)"\nassume = ["t <= T"]', "refuted"),
        (POINT + 'equals = "1 - exp(-λ(t - T))"\nassume = ["T <= t < 2T"]', "holds"),
        (POINT + 'equals = "1 - exp(-λt)"\nassume = ["T < t < 2T"]', "refuted"),
        ('inequality = "point_unavailability < λt"\nassume = ["t < T"]', "holds"),
        ('inequality = "unavailability < λT/2"', "holds"),
        ('inequality = "unavailability < 0.49999999 λT"', "refuted"),
        ('inequality = "unavailability < 0.999999999999"', "refuted"),
        ('inequality = "unavailability < 0.00437"\nat = { lambda = 1e-6 }\nassume = ["T <= 8760"]', "holds"),
        ('inequality = "unavailability < 0.00436"\nat = { lambda = 1e-6 }\nassume = ["T < 8760"]', "refuted"),
        ('measure = "unavailability"\nincreases_with = "T"', "holds"),
        ('measure = "unavailability"\nincreases_with = "λ"', "holds"),
        ('measure = "unavailability"\ndecreases_with = "T"', "refuted"),
    ],
)
def test_claims_on_a_hidden_unit(outcome, claim, expected):
    assert outcome(UNIT, claim) == expected


def test_a_witness_is_sought_beyond_a_far_test(outcome):
    claim = 'model = "system"\nmeasure = "reliability"\nequals = "2exp(-λt) - exp(-2λt)"\nat = { T = 1e9 }'
    assert outcome(PAIR, claim) == "refuted"


def test_a_time_just_past_a_test_is_not_on_the_first_tooth(outcome):
    assert outcome(UNIT, POINT + 'equals = "1 - exp(-λt)"\nassume = ["t < 1.000000001 T"]') != "holds"


@settings(max_examples=150, derandomize=True, deadline=None)
@given(st.lists(st.tuples(st.integers(-3, 3), st.integers(0, 2), st.integers(-2, 2)), min_size=2, max_size=4))
def test_what_differentiation_proves_is_positive(terms):
    x = Ratio.of("x")
    value = sum((scale * x**power * exp(rate * x) for scale, power, rate in terms), ZERO)
    value -= value.substitute({"x": ZERO})
    if by_derivatives(value):
        points = (Ratio.of(Fraction(3, 2) ** k) for k in range(-12, 12))
        assert all(sign(value.substitute({"x": point})) == 1 for point in points)


def test_a_rule_with_a_term_for_the_repair(verdict, outcome):
    claim = 'measure = "unavailability"\napproximates = "λ(T/2 + M)"\nsmall = '
    assert outcome(REPAIRED, claim + '["λ"]') == "holds"
    found = verdict(REPAIRED, claim + '["λ", "M"]')
    assert found.verdict == "refuted" and found.reason.endswith("it holds with λ alone small")
    assert "alone" not in verdict(REPAIRED, claim.replace("+ M", "+ 2M") + '["λ", "M"]').reason


def test_a_time_that_is_given_is_not_asked_for(verdict):
    found = verdict(UNIT, POINT + 'approximates = "λt"\nsmall = ["T"]\nat = { t = 1 }')
    assert found.verdict == "undecided" and "number of tests before t" in found.reason


def test_a_saw_tooth_has_no_limit(verdict):
    assert "jump at each test" in verdict(UNIT, POINT + r"equals = '\lim_{t \to \infty} point_unavailability'").reason


def test_a_total_says_what_it_waits_for(tmp_path):
    request = Request(
        ["expected_failures"], matrix=False, steps=False, small=[], sensitivity=False, target=None, solve_for=None
    )
    overview = gather(instance(tmp_path, PAIR), request)
    assert "--set t=" in overview.measures["expected_failures"].remark


def test_a_unit_of_time_as_a_parameter_is_noted(tmp_path):
    (note,) = doubts([instance(tmp_path, PAIR.replace('"T"', '"1 year"'))])
    assert "year" in note and "time_unit" in note


def test_the_time_axis_has_its_unit(tmp_path):
    pytest.importorskip("matplotlib")
    model = instance(tmp_path, 'time_unit = "h"\n' + UNIT.replace("unit", "system").replace("λ", "x"), x=0.1, T=1)
    assert b"t (h)" in time_plot(model, [], "svg")


def test_the_settled_regime_at_a_free_time_is_not_taken_for_zero():
    proof = PeriodicTest("proof", ONE, {1: {0: ONE}})
    system = System(Chain(("ok", "du"), 0, frozenset({1}), {(0, 1): ONE}, tests=(proof,)))
    question, half = Question("settled", system, Reward({1: ONE}), Ratio.of("t")), ONE / 2
    assert closed_form(question) is None
    assert closed_form(question.substitute({"t": half})) == 1 - exp(-half)
