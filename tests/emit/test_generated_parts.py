"""Generated code for systems of parts, against the exact engine, sums over all states, and integrals in mpmath."""

import ast
import importlib
import inspect
import itertools
import json
import math
import random
import subprocess
import sys
from fractions import Fraction

import mpmath
import numpy
import pytest

import derive
from derive.emit.code import runtime
from derive.model.laws import FAMILIES

STUDY = """
[models.pumps]
standby = { working = 2, needed = 1, failure = "lambda", repair = "mu" }
[models.plant]
parts.pump = { failure = "lambda", repair = "mu", copies = 2 }
parts.feed = { model = "pumps", set = { lambda = "2 lambda" } }
parts.operator = { probability = "c" }
works = "at_least(2, pump) or (feed and operator)"
measures.profit = "10*availability - failure_frequency"
[models.channel]
down = ["hidden", "test"]
transitions = ["ok -> hidden: lambda", "test -> ok: mu"]
tests.proof = { every = "T", transitions = ["hidden -> ok", "ok -> test: c"] }
[models.voted]
parts.a = { model = "channel" }
parts.b = { model = "channel", set = { T = "2T" } }
fails = "a and b"
[models.single]
down = ["hidden"]
transitions = ["ok -> hidden: lambda"]
tests.proof = { every = "T", transitions = ["hidden -> ok"] }
[models.pair]
parts.a = { model = "single", copies = 2 }
works = "at_least(1, a)"
[models.crew]
down = ["2"]
transitions = ["0 -> 1: 2 lambda", "1 -> 2: lambda"]
clocks.repair = { distribution = "G", transitions = ["1 -> 0", "2 -> 1"] }
[models.line]
parts.crew = { model = "crew" }
parts.valve = { failure = "lambda", repair = "mu" }
works = "crew and valve"
[models.wearing]
parts.seal = { lifetime = "F", copies = 2 }
parts.motor = { failure = "lambda" }
works = "at_least(1, seal) and motor"
[models.bank]
parts.cell = { failure = "lambda", repair = "mu", copies = "n" }
parts.spare = { probability = "c" }
works = "at_least(k, cell, spare)"
[models.fixed]
parts.a = { failure = 0.1, repair = 1, copies = 2 }
works = "at_least(1, a)"
"""


def close(found, exact, tolerance=1e-13):
    return numpy.allclose(found, numpy.array(exact, float), rtol=tolerance, atol=0)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("parts")
    (folder / "works.toml").write_text(STUDY)
    derive.generate(folder / "works.toml", folder / "alone")
    return folder


@pytest.fixture(scope="module")
def study(folder):
    return derive.load(folder / "works.toml")


@pytest.fixture
def modules(folder, monkeypatch):
    monkeypatch.syspath_prepend(folder)
    return importlib.import_module("alone.works")


@pytest.mark.parametrize("name", ["plant", "voted", "line", "fixed"])
def test_every_function_agrees_with_the_exact_engine(modules, study, name):
    module = getattr(modules, name)
    at = {"lambda_": 0.25, "mu": 2.0, "c": 0.75, "T": 1.5, "t": 3.25, "G": "deterministic(0.5)"}
    measures = set(module.__all__) - {"Distribution", *FAMILIES}
    assert {"mttf", "mttf_variance", "failure_frequency", "mean_down_time"} <= measures
    for measure in sorted(measures):
        values = {key: at[key] for key in inspect.signature(getattr(module, measure)).parameters}
        assert close(getattr(module, measure)(**values), study[name].derive(measure).at(**values)), measure


def test_modules_stand_alone_or_on_a_shared_package(folder, study):
    derive.generate([study["pair"], study["pumps"]], folder / "shared", shared=True)
    program = (
        "import sys; sys.modules.update(derive=None, oxidd=None, mpmath=None, flint=None, sympy=None)\n"
        "import alone.works.pair as a, shared.works.pair as b, alone.works.fixed as c\n"
        "print([float(x) for x in (a.unavailability(1e-40, 3), b.unavailability(1e-40, 3), c.mttf())])"
    )
    done = subprocess.run([sys.executable, "-c", program], cwd=folder, capture_output=True, text=True, check=True)
    assert close(json.loads(done.stdout), [3e-80, 3e-80, 65])


def test_the_runtime_can_be_copied_into_one_file():
    modules = runtime.with_needs([*runtime.NUMERIC, runtime.SLOPES])
    defined = [name for module in modules for name in runtime._defined_by(module)]
    assert len(defined) == len(set(defined))
    for module in modules:
        imports = [node for node in ast.parse(runtime._source(module)).body if isinstance(node, ast.ImportFrom)]
        names = {alias.name for node in imports for alias in node.names}
        assert names <= {*defined, *runtime.IMPORTED_NAMES, "annotations"}


@pytest.mark.parametrize("exposure", [1e-60, 1e-4, 1, 1e7])
def test_tested_parts_give_the_mean_of_the_structure(modules, exposure):
    with mpmath.workdps(250):
        x = mpmath.mpf(exposure)
        mean = 1 + 2 * mpmath.expm1(-x) / x - mpmath.expm1(-2 * x) / (2 * x)
        assert close(modules.pair.unavailability(exposure, 1), mean)
        assert close(modules.pair.mean_unavailability(exposure, 1, t=7), mean, 1e-12)
        assert close(modules.pair.failure_frequency(exposure, 1), mpmath.expm1(-x) ** 2)


