"""Plots of measures over time on tested models."""

from fractions import Fraction
from itertools import pairwise
from math import expm1

import pytest

import derive
from derive.emit import plots, saw_tooth
from derive.errors import DeriveError
from tests.support import voting


@pytest.fixture
def study(tmp_path):
    (tmp_path / "tested.toml").write_text(voting.STUDY)
    return tmp_path / "tested.toml"


def drawn(model, *measures):
    sweep = saw_tooth.sweep_of(model._instance, measures)
    (curve,) = sweep.curves.values()
    return saw_tooth.points(curve, sweep.low, sweep.high, plots._float), plots._float(saw_tooth.average(curve))


@pytest.mark.parametrize(("model", "channels"), [("single", 1), ("pair", 2)])
def test_every_test_is_a_vertical_drop_from_the_full_height(study, model, channels):
    points, _ = drawn(derive.load(study, at={"lambda": "0.1", "T": "0.7", "t": 50})[model], "point_unavailability")
    drops = [(x, high, low) for (x, high), (same, low) in pairwise(points) if x == same and high > 2 * low]
    assert [x for x, _, _ in drops] == [float(Fraction(7 * k, 10)) for k in range(1, 72)]
    assert all((high, low) == (pytest.approx((-expm1(-0.07)) ** channels), 0) for _, high, low in drops)


def test_a_fast_repair_is_followed_and_the_average_is_the_exact_one(study):
    values = {"lambda_": "1e-5", "mu": "1/8", "T": 8760}
    points, average = drawn(derive.load(study, at=values)["outage"], "unavailability")
    true = voting.outage(**values)
    assert points[-1] == (3 * 8760, 1)
    assert average == pytest.approx(float(true.unavailability()), rel=1e-10)
    after = [(x, y) for x, y in points if 8760 < x < 8760 + 50]
    assert len(after) >= 2
    assert all(y == pytest.approx(float(true.down_at(x))) for x, y in after)


def test_show_and_a_sweep_both_draw_it(run, study, tmp_path):
    values = ("--set", "lambda=1e-4", "--set", "T=100")
    run("show", f"{study}:single", *values, "--measure", "point_unavailability", "--plot", tmp_path / "a.svg")
    sweep = ("--by", "point_unavailability", "--sweep", "t=0:300")
    run("compare", f"{study}:single", *values, *sweep, "--plot", tmp_path / "b.svg")
    assert "average 0.00498" in (tmp_path / "a.svg").read_text()
    assert (tmp_path / "a.svg").read_text() == (tmp_path / "b.svg").read_text()


@pytest.mark.parametrize(
    ("model", "at", "measure", "message"),
    [
        ("steady", {}, "availability", "saw-tooth of a model with tests"),
        ("single", {"lambda": 1}, "availability", "no value is given for T"),
        ("single", {"T": 1}, "availability", "no value is given for lambda"),
        ("single", {"lambda": 1, "T": 1}, "mttf", "of a measure over time"),
        ("single", {"lambda": 1, "T": 1, "t": 10**9}, "availability", "more than 400 tests"),
    ],
)
def test_what_cannot_be_drawn_is_refused(study, tmp_path, model, at, measure, message):
    with pytest.raises(DeriveError, match=message):
        derive.load(study, at=at)[model].show(measure).plot(tmp_path / "a.png")
