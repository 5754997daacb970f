"""The mean of fixed and uniform lives whose ends are symbols."""

import pytest

import derive

STUDY = """
[models.series]
parts.a = { lifetime = "deterministic(a)" }
parts.b = { lifetime = "deterministic(b)" }
works = "a and b"
[models.vote]
parts.a = { lifetime = "deterministic(a)" }
parts.b = { lifetime = "deterministic(b)" }
parts.c = { lifetime = "deterministic(c)" }
works = "at_least(2, a, b, c)"
[models.pair]
parts.a = { lifetime = "deterministic(a)" }
parts.b = { lifetime = "uniform(0, b)" }
works = "a or b"
"""
# The mean of the greater of a and a uniform time, if a ≤ b.
MEAN = "a + (b - a)^2/(2b)"


@pytest.fixture
def load(tmp_path):
    def load(text):
        (tmp_path / "study.toml").write_text(STUDY + text)
        return derive.load(tmp_path / "study.toml")

    return load


@pytest.mark.parametrize(
    ("model", "claim", "expected"),
    [
        ("series", 'inequality = "mttf <= a"', "holds"),
        ("series", 'inequality = "mttf < a"', "refuted"),
        ("series", 'inequality = "mttf >= a"', "refuted"),
        ("series", 'inequality = "mttf < (a + b)/2"', "refuted"),
        ("series", 'measure = "mttf"\nequals = "a"', "refuted"),
        ("series", 'measure = "mttf"\nequals = "a"\nassume = ["a <= b"]', "holds"),
        ("series", 'measure = "mttf"\nequals = "a"\nassume = ["a < 2b"]', "refuted"),
        ("series", 'measure = "mttf_variance"\nequals = "0"', "holds"),
        ("vote", 'measure = "mttf"\nequals = "c"\nassume = ["b < c < a"]', "holds"),
        ("vote", 'inequality = "mttf < (a + b + c)/2"', "holds"),
        ("pair", f'measure = "mttf"\nequals = "{MEAN}"\nassume = ["a < b"]', "holds"),
        ("pair", f'measure = "mttf"\nequals = "{MEAN}"', "refuted"),
    ],
)
def test_a_claim_is_decided_in_each_order_of_the_ends(load, model, claim, expected):
    (verdict,) = derive.verify(load(f'[[claims]]\nid = "c"\nmodel = "{model}"\n{claim}'))
    assert verdict.verdict == expected


@pytest.mark.parametrize(("assumed", "a", "mean"), [("a < b", 1, 17 / 8), ("a >= b", 5, 5)])
def test_a_model_that_assumes_an_order_has_a_formula(load, assumed, a, mean):
    expression = load(f'assume = ["{assumed}"]')["pair"].derive("mttf").expression
    assert eval(expression, {"a": a, "b": 4}) == mean
