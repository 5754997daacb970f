"""Systems of parts, against truth tables and joint chains that are written out here."""

import pickle
from fractions import Fraction
from itertools import product
from math import comb, prod

import mpmath
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from derive import limits
from derive.algebra import INFINITY, Ratio
from derive.algebra.enclosure import decimal_text
from derive.algebra.zero import vanishes
from derive.errors import DeriveError, LimitError, UndefinedError, UnsupportedError
from derive.formats.study.reader import make_study
from derive.measure.parts.circuit import Term

PAIR = {"standby": {"working": 2, "needed": 1, "failure": "lambda", "repair": "mu"}}
UNIT = {"failure": "lambda", "repair": "mu"}
COPIES = {"a": None, "b": None, "c": None, "d": None, "x": 3, "y": 2}
RATES = {name: (Fraction(1, 2 + place), Fraction(3 + place, 5)) for place, name in enumerate(COPIES)}


def system(parts, works=None, others=None, **keys):
    table = {"parts": parts, **({"works": works} if works else {}), **keys}
    return make_study("study", {"models": {"system": table, **(others or {})}}).instances["system"]


def exact(instance, measure):
    return instance.value(measure).fraction()


def close(value, expected):
    with mpmath.workdps(40):
        return abs(mpmath.mpf(decimal_text(value, 25)) / expected - 1) < 1e-20


@st.composite
def gates(draw, depth=3):
    """(word, k, inputs), where an input is a name or a gate."""
    word = draw(st.sampled_from(["and", "or", "at_least"]))
    names = [name for name, copies in COPIES.items() if word == "at_least" or not copies]
    inputs = draw(st.lists(st.sampled_from(names), max_size=3, unique=True))
    inputs += draw(st.lists(gates(depth - 1), max_size=2)) if depth else []
    inputs = draw(st.permutations(inputs or ["a"]))
    if word != "at_least" and len(inputs) == 1:
        word = "at_least"
    size = sum(COPIES[each] or 1 if isinstance(each, str) else 1 for each in inputs)
    return word, {"and": size, "or": 1}.get(word) or draw(st.integers(1, size)), inputs


def text_of(gate):
    if isinstance(gate, str):
        return gate
    word, least, inputs = gate
    texts = list(map(text_of, inputs))
    return f"at_least({least}, {', '.join(texts)})" if word == "at_least" else "(" + f" {word} ".join(texts) + ")"


def names_in(gate):
    return {gate} if isinstance(gate, str) else set().union(*map(names_in, gate[2]))


def how_many(gate, true):
    if isinstance(gate, str):
        return sum(name == gate for name, _ in true)
    return int(sum(how_many(each, true) for each in gate[2]) >= gate[1])


@settings(max_examples=35)
@given(gates(), st.booleans())
def test_a_structure_agrees_with_its_truth_table(gate, is_fault_tree):
    names = sorted(names_in(gate))
    parts = {name: {"failure": RATES[name][0], "repair": RATES[name][1]} for name in names}
    parts = {name: part | ({"copies": COPIES[name]} if COPIES[name] else {}) for name, part in parts.items()}
    model = system(parts, **{"fails" if is_fault_tree else "works": text_of(gate)})
    units = frozenset((name, copy) for name in names for copy in range(COPIES[name] or 1))
    chances = {}
    for choice in product((True, False), repeat=len(units)):
        up = frozenset(unit for unit, is_up in zip(units, choice, strict=True) if is_up)
        chances[up] = prod(RATES[unit[0]][unit in up] / sum(RATES[unit[0]]) for unit in units)
    works = {up: not how_many(gate, units - up) if is_fault_tree else bool(how_many(gate, up)) for up in chances}
    assert exact(model, "availability") == sum(chance for up, chance in chances.items() if works[up])
    assert exact(model, "unavailability") == sum(chance for up, chance in chances.items() if not works[up])
    falls = [(up, unit) for up in chances if works[up] for unit in up if not works[up - {unit}]]
    assert exact(model, "failure_frequency") == sum(chances[up] * RATES[unit[0]][0] for up, unit in falls)
    for name in names:
        gains = (chance * (works[up | {(name, 0)}] - works[up - {(name, 0)}]) for up, chance in chances.items())
        assert exact(model, f"importance[{name}]") == sum(gains)


