"""Long formulas as `show` prints them, read back in fractions and held against plain linear algebra."""

import re
from fractions import Fraction

import pytest
import sympy

import derive
from derive import effort, forms
from derive.emit import stepwise
from derive.notation import tree
from tests.support import families, oracle

DIGITS = str.maketrans("₀₁₂₃₄₅₆₇₈₉⁰¹²³⁴⁵⁶⁷⁸⁹−", "01234567890123456789-")
PLANT = '[models.plant.standby]\nworking = 2\nfailure = "l"\nstandby_failure = "a"\n'


def point_of(case):
    return {name: Fraction(2 + place, 11 + place % 3) for place, name in enumerate(case.parameters)}


def truth(case, point):
    q = oracle.generator(case.size, case.at(**point))
    shares = oracle.limit(q)
    up = sum(share for state, share in enumerate(shares) if state not in case.down)
    failures = sum(shares[i] * q[i][j] for i in range(case.size) if i not in case.down for j in case.down)
    return {
        "mttf": oracle.moment(q, case.down),
        "availability": up,
        "unavailability": 1 - up,
        "failure_frequency": failures,
        "mean_up_time": up / failures,
        "mtbf": 1 / failures,
        "probability[s1]": shares[1],
        "mttf_variance": oracle.moment(q, case.down, 2) - oracle.moment(q, case.down) ** 2,
    }


def exactly(code, values):
    return eval(re.sub(r"(?<![\w.])(?<!\*\*)\d+", r"Fraction(\g<0>)", code), {"Fraction": Fraction}, values)


def from_json(measure, point, **functions):
    values = {**point, **functions}
    for step in measure["steps"]:
        values[step["name"]] = exactly(step["expression"], values)
    return values[step["name"]]


def from_page(text, point, name=r"[A-Za-z][₀-₉]*", power=r"[⁰¹²³⁴-⁹]+"):
    """Of the first formula on a page, in which each name is one letter with its subscript."""
    body = text.split("\n  = ", 1)[1].split("\n\n")[0].split("\n  = ")[0].replace("where", "")
    main, *rest = re.split(rf"({name}) = ", body)
    parts, values = dict(zip(rest[::2], rest[1::2], strict=True)), {}

    def value(word):
        if word not in values:
            values[word] = read(parts[word]) if word in parts else point[word.translate(DIGITS)]
        return values[word]

    def read(formula):
        code, is_closed = "", False
        for word in re.findall(rf"{name}|{power}|[0-9]+|[−+/()]", formula):
            if re.fullmatch(power, word):
                code += f"**{word.translate(DIGITS)}"
                continue
            code += "*" if is_closed and word not in "−+/)" else ""
            code += f"value('{word}')" if word[0].isalpha() else word.translate(DIGITS)
            is_closed = word not in "−+/("
        return exactly(code, {"value": value})

    for word in reversed(parts):
        value(word)
    return read(main)


def model_of(case, write, more=""):
    return derive.load(write(case.study() + more))["chain"]


@pytest.fixture
def hasty(monkeypatch):
    """Little is then multiplied out."""
    monkeypatch.setattr(effort._Overview, "WORK", 20_000)


@pytest.mark.parametrize("name", ["breakdown-7", "coverage-12", "distinct-4", "pools-4"])
def test_steps_have_the_value_of_each_measure(name, write, hasty):
    case = families.build(name)
    model, point, in_steps = model_of(case, write), point_of(case), 0
    for measure, expected in truth(case, point).items():
        text = str(model.show(measure))
        if "--expand" in text:
            in_steps += 1
            assert from_page(text, point) == expected
            assert measure == "mttf_variance" or "−" not in text.replace("1 − c", "")
    assert in_steps >= 4


@pytest.mark.parametrize("name", ["breakdown-9", "coverage-20"])
def test_json_has_both_forms_and_expand_has_one(name, write):
    case = families.build(name)
    model, point = model_of(case, write), point_of(case)
    expected = oracle.moment(oracle.generator(case.size, case.at(**point)), case.down)
    summary, expanded = model.show("mttf"), model.show("mttf", expand=True)
    both = summary.to_json()["measures"]["mttf"]
    assert from_json(both, point) == eval(both["expression"], dict(point)) == expected
    assert both["steps"][-1]["name"] == "mttf" and set(both["steps"][0]) == {"name", "expression", "latex"}
    assert expanded.to_json()["measures"]["mttf"] == {"expression": both["expression"], "latex": both["latex"]}
    assert from_page(str(expanded), point) == expected and "--expand" not in str(expanded)
    assert 5 * len(str(summary)) < len(str(expanded)) and max(map(len, str(expanded).splitlines())) <= 110
    assert "--expand" in summary.latex and 5 * len(summary.latex) < len(expanded.latex)


