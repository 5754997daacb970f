import re
from fractions import Fraction
from math import comb, exp

import mpmath
import pytest
import sympy

import derive
from derive import forms
from derive.notation import render, tree
from derive.notation.steps import on_page
from tests.support.truth_tables import structure

PLANT = """
    [models.pumps]
    standby = { working = 2, needed = 1, failure = "lambda", repair = "mu" }
    [models.line]
    parts.feed = { model = "pumps" }
    parts.valve = { failure = "nu", repair = "mu", cost = 4 }
    works = "feed and valve"
    [models.plant]
    parts.left = { model = "line" }
    parts.right = { model = "line" }
    parts.sensor = { failure = "lambda", repair = "mu", copies = 3, cost = "c" }
    works = "(left or right) and at_least(2, sensor)"
    measures.profit = "9availability - c*failure_frequency"
"""
AT = {"lambda_": Fraction(1, 5), "mu": Fraction(2), "nu": Fraction(1, 3), "c": Fraction(3)}


def evaluated(expression, values):
    exact = {name: sympy.nsimplify(value) if isinstance(value, Fraction) else value for name, value in values.items()}
    return sympy.sympify(expression, locals=exact).doit()


def by_steps(measure, values):
    known = dict(values)
    for step in measure.get("steps", [{"name": "", **measure}]):
        assert step["name"] not in known
        known[step["name"]] = last = evaluated(step["expression"], known)
    return last


def as_on_the_page(formula, values):
    return evaluated(forms.python(on_page(formula._tree)), values)


@pytest.mark.parametrize("seed", range(10))
def test_what_is_printed_agrees_with_the_truth_table(write, seed):
    case = structure(seed)
    expected = {name: value for name, value in case.measures().items() if name[:4] != "crit" and name[-2] not in "bc"}
    summary = derive.load(write(case.study()))["m"].show(*expected)
    for name, measure in summary.to_json()["measures"].items():
        assert by_steps(measure, case.values) == expected[name], name
        assert as_on_the_page(summary.measures[name], case.values) == expected[name], name
        assert " - " not in measure["expression"] and " - " not in measure["latex"].replace(" - i}", "")
        if "availability" in name:
            assert evaluated(measure["expression"], case.values) == expected[name], name


def test_it_reads_as_in_a_textbook(run, write):
    page = run("show", f"{write(PLANT)}:plant", "--measure", "availability").out
    assert "7 states" not in page and "5 parts" in page
    assert "= (A_left + U_left A_right)(3A_sensor²U_sensor + A_sensor³)\n" in page
    assert "A_right = A_left\n" in page
    assert "U_left = U_left_feed + A_left_feed U_left_valve\n" in page
    assert "A_left_valve = μ/(μ + ν)\n" in page


@pytest.mark.parametrize(
    "measure",
    [
        "profit",
        "cost/availability",
        "mean_up_time",
        "1 - unavailability^2",
        "importance[left]",
        "derivative(unavailability, lambda)",
        "elasticity(availability, mu)",
        "derivative(failure_frequency, nu)",
    ],
)
def test_every_form_of_a_nested_measure_has_its_exact_value(write, measure):
    model = derive.load(write(PLANT))["plant"]
    formula, shown = model.derive(measure), model.show(measure).to_json()["measures"][measure]
    expected = formula.at(**AT)
    assert by_steps(shown, AT) == evaluated(formula.expression, AT) == as_on_the_page(formula, AT) == expected
    assert formula.expr.subs(AT) == expected
    assert "steps" not in shown or shown["steps"][-1]["name"] == measure


def test_reliability_and_mttf_follow_the_structure(write):
    study = """
        [models.m]
        parts.seal = { lifetime = "weibull(2, eta)" }
        parts.cell = { failure = "lambda", copies = 50 }
        works = "seal and at_least(5, cell)"
    """
    model = derive.load(write(study))["m"]
    assert "Σ_{i=5}^{50} binomial(50, i)R_cell^i F_cell^(50 − i)" in str(model.show("reliability"))
    assert "∫₀^∞ R dt" in str(model.show("mttf"))
    expected = exp(-1) * sum(comb(50, k) * exp(-2 * k) * (1 - exp(-2)) ** (50 - k) for k in range(5, 51))
    shown = model.show("reliability").to_json()["measures"]["reliability"]
    assert float(by_steps(shown, {"eta": 2, "lambda_": 1, "t": 2})) == pytest.approx(expected, rel=1e-12)


def test_a_group_with_repair_is_not_the_structure_of_its_reliabilities(write):
    study = """
        [models.m]
        parts.pump = { failure = "lambda", repair = 1, copies = 2 }
        parts.valve = { failure = 0.02, repair = 0.5 }
        works = "at_least(1, pump) and valve"
    """
    summary = derive.load(write(study))["m"].show("reliability", steps=True)
    assert "= R_valve R_pump_group\n" in str(summary) and "joint chain" in str(summary)
    value = by_steps(summary.to_json()["measures"]["reliability"], {"lambda_": Fraction(1, 10), "t": 10})
    q = sympy.Matrix([[-0.22, 0.2], [1, -1.12]])
    assert float(value) == pytest.approx(float(sum((q * 10).exp().row(0))), rel=1e-9)


