import operator
from fractions import Fraction

import pytest
from hypothesis import given
from hypothesis import strategies as st

from derive.algebra import Ratio
from derive.errors import LimitError, UnsupportedError
from derive.model.schedule import Act, Schedule, Wait, fold


def spelt(letter: Wait | Act) -> str:
    return "." * letter.ticks if isinstance(letter, Wait) else str(letter.test)


@given(st.lists(st.integers(1, 12), min_size=1, max_size=4), st.integers(0, 400))
def test_a_word_spells_out_every_tick(periods, end):
    schedule = Schedule([Ratio.of("T") * period for period in periods])
    unit = (schedule.tick / Ratio.of("T")).integer()
    ticks = ("." + "".join(str(k) for k, p in enumerate(periods) if i * unit % p == 0) for i in range(1, end + 1))
    assert fold(schedule.word(end), spelt, operator.add, "") == "".join(ticks)


def test_daily_tests_over_a_million_years_take_few_products():
    schedule, products = Schedule([Ratio.of(87600), Ratio.of(24)]), []

    def add(left, right):
        products.append(1)
        return left + right

    assert fold(schedule.word(365 * 10**6), lambda letter: int(letter == Act(1)), add, None) == 365 * 10**6
    assert len(products) < 100


def test_intervals_need_a_common_cycle_of_bearable_length():
    with pytest.raises(UnsupportedError, match="no common cycle"):
        Schedule([Ratio.of("T_1"), Ratio.of("T_2")])
    schedule = Schedule([Ratio.of(1), Ratio.of(Fraction(314159265, 10**8))])
    with pytest.raises(LimitError, match="common cycle"):
        schedule.word(schedule.ticks)
