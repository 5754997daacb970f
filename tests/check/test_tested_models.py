import pytest

import derive

SINGLE = """
[models.valve]
down = ["hidden"]
transitions = ["ok -> hidden: lambda"]
tests.proof = { every = "T", transitions = ["hidden -> ok"] }
"""
PAIR = """
[models.pair]
down = [2]
transitions = ["0 -> 1: 2 lambda", "1 -> 2: lambda"]
tests.proof = { every = "T", transitions = ["1 -> 0", "2 -> 0"] }
"""


@pytest.mark.parametrize(
    ("study", "claim", "expected"),
    [
        (SINGLE, 'measure = "unavailability"\nequals = "1 - (1 - exp(-λT))/(λT)"', "holds"),
        (SINGLE, 'measure = "unavailability"\nequals = "λT/2"', "refuted"),
        (SINGLE, 'measure = "point_unavailability"\nequals = "1 - exp(-λt)"', "refuted"),
        (SINGLE, 'measure = "point_unavailability"\nat = { t = "5T/2" }\nequals = "1 - exp(-λT/2)"', "holds"),
        (SINGLE, 'identity = "availability + unavailability = 1"', "holds"),
        (SINGLE, 'identity = "failure_frequency = λ availability"', "holds"),
        (PAIR, 'measure = "unavailability"\nequals = "1 - 2(1 - exp(-λT))/(λT) + (1 - exp(-2λT))/(2λT)"', "holds"),
        (PAIR, 'measure = "mttf"\nequals = "(3 - exp(-λT))/(2λ(1 - exp(-λT)))"', "holds"),
        (PAIR, 'measure = "mttf"\nequals = "3/(2λ)"', "refuted"),
        (PAIR, 'identity = "mttf = ∫₀^∞ reliability(t) dt"', "holds"),
    ],
)
def test_claims_about_measures(outcome, study, claim, expected):
    assert outcome(study, claim) == expected


def test_a_slip_in_a_closed_form_is_mended(verdict):
    found = verdict(PAIR, 'measure = "unavailability"\nequals = "1 - 2(1 - exp(-λT))/(λT) + (1 - exp(-2λT))/(3λT)"')
    assert found.verdict == "refuted" and "2λT" in str(found).split("3λT")[-1]


def test_a_saw_tooth_is_not_said_to_rise(outcome):
    assert outcome(SINGLE, 'measure = "point_unavailability"\nincreases_with = "t"') != "holds"


@pytest.mark.parametrize(
    "claim",
    [
        'matrix = "[-2λ 2λ 0; 0 -λ λ; 0 0 0]"',
        'equations = ["P_0\' = -2λ P_0"]',
        'derivatives = ["-2λ P_0", "2λ P_0 - λ P_1", "λ P_1"]\nunknowns = ["P_0", "P_1", "P_2"]',
        'identity = "p_01 = 1"',
        'identity = "mttf = mu_0 + mu_1"\nabstract = true',
        'identity = "numerator(A_0^*(s)) = 1"',
    ],
)
def test_claims_that_would_ignore_the_tests_are_not_judged(verdict, claim):
    found = verdict(PAIR, claim)
    assert found.verdict == "undecided" and "periodic tests" in found.reason


def test_an_export_would_lose_the_tests(write):
    with pytest.raises(derive.DeriveError, match="no periodic tests"):
        derive.load(write(PAIR))["pair"].export()


@pytest.mark.parametrize(
    ("test", "cause"),
    [
        ('every = 1, transitions = ["hiden -> ok"]', "there is no state 'hiden'"),
        ('every = 1, transitions = ["hidden -> new"]', "there is no state 'new'"),
        ('every = 1, transitions = ["hidden -> ok: 2"]', "not a probability"),
        ('every = 1, transitions = ["hidden -> ok: 0.7", "hidden -> hidden: 0.4"]', "add up to more than 1"),
        ('every = 0, transitions = ["hidden -> ok"]', "must be positive"),
        ('every = "-T", transitions = ["hidden -> ok"]', "must be positive"),
        ('every = "t/2", transitions = ["hidden -> ok"]', "cannot depend on the time t"),
        ('every = "2/h", transitions = ["hidden -> ok"]', "is a rate, where a time is needed"),
        ('transitions = ["hidden -> ok"]', "'every' is missing"),
    ],
)
def test_a_bad_test_is_named(write, test, cause):
    text = 'time_unit = "h"' + SINGLE.split("tests.")[0] + f"tests.proof = {{ {test} }}"
    with pytest.raises(derive.DeriveError, match=f"tests.proof.*{cause}"):
        derive.load(write(text))


@pytest.mark.parametrize(
    ("values", "cause"), [({"T": 0}, "must be positive"), ({"p": 0.6, "q": 0.6}, "more than 1"), ({"T": "t"}, "time t")]
)
def test_bad_values_are_refused(write, values, cause):
    study = derive.load(write(SINGLE.replace('"hidden -> ok"', '"hidden -> ok: p", "hidden -> hidden: q"')))
    with pytest.raises(derive.DeriveError, match=f"tests.proof.*{cause}"):
        study["valve"].set(**values)


def test_an_interval_takes_units(write):
    model = derive.load(write('time_unit = "h"' + SINGLE))["valve"].set(lambda_="100 FIT")
    assert model.set(T="1 y").derive("unavailability").value == model.set(T=8760).derive("unavailability").value
