import pytest
import sympy

import derive
from tests.support import simulation

BASE = {"working": 2, "warm": 1, "failure": "l", "standby_failure": "a", "repair": "m"}
PLAIN = ["0 -> 1: 2l + a", "1 -> 2: 2l", "1 -> 0: m", "2 -> 1: m"]


@pytest.mark.parametrize(
    ("keys", "arrows", "down"),
    [
        ({}, PLAIN, ["2"]),
        ({"crews": "ample"}, [*PLAIN[:3], "2 -> 1: 2m"], ["2"]),
        ({"cold": 1}, ["0 -> 1: 2l + a", "1 -> 2: 2l + a", "2 -> 3: 2l", "1 -> 0: m", "2 -> 1: m", "3 -> 2: m"], ["3"]),
        ({"fail_while_down": True}, [*PLAIN, "2 -> 3: l", "3 -> 2: m"], ["2", "3"]),
        ({"needed": 1}, [*PLAIN, "2 -> 3: l", "3 -> 2: m"], ["3"]),
        ({"switch_failure": "q"}, ["0 -> 1: 2l(1 - q) + a", "0 -> 2: 2l q", *PLAIN[1:]], ["2"]),
        ({"common_cause": "h"}, [*PLAIN, "0 -> 3: h", "1 -> 3: h", "3 -> 2: m"], ["2", "3"]),
        (
            {"common_cause": "h", "common_cause_repair": "g"},
            [*PLAIN, "0 -> common_cause: h", "1 -> common_cause: h", "common_cause -> 0: g"],
            ["2", "common_cause"],
        ),
        (
            {"coverage": "c", "reboot": "b"},
            ["0 -> 1: c(2l + a)", "0 -> 1_reboot: (1 - c)(2l + a)", "1_reboot -> 1: b", *PLAIN[1:]],
            ["2", "1_reboot"],
        ),
        (
            {"station_failure": "g", "station_repair": "d"},
            [
                *PLAIN,
                "1 -> 1_station: g",
                "2 -> 2_station: g",
                "1_station -> 1: d",
                "2_station -> 2: d",
                "1_station -> 2_station: 2l",
            ],
            ["2", "2_station"],
        ),
    ],
    ids=lambda value: "+".join(value) if isinstance(value, dict) else "",
)
def test_each_feature_against_a_chain_written_out(keys, arrows, down):
    built = derive.from_standby(**BASE, **keys)
    written = derive.from_transitions(arrows, states=built.states, down=down)
    assert (built.generator - written.generator).applyfunc(sympy.expand).is_zero_matrix
    assert built.derive("availability")._value == written.derive("availability")._value


def test_kumars_chain_comes_out():
    units = {
        "main": {"working": 1, "failure": "lambda_1", "repair": "theta"},
        "duplicate": {"warm": 1, "failure": "lambda_2", "standby_failure": "lambda", "repair": "r"},
    }
    built, paper = derive.from_standby(units=units, discipline="priority"), derive.load("kumar")["exponential"]
    assert built.states == ("0", "main", "duplicate", "main+duplicate")
    for ours, theirs in {
        "probability[main+duplicate]": "probability[S2] + probability[S4]",
        "mttf": "mttf",
        "busy": "busy",
        "visits": "visits",
    }.items():
        assert built.derive(ours)._value == paper.derive(theirs)._value


def test_sainis_chain_comes_out():
    modes = {"1": {"failure": "lambda_1", "repair": "theta_1"}, "2": {"failure": "lambda_2", "repair": "theta_2"}}
    built, paper = derive.from_standby(working=1, cold=1, modes=modes), derive.load("saini")["exponential"]
    order = [built.states.index(state) for state in ("0", "1", "2", "1+2", "1*2", "2+1", "2*2")]
    assert built.generator.extract(order, order) == paper.generator
    for measure in ("mttf", "busy_1", "busy_2", "visits"):
        assert built.derive(measure)._value == paper.derive(measure)._value


