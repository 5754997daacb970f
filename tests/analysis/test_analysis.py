import os
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction
from math import log

import pytest
import sympy

import derive
from derive.analysis import search as search_module
from tests.support import oracle
from tests.support.catalog import load


def sets(**values):
    return [word for name, value in values.items() for word in ("--set", f"{name}={value}")]


@pytest.mark.parametrize(
    ("study", "by", "values", "sweep", "models", "crossovers"),
    [
        ("wang_pearn", "cost/availability", {"alpha": 0.05, "mu": 1}, "lambda=0.1:1.2", [2, 3], [0.672871621147]),
        (
            "wang_pearn",
            "cost/availability",
            {"alpha": 0.05, "lambda": 0.6},
            "μ=0.1:1.2",
            [1, 3, 2],
            [0.344424877219, 0.891025991647],
        ),
        ("wang_pearn", "cost/mttf", {"alpha": 0.05, "mu": 1}, "lambda=0.1:1.2", [1], []),
        ("hajejeh", "cost/mttf", {"lambda": 0.5, "beta": 0.03}, "mu=0.5:5", [1, 5], [3.293516898 / 2]),
        ("hajejeh", "cost/availability", {"lambda": 0.5, "beta": 0.03}, "mu=0:5", [1, 5], [2.038053401 / 2]),
    ],
)
def test_crossovers(run, study, by, values, sweep, models, crossovers):
    best = run("compare", study, "--by", by, *sets(**values), "--sweep", sweep, "--format", "json").json()["best"]
    assert [stretch["model"] for stretch in best] == [f"config_{k}" for k in models]
    assert [float(stretch["to"]) for stretch in best[:-1]] == pytest.approx(
        crossovers, abs=3e-10 if study == "hajejeh" else 1e-12
    )
    assert [best[0]["from"], best[-1]["to"]] == sweep.partition("=")[2].split(":")


def test_triple_redundancy_beats_one_module_until_the_half_life(run):
    words = [
        "compare",
        "tmr",
        "--model",
        "mission",
        "--model",
        "simplex",
        "--by",
        "reliability",
        "--set",
        "c=1",
        "--sweep",
        "t=0:20000",
    ]
    first, second = run(*words, "--format", "json").json()["best"]
    assert (first["model"], second["model"], float(first["to"])) == (
        "mission",
        "simplex",
        pytest.approx(log(2) * 1e4, rel=1e-11),
    )


def test_ranking_knows_which_way_is_better(run):
    def order(by, *more):
        found = run(
            "compare", "wang_pearn", "--by", by, *sets(alpha=0.05, mu=1, lambda_=0.6), *more, "--format", "json"
        ).json()
        return [row["model"][-1] for row in found["ranking"]]

    assert (
        order("mttf") == order("unavailability") == order("1 - availability") == order("mttf/cost") == ["1", "3", "2"]
    )
    assert order("mttf", "--prefer", "lowest") == order("cost") == ["2", "3", "1"]
    assert "--prefer" in run("compare", "wang_pearn", "--by", "probability[0]", status=2).err
    assert "no value is given for lambda, alpha, mu" in run("compare", "wang_pearn", "--by", "mttf", status=2).err


UNIT = '[models.unit]\nstandby = { working = 1, failure = "lambda", repair = "mu" }'


@pytest.mark.parametrize(
    ("goal", "expected"),
    [
        ("availability >= 0.99999", [("99.999", True, "inf", False)]),
        ("0.5 < availability <= 0.75", [("0.001", False, "0.003", True)]),
        ("availability = 0.5", [("0.001", True, "0.001", True)]),
        ("(mu^2 - 2)^2 > 0", [("0", False, "1.4142135623730950", False), ("1.4142135623730950", False, "inf", False)]),
        ("availability > 1", []),
    ],
)
def test_targets(run, write, goal, expected):
    target = run("show", write(UNIT), "--set", "lambda=0.001", "--target", goal, "--format", "json").json()["target"]
    assert (target["parameter"], target["exact"]) == ("mu", True)
    assert [(r["from"], r["includes_from"], r["to"], r["includes_to"]) for r in target["ranges"]] == expected


def test_a_target_over_time_and_within_the_assumptions(run, write):
    (found,) = run(
        "show", write(UNIT), *sets(lambda_=0.001), "--target", "reliability >= 0.9", "--format", "json"
    ).json()["target"]["ranges"]
    assert float(found["to"]) == pytest.approx(-1000 * log(0.9), rel=1e-11)
    (found,) = run(
        "show", "wang_pearn:config_2", *sets(alpha=0.05, mu=1), "--target", "mttf > 2.3", "--format", "json"
    ).json()["target"]["ranges"]
    assert (found["from_exact"], found["to_exact"]) == ("1/20", "3/5")


def test_rules_of_thumb(run):
    found = run("show", "raid:raid5", "--measure", "mttf", "--small", "lambda", "--format", "json").json()["measures"][
        "mttf"
    ]
    leading, error = (oracle.read(found[key]["expression"]) for key in ("leading", "relative_error"))
    assert (
        sympy.cancel(leading - oracle.read("mu/(n*(n - 1)*lambda_**2)"))
        == sympy.cancel(error - oracle.read("(2*n - 1)*lambda_/mu"))
        == 0
    )
    assert Fraction(found["leading"]["exact"]) * (1 + Fraction(found["relative_error"]["exact"])) == Fraction(
        found["exact"]
    )