def test_a_long_formula_reads_back_from_latex_and_in_sympy(write):
    x, y, z = (derive.algebra.Ratio.of(name) for name in "xyz")
    value = -((x - 2 * y + z + 1) ** 25) * 6 * x / (3 - x**12 * y)
    long, point = forms.printable(value), {"x": Fraction(2, 3), "y": Fraction(1, 5), "z": Fraction(3)}
    expected = -((point["x"] - 2 * point["y"] + 4) ** 25) * 4 / (3 - point["x"] ** 12 * point["y"])
    assert isinstance(long, forms.Long)
    assert sympy.sympify(forms.python(long), {name: sympy.Rational(at) for name, at in point.items()}) == expected
    page = "\n".join(forms.latex_rows(long)).replace(r"&\quad", "").replace("&", "").replace("-", "−")
    page = re.sub(r"\\frac\{(.*)\}\{(.*)\}", r"\1/\2", page)
    for mark, digits in (("_", "₀₁₂₃₄₅₆₇₈₉"), (r"\^", "⁰¹²³⁴⁵⁶⁷⁸⁹")):
        table = str.maketrans("0123456789", digits)
        page = re.sub(mark + r"\{(\d+)\}", lambda found, table=table: found[1].translate(table), page)
    assert from_page(f"\n  = {page}", point) == expected


def test_past_the_budget_an_overview_has_steps_and_the_declared_number(run, write, hasty):
    case = families.build("distinct-5")
    point = point_of(case)
    declared = "[parameters]\n" + "".join(f'{name} = {{ value = "{at}" }}\n' for name, at in point.items())
    study, expected = write(declared + case.study()), truth(case, point)
    for name, measure in run("show", study, "--format", "json").json()["measures"].items():
        assert from_json(measure, point) == Fraction(measure["exact"]) == expected[name]
    assert from_page(run("show", study).out, point) == expected["mttf"]
    assert from_page(run("show", study, "--set", "l0=2/11").out, point | {"l0": None}) == expected["mttf"]
    assert "outgrows the budget of 50 terms" in run("show", study, "--budget", 50, status=2).err


def test_json_of_a_named_measure_tries_the_whole_budget(write, hasty):
    case = families.build("distinct-4")
    point = point_of(case)
    mttf = model_of(case, write).show("mttf").to_json()["measures"]["mttf"]
    assert len(mttf["latex"]) > 100_000 and eval(mttf["expression"], dict(point)) == from_json(mttf, point)
    with effort.budget(100):
        mttf = model_of(case, write).show("mttf").to_json()["measures"]["mttf"]
    assert len(mttf["latex"]) < 100_000 and from_json(mttf, point) == truth(case, point)["mttf"]


def test_an_own_measure_and_names_that_are_taken(write):
    case = families.build("breakdown-6")
    model = model_of(case, write, 'measures = { profit = "X_1*availability - 3*failure_frequency" }\n')
    point = point_of(case) | {"X_1": Fraction(50)}
    expected = truth(case, point)
    profit = model.show("profit").to_json()["measures"]["profit"]
    assert from_json(profit, point) == 50 * expected["availability"] - 3 * expected["failure_frequency"]


def test_general_repair_agrees_with_the_chain_of_an_exponential_one(write):
    point, rate = {"l": Fraction(1, 3), "a": Fraction(1, 7)}, Fraction(2)
    q = oracle.of_model(derive.load(write(PLANT + 'warm = 7\nrepair = "m"'))["plant"], m=rate, **point)
    general = derive.load(write(PLANT + 'warm = 7\nrepair_time = "G"'))["plant"]
    mttf = general.show("mttf").to_json()["measures"]["mttf"]
    point |= {"G": rate, "transform": lambda law, s: law / (law + s)}
    assert isinstance(general.derive("mttf")._tree, forms.Long)
    assert from_json(mttf, point) == eval(mttf["expression"], point) == oracle.moment(q, [len(q) - 1])


def test_like_units_are_merged(write):
    failed = [bin(state).count("1") for state in range(32)]
    arrows = [(i, i ^ 1 << k, "m" if i >> k & 1 else "l") for i in range(32) for k in range(5)]
    case = families.Case(32, arrows, [failed.index(5)])
    writer = stepwise.Stepwise(model_of(case, write)._instance, expand=False)
    steps, _ = writer._steps(writer.instance.read("mttf"))
    assert isinstance(steps, tree.Steps) and len(steps.definitions) < 15


def test_short_formulas_have_no_steps(write):
    summary = model_of(families.build("distinct-3"), write).show()
    assert "--expand" not in str(summary) and "steps" not in summary.to_json()["measures"]["mttf"]


def test_too_many_steps_are_refused(run, write, hasty, monkeypatch):
    monkeypatch.setattr(stepwise, "_BRIEF_STEPS", 100)
    refusal = run("show", write(families.build("distinct-5").study()), status=2).err
    assert "named steps would take more than 100 operations" in refusal and "--set" in refusal