RATES = {"failure": 0.3, "standby_failure": 0.15, "repair": 1.0}
SIZES = {"large": {"capacity": 80, "working": 1}, "small": {"capacity": 40, "warm": 2, "cold": 2}}
MODES = {"soft": {"failure": 0.4, "standby_failure": 0.1, "repair": 2.0}, "hard": {"failure": 0.2, "repair": 0.5}}
SYSTEMS = {
    "everything": {
        **RATES,
        "working": 3,
        "needed": 2,
        "warm": 1,
        "cold": 1,
        "crews": 2,
        "coverage": 0.8,
        "reboot": 3,
        "switch_failure": 0.3,
        "common_cause": 0.05,
        "station_failure": 0.4,
        "station_repair": 1.5,
        "fail_while_down": True,
    },
    "phases": {
        **RATES,
        "working": 2,
        "warm": 2,
        "crews": 2,
        "repair_phases": 3,
        "station_failure": 0.5,
        "station_repair": 2,
        "common_cause": 0.1,
        "common_cause_repair": 0.7,
    },
    "modes in order": {"working": 2, "warm": 1, "cold": 1, "modes": MODES, "crews": 2},
    "modes by priority": {
        "working": 2,
        "warm": 1,
        "cold": 1,
        "modes": MODES,
        "discipline": "priority",
        "repair_phases": 2,
    },
    "sizes": {**RATES, "repair": 0.6, "units": SIZES},
    "sizes against a demand": {
        **RATES,
        "repair": 0.4,
        "units": SIZES,
        "demand": 40,
        "switch_failure": 0.25,
        "discipline": "priority",
    },
}


@pytest.mark.parametrize("name", SYSTEMS)
def test_combined_features_against_simulation(name):
    model, batches = derive.from_standby(**SYSTEMS[name]), simulation.plant(SYSTEMS[name], events=4000)
    for measure in ("availability", "busy", "failure_frequency"):
        assert simulation.agrees(batches, measure, float(model.derive(measure).at())), measure


def test_general_repair_is_interrupted_by_reboots_and_breakdowns():
    table = {
        "working": 2,
        "warm": 1,
        "failure": 0.3,
        "standby_failure": 0.1,
        "coverage": 0.7,
        "reboot": 2,
        "station_failure": 0.4,
        "station_repair": 2,
    }
    model, batches = (
        derive.from_standby(**table, repair_time="uniform(0.5, 1.5)"),
        simulation.plant({**table, "repair_time": lambda d: d.uniform(0.5, 1.5)}),
    )
    for measure in ("availability", "busy", "failure_frequency"):
        assert simulation.agrees(batches, measure, float(model.derive(measure).at())), measure


def test_costs_by_unit_and_role():
    assert [derive.load("hajejeh_sizes")[model].derive("cost").at() for model in ("config_2", "config_3")] == [
        1_800_000
    ] * 2
    model = derive.from_standby(**BASE, crews=2, unit_cost={"working": 10, "warm": "k"}, crew_cost=3, cost=100)
    assert model.derive("cost").at(k=7) == 133


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"standby_failure": None}, "warm spares need"),
        ({"repair": None}, "repair = 0"),
        ({"repair_time": "G"}, "not both"),
        ({"working": 0}, "no unit is working"),
        ({"warm": -1}, "greater than or equal to 0"),
        ({"warm": True}, "whole number"),
        ({"crews": 0}, "ample"),
        ({"needed": 3}, "more than the working units"),
        ({"coverage": "c"}, "go together"),
        ({"coverage": 1.5, "reboot": 1}, "between 0 and 1"),
        ({"failure": "-l"}, "cannot be positive"),
        ({"unit_cost": {"working": 1}}, "warm units, but no cost"),
        ({"wram": 1}, "Did you mean 'warm'"),
        ({"cold": 10**9}, "more states than the limit"),
        ({"cold": 40, "failure": None, "standby_failure": None, "modes": MODES}, "more states than the limit"),
        ({"cold": 50_000, "switch_failure": "q"}, "more transitions than the limit"),
    ],
)
def test_bad_systems(keys, cause):
    with pytest.raises(derive.DeriveError, match=cause):
        derive.from_standby(**BASE | keys)
