"""Means of a structure over time, and over the cycle of its parts' tests."""

import pickle
import random

import mpmath
import pytest

from derive.algebra import Ratio
from derive.algebra.enclosure import decimal_text
from derive.algebra.zero import vanishes
from derive.analysis.asymptotics import rule_for
from derive.errors import LimitError, UnsupportedError
from tests.support.joint import digits, instance, number
from tests.support.simulation import agrees

PARTS = """
[models.hidden]
down = ["hidden"]
transitions = ["ok -> hidden: x"]
tests.proof = { every = "T", transitions = ["hidden -> ok"] }

[models.channel]
down = ["hidden", "repair"]
transitions = ["ok -> hidden: x", "ok -> repair: 9 x", "repair -> ok: mu"]
tests.proof = { every = "T", transitions = ["hidden -> repair"] }

[models.flipped]
down = ["off"]
transitions = ["on -> on2: 1"]
tests.swap = { every = 1, transitions = ["on -> off", "on2 -> off", "off -> on"] }

[models.twice]
down = ["hidden", "out"]
transitions = ["ok -> hidden: 0.3", "out -> ok: 2"]
tests.partial = { every = 1, transitions = ["hidden -> ok"] }
tests.proof = { every = 2, transitions = ["ok -> out"] }

[models.timed]
down = ["out"]
clocks.due = { distribution = "deterministic(3)", transitions = ["in -> out"] }
clocks.done = { distribution = "deterministic(1)", transitions = ["out -> in"] }

[models.system]
"""
PAIR = 'parts.a = { model = "hidden", copies = 2 }\nworks = "at_least(1, a)"'


def test_the_mean_of_the_structure_in_closed_form(tmp_path):
    model = instance(tmp_path, PARTS + PAIR)
    assert vanishes(model.value("unavailability - (1 - 2(1 - exp(-x T))/(x T) + (1 - exp(-2x T))/(2x T))"))
    assert vanishes(model.value("failure_frequency - (1 - exp(-x T))^2/T"))
    assert vanishes(model.value("importance[a] - (1 - (1 - exp(-x T))/(x T))"))
    assert model.value("unavailability").substitute({"x": Ratio.of(0)}) == 0


@pytest.mark.parametrize("small", ["x", "T"])
def test_the_rule_of_thumb(tmp_path, small):
    model = instance(tmp_path, PARTS + PAIR)
    rule = rule_for(model, model.read("unavailability"), [small])
    assert (rule.leading, rule.error) == (model.value("(x T)^2/3"), model.value("-3x T/4"))


def test_a_mode_that_gets_fast_still_counts(tmp_path):
    model = instance(tmp_path, '[models.system]\nparts.a = { failure = 1, repair = "1/r" }\nworks = "a"')
    rule = rule_for(model, model.read("mean_unavailability"), ["r"])
    assert (rule.leading, rule.error) == (model.value("r"), model.value("-r(1 + 1/t)"))


def two_of_three(rate, repair, interval):
    q = mpmath.matrix([[-10 * rate, rate, 9 * rate], [0, 0, 0], [repair, 0, -repair]])
    cycle = mpmath.expm(q * interval) * mpmath.matrix([[1, 0, 0], [0, 0, 1], [0, 0, 1]])
    roots, right = mpmath.eig(q)
    left, ends = (cycle**8)[0, :] * right, right**-1

    def down(t):
        chance = 1 - sum(left[k] * mpmath.exp(roots[k] * t) * ends[k, 0] for k in range(3))
        return 3 * chance**2 - 2 * chance**3

    return mpmath.quad(down, [0, 1 / repair, 10 / repair, 100 / repair, interval]) / interval