def test_the_bridge_has_its_published_polynomial():
    """Barlow and Proschan, Statistical Theory of Reliability and Life Testing, chapter 2."""
    bridge = system(
        {name: {"probability": "p"} for name in "12345"}, "1 and 4 or 2 and 5 or 1 and 3 and 5 or 2 & 3 & 4"
    )
    p = Ratio.of("p")
    assert bridge.value("availability") == 2 * p**2 + 2 * p**3 - 5 * p**4 + 2 * p**5
    assert bridge.value("importance[3]") == 2 * p**2 * (1 - p) ** 2
    assert not bridge.value("failure_frequency")
    assert not bridge.domain.contains({"p": Ratio.of(2)})


@pytest.mark.parametrize(
    "measure",
    [
        "unavailability",
        "failure_frequency",
        "mean_up_time",
        "mean_down_time",
        "mtbf",
        "point_unavailability",
        "derivative(availability, mu)",
        "elasticity(mtbf, lambda)",
    ],
)
def test_a_model_and_a_unit_agree_with_their_joint_chain(measure):
    arrows = ["0 -> 1: 2 lambda", "1 -> 2: lambda", "1 -> 0: mu", "2 -> 1: mu"]
    joint = [arrow.replace(" ->", f"{v} ->").replace(":", f"{v}:") for arrow in arrows for v in "ud"]
    joint += [arrow for k in range(3) for arrow in (f"{k}u -> {k}d: 1/7", f"{k}d -> {k}u: 3")]
    others = {"pair": PAIR, "joint": {"transitions": joint, "up": ["0u", "1u"]}}
    parts = {"pumps": {"model": "pair"}, "valve": {"failure": "1/7", "repair": 3}}
    values = {"lambda": "1/3", "mu": 2, "t": "3/2"} if "point" in measure else {}
    built = system(parts, "pumps and valve", others).set(values).value(measure)
    written = make_study("study", {"models": others}).instances["joint"].set(values).value(measure)
    assert decimal_text(built, 25) == decimal_text(written, 25) if values else built == written


def test_the_values_of_a_part_are_put_in_at_once():
    parts = {"a": {"model": "pair", "set": {"λ": "mu", "mu": "2 lambda"}}, "b": {"model": "pair"}}
    outer = {"c": {"model": "inner", "set": {"lambda": "lambda + mu"}}}
    model = system(outer, "c", {"pair": PAIR, "inner": {"parts": parts, "works": "a or b"}})

    def down(failure, repair):
        return Fraction(2 * failure**2, 2 * failure**2 + 2 * failure * repair + repair**2)

    assert exact(model.set({"lambda": 1, "mu": 3}), "unavailability") == down(3, 8) * down(4, 3)


def test_general_repair_inside_a_part_takes_the_distribution_that_is_set():
    unit = {"transitions": ["up -> down: lambda"], "down": ["down"]}
    unit["clocks"] = {"repair": {"distribution": "G", "transitions": ["down -> up"]}}
    parts = {"a": {"model": "unit", "set": {"G": "uniform(1, 3)"}}, "b": {"model": "unit", "set": {"G": "H"}}}
    model = system(parts, "a and b", {"unit": unit})
    assert list(model.free) == ["lambda_", "H"]
    assert exact(model.set({"lambda": 1, "H": "deterministic(5)"}), "availability") == Fraction(1, 3) * Fraction(1, 6)


