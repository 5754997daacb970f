"""A factor that plainly changes sign is given up at once, and no other is."""

from fractions import Fraction
from itertools import product
from math import prod

from hypothesis import given
from hypothesis import strategies as st

from derive.algebra import ZERO, Ratio
from derive.model.domain import Domain
from derive.prove import certificates
from derive.prove.certificates import _corners_differ, certify

NAMES = ("x", "y", "z")
x, y, z = map(Ratio.of, NAMES)
TERMS = st.dictionaries(st.tuples(*[st.integers(0, 3)] * 3), st.integers(-9, 9).filter(bool), min_size=1, max_size=6)


@given(TERMS)
def test_corners_differ_only_if_both_signs_are_taken(terms):
    value = sum((c * x**i * y**j * z**k for (i, j, k), c in terms.items()), ZERO)
    if _corners_differ(value):
        # Far out along each diagonal, with ties broken in the order of the names.
        signs = set()
        for ways in product((1, -1), repeat=3):
            point = [Fraction(128) ** (64 * way + nudge) for way, nudge in zip(ways, (16, 4, 1), strict=True)]
            signs.add(sum(c * prod(map(pow, point, powers)) for powers, c in terms.items()) > 0)
        assert signs == {True, False}


def test_a_negative_term_inside_is_no_corner():
    assert "Pólya" in " ".join(certify(x * x - x * y + y * y, True, Domain(("x", "y"))))


def test_no_multiplier_is_tried_for_a_factor_that_is_negative_only_far_out(monkeypatch):
    monkeypatch.delattr(certificates._Prover, "_polya")
    assert certify(1000 * (x * z + y * z + z * z) - x * y, False, Domain(NAMES)) is None
