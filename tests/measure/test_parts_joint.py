"""Systems of parts against their joint chains, written out independently."""

import numpy
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import derive
from derive.errors import LimitError
from tests.support.joint import KINDS, UNTESTED, Joint, instance, number, study

STRUCTURES = [
    "a and b and c",
    "a or b or c",
    "(a or b) and c",
    "(a and b) or c",
    "at_least(2, a, b, c)",
    "(a and b) or (a and c)",
    "(a or b) and (a or c)",
    "(a and b) or (b and c) or (a and c)",
    "(a or (a and b)) and c",
    "(a or b) and (c or d)",
    "(a or b) and (b or c) and d",
    "((a or b) and c) or d",
    "((a or b) and d) or (c and d) or (a and c)",
]
WITH_COPIES = [
    "at_least(1, a) and b",
    "at_least(2, a, b)",
    "at_least(2, a) or b",
    "at_least(2, a, b) and at_least(1, a, c)",
]


@st.composite
def systems(draw, kinds):
    works = draw(st.sampled_from(STRUCTURES + WITH_COPIES))
    names = [name for name in "abcd" if name in works.replace("and", "").replace("at_least", "")]
    copies = {"a": 2} if works in WITH_COPIES else {}
    return {name: (draw(st.sampled_from(kinds)), copies.get(name, 1)) for name in names}, works


def check(folder, parts, works, time):
    joint, model = Joint(parts, works), instance(folder, study(parts, works), t=time)
    for measure, expected in {**joint.over_time(time), **joint.long_run(), "mttf": joint.mttf()}.items():
        assert number(model, measure) == pytest.approx(expected, rel=1e-9, abs=1e-12), measure


@settings(max_examples=15)
@given(systems(list(UNTESTED)))
def test_untested_parts(tmp_path, system):
    check(tmp_path, *system, 2.5)


@settings(max_examples=6)
@given(systems(list(KINDS)[::-1]), st.sampled_from([0.5, 4, 6.25]))
def test_tested_parts(tmp_path, system, time):
    check(tmp_path, *system, time)


@pytest.mark.parametrize(
    "parts, works",
    [
        ({"a": ("harmed", 2), "b": ("hidden", 1)}, "at_least(2, a, b)"),
        ({"a": ("offline", 1), "b": ("partial", 1), "c": ("erlang", 1)}, "(a or b) and (b or c)"),
        ({"a": ("missed", 1), "b": ("hidden", 1), "c": ("unit", 1)}, "(a or b) and c"),
    ],
)
def test_tests_that_take_down_and_bring_up(tmp_path, parts, works):
    check(tmp_path, parts, works, 6)


def test_a_system_within_a_system_is_its_parts(tmp_path):
    inner = study({"a": ("harmed", 1), "b": ("unit", 1)}, "a or b").replace("models.system", "models.train")
    outer = '[models.system]\nparts.x = { model = "train", copies = 2 }\nparts.y = { failure = 0.2 }\n'
    parts = {"a": ("harmed", 1), "b": ("unit", 1), "c": ("harmed", 1), "d": ("unit", 1), "y": ("spent", 1)}
    for needed, word in ((1, "or"), (2, "and")):
        model = instance(tmp_path, f'{inner}\n{outer}works = "at_least({needed}, x) and y"', t=3)
        joint = Joint(parts, f"((a or b) {word} (c or d)) and y")
        for measure, expected in {**joint.over_time(3), "mttf": joint.mttf()}.items():
            assert number(model, measure) == pytest.approx(expected, rel=1e-9), measure


def test_the_whole_chain_merges_copies_and_names_what_is_not_new(tmp_path, write):
    parts, works = {"pump": ("unit", 2), "feed": ("group", 1)}, "at_least(1, pump) and feed"
    model = derive.load(write(study(parts, works)))["system"]
    assert model.states[:4] == ("ok", "pump", "feed(1)", "2 pump")
    assert len(model.states) == 9
    joint = Joint(parts, works)
    shares = joint.start @ numpy.linalg.matrix_power(joint.across(False), 500)
    expected = shares[joint.states.index((0, 1, 2))] + shares[joint.states.index((1, 0, 2))]
    assert float(model.derive("probability[pump + feed(2)]").at()) == pytest.approx(expected)
    assert model.generator[0, 1] * 5 == 3


@pytest.mark.parametrize("works", ["at_least(2, a, b, c)", "(a and b) or (b and c) or (c and a)"])
def test_like_parts_are_merged_however_the_vote_is_written(tmp_path, works):
    model = instance(tmp_path, study(dict.fromkeys("abc", ("unit", 1)), works))
    assert len(model.system.life.first_failure.chain().states) == 3


def test_a_chain_past_the_limit_points_to_the_mean_up_time(tmp_path):
    parts = "\n".join(f"parts.u{k} = {{ failure = 0.01, repair = {k + 1} }}" for k in range(30))
    names = ", ".join(f"u{k}" for k in range(30))
    model = instance(tmp_path, f'[models.system]\n{parts}\nworks = "at_least(20, {names})"', t=1)
    for measure in ("mttf", "reliability"):
        with pytest.raises(LimitError, match=r"(?s)needs the parts. joint chain.*limit.*mean_up_time"):
            model.value(measure)
    assert number(model, "mean_up_time") > 1e20
