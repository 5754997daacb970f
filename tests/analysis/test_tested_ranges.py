"""Targets, sweeps and trends on tested models, against matrix exponentials."""

from fractions import Fraction

import pytest
from flint import acb
from mpmath import log, mp, nstr

import derive
from derive.algebra import Ratio
from derive.algebra.enclosure import ball, precision
from derive.analysis.ranges import tested_ends
from derive.analysis.ranges.bromwich import H
from derive.analysis.ranges.exact import as_ball
from derive.analysis.ranges.interval import Interval, Memory
from derive.errors import DeriveError
from tests.support import voting

VALUES = {"lambda_": "1e-4", "mu": "1/8"}


@pytest.fixture
def study(tmp_path):
    (tmp_path / "tested.toml").write_text(voting.STUDY)
    return tmp_path / "tested.toml"


def assert_crossing(end, true_at, goal):
    """The goal lies between the values a unit of the twelfth digit to either side."""
    below, above = (true_at(Fraction(end) * (1 + Fraction(side, 10**11))).unavailability() for side in (-1, 1))
    with mp.workdps(voting.DIGITS):
        assert (below - voting.real(goal)) * (above - voting.real(goal)) < 0


def test_the_longest_interval_is_proved():
    found = derive.load("safety")["tested_1oo2"].target("unavailability <= 1e-3", solve_for="T")
    (met,) = found.ranges
    assert (met.from_, met.proved, found.open) == ("0", True, ())
    assert_crossing(met.to, lambda every: voting.voting(1, 2, T=every), "1e-3")


def test_two_intervals_move_together(study):
    found = derive.load(study, at={**VALUES, "c": "0.9"})["partial"].target("availability >= 0.99")
    (met,) = found.ranges
    assert (met.from_, met.proved, found.open) == ("0", True, ())
    assert_crossing(met.to, lambda every: voting.partial(c="0.9", T=every, **VALUES), "0.01")


def test_tests_that_cause_outages_may_be_too_frequent(study):
    model = derive.load(study, at=VALUES)["outage"]
    (met,) = model.target("unavailability <= 0.05").ranges
    assert met.proved
    for end in (met.from_, met.to):
        assert_crossing(end, lambda every: voting.outage(T=every, **VALUES), "0.05")
    never = model.target("unavailability <= 0.03")
    assert never.ranges == never.open == ()


def test_the_interval_for_a_system_of_parts_is_that_of_its_joint_chain(study):
    values = {"lambda_": "1e-2", "mu": "1"}
    study.write_text(f'assume = ["T < 100"]\n{voting.STUDY}')
    found = derive.load(study, at=values)["repaired_pair"].target("availability >= 0.999")
    (met,) = found.ranges
    assert (met.from_, met.proved) == ("0", True)
    assert_crossing(met.to, lambda every: voting.voting(1, 2, beta=0, beta_D=0, T=every, **values), "1e-3")


def test_the_coverage_that_is_needed():
    (met,) = derive.load("safety")["tested_1oo1"].target("unavailability <= 1e-3", solve_for="DC").ranges
    assert (met.to, met.proved) == ("1", True)
    assert_crossing(met.from_, lambda coverage: voting.voting(1, 1, DC=coverage), "1e-3")


def value_in(study, model, measure, name):
    values = {**VALUES, "c": "0.7", "T": 500}
    instance = derive.load(study)[model]._instance
    return instance.set({key: v for key, v in values.items() if key != name}, lenient=True).value(measure)


@pytest.mark.parametrize(
    ("model", "measure", "name", "low", "slack"),
    [
        ("partial", "unavailability", "T", 40, 1e-3),
        ("partial", "derivative(unavailability, T)", "T", 4000, 1e-2),
        ("partial", "unavailability", "mu", Fraction(1, 10), 1e-3),
        ("partial", "failure_frequency", "lambda_", Fraction(1, 10**4), 1e-3),
        ("outage", "unavailability", "T", 10, 1e-3),
        ("repaired_pair", "unavailability", "T", 400, 1),
        ("repaired_pair", "derivative(unavailability, T)", "T", 400, 1),
    ],
)
def test_a_model_holds_the_value_throughout_its_interval(study, model, measure, name, low, slack):
    value, low = value_in(study, model, measure, name), Fraction(low)
    with precision(128):
        found = Interval(name, low, low * 3 / 2, 128, Memory()).value(value).plain()
        for u in map(Fraction, (-1, "1/3", 1)):
            there, true = found(acb(as_ball(u))).real, ball(value.substitute({name: Ratio.of(low * (5 + u) / 4)}))
            assert there.contains(true)
            assert there.rad() < slack * abs(true)


