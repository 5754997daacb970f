"""Generated code on a million points, beside lambdify and linear algebra: python -m tests.benchmarks.generated"""

import importlib
import sys
import time
from functools import partial

import numpy
import sympy

from tests.support.catalog import EXPONENTIAL, down_states, load

POINTS = 1_000_000


def best_times(functions, repeats):
    """Taken in turns, so that a busy moment hits all alike."""
    times = [[] for _ in functions]
    for _ in range(repeats):
        for function, own in zip(functions, times, strict=True):
            start = time.perf_counter()
            function()
            own.append(time.perf_counter() - start)
    return map(min, times)


def by_linear_algebra(model, measure, values):
    size, symbols = len(model.states), sympy.symbols(list(values))
    up = [state for state in range(size) if state not in down_states(model)]
    kept = up if measure == "mttf" else range(size)
    entries = [
        (a, b, sympy.lambdify(symbols, q))
        for a, i in enumerate(kept)
        for b, j in enumerate(kept)
        if (q := model.generator[i, j])
    ]

    def solve():
        matrix, right = numpy.zeros((POINTS, len(kept), len(kept))), numpy.zeros((POINTS, len(kept), 1))
        for i, j, entry in entries:
            matrix[(slice(None), i, j) if measure == "mttf" else (slice(None), j, i)] = entry(*values.values())
        if measure == "mttf":
            return numpy.linalg.solve(matrix, right - 1)[:, 0, 0]
        matrix[:, 0], right[:, 0] = 1, 1
        return numpy.linalg.solve(matrix, right)[:, up, 0].sum(1)

    return solve


def main():
    print("| model | measure | ms | over lambdify | times faster than solve |\n|---|---|--:|--:|--:|")
    draw, slowest, gains, others = numpy.random.default_rng(0), 0, [], []
    for name in EXPONENTIAL:
        model, module = load(name), importlib.import_module("formulas." + name.replace(":", "."))
        everything = {parameter: draw.uniform(0.1, 2, POINTS) for parameter in model.parameters}
        for measure in module.__all__:
            if "t" in getattr(module, measure).__annotations__ or measure == "cost":
                continue
            expression = model.derive(measure).expr
            values = {p: x for p, x in everything.items() if not p.startswith("K") or measure == "profit"}
            plain = sympy.lambdify(sympy.symbols(list(values)), expression, "numpy", cse=True)
            ours, lambdified = partial(getattr(module, measure), **values), partial(plain, *values.values())
            numpy.testing.assert_allclose(ours(), lambdified(), rtol=1e-6)
            own, theirs = best_times([ours, lambdified], 15)
            if measure not in ("mttf", "availability"):
                others.append((own / theirs, name, measure))
                continue
            numpy.testing.assert_allclose(ours(), (solve := by_linear_algebra(model, measure, values))(), rtol=1e-7)
            (solving,) = best_times([solve], 2)
            slowest, gains = max(slowest, own / theirs), [*gains, solving / own]
            print(f"| {name} | {measure} | {own * 1000:.1f} | {own / theirs:.2f} | {solving / own:.0f} |", flush=True)
    print(f"\nAt most {slowest:.2f} of lambdify's time (target 1.5).")
    print(f"At least {min(gains):.0f} times faster than solve (target 10).")
    print(f"The other {len(others)} functions: median {numpy.median([ratio for ratio, *_ in others]):.2f}.")
    for ratio, name, measure in sorted(others, reverse=True):
        print(f"Over 1.5: {name} {measure} {ratio:.2f}\n" * (ratio > 1.5), end="")
    return slowest <= 1.5 and min(gains) >= 10


if __name__ == "__main__":
    sys.exit(not main())