@pytest.mark.parametrize("repair", ["0.125", "120"])
def test_stiff_channels_have_every_digit(tmp_path, repair):
    text = PARTS + 'parts.a = { model = "channel", copies = 3 }\nworks = "at_least(2, a)"'
    model = instance(tmp_path, text, x="1e-10", mu=repair, T=8760)
    with mpmath.workdps(40):
        rate, repair, step = mpmath.mpf("1e-10"), mpmath.mpf(repair), mpmath.mpf("1e-5")
        assert abs(mpmath.mpf(digits(model, "unavailability")) / two_of_three(rate, repair, 8760) - 1) < 1e-16
        slope = (two_of_three(rate, repair, 8760 + step) - two_of_three(rate, repair, 8760 - step)) / (2 * step)
        assert abs(mpmath.mpf(digits(model, "derivative(unavailability, T)")) / slope - 1) < 1e-15


def test_a_total_waits_for_its_time(tmp_path):
    model = instance(tmp_path, PARTS + PAIR, x=0.1)
    waiting = pickle.loads(pickle.dumps(model.value("expected_down_time")))
    later = waiting.substitute({"T": Ratio.of(2)}).substitute({"t": Ratio.of(7)})

    def down(end):
        return mpmath.quad(lambda t: mpmath.expm1(-t / 10) ** 2, [0, end])

    assert float(decimal_text(later)) == pytest.approx(float(3 * down(2) + down(1)), rel=1e-13)
    with pytest.raises(UnsupportedError, match="derivative only where"):
        waiting.derivative("t")


def test_a_regime_that_repeats_only_every_second_cycle(tmp_path):
    model = instance(tmp_path, PARTS + 'parts.a = { model = "flipped", copies = 2 }\nworks = "at_least(1, a)"')
    assert number(model, "unavailability") == number(model, "failure_frequency") == 0.5


def test_tests_of_one_part_that_undo_each_other_count_as_in_its_own_model(tmp_path):
    model = instance(tmp_path, PARTS + 'parts.a = { model = "twice" }\nworks = "a"')
    own = model.system.part("a")
    assert digits(model, "failure_frequency") == decimal_text(own.value(own.read("failure_frequency")))


def test_what_has_no_mean_is_refused(tmp_path):
    two = PARTS + 'parts.a = { model = "hidden" }\nworks = "a or b"\nparts.b = '
    with pytest.raises(UnsupportedError, match="in step with the tests"):
        instance(tmp_path, two + '{ model = "timed" }', T=4).value("availability")
    with pytest.raises(LimitError, match="stretches"):
        instance(tmp_path, two + '{ model = "hidden", set = { T = 10007 } }', T=1).value("availability")


def simulated(draw, horizon):
    """Two hidden units, tested every 2 and every 3, in parallel with each other and in series with a repaired one."""
    now, up, totals = 0.0, [True] * 3, {"unavailability": 0.0, "failure_frequency": 0.0}
    while now < horizon:
        worked = (up[0] or up[1]) and up[2]
        rates = [0.4 * up[0], 0.3 * up[1], 0.1 if up[2] else 2]
        then = min(now + draw.expovariate(sum(rates)), now // 1 + 1)
        totals["unavailability"] += (then - now) * (not worked) / horizon
        if (now := then) % 1:
            part = draw.choices(range(3), rates)[0]
            up[part] = not up[part]
        else:
            up[:2] = up[0] or now % 2 == 0, up[1] or now % 3 == 0
        totals["failure_frequency"] += (worked and not ((up[0] or up[1]) and up[2])) / horizon
    return totals


def test_against_a_simulation(tmp_path):
    parts = """
        parts.a = { model = "hidden", set = { x = 0.4, T = 2 } }
        parts.b = { model = "hidden", set = { x = 0.3, T = 3 } }
        parts.c = { failure = 0.1, repair = 2 }
        works = "(a or b) and c"
    """
    model, draw = instance(tmp_path, PARTS + parts), random.Random(1)
    batches = [simulated(draw, 3000) for _ in range(20)]
    for measure in ("unavailability", "failure_frequency"):
        assert agrees(batches, measure, number(model, measure))
