from collections import Counter
from math import comb, prod

import pytest

import derive
from tests.support.truth_tables import structure


def cut_sets(model):
    return model.show("availability", steps=True).to_json()["steps"][-1]


@pytest.mark.parametrize("seed", range(24))
def test_they_are_those_of_the_truth_table(write, seed):
    case = structure(seed)
    table = case.table()
    minimal = [down for down in table if not table[down] and all(table[down - {unit}] for unit in down)]
    found = cut_sets(derive.load(write(case.study()), at=case.values)["m"])
    assert found["count"] == len(minimal)
    assert {each["order"]: each["count"] for each in found["orders"]} == Counter(map(len, minimal))
    listed = [frozenset(parts.items()) for each in found["orders"] for parts in each["sets"]]
    assert len(set(listed)) == len(listed)
    assert set(listed) == {frozenset(Counter(name for name, _ in down).items()) for down in minimal}
    assert sum(prod(comb(case.copies[name], down) for name, down in parts) for parts in listed) == len(minimal)


def test_billions_are_counted_and_the_first_are_listed(write):
    parts = [f"parts.p{k} = {{ probability = 0.9 }}" for k in range(121)]
    rows = " or ".join(" and ".join(f"p{k + j}" for j in range(10)) for k in range(0, 120, 10))
    model = derive.load(write("\n".join(["[models.m]", *parts, f'works = "p120 and ({rows})"'])))["m"]
    found = cut_sets(model)
    assert found["count"] == 10**12 + 1
    first, rest = found["orders"]
    assert first == {"order": 1, "count": 1, "sets": [{"p120": 1}], "complete": True}
    assert (rest["order"], rest["complete"], len(rest["sets"])) == (12, False, 199)
    assert all({int(name[1:]) // 10 for name in each} == set(range(12)) for each in rest["sets"])
    assert "1,000,000,000,001 in all" in str(model.show("availability", steps=True))


def test_the_working_in_text_and_latex(run, write):
    study = """
        [models.m]
        parts.fan_1 = { failure = 0.1, repair = 1, copies = 3 }
        parts.pump = { failure = "lambda", repair = 1 }
        works = "at_least(2, fan_1) and pump"
    """
    page = run("show", write(study), "--steps").out
    assert "any 2 of 3 fan_1" in page and "A_pump = 1/(λ + 1)" in page and "f_pump = λA_pump" in page
    assert "mttf is the integral of the reliability" in page
    assert r"{any 2 of 3 fan\_1}" in run("show", write(study), "--steps", "--format", "latex").out
    assert "0.9090909091" in run("show", write(study), "--steps", "--set", "lambda=1").out
