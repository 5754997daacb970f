"""Rules of thumb for tested models, against matrix exponentials at very small rates."""

from fractions import Fraction

import pytest
import sympy
from mpmath import mp, mpf

import derive
from derive.algebra import Ratio
from derive.analysis.asymptotics import shrunk
from derive.emit.digits import digits
from tests.support import voting

TINY = Fraction(1, 10**9)


@pytest.fixture
def study(tmp_path):
    (tmp_path / "tested.toml").write_text(voting.STUDY)
    return tmp_path / "tested.toml"


def assert_rule(rule, true, **values):
    """The leading term times 1 + ε is right but for the square of ε."""
    with mp.workdps(voting.DIGITS):
        leading, error = (mpf(sympy.N(part.at(**values), 35)) for part in (rule, rule.relative_error))
        assert 0 < abs(error) < 1e-6
        assert abs((true / leading - 1) / error - 1) < 1e-5


@pytest.mark.parametrize("beta", ["0.1", "0"])
def test_a_repair_that_outlasts_the_interval_is_in_the_rule(beta):
    at = {"beta": beta, "beta_D": beta, "DC": "0.6"}
    rule = derive.load("safety", at=at)["tested_1oo2"].derive("unavailability").leading("lambda")
    true = voting.voting(1, 2, lambda_=TINY, mu="1/2", T=3, **at).unavailability()
    assert_rule(rule, true, lambda_=TINY, mu="1/2", T=3)


def test_partial_tests_with_coverage(study):
    rule = derive.load(study)["partial"].derive("unavailability").leading("lambda")
    values = {"lambda_": TINY, "mu": "1/3", "c": "0.7", "T": 8}
    assert_rule(rule, voting.partial(**values).unavailability(), **values)


def test_the_interval_may_be_what_is_small(study):
    rule = derive.load(study, at={"c": "0.7"})["partial"].derive("unavailability").leading("T")
    values = {"lambda_": "1/5", "mu": "1/3", "T": TINY}
    assert_rule(rule, voting.partial(c="0.7", **values).unavailability(), **values)


def test_a_repair_may_shrink_with_the_failure_rate():
    model = derive.load("safety", at={"mu": "1/MTTR", "beta": 0, "beta_D": 0})["tested_1oo2"]
    true = voting.voting(1, 2, lambda_=TINY, mu=1 / TINY, beta=0, beta_D=0, T=3).unavailability()
    assert_rule(model.derive("unavailability").leading("lambda", "MTTR"), true, lambda_=TINY, MTTR=TINY, T=3)


def test_tested_parts_age_together(study):
    rule = derive.load(study)["pair"].derive("unavailability").leading("lambda")
    assert (rule.at(lambda_=1, T=1), rule.relative_error.at(lambda_=1, T=1)) == (Fraction(1, 3), Fraction(-3, 4))


@pytest.mark.parametrize(("repair", "small"), [("1/2", ["lambda_"]), ("1/MTTR", ["lambda_", "MTTR"])])
def test_a_system_of_parts_has_the_series_of_its_joint_chain(study, repair, small):
    parts = derive.load(study, at={"mu": repair})["repaired_pair"]
    joint = derive.load("safety", at={"mu": repair, "beta": 0, "beta_D": 0, "DC": "0.9"})["tested_1oo2"]
    first, second = (shrunk(model._instance.value("unavailability"), small) for model in (parts, joint))
    point = {"lambda_": Ratio.of(2), "T": Ratio.of(3), "MTTR": Ratio.of(5)}
    for order in map(Fraction, (2, 3, 4) if len(small) > 1 else (2, 3)):
        found, expected = (digits(s.coefficient(order).substitute(point)) for s in (first, second))
        assert float(found) == pytest.approx(float(expected), rel=1e-14)
        assert float(found)


def test_a_derivative_and_the_mttf_have_rules():
    model = derive.load("safety", at={"beta": 0, "beta_D": 0, "DC": 0, "mu": "1/MTTR"})["tested_1oo2"]
    rules = (model.derive(m).leading("lambda", "MTTR") for m in ("derivative(unavailability, lambda)", "mttf"))
    assert [rule.at(lambda_=5, T=7) for rule in rules] == [Fraction(2 * 5 * 49, 3), Fraction(1, 25 * 7)]


def test_the_rule_reads_as_the_textbook_has_it():
    assert "≈ λT(1 − DC)/2 + λ/μ\n" in str(derive.load("safety")["tested_1oo1"].show("unavailability", small="lambda"))


def test_what_the_page_leaves_to_an_order_term_is_in_the_expression():
    summary = derive.load("safety")["tested_1oo2"].show("unavailability", small="lambda")
    assert "+ O(exp(−μT))" in str(summary)
    values = {"lambda_": TINY, "mu": "1/2", "T": 3, "DC": "0.9", "beta": "0.02", "beta_D": "0.01"}
    data, point = summary.to_json()["measures"]["unavailability"], {k: Fraction(v) for k, v in values.items()}
    leading, error = (sympy.sympify(data[key]["expression"], point) for key in ("leading", "relative_error"))
    true = voting.voting(1, 2, **values).unavailability()
    assert float(sympy.Float(true, 35) / leading - 1) == pytest.approx(float(error), rel=1e-6, abs=0)


def test_a_rule_that_leaves_out_the_repair_is_told_when_it_is_right(study):
    claim = 'id = "a"\nmodel = "channel"\nmeasure = "unavailability"\napproximates = "λT/20"\nsmall = ["λ"]'
    study.write_text(f"{voting.STUDY}[[claims]]\n{claim}")
    (verdict,) = derive.verify(study)
    assert verdict.verdict == "refuted"
    assert any("tends to 1 where the tests are far apart" in note for note in verdict.notes)
