"""The keys of a system of parts: their spellings, and the errors that name a slip."""

import pytest

import derive

PAIR = """
[models.pair]
standby = { working = 2, needed = 1, failure = "lambda", repair = "mu", coverage = "c", reboot = 1 }
"""
PARTS = """
parts.a = { probability = 0.5 }
parts.valve-1 = { probability = 0.25 }
parts.x = { probability = 0.5, copies = 2 }
"""


@pytest.mark.parametrize(
    "structure",
    [
        'works = "a or valve-1 and at_least(2, x)"',
        'works = "a OR [valve-1 AND AT_LEAST (1 + 1, x)]"',
        'works = """a ||\n(valve-1 && atleast(2, x))"""',
        'works = "at_least(1, a, at_least(3, x, valve-1))"',
        'fails = "a ∧ (valve-1 ∨ at_least(1, x))"',
    ],
)
def test_spellings_of_one_structure(write, structure):
    assert derive.load(write(f"[models.m]{PARTS}{structure}"))["m"].derive("availability").exact == "17/32"


@pytest.mark.parametrize(
    ("structure", "message"),
    [
        ("a and valve-2 and at_least(1, x)", "there is no part 'valve-2', at character 7.*\nDid you mean 'valve-1'"),
        ("a and at_least(1, x)", "the part 'valve-1' is not used"),
        ("a and valve-1 and x", "'x' has copies, and can stand only in at_least"),
        ("at_least(1, a, valve-1 or x)", "'x' has copies"),
        ("a and not valve-1", "'not' has no place"),
        ("at_least(5, a, valve-1, x)", "from 1 to 4, the number of its inputs, not '5'"),
        ("at_least(0, a, valve-1, x)", "from 1 to 4"),
        ("at_least(1.5, a, valve-1, x)", "expected a whole number"),
        ("at_least(a, valve-1, x)", "takes a number, and then its inputs"),
        ("at_least(2, a, a, valve-1, x)", "stands twice"),
        ("a * valve-1", r"not '\*'"),
        ("(a or valve-1", "but the formula ends"),
        ("", "expected a part"),
        ("(" * 70 + "a" + ")" * 70, "nested deeper"),
    ],
)
@pytest.mark.parametrize("key", ["works", "fails"])
def test_a_slip_in_the_structure_is_named(write, key, structure, message):
    with pytest.raises(derive.DeriveError, match=f"models.m: {key}: .*{message}"):
        derive.load(write(f'[models.m]{PARTS}{key} = "{structure}"'))


@pytest.mark.parametrize(
    ("part", "message"),
    [
        ('model = "pairs"', "there is no model 'pairs'\nDid you mean 'pair'"),
        ('model = "pair", failure = 1', "`model` and `failure` each give the whole part"),
        ('model = "pair", set = { lamda = 1 }', "set: there is no parameter 'lamda'"),
        ('model = "pair", set = { c = 1.5 }', "set.c: .* not a probability"),
        ('model = "pair", set = { mu = -1 }', "mu cannot be negative"),
        ('model = "pair", set = { mu = "erlang(2, 1)" }', "it takes a number"),
        ("failure = 1, set = { mu = 1 }", "`set` goes with `model`"),
        ('lifetime = "weibull(2, 1)", repair = 1', "`repair` goes with `failure`"),
        ('lifetime = "weibull(2, -1)"', "lifetime: the scale of weibull must be positive"),
        ("probability = 1.2", "not a probability between 0 and 1"),
        ("failure = -1", "cannot be positive"),
        ("copies = 2", "it is not said what the part is"),
        ("failure = 1, copies = 20000", "more copies than the limit"),
        ('failure = 1, copies = "n/2"', "copies: expected a whole number or a count"),
    ],
)
def test_a_slip_in_a_part_is_named(write, part, message):
    with pytest.raises(derive.DeriveError, match=f"models.m: .*parts.a: .*{message}"):
        derive.load(write(f'[models.m]\nparts.a = {{ {part} }}\nworks = "at_least(1, a)"{PAIR}'))


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ("parts.a = { failure = 1 }", "give either `works` or `fails`"),
        ('parts.a = { failure = 1 }\nworks = "a"\nfails = "a"', "give either `works` or `fails`"),
        ('works = "a"', "there are no parts"),
        ('parts.a = { failure = 1 }\nworks = "a"\ndown = ["a"]', "a system of parts cannot have `down`"),
        ('parts.or = { failure = 1 }\nworks = "or"', "'or' cannot name a part"),
        ('parts.a = { failure = "x - y", repair = "y - x" }\nworks = "a"', "cannot be positive"),
        ('parts.a = { model = "m" }\nworks = "a"', "cycle 'm' → 'm'"),
        (
            'parts.a = { model = "n" }\nworks = "a"\n[models.n]\nparts.b = { model = "m" }\nworks = "b"',
            "'m' → 'n' → 'm'",
        ),
    ],
)
def test_a_slip_in_the_table_is_named(write, keys, message):
    with pytest.raises(derive.DeriveError, match=f"models.m: .*{message}"):
        derive.load(write(f"[models.m]\n{keys}"))


def test_units_of_time_measures_and_costs(write):
    study = """
        time_unit = "h"
        [models.m]
        parts.a = { model = "unit", set = { lambda = "1/(2 days)" }, copies = 2 }
        parts.b = { failure = "1/day", repair = "1/(8 h)", cost = 7 }
        works = "at_least(1, a) and b"
        measures.weight = "4 importance[b]"
        [models.unit]
        transitions = ["up -> down: lambda", "down -> up: 1/48"]
        down = ["down"]
        measures.profit = "price availability"
        cost = 10
    """
    loaded = derive.load(write(study))
    assert (list(loaded), loaded["m"].parameters) == (["m", "unit"], ())
    assert [loaded["m"].derive(name).exact for name in ("availability", "weight", "cost")] == ["9/16", "3", "27"]
    with pytest.raises(derive.DeriveError, match=r"set.lambda: '2 days' is a time, where a rate is needed"):
        derive.load(write(study.replace("1/(2 days)", "2 days")))


def test_values_that_a_part_cannot_have_are_refused(write):
    model = derive.load(write('[models.m]\nparts.a = { probability = "1 - q" }\nworks = "a"'))["m"]
    with pytest.raises(derive.DeriveError, match=r"parts.a: its probability is not between 0 and 1"):
        model.set(q=2)