def test_parts_that_fixed_times_keep_in_step_have_no_product_of_shares():
    clock = {"distribution": "deterministic(1)", "transitions": ["up -> up", "down -> up"]}
    unit = {"transitions": ["up -> down: lambda"], "down": ["down"], "clocks": {"inspection": clock}}
    with pytest.raises(UnsupportedError, match="in step"):
        system({"a": {"model": "unit", "copies": 2}}, "at_least(1, a)", {"unit": unit}).value("availability")
    assert system({"a": {"model": "unit"}, "b": UNIT}, "a and b", {"unit": unit}).value("availability").atoms


@pytest.mark.parametrize(
    ("lifetime", "failed"),
    [
        ("weibull(2.5, x)", lambda t, x: 1 - mpmath.exp(-((t / x) ** 2.5))),
        ("erlang(3, x)", lambda t, x: mpmath.gammainc(3, 0, x * t, regularized=True)),
        ("gamma(2.5, x)", lambda t, x: mpmath.gammainc(2.5, 0, x * t, regularized=True)),
        ("lognormal(1, x)", lambda t, x: mpmath.ncdf((mpmath.log(t) - 1) / x)),
        ("uniform(1, x)", lambda t, x: (t - 1) / (x - 1)),
    ],
)
def test_a_lifetime_follows_its_distribution_and_ends_down(lifetime, failed):
    model = system({"seal": {"lifetime": lifetime, "copies": 2}}, "at_least(1, seal)")
    there = model.set({"x": 3, "t": 2})
    with mpmath.workdps(40):
        t, x = mpmath.mpf(2), mpmath.mpf(3)
        assert close(there.value("point_unavailability"), failed(t, x) ** 2)
        assert close(there.value("point_importance[seal]"), failed(t, x))
        assert close(there.value("derivative(point_availability, x)"), -mpmath.diff(lambda x: failed(t, x) ** 2, x))
    assert (model.value("availability"), model.value("mean_down_time")) == (0, INFINITY)
    with pytest.raises(UndefinedError):
        model.value("mean_up_time")


def test_a_part_that_is_never_repaired_is_down_in_the_long_run():
    model = system({"a": {"failure": "nu"}, "b": UNIT}, "a or b").set({"lambda": 1, "mu": 3})
    assert [exact(model, name) for name in ("availability", "importance[a]", "importance[b]")] == [0.75, 0.25, 1]
    assert exact(model.set({"nu": 0}), "availability") == 1


def test_a_thousand_copies_give_the_binomial_sum_in_every_way():
    model = system({"unit": {**UNIT, "copies": 1000}}, "at_least(500, unit)")
    expected = Fraction(sum(comb(1000, up) * 2**up for up in range(500)), 3**1000)
    assert exact(model.set({"lambda": 1, "mu": 2}), "unavailability") == expected
    formula, point = (
        pickle.loads(pickle.dumps(model.value("unavailability"))),
        {"lambda_": Ratio.of(1), "mu": Ratio.of(2)},
    )
    assert formula == model.value("unavailability")
    assert [type(atom) for atom in formula.atoms] == [Term]
    assert formula.substitute(point) == expected
    slope = -1000 * comb(999, 499) * Fraction(2**499, 3**999) / 9
    assert formula.derivative("mu").substitute(point) == slope


def test_a_long_ladder_keeps_its_digits_where_it_all_but_never_fails():
    size, down = 600, Fraction(1, 10**40)
    parts = {f"u{k}": {"probability": 1 - down} for k in range(size)}
    model = system(parts, fails=" or ".join(f"u{k} and u{k + 1}" for k in range(size - 1)))
    assert model.value("unavailability").atoms
    assert decimal_text(model.value("unavailability"), 12) == "5.99000000000e-78"
    assert decimal_text(model.value("importance[u7]"), 12) == "2.00000000000e-40"


def test_a_formula_that_was_not_multiplied_out_can_still_be_proved():
    parts = {f"u{k}": {"failure": f"a_{k}", "repair": f"b_{k}"} for k in range(12)}
    model = system(parts, " and ".join(parts))
    expected = prod(Ratio.of(f"b_{k}") / (Ratio.of(f"a_{k}") + Ratio.of(f"b_{k}")) for k in range(12))
    assert model.value("availability").atoms
    assert vanishes(model.value("availability") - expected)