@pytest.mark.parametrize(
    ("model", "measure", "name", "is_far", "reach"),
    [
        ("partial", "unavailability", "T", False, 1),
        ("partial", "unavailability", "lambda_", False, Fraction(1, 10**5)),
        ("partial", "unavailability", "T", True, Fraction(1, 10**6)),
        ("outage", "failure_frequency", "T", True, Fraction(1, 10**5)),
        ("outage", "mttf", "T", True, Fraction(1, 10**5)),
    ],
)
def test_the_bounds_at_an_end_hold_all_the_way(study, model, measure, name, is_far, reach):
    h = Ratio.of(H)
    value = value_in(study, model, measure, name).substitute({name: 1 / h if is_far else h})
    with precision(192):
        bounds = value.replace({atom: tested_ends._bounded(atom, Fraction(reach)) for atom in value.atoms})
        for share in (1, 7, 10**4):
            point = {H: Ratio.of(Fraction(reach) / share)}
            assert ball(bounds.substitute(point)).contains(ball(value.substitute(point)))
        assert ball(bounds.substitute({H: Ratio.of(reach)})).rad() < 5 * ball(value.substitute({H: Ratio.of(reach)}))


@pytest.mark.parametrize(
    ("model", "goal", "at"),
    [
        ("single", "point_unavailability <= 0.01", {"T": 500}),
        ("single", "point_unavailability <= 0.01", {"t": 500}),
        ("single", "mean_unavailability <= 0.02", {"T": 500}),
        ("outage", "reliability >= 0.5", {"T": 500}),
        ("pair", "point_availability >= 0.999", {"T": 500}),
        ("pair", "mean_availability >= 0.999", {"T": 500}),
    ],
)
def test_a_goal_on_a_saw_tooth_is_refused(study, model, goal, at):
    with pytest.raises(DeriveError, match="turns at every test"):
        derive.load(study, at={**VALUES, **at})[model].target(goal)


def test_designs_are_not_ranked_along_a_saw_tooth_in_the_interval(study):
    models = derive.load(study, at={**VALUES, "t": 1000})
    with pytest.raises(DeriveError, match="turns at every test"):
        derive.compare([models["single"], models["channel"]], "point_unavailability", sweep=("T", 10, 500))


def test_a_mean_over_a_mission_is_scanned_and_says_so(study):
    (met,) = derive.load(study, at={**VALUES, "t": 1000})["single"].target("mean_unavailability <= 0.01").ranges
    assert not met.proved
    every = voting.real(met.to)
    down = sum(x - (1 - mp.exp(-x / 10**4)) * 10**4 for x in [every] * int(1000 / every) + [1000 % every])
    assert float(down) == pytest.approx(10, rel=1e-9)


def test_the_best_design_changes_at_each_test(study):
    models = derive.load(study, at={"lambda_": "1/100", "T": 10})
    designs = {"single": models["single"], "steady": derive.load(study, at={"lambda_": "1/20", "mu": 1})["steady"]}
    found = derive.compare(designs, "point_unavailability", sweep=("t", 11, 30))
    assert [stretch.model for stretch in found.best] == ["single", "steady", "single", "steady"]
    assert all(stretch.proved for stretch in found.best)
    assert found.best[1].to == "20"
    with mp.workdps(30):
        assert found.best[2].to == nstr(20 - 100 * log(1 - voting.real("1/21")), 12, strip_zeros=False)


@pytest.mark.parametrize(
    ("model", "keys", "verdict"),
    [
        ("single", 'measure = "point_unavailability"\nincreases_with = "t"', "refuted"),
        ("single", 'measure = "point_unavailability"\nincreases_with = "T"\nat = { t = 7 }', "refuted"),
        ("pair", 'measure = "point_availability"\ndecreases_with = "t"\nat = { T = 2, lambda = 1 }', "refuted"),
        ("single", 'measure = "expected_down_time"\nincreases_with = "t"', "undecided"),
        ("outage", 'measure = "unavailability"\nincreases_with = "T"', "refuted"),
        ("single", 'inequality = "point_unavailability > 0"\nat = { T = 1 }', "refuted"),
        ("single", 'inequality = "point_unavailability >= 1 - exp(-lambda t)"', "refuted"),
    ],
)
def test_no_claim_holds_across_a_jump(study, model, keys, verdict):
    study.write_text(f'{voting.STUDY}[[claims]]\nid = "a"\nmodel = "{model}"\n{keys}')
    assert [found.verdict for found in derive.verify(study)] == [verdict]


def test_sensitivities_at_the_instant_of_a_test_leave_out_the_interval(study):
    model = derive.load(study, at={**VALUES, "c": "0.9", "T": 100, "t": 200})["partial"]
    found = {each.parameter: each for each in model.derive("point_unavailability").sensitivities()}
    assert found.keys() == {"lambda_", "mu", "c"}
    step = Fraction(1, 10**12)
    with mp.workdps(voting.DIGITS):
        low, high = (voting.partial(c=Fraction("0.9") + x, T=100, **VALUES).down_at(200) for x in (-step, step))
        assert float(found["c"].derivative) == pytest.approx(float((high - low) / voting.real(2 * step)), rel=1e-12)
