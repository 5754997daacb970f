"""Large fault trees, which become systems of parts."""

import math
import random
import runpy
from fractions import Fraction
from importlib.util import find_spec

import pytest

import derive
from derive.formats.galileo import modules
from tests.formats.test_galileo import CARDIAC, RACE
from tests.formats.test_galileo_gates import HALF, tree_of
from tests.support.fault_trees import Gates, galileo

needs_storm = pytest.mark.skipif(not find_spec("stormpy"), reason="needs the prism extra")


def pairs(count, top="top"):
    gates = "".join(f"g{k} and a{k} b{k}; a{k} lambda={k}e-3; b{k} lambda={k + 1}e-4;" for k in range(1, count + 1))
    return f"{top} or {' '.join(f'g{k}' for k in range(1, count + 1))}; {gates}"


def pairs_last(count, time):
    return math.prod(1 - math.expm1(-k * time / 1e3) * math.expm1(-(k + 1) * time / 1e4) for k in range(1, count + 1))


def parts_of(model):
    return {name.removeprefix("importance[")[:-1] for name in model._instance.spread(["importance[*]"])}


@pytest.fixture
def model(write):
    return lambda text, **options: derive.load(write(text, "tree.dft"), **options)["tree"]


@pytest.fixture
def always(monkeypatch):
    monkeypatch.setattr(modules, "FEW_STATES", 0)


@pytest.mark.parametrize("count", [8, 40])
def test_a_wide_static_tree_needs_no_states(model, count):
    tree = model(f"toplevel top; {pairs(count)}", at={"t": 10})
    assert float(tree.derive("reliability")) == pytest.approx(pairs_last(count, 10), rel=1e-12)


@needs_storm
def test_a_small_tree_keeps_its_chain(model):
    assert len(model(f"toplevel top; {pairs(3)}").states) == 3**3 + 1


def test_any_name_and_a_common_cause_reach_generated_code(run, write, tmp_path):
    text = f"""param c; param p; toplevel top; top or rest "x (1)" "x 1"; {pairs(8, "rest")}
    "x (1)" prob=p; "x 1" lambda=c phases=2; cause fdep fire a1 b1; fire lambda=c;"""
    run("generate", write(text, "tree.dft"), "--out", "made")
    found = runpy.run_path(tmp_path / "made/tree/tree.py")["reliability"](t=10, c=0.1, p=0.25)
    assert found == pytest.approx(pairs_last(8, 10) * 0.75 * 2 * math.exp(-2), rel=1e-12)


@needs_storm
def test_the_cardiac_assist_system_by_its_modules(model, always):
    tree = model(CARDIAC, at={"t": 1})
    assert parts_of(tree) == {"processors", "motors", "pumps"}
    assert round(float(tree.derive("unreliability")), 4) == 0.6579


def tied(**elements):
    return tree_of(a=1, b=2, c=3, **elements)


TIES = {
    "a shared spare": (tied(s=(2, HALF), v="wsp a s", w="wsp b s", top="and v c w"), {"v_group", "c"}),
    "a seq across gates": (tied(x="or a c", y="and x b", d=1, top="or y d", s="seq a b"), {"y", "d"}),
    "a mutex": (tied(top="or a b c", m="mutex a b"), {"a_group", "c"}),
    "an event inside and outside": (tied(p="pand a b", x="and a c", d=1, top="or p x d"), {"p_group", "d"}),
    "a pdep": (tied(x="and a b", t=1, top="or x c", f="pdep t a b"), {"x", "c"}),
    "a dynamic trigger": (tied(p="por a b", d=1, top="and c d", f="fdep p c"), {"c", "d"}),
    "a static trigger": (tied(o="or a b", d=1, top="vot2 a c d", f="fdep o c d"), {"a", "b", "c", "d"}),
}


@needs_storm
@pytest.mark.parametrize("name", TIES)
def test_what_is_tied_stays_in_one_part(name, model, always):
    tree, expected = TIES[name]
    found = model(galileo(tree), at={"s": 1})
    assert parts_of(found) == expected
    assert (Fraction(found.derive("laplace(unreliability)").exact),) * 2 == Gates(tree).transform(1)


@pytest.mark.parametrize("seed", range(12))
def test_a_random_static_tree_means_what_its_gates_say(seed, model, always):
    draw = random.Random(seed)
    events = {name: draw.choice([1, 2, 3, 0, HALF, (2, 1, 2)]) for name in "abcdef"}
    gates = {}
    for name in ("v", "w", "x", "y", "top"):
        inputs = dict.fromkeys([*list(gates)[-1:], *draw.sample([*"abcde", *gates], 3)])
        gates[name] = " ".join([draw.choice(["and", "or", "vot2"]), *inputs])
    tree = tree_of(**events, **gates, cause="fdep f a b")
    found = model(galileo(tree), at={"s": 1}).derive("laplace(unreliability)").exact
    assert (Fraction(found),) * 2 == Gates(tree).transform(1)


@needs_storm
def test_an_open_order_in_a_module_is_refused_unless_the_values_settle_it(model, always):
    text = RACE.replace("toplevel top;", "toplevel all; all or top X; X lambda=c + 1;")
    with pytest.raises(derive.DeriveError, match="it matters to 'top'"):
        model(text)
    tree = model(text, at={"c": 0})
    assert (tree.parameters, parts_of(tree)) == (("a", "b"), {"top", "X"})
    assert tree.derive("mttf").at(a=1, b=1) == Fraction(5, 6)