def test_a_rule_of_thumb_over_time_is_the_textbook_pfd(run, write):
    study = write('[models.m]\nstandby = { working = 2, needed = 1, failure = "lambda", repair = 0 }')
    found = run("show", study, "--measure", "mean_unavailability", "--small", "lambda", "--format", "json").json()
    assert oracle.read(found["measures"]["mean_unavailability"]["leading"]["expression"]) == oracle.read(
        "lambda_**2*t**2/3"
    )


@pytest.mark.parametrize("measure", ["mttf", "profit", "mttf_variance", "reliability", "expected_profit"])
def test_sensitivities_agree_with_differences(run, measure):
    values = {
        "lambda_": Fraction(1, 2),
        "lambda_1": Fraction(1, 2),
        "lambda_2": Fraction(1, 2),
        "theta": 2,
        "r": 2,
        "t": 3,
    }
    found = run(
        "show", "kumar:exponential", "--measure", measure, "--sensitivity", *sets(**values), "--format", "json"
    ).json()
    formula, step, slopes = (
        load("kumar:exponential").derive(measure),
        Fraction(1, 10**5),
        found["measures"][measure]["sensitivities"],
    )
    assert len(slopes) == 5
    for slope in slopes:
        name = slope["parameter"]
        up, down = (formula.at(**{**values, name: values[name] + h}) for h in (step, -step))
        assert float(slope["derivative"]["value"]) == pytest.approx(float((up - down) / (2 * step)), rel=1e-7, abs=1e-9)
        assert float(slope["elasticity"]["value"]) == pytest.approx(
            float(slope["derivative"]["value"]) * values[name] / float(formula.at(**values))
        )
    sizes = [abs(float(slope["elasticity"]["value"])) for slope in slopes]
    assert sizes == sorted(sizes, reverse=True)


def test_a_derivative_where_poles_coincide_under_general_repair():
    model = derive.from_standby(working=1, warm=2, failure=1, standby_failure="a", repair_time="deterministic(1)")
    mttf = model.derive("mttf")
    difference = ((mttf.at(a="1e-12") - mttf.at(a=0)) * 10**12).evalf(20, maxn=300)
    assert float(model.derive("derivative(mttf, a)").at(a=0)) == pytest.approx(float(difference), rel=1e-9)


PLANT = {
    "working": 2,
    "failure": "l",
    "standby_failure": "1/500",
    "repair": "1/2",
    "unit_cost": {"working": 5, "warm": 3, "cold": 2},
    "crew_cost": 4,
}
VARY = {"warm": range(3), "cold": range(3), "crews": [1, 2]}


def searched(vary=VARY, **options):
    return derive.search(derive.from_standby(**PLANT).set(l="1/100"), vary, target="availability >= 0.99999", **options)


def test_search_against_brute_force():
    result, table = searched(jobs=2), {}
    for warm, cold, crews in (tuple(design.choices.values()) for design in result.designs):
        spares = warm + cold
        ups = [(k, k + 1, Fraction(2, 100) + Fraction(min(warm, spares - k), 500)) for k in range(spares + 1)]
        q = oracle.generator(spares + 2, ups + [(k, k - 1, Fraction(min(k, crews), 2)) for k in range(1, spares + 2)])
        table[warm, cold, crews] = 10 + 3 * warm + 2 * cold + 4 * crews, 1 - oracle.limit(q)[-1]
    assert [(design.cost, design.benefit) for design in result.designs] == list(table.values()) and len(table) == 18
    front = {
        key
        for key, (c, a) in table.items()
        if not any(c2 <= c and a2 >= a and (c2, a2) != (c, a) for c2, a2 in table.values())
    }
    assert {tuple(design.choices.values()) for design in result.front} == front
    assert result.cheapest.cost == min(cost for cost, share in table.values() if share >= Fraction(99999, 100000))
    with ThreadPoolExecutor(2) as executor:
        assert searched(executor=executor) == searched(jobs=1) == result


def test_an_oversized_design_does_not_lose_the_others():
    fine, huge = searched({"cold": [3, 10**9]}, jobs=2).designs
    assert fine.meets_target and "more states than the limit" in huge.error and huge.cost is None


def _die_on_two_spares(task, solve=search_module._solve):
    return os._exit(1) if task[1]["cold"] == 2 else solve(task)


def test_a_worker_that_dies_does_not_lose_the_others(monkeypatch):
    monkeypatch.setattr(search_module, "_solve", _die_on_two_spares)
    assert [bool(design.error) for design in searched({"cold": range(5)}, jobs=2).designs] == [
        False,
        False,
        True,
        False,
        False,
    ]


def test_search_on_dask(run, write):
    distributed = pytest.importorskip("distributed")
    with distributed.LocalCluster(
        n_workers=1, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
    ) as cluster:
        with distributed.Client(cluster) as client:
            assert searched(executor=client.get_executor()) == searched(jobs=1)
        words = [
            "search",
            write(UNIT.replace(" }", ", unit_cost = 1 }")),
            "--vary",
            "cold=0:2",
            *sets(lambda_=1, mu=1),
            "--format",
            "json",
        ]
        designs = run(*words, "--scheduler", cluster.scheduler_address).json()["designs"]
    assert [design["benefit"] for design in designs] == ["0.5", "0.66666666666666667", "0.75"]


def test_a_crossover_near_the_start_of_a_wide_sweep(run, write):
    study = write("""
        [models.one]
        standby = { working = 1, failure = "λ", repair = 0 }
        [models.three]
        standby = { working = 3, needed = 2, failure = "λ", repair = 0 }
    """)
    words = ["--by", "reliability", "--set", "t=1e6", "--sweep", "lambda=1e-9:100", "--format", "json"]
    assert "6.93147180560e-7" in run("compare", study, *words).out  # log(2)/t