@pytest.mark.parametrize(
    ("law", "survival", "cuts"),
    [
        ("weibull(0.5, 3)", lambda t: mpmath.exp(-mpmath.sqrt(t / 3)), [1, 30]),
        ("weibull(400, 3)", lambda t: mpmath.exp(-((min(t, 4) / 3) ** 400)), [2.5, 2.9, 2.98, 3, 3.02, 3.1]),
        ("lognormal(-1, 0.5)", lambda t: mpmath.ncdf(-2 * (mpmath.log(t) + 1)), [0.1, 1, 10]),
        ("erlang(2, 1)", lambda t: (1 + t) * mpmath.exp(-t), [1, 30]),
        ("uniform(1, 4)", lambda t: min(1, max(0, (4 - t) / 3)), [1, 4]),
        ("deterministic(2)", lambda t: int(t < 2), [2]),
    ],
)
def test_lifetimes_against_mpmath(modules, law, survival, cuts):
    def reliability(t):
        return survival(t) * (2 - survival(t)) * mpmath.exp(-t / 8)

    with mpmath.workdps(20):
        assert close(modules.wearing.mttf(F=law, lambda_=0.125), mpmath.quad(reliability, [0, *cuts, 400]))
        at_three = reliability(mpmath.mpf(3))
    assert close(modules.wearing.reliability(F=law, lambda_=0.125, t=[0, 3]), [1, at_three], 1e-12)
    assert close(modules.wearing.expected_failures(F=law, lambda_=0.125, t=3), 1 - at_three, 1e-12)


def test_counts_are_arguments(modules, study):
    def down(n, k, q=Fraction(1, 2**40 + 1)):
        fewer = [math.comb(n, up) * (1 - q) ** up * q ** (n - up) for up in range(k)]
        return sum(fewer) - fewer[-1] / 4

    at = {"lambda_": 2.0**-40, "mu": 1, "c": 0.25}
    exact = [[down(n, k) for n in (3, 20)] for k in (1, 3)]
    assert close(modules.bank.unavailability(**at, n=[3, 20], k=[[1], [3]]), exact)
    assert close(study["bank"].derive("unavailability")(**at, n=[3, 20], k=[[1], [3]]), exact)
    with pytest.raises(ValueError, match="n must be a whole number"):
        modules.bank.unavailability(**at, n=2.5, k=1)
    with pytest.raises(ValueError, match=r"n .*k.* must not be negative"):
        modules.bank.unavailability(**at, n=2, k=4)


def test_what_is_left_out_is_explained_and_can_still_be_called(modules, study):
    assert "mttf" not in modules.bank.__all__
    assert "There is no function for mttf" in modules.bank.__doc__
    assert "joint chain" in modules.bank.__doc__
    assert close(study["bank"].derive("mttf")(lambda_=1, mu=10, c=0, n=2, k=1), 6.5)
    assert close(study["fixed"].derive("probability[ok]")(), 100 / 121)


@pytest.mark.parametrize("seed", range(3))
def test_a_tree_with_repeated_parts_against_all_its_states(generated, seed):
    rng, names = random.Random(seed), "abcdfgh"
    rates = {name: Fraction(1, 10 ** rng.randrange(25)) for name in names}
    gates = [(rng.randint(1, 3), rng.sample(names, 3)) for _ in range(4)] + [(4, names)]
    text = ", ".join(f"at_least({k}, {', '.join(inputs)})" for k, inputs in gates)
    parts = "".join(f'parts.{name} = {{ failure = "{rate}", repair = 1 }}\n' for name, rate in rates.items())
    module = generated(f'[models.tree]\n{parts}fails = "at_least(2, {text})"', "--measure", "importance[*]")

    def fails(down):
        return sum(len(down & set(inputs)) >= k for k, inputs in gates) >= 2

    states = [set(down) for size in range(8) for down in itertools.combinations(names, size)]
    chances = [math.prod((rates[n] if n in down else 1) / (1 + rates[n]) for n in names) for down in states]
    pairs = list(zip(states, chances, strict=True))
    critical = {n: sum(p for down, p in pairs if fails(down | {n}) and not fails(down - {n})) for n in names}
    assert close(module.unavailability(), sum(p for down, p in pairs if fails(down)))
    assert close([getattr(module, f"importance_{n}")() for n in names], list(critical.values()))
    assert close(module.failure_frequency(), sum(critical[n] * rates[n] / (1 + rates[n]) for n in names))


def test_a_deep_diagram_needs_no_recursion(generated):
    module = generated(
        """
        [models.long]
        parts.a = { probability = "p", copies = 1500 }
        parts.b = { probability = 1 }
        works = "at_least(1501, a, b) or at_least(1500, a)"
        """
    )
    assert close(module.availability(1 - 2**-10), (1 - Fraction(1, 1024)) ** 1500)


def test_sensitivities_of_an_integral(generated):
    study = '[models.m]\nparts.a = { lifetime = "weibull(2, eta)" }\nparts.b = { lifetime = "weibull(2, 4)" }\n'
    module = generated(study + 'works = "a and b"', "--sensitivity")
    assert close(module.mttf_elasticities(3)["eta"], 16 / 25)
