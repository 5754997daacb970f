from fractions import Fraction
from math import exp

import pytest

import derive
from derive.measure.parts.gradient import gradient
from tests.support.truth_tables import structure


@pytest.mark.parametrize("seed", range(6))
def test_parts_are_ranked_as_the_truth_table_says(write, seed):
    case = structure(seed)
    expected, formula = case.measures(), derive.load(write(case.study()))["m"].derive("unavailability")
    found = formula.sensitivities(**case.values)
    sizes = [expected[f"importance[{each.part}]"] for each in found.parts]
    assert sizes == sorted(sizes, reverse=True) and len(sizes) == len(case.copies)
    assert "mu" in [each.parameter for each in found]
    for each in [*found.parts, *(formula.sensitivities().parts if seed < 2 else ())]:
        for kind in ("importance", "criticality"):
            assert eval(getattr(each, kind), case.values) == pytest.approx(float(expected[f"{kind}[{each.part}]"]))


def test_parts_that_are_never_repaired_are_ranked_at_a_time(run, write, tmp_path):
    study = '[models.m]\nparts.a = { failure = "lambda" }\nparts.b = { failure = 0.2 }\nworks = "a or b"'
    flags = "--measure", "reliability", "--sensitivity", "--set", "lambda=0.1", "--set", "t=2"
    first, second = run("show", write(study), *flags, "--format", "json").json()["measures"]["reliability"]["parts"]
    assert (first["part"], float(first["importance"])) == ("a", pytest.approx(1 - exp(-0.4)))
    assert float(first["criticality"]) == float(second["criticality"]) == pytest.approx(1)
    assert "t = 2" in run("show", write(study), *flags, "--plot", "parts.svg").out
    picture = (tmp_path / "parts.svg").read_text(encoding="utf-8")
    assert all(f">{label}<" in picture for label in ("a", "b", "criticality", "λ"))


def test_the_criticality_of_tested_parts_is_a_mean_over_time(write):
    study = """
        [models.channel]
        down = ["hidden"]
        transitions = ["ok -> hidden: 0.1"]
        tests.proof = { every = 3, transitions = ["hidden -> ok"] }
        [models.m]
        parts.a = { model = "channel" }
        parts.b = { model = "channel" }
        works = "a or b"
    """
    parts = derive.load(write(study))["m"].derive("unavailability").sensitivities().parts
    assert float(parts[0].importance) == pytest.approx(1 - (1 - exp(-0.3)) / 0.3)
    assert float(parts[0].criticality) == pytest.approx(1)


@pytest.mark.parametrize("measure", ["unavailability", "l_0*cost/mean_up_time"])
def test_all_derivatives_at_once_are_those_taken_one_by_one(write, measure):
    parts = [f'parts.p{k} = {{ failure = "l_{k}", repair = "mu + l_0", cost = "l_1" }}' for k in range(16)]
    works = " and ".join(f"(p{k} or p{k + 1})" for k in range(15))
    values = {f"l_{k}": Fraction(k + 1, 50) for k in range(16)} | {"mu": 2}
    instance = derive.load(write("\n".join(["[models.m]", *parts, f'works = "{works}"'])), at=values)["m"]._instance
    found = gradient(instance, instance.read(measure))
    for name in ("l_0", "l_1", "l_9", "mu"):
        assert found[name] == instance.value(f"derivative({measure}, {name})")
