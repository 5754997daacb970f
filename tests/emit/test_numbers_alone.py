import pytest
import sympy

TESTED = """
    [parameters]
    lambda = {}
    T_1 = { value = 12 }
    T_2 = { value = 3 }
    [models.m]
    down = ["shallow", "deep"]
    transitions = ["ok -> shallow: lambda", "ok -> deep: 0.02", "shallow -> deep: 0.02", "shallow -> ok: 0.1"]
    tests.partial = { every = "T_2", transitions = ["shallow -> ok: 0.7"] }
    tests.proof = { every = "T_1", transitions = ["shallow -> ok", "deep -> ok"] }
"""
CLOCKED = """
    [parameters]
    lambda = {}
    G = { kind = "distribution" }
    [models.m]
    standby = { working = 6, needed = 1, failure = "lambda", repair_time = "G" }
"""


@pytest.mark.parametrize(("study", "flags"), [(TESTED, ()), (CLOCKED, ("--set", "G=deterministic(2)"))])
def test_with_every_value_set_a_long_formula_gives_way_to_its_number(run, write, study, flags):
    words = "show", write(study), "--measure", "availability", "--set", "lambda=0.03", *flags
    measure = run(*words, "--format", "json").json()["measures"]["availability"]
    assert run(*words).out.splitlines()[4:] == [f"  = {measure['value']}"]
    assert len(run(*words, "--format", "latex").out.splitlines()) == 4
    expression = sympy.sympify(measure["expression"]).subs("lambda_", sympy.Rational(3, 100))
    assert float(expression.evalf(30)) == pytest.approx(float(measure["value"]), rel=1e-14)


def test_the_working_of_tests_has_their_matrices_and_their_cycle(run, write):
    rates, partial, _, cycle = run("show", write(TESTED), "--steps", "--format", "json").json()["steps"]
    assert all(sympy.sympify(" + ".join(row)) == 0 for row in rates["matrix"])
    assert partial["matrix"][partial["state_names"].index("shallow")] == ["7/10", "3/10", "0"]
    assert "a time of 12" in cycle["remark"] and r"M_{\mathrm{proof}}" in cycle["equations"][0]
