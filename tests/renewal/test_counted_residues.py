"""The residues behind a general repair time count against an overview."""

from math import prod

import pytest

from derive import effort
from derive.algebra import ONE, Ratio
from derive.algebra.laplace import S_RATIO
from derive.model.laws import Law
from derive.renewal.transforms import expect


def test_an_overview_stops_before_the_residues_of_many_symbolic_poles():
    def mean(count, step):
        with effort.overview(100):
            return expect(Law("G"), ONE / prod(S_RATIO + 1 + k * step for k in range(count)))

    assert len(mean(3, Ratio.of("g")).atoms) == 3
    assert len(mean(25, ONE).atoms) == 25
    with pytest.raises(effort.BudgetError, match="overview"):
        mean(25, Ratio.of("g"))
