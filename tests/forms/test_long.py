"""Formulas of thousands of terms are written out, and are still the same formulas."""

from fractions import Fraction
from math import prod

import pytest

import derive
from derive import effort
from derive.algebra import Ratio, evaluate
from derive.forms import readable, text_rows
from derive.forms.layout import LINE, lay_out, lines, width
from tests.benchmarks import census
from tests.support import families, oracle

SPARES = '[models.plant.standby]\nworking = 1\nfailure = "l"\nstandby_failure = "a"\n'


def add_up(layout):
    parts = {name.name: part for name, part in layout.parts}

    def resolve(name):
        return evaluate(parts[name.name], resolve) if name.name in parts else Ratio.of(name.name)

    return evaluate(layout.main, resolve)


def test_sixteen_warm_spares(run, write):
    study = write(SPARES + 'warm = 16\nrepair = "m"')
    mttf = run("show", study, "--format", "json").json()["measures"]["mttf"]["expression"]
    point = {"l": Fraction(1, 3), "a": Fraction(1, 7), "m": Fraction(2)}
    step, expected = 0, 0  # The mean time from k failed units to k + 1.
    for failed in range(17):
        step = (1 + point["m"] * step) / (point["l"] + (16 - failed) * point["a"])
        expected += step
    assert eval(mttf, point) == expected


def test_a_long_product_with_a_long_factor():
    x, y, z = map(Ratio.of, "xyz")
    long = sum((x + k * y) ** 3 * z**k * (k * x + y + 1) ** 2 for k in range(1, 6))
    value = prod(x + k * y for k in range(1, 10)) * long / (z + 1)
    layout = lay_out(readable(value, plain=True))
    assert add_up(layout) == value
    parts = [layout.main, *(part for _, part in layout.parts)]
    assert all(width(piece) <= LINE + 4 for part in parts for _, piece in lines(part))


def test_five_warm_spares_with_general_repair(write):
    formula = derive.load(write(SPARES + 'warm = 5\nrepair_time = "G"'))["plant"].derive("mttf")
    assert formula.latex.startswith(r"\begin{aligned}")
    assert max(map(len, text_rows(formula._tree, 100))) <= 120


def test_past_all_polishing_a_formula_is_still_right(write):
    case = families.build("coverage-20")
    formula = derive.load(write(case.study()))["chain"].derive("mttf")
    point = {"l": Fraction(1, 3), "a": Fraction(1, 7), "m": Fraction(2), "c": Fraction(4, 5), "b": Fraction(3)}
    assert sum(formula.terms) > 3000
    assert eval(str(formula), dict(point)) == oracle.moment(oracle.generator(case.size, case.at(**point)), case.down)
    assert add_up(lay_out(readable(formula._value))) == formula._value


@pytest.mark.parametrize("case", ["spares-10", "pools-3"])
def test_an_overview_gives_up_expanding_where_a_budget_does_not(case, run, write, monkeypatch):
    study = write(families.build(case).study())
    whole = run("show", study, "--expand").out
    monkeypatch.setattr(effort._Overview, "WORK", 100_000)
    refusal = run("show", study, "--sensitivity", status=2)
    assert "outgrows the budget" in refusal.err and "--measure" in refusal.err and not refusal.out
    assert run("show", study, "--expand").out == whole
    assert run("show", study, "--expand", "--measure", "mttf", "--measure", "availability").out == whole
    assert run("show", study, "--expand", "--budget", 1_000_000).out == whole


def test_the_largest_ordinary_system_has_steps_and_numbers(run, write):
    keys = 'warm = 20\ncrews = 3\nrepair = "m"\nrepair_phases = 2\nstation_failure = "g"\nstation_repair = "d"'
    study = write(SPARES + keys)
    assert run("show", study).out.count("In named steps") == 2
    assert "mttf" in run("show", study, *(f"--set={name}=1" for name in "lamgd")).out


def test_the_census_draws_studies_that_load(write):
    studies = census.systems(1, 20)
    assert len(set(studies)) > 15
    assert all("lambda_" in derive.load(write(study))["plant"].parameters for study in studies)
