"""Slips that still make a valid model, and what the command line says about them."""

import numpy
import pytest

import derive

DIAGRAM = '[models.m]\ndown = ["{2}"]\ntransitions = ["{0} -> {1}: lambda", "{1} -> {3}: mu", "{1} -> {2}: {4}"]\n'


@pytest.mark.parametrize(
    "states",
    [("S0", "S1", "S2", "S_0"), ("S0", "S1", "S2", "SO"), ("S0", "S1", "S2", "S₀"), ("(2,0)", "(1,0)", "F", "(2, 0)")],
)
def test_a_state_written_in_two_ways(run, write, states):
    assert "appears only once" in run("show", write(DIAGRAM.format(*states, "lambda")), status=2).err


def test_notes_on_dead_ends_and_near_names(run, write):
    assert not run("show", write(DIAGRAM.format("S0", "S1", "S2", "S0", "lambda"))).err
    assert "'S9' appears once" in run("show", write(DIAGRAM.format("S0", "S1", "S2", "S9", "lambda"))).err
    assert "Did you mean 'lambda'" in run("show", write(DIAGRAM.format("S0", "S1", "S2", "S0", "lamda"))).err
    assert "Did you mean 'lambda'" in run("show", "wang_pearn:config_2", "--set", "alpha=lamda/10").err


def test_errors_name_their_place_once_and_a_cure(run, write):
    assert run("show", "wang_pearn:config_2", "--set", "lambda=0,6", status=2).err.count("wang_pearn") == 1
    assert "mean_down_time" in run("show", "wang_pearn:config_2", "--measure", "mttr", status=2).err
    assert "'weibull'" in run("show", "kumar:general", "--set", "G=weibul(2, 1)", status=2).err
    assert "value = 0.1" in run("show", write("[parameters]\na = 0.1\n[models]"), status=2).err


def test_a_module_is_the_same_however_it_was_asked_for(run):
    run("generate", "wang_pearn", "--out", "out")
    assert "up to date" in run("generate", "wang_pearn:config_2", "--out", "out", "--check").out


def test_names_in_other_scripts_stay_apart(run, write, tmp_path):
    study = DIAGRAM.format("a", "b", "c", "a", "lambda")
    run("generate", write(study, "泵.toml"), write(study, "阀.toml"), "--out", "out")
    assert {path.parent.name for path in tmp_path.glob("out/*/m.py")} == {"泵", "阀"}


def test_per_cent_in_a_target_and_exact_values_in_latex(run):
    words = ["show", "wang_pearn:config_2", "--set", "lambda=0.6", "--set", "alpha=0.05", "--format", "json"]
    ranges = [run(*words, "--target", f"availability >= {x}").json()["target"]["ranges"] for x in ("99.9%", "0.999")]
    assert ranges[0] == ranges[1] != []
    assert r"\approx" not in run("show", "wang_pearn:config_2", "--measure", "cost", "--format", "latex").out


def test_numpy_integers_are_whole_numbers():
    model = derive.from_standby(working=numpy.int64(2), needed=numpy.int64(1), failure="lambda", repair=0)
    assert str(model.derive("mttf")) == "3/(2*lambda_)"