def test_names_of_steps_yield_to_parameters(write):
    study = """
        [models.m]
        parts.a = { probability = "A_a" }
        parts.b = { probability = "X_1", copies = 9 }
        parts.c = { probability = "i" }
        parts.none = { probability = 0.5, copies = 0 }
        works = "at_least(1, a, none) and at_least(3, b) and c"
    """
    shown = derive.load(write(study))["m"].show("availability").to_json()["measures"]["availability"]
    values = {"A_a": Fraction(1, 3), "X_1": Fraction(1, 2), "i": Fraction(1, 5)}
    assert by_steps(shown, values) == Fraction(512 - 1 - 9 - 36, 512 * 15)


def chain_of_pairs(size):
    parts = [f'parts.p{k} = {{ failure = "lambda", repair = {k + 1} }}' for k in range(size)]
    return "\n".join(
        ["[models.m]", *parts, 'fails = "' + " or ".join(f"p{k} and p{k + 1}" for k in range(size - 1)) + '"']
    )


def test_a_long_diagram_keeps_its_steps_and_a_number_stands_alone(write):
    model = derive.load(write(chain_of_pairs(120)))["m"]
    last_up, last_down = Fraction(1), Fraction(0)
    for k in range(120):
        last_up, last_down = (last_up + last_down) * Fraction(k + 1, k + 3), last_up * Fraction(2, k + 3)
    summary, formula = model.show(), model.derive("availability")
    data = summary.to_json()
    assert (data["states"], data["parts"], list(data["measures"])) == (None, 120, ["availability"])
    assert "mean_up_time" in data["notes"][0]
    assert "expression" not in data["measures"]["availability"]
    assert eval(formula.expression, {"lambda_": Fraction(2)}) == last_up + last_down
    assert len(str(summary).splitlines()) < 5 * 120
    assert re.fullmatch(r"<Formula availability: \(\d+, 1\) terms>", repr(formula))
    assert len(repr(model.set(lambda_=2).derive("availability"))) < 60
    page = str(model.set(lambda_=2).show("availability"))
    assert len(page.splitlines()) == 5 and f"{float(last_up + last_down):.12f}"[:-1] in page


def test_what_is_too_long_to_multiply_out_is_written_in_steps(write):
    parts = [f'parts.p{k} = {{ failure = "l_{k}", repair = "m_{k}" }}' for k in range(14)]
    works = " and ".join(f"(p{k} or p{k + 1})" for k in range(0, 14, 2))
    formula = derive.load(write("\n".join(["[models.m]", *parts, f'works = "{works}"'])))["m"].derive
    slope = formula("derivative(failure_frequency, l_3)")
    values = {f"{stem}_{k}": Fraction(k + 1, size) for k in range(14) for stem, size in (("l", 9), ("m", 2))}
    assert isinstance(slope._tree, tree.Steps) and "where" in render(slope._tree)
    assert eval(slope.expression, values | {}) == pytest.approx(float(slope.at(**values)), rel=1e-12)


@pytest.mark.parametrize("measure", ["unavailability", "importance[valve]", "mean_availability", "failure_frequency"])
def test_a_long_mean_over_time_is_the_integral_of_the_structure(write, measure):
    study = """
        [models.channel]
        down = ["hidden"]
        transitions = ["ok -> hidden: lambda"]
        tests.proof = { every = "T", transitions = ["hidden -> ok"] }
        [models.m]
        parts.sensor = { model = "channel", copies = 30, set = { T = 2 } }
        parts.logic = { model = "channel", copies = 9, set = { lambda = "nu", T = 1 } }
        parts.valve = { failure = 0.1, repair = 1 }
        works = "at_least(20, sensor) and at_least(4, logic) and valve"
    """
    formula, values = derive.load(write(study))["m"].derive(measure), {"lambda_": 0.2, "nu": 0.3, "t": 3}
    assert "∫" in forms.text_rows(formula._tree)[0] and max(map(len, forms.text_rows(formula._tree))) < 120
    whole = formula.expr
    (integral,) = (call for call in whole.atoms(sympy.Function) if call.func.__name__ == "integral")
    body, over, end = integral.args
    fixed = {name: value for name, value in values.items() if name != over.name}
    curve = sympy.lambdify(over, body.subs(fixed).replace(sympy.Function("floor"), sympy.floor), "math")
    area = mpmath.fp.quad(curve, range(int(end.subs(values)) + 1))
    assert float(whole.subs(integral, area).subs(values)) == pytest.approx(float(formula.at(**values)), rel=1e-7)


@pytest.mark.parametrize("measure", ["unavailability", "failure_frequency", "importance[p1]"])
def test_floats_lose_no_digits_at_tiny_rates(write, measure):
    parts = [f'parts.p{k} = {{ failure = "{k + 1}lambda", repair = 1 }}' for k in range(30)]
    works = " and ".join(f"(p{k} or p{k + 1})" for k in range(0, 30, 2))
    model = derive.load(write("\n".join(["[models.m]", *parts, f'works = "{works}"'])))["m"]
    summary, values = model.show(measure), {"lambda_": 1e-12}
    shown, exact = summary.to_json()["measures"][measure], float(model.derive(measure).at(lambda_="1e-12"))
    for step in shown["steps"]:
        values[step["name"]] = eval(step["expression"], values)
    assert values[measure] / exact == pytest.approx(1, rel=1e-13)
    assert eval(shown["expression"], {"lambda_": 1e-12}) / exact == pytest.approx(1, rel=1e-13)
    assert "−" not in str(summary)
