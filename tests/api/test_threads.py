"""Threads get what one thread gets, and the caller's precision neither changes nor matters."""

import os
import subprocess
import sys
import textwrap
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction
from importlib.util import find_spec

import flint
import mpmath
import pytest

import derive
from derive.algebra.enclosure import precision
from derive.emit.canvas import new_canvas


@pytest.fixture
def together():
    """Maps a function over some items in four threads, which switch as often as they can."""

    def together(function, items):
        before, interval = (flint.ctx.prec, mpmath.mp.prec), sys.getswitchinterval()
        sys.setswitchinterval(1e-6)
        try:
            with ThreadPoolExecutor(4) as pool:
                results = list(pool.map(function, items))
        finally:
            sys.setswitchinterval(interval)
        assert (flint.ctx.prec, mpmath.mp.prec) == before
        return results

    return together


def test_each_thread_works_at_its_own_precision(together):
    def seen(bits):
        with precision(bits):
            return {(flint.arb(1) / 3).rel_accuracy_bits() for _ in range(2000)}

    asked = [64, 256, 1024, 4096] * 5
    assert together(seen, asked) == [seen(bits) for bits in asked]


def cold_pair(law):
    return derive.from_standby(working=1, cold=1, failure="l", repair_time=law, unit_cost=1)


def weibull_error(found, rate):
    """With a cold spare the MTTF is (1 + 1/(1 − g))/λ, where g is the transform of the repair time at λ."""
    with mpmath.workdps(40):
        s = mpmath.mpf(rate.numerator) / rate.denominator
        missed = s * mpmath.sqrt(mpmath.pi) / 2 * mpmath.exp(s**2 / 4) * mpmath.erfc(s / 2)
        return abs(mpmath.mpf(str(found)) * s / (1 + 1 / missed) - 1)


def test_quadrature_from_several_threads(together):
    mttf, rates = cold_pair("weibull(2, 1)").derive("mttf"), [Fraction(1, 7 + k) for k in range(8)]
    assert max(map(weibull_error, together(lambda rate: mttf.at(l=rate), rates), rates)) < 1e-16


def test_a_search_in_threads_loses_no_design(together):
    """A node of the quadrature rounds to zero, and is divided by, if another thread lowers the precision."""
    model = cold_pair("lognormal(0, 1/3)").set(l="1/11")

    def searched(**where):
        return derive.search(model, {"working": [1, 2, 3], "cold": [1, 2]}, target="availability >= 0.99", **where)

    with ThreadPoolExecutor(4) as pool:
        (threaded,) = together(lambda _: searched(executor=pool), [0])
    assert not any(design.error for design in threaded.designs)
    assert [(d.benefit, d.meets_target) for d in threaded.designs] == [
        (d.benefit, d.meets_target) for d in searched(jobs=1).designs
    ]


def test_studies_are_read_and_checked_side_by_side(together):
    def verdicts(name):
        return [repr(verdict) for verdict in derive.verify(name)]

    names = ["tmr", "raid", "hajejeh_sizes"]
    assert together(verdicts, names) == list(map(verdicts, names))


@pytest.mark.parametrize("bits", [2, 700])
def test_the_callers_precision_does_not_matter(bits, run):
    rate = Fraction(1, 900 + bits)
    words = [
        "show",
        "tmr:repaired",
        "--measure",
        "reliability",
        "--set",
        "t=9",
        "--target",
        "mttf >= 1e6",
        "--for",
        "mu",
    ]
    with flint.ctx.workprec(bits), mpmath.workprec(bits):
        found, shown = cold_pair("weibull(2, 1)").derive("mttf").at(l=rate), run(*words).out
        assert (flint.ctx.prec, mpmath.mp.prec) == (bits, bits)
    assert weibull_error(found, rate) < 1e-16
    assert shown == run(*words).out


@pytest.mark.skipif(not find_spec("stormpy"), reason="needs the prism extra")
def test_prism_files_are_read_side_by_side(together, write):
    text = """ctmc module m x : [0..1]; [] x=0 -> {} : (x'=1); endmodule label "down" = x=1;"""
    paths = [write(text.format(k), f"m{k}.sm") for k in range(1, 4)]
    assert together(lambda path: 1 / derive.from_prism(path).derive("mttf").at(), paths) == [1, 2, 3]


def test_plots_are_drawn_side_by_side(together):
    def drawn(slope):
        with new_canvas("svg") as canvas:
            canvas.axes.plot([0, 1], [0, slope])
        return canvas.data

    alone = [drawn(slope) for slope in range(3)]
    settings = repr(sys.modules["matplotlib"].rcParams.copy())
    assert together(drawn, range(3)) == alone
    assert repr(sys.modules["matplotlib"].rcParams.copy()) == settings


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
def test_workers_start_while_another_thread_is_solving():
    script = """
        import multiprocessing, os, signal, threading, derive
        from derive.solve.solver import Solver
        multiprocessing.set_start_method("fork")
        inside, real = threading.Event(), Solver.average
        def stuck(*arguments, **options):
            Solver.average = real
            inside.set()
            threading.Event().wait()
        Solver.average = stuck
        model = derive.from_standby(working=1, cold=1, failure="a", repair_time="deterministic(1)", unit_cost=1)
        threading.Thread(target=model.derive("availability").at, daemon=True).start()
        inside.wait()
        os.register_at_fork(after_in_child=lambda: signal.alarm(20))
        print(sum(not d.error for d in derive.search(model.set(a=1), {"cold": [1, 2]}, jobs=2).designs))
    """
    assert subprocess.check_output([sys.executable, "-c", textwrap.dedent(script)], timeout=120).strip() == b"2"
