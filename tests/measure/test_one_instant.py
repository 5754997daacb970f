"""Tests that fall together act as one: only the condition before the instant and that after it count."""

from math import exp, expm1

import pytest

import derive

STUDY = """
[models.a]
up = ["ok"]
transitions = ["ok -> du: 1e-5"]
tests.proof = { every = 1000, transitions = ["du -> ok"] }

[models.b]
up = ["ok"]
transitions = ["ok -> du: 1e-5", "out -> ok: 1/8"]
tests.proof = { every = 1000, transitions = ["ok -> out", "du -> out"] }

[models.looked_at]
up = ["ok"]
transitions = ["ok -> du: 1e-5", "out -> ok: 1/8"]
tests.proof = { every = 1000, transitions = ["ok -> out", "du -> out"] }
tests.look = { every = 1000, transitions = ["du -> ok"] }

[models.pair]
parts = { a = { model = "a" }, b = { model = "b" } }
works = "a or b"

[models.other_pair]
parts = { a = { model = "a" }, b = { model = "looked_at" } }
works = "a or b"

[models.isolated]
up = ["ok"]
transitions = ["ok -> du: 1/4"]
tests.isolate = { every = 2, transitions = ["ok -> out", "du -> out"] }
tests.back = { every = 1, transitions = ["out -> ok"] }
rewards.trips = { transitions = { "ok -> du" = 1, "ok -> out" = 1 } }
rewards.returns = { transitions = { "out -> ok" = 1 } }

[models.alone]
parts.a = { model = "isolated" }
works = "a"

[models.nested]
parts = { a = { model = "alone" }, b = { probability = 0 } }
works = "a or b"

[models.spoilt]
up = ["ok"]
transitions = ["ok -> du: 1/4"]
tests.mend = { every = 2, transitions = ["du -> ok"] }
tests.spoil = { every = 2, transitions = ["ok -> du: 1/2"] }
"""


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    path = tmp_path_factory.mktemp("instant") / "study.toml"
    path.write_text(STUDY)
    return derive.load(path)


def exactly_and_by_code(model, measure, **values):
    formula = model.derive(measure)
    return [float(formula.at(**values)), float(formula(**values))]


@pytest.mark.parametrize("name", ["pair", "other_pair"])
@pytest.mark.parametrize(("measure", "right"), [("failure_frequency", 1.78211253e-7), ("mttf", 5_635_902)])
def test_a_test_that_cannot_act_changes_nothing(study, name, measure, right):
    assert exactly_and_by_code(study[name], measure) == pytest.approx([right] * 2, rel=2e-7, abs=0)


@pytest.mark.parametrize("name", ["isolated", "alone", "nested"])
@pytest.mark.parametrize(
    ("measure", "values", "right"),
    [
        ("failure_frequency", {}, -expm1(-1 / 2) / 2),
        ("mttf", {}, 4),
        ("mttf_variance", {}, 16),
        ("reliability", {"t": 5}, exp(-5 / 4)),
        ("expected_failures", {"t": 5}, -2 * expm1(-1 / 2) - expm1(-1 / 4)),
    ],
)
def test_down_and_up_within_an_instant_is_no_failure(study, name, measure, values, right):
    assert exactly_and_by_code(study[name], measure, **values) == pytest.approx([right] * 2, rel=1e-12)


def test_up_and_down_within_an_instant_is_no_failure(study):
    right = (1 - exp(-1 / 2)) / 2 + exp(-1 / 2) / 4
    assert exactly_and_by_code(study["spoilt"], "failure_frequency") == pytest.approx([right / 2] * 2, rel=1e-12)


@pytest.mark.parametrize("reward", ["trips", "returns"])
def test_a_reward_is_still_earned_by_each_move(study, reward):
    assert exactly_and_by_code(study["isolated"], reward) == pytest.approx([1 / 2] * 2, rel=1e-12)