def test_a_bad_written_order_is_mended_and_a_diagram_past_the_limit_is_refused(monkeypatch):
    parts = {f"{side}{k}": {"probability": "1/2"} for side in "ab" for k in range(40)}
    works = f"({' or '.join(f'a{k}' for k in range(40))}) and ({' or '.join(f'a{k} and b{k}' for k in range(40))})"
    assert exact(system(parts, works), "unavailability") == Fraction(3, 4) ** 40
    monkeypatch.setattr(limits, "NODES", 1000)
    with pytest.raises(LimitError, match="outgrows the limit of 1,000 nodes"):
        system(parts, f"at_least(40, {', '.join(parts)})").value("availability")


def test_models_nest_to_the_limit_and_share_their_work():
    models = {"m0": {"parts": {"a": {"probability": "1/2"}}, "works": "a"}}
    for depth in range(1, limits.NESTING):
        inner = {"model": f"m{depth - 1}"}
        models[f"m{depth}"] = {"parts": {"a": inner, "b": inner, "c": inner}, "works": "at_least(2, a, b, c)"}
    model = system({"a": {"model": f"m{limits.NESTING - 1}"}}, "a", models)
    assert exact(pickle.loads(pickle.dumps(model)), "availability") == Fraction(1, 2)


def test_brackets_nest_to_the_limit():
    works = "a"
    for depth in range(limits.NESTING):
        works = f"at_least(1, b{depth} and {works} or c{depth})"
    parts = {name: {"probability": int(name[0] == "b")} for k in range(limits.NESTING) for name in (f"b{k}", f"c{k}")}
    model = system({"a": {"failure": 1, "repair": 2}, **parts}, works)
    assert (exact(model, "availability"), exact(model, "mtbf")) == (Fraction(2, 3), Fraction(3, 2))


def test_counts_choose_the_copies_the_threshold_and_the_size_of_a_part():
    family = {"standby": {"working": "w", "needed": 1, "crews": "ample", "failure": 1, "repair": 1, "unit_cost": 2}}
    parts = {"a": {"model": "family", "set": {"w": "n - 1"}}, "b": {"probability": "1/2", "copies": "n", "cost": 5}}
    model = system(parts, others={"family": family}, fails="a or at_least(k, b)", cost=100)
    assert set(model.open_counts) == {"n", "k"}
    assert model.value("cost") == 98 + 7 * Ratio.of("n")
    assert exact(model.set({"n": 4, "k": 2}), "availability") == Fraction(7, 8) * Fraction(5, 16)
    for size in ({"n": 2, "k": 3}, {"n": 1, "k": 1}, {"n": 2, "k": 0}):
        with pytest.raises(DeriveError, match="outside the model's domain"):
            model.set(size)


def test_what_a_part_assumes_and_needs_is_carried_over():
    covered = {"standby": {**PAIR["standby"], "coverage": "c", "reboot": 1}, "assume": "lambda < mu"}
    parts = {"a": {"model": "covered", "set": {"lambda": "x - 1", "c": "2 q"}}}
    domain = system(parts, "a", {"covered": covered}).domain
    inside = {"x": 2, "mu": 3, "q": Fraction(1, 4)}
    changes = [{}, {"x": 5}, {"x": Fraction(1, 2)}, {"q": Fraction(3, 4)}]
    found = [domain.contains({name: Ratio.of(v) for name, v in (inside | change).items()}) for change in changes]
    assert found == [True, False, False, False]


def test_copies_may_be_any_formula_in_counts():
    model = system({"a": {"probability": "1/2", "copies": "min(n, 2)"}}, "at_least(1, a)")
    assert "cost" not in model.measures.names()
    assert [exact(model.set({"n": n}), "availability") for n in (1, 2, 3)] == [0.5, 0.75, 0.75]
