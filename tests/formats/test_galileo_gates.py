"""The gates of a fault tree, against their meaning as it is written out without Storm."""

import random
from fractions import Fraction
from importlib.util import find_spec
from statistics import mean, stdev

import pytest

import derive
from tests.support.fault_trees import Gates, galileo, random_tree

pytestmark = pytest.mark.skipif(not find_spec("stormpy"), reason="needs the prism extra")

HALF = Fraction(1, 2)


def tree_of(**elements):
    """A gate is written as its words, and an event as its rate, or with its dormancy and its phases."""

    def element(written):
        if isinstance(written, str):
            kind, *inputs = written.split()
            return (kind, inputs, HALF) if kind == "pdep" else (kind, inputs)
        if isinstance(written, Fraction):
            return "prob", written
        return ("lambda", *written, 1)[:4] if isinstance(written, tuple) else ("lambda", written, 1, 1)

    return {name: element(written) for name, written in elements.items()}


# Left to itself, Storm gets each of these wrong, or has a shortcut that would.
TRAPS = {
    "a dormant Erlang spare": tree_of(a=1, b=(2, HALF, 3), top="wsp a b"),
    "an Erlang event that is forced, or waits its turn": tree_of(
        a=(1, 1, 2), b=(3, 1, 2), c=2, top="and a b", f="fdep c a", s="seq c b"
    ),
    "a seq whose last event stops mattering": tree_of(a=1, b=2, c=3, d=1, p="pand c d", top="or b p", s="seq a b c"),
    "a cold spare in a seq": tree_of(a=1, b=(2, 0), c=3, d=1, w="wsp a b", top="and w d", s="seq c b", f="fdep c d"),
    "a spare that can no longer fail": tree_of(a=1, b=2, c=3, d=1, p="pand b c", top="wsp a p d"),
    "a spare that is a trigger": tree_of(
        a=1, b=1, c=(2, HALF), d=1, w="wsp b c", o="or a w", top="and o d", f="pdep c d"
    ),
    "a trigger that can no longer fail": tree_of(
        a=1, b=1, c=1, d=1, p="pand b c", o="or a p", top="and o d", f="pdep p d"
    ),
    "a part of a lost spare in a seq": tree_of(a=1, b=(1, HALF), c=1, top=1, o="or b c", w="wsp a o", s="seq b top"),
    "like events with chances": tree_of(
        a=1, b=1, c=1, d=1, x="and a b", y="and c d", top="and x y", f="pdep a b", g="pdep c d"
    ),
    "like events in unlike places": tree_of(
        a=1, b=2, c=2, d=1, x="pand a b", y="pand c d", e=1, f=1, top="vot2 x y e f", m="mutex e a"
    ),
    "an order among others that do not matter": tree_of(
        t=1, a=1, x=1, b=1, y=1, p="pand a b", q="and x y t", top="or p q", f="fdep t a x b"
    ),
}


def agrees(tree, write):
    low, high = Gates(tree).transform(1)
    path = write(galileo(tree), "tree.dft")
    if low != high:
        with pytest.raises(derive.DeriveError, match="leaves their order open"):
            derive.load(path)
        return True
    return derive.load(path, at={"s": 1})["tree"].derive("laplace(unreliability)").exact == str(low)


@pytest.mark.parametrize("name", TRAPS)
def test_a_tree_means_what_its_gates_say(name, write):
    assert agrees(TRAPS[name], write)


def test_like_subtrees_whose_symmetry_storm_never_finds(write):
    half = "a# or x#; x# or p# q#; p# lambda=0; q# lambda=0; f# fdep x# p# q#; g# fdep x# q# p#; h# fdep t# q#;"
    text = "toplevel top; top and a1 a2;" + "".join(f"{half} t# lambda=1;".replace("#", k) for k in "12")
    assert derive.load(write(text, "tree.dft"))["tree"].derive("mttf").exact == "3/2"


@pytest.mark.parametrize("seed", [0, 1, 2])
def test_so_does_a_random_tree(seed, write):
    assert agrees(random_tree(random.Random(seed)), write)


def test_a_simulation_of_every_gate_agrees(write):
    tree = tree_of(
        **{"a": 1, "b": 1, "c": (2, HALF), "d": (3, 1, 2), "e": 1, "f": 2, "g": Fraction(1, 5), "h": 1, "i": 1},
        **{"left": "wsp a c", "right": "wsp b c", "late": "pand d e", "early": "por f e", "both": "and left right"},
        **{"top": "vot2 both late early g i", "cause": "pdep h a", "turn": "seq h i", "either": "mutex e b"},
    )
    gates, seeded = Gates(tree), random.Random(14)
    failed = [gates.lifetime(seeded) <= 1.5 for _ in range(3000)]
    model = derive.load(write(galileo(tree), "tree.dft"), at={"t": 1.5})["tree"]
    exact = float(model.derive("unreliability").value)
    assert 0.2 < exact < 0.8
    assert abs(mean(failed) - exact) < 3 * stdev(failed) / len(failed) ** 0.5
