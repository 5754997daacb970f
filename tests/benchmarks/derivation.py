"""Derivation beside Storm and SymPy: python -m tests.benchmarks.derivation [CASE ...]

Every measurement has a new process, so nothing is cached, and starts after the imports. Each answer is evaluated at
one rational point and compared with linear algebra in fractions. The exit status is 1 if a target is missed.
"""

import importlib
import json
import pkgutil
import resource
import statistics
import subprocess
import sys
import tempfile
import time
from fractions import Fraction
from pathlib import Path

from tests.support import families

RACE = ["spares-20", "breakdown-4", "coverage-10", "distinct-3", "pools-3"]
REACH = ["spares-200", "breakdown-12", "coverage-40", "distinct-4", "pools-7"]
BEYOND = ["breakdown-20", "pools-10", "grid-7", "distinct-5"]
MEASURES = ["mttf", "availability"]
PEER_SECONDS = 20


def point_of(case):
    return {name: Fraction(k + 1, k + 3) for k, name in enumerate(case.parameters)}


def imported():
    """`derive`, with the modules and the patterns of its grammar, which it would otherwise load on first use."""
    import derive

    for module in pkgutil.walk_packages(derive.__path__, "derive."):
        if module.name.split(".")[1] in ("api", "measure", "solve") or module.name.startswith("derive.formats.study"):
            importlib.import_module(module.name)
    derive.from_transitions([("up", "down", "2*x + y")], down=["down"])
    return derive


def ours(case, measure, folder):
    from derive.algebra import Ratio

    derive = imported()
    (path := folder / "case.toml").write_text(case.study())
    start = time.perf_counter()
    formula = derive.load(path)["chain"].derive(measure)
    try:
        terms = formula.terms
    except derive.LimitError:
        return time.perf_counter() - start, None, None
    seconds = time.perf_counter() - start
    return seconds, formula._value.substitute({n: Ratio.of(x) for n, x in point_of(case).items()}).fraction(), terms


def storm(case, measure, folder, eliminate=False):
    import stormpy

    (path := folder / "case.prism").write_text(case.prism())
    stormpy.developer.set_log_level(stormpy.developer.LogLevel.OFF)
    environment = stormpy.Environment()
    if eliminate:
        environment.solver().set_linear_equation_solver_type(stormpy.environments.EquationSolverType.ELIMINATION)
    start = time.perf_counter()
    program = stormpy.parse_prism_program(path, prism_compatibility=True)
    prop = stormpy.parse_property('R=? [F "down"]' if measure == "mttf" else 'S=? [!"down"]', program)
    model = stormpy.build_model[stormpy.RationalFunction](program, prop)
    answer = stormpy.model_checking(model, prop, only_initial_states=True, environment=environment)[
        model.initial_states[0]
    ]
    seconds = time.perf_counter() - start
    point = {v: stormpy.RationalFunctionCoefficient(str(point_of(case)[v.name])) for v in answer.gather_variables()}
    return seconds, Fraction(str(answer.evaluate(point))), None


def storm_elimination(case, measure, folder):
    return storm(case, measure, folder, eliminate=True)


def domain_matrix(case, measure, folder):
    """Only the solve is timed, which flatters it."""
    import sympy
    from sympy.polys.matrices import DomainMatrix

    ring = sympy.ZZ[tuple(sympy.symbols(case.parameters))]
    q = [[ring.zero] * case.size for _ in range(case.size)]
    for i, j, rate in case.at(**dict(zip(case.parameters, ring.gens, strict=True))):
        q[i][j], q[i][i] = q[i][j] + rate, q[i][i] - rate
    up = [state for state in range(case.size) if state not in case.down]
    if measure == "mttf":
        rows, right, wanted = [[-q[i][j] for j in up] for i in up], [ring.one] * len(up), [0]
    else:
        rows, right, wanted = (
            [*map(list, list(zip(*q, strict=True))[:-1]), [ring.one] * case.size],
            [ring.zero] * (case.size - 1) + [ring.one],
            up,
        )
    matrix, column = (
        DomainMatrix(rows, (len(rows),) * 2, ring),
        DomainMatrix([[b] for b in right], (len(rows), 1), ring),
    )
    start = time.perf_counter()
    solution, bottom = matrix.to_sparse().solve_den(column.to_sparse())
    top, bottom = sum(solution[k, 0].element for k in wanted).cancel(bottom)
    seconds, point = (
        time.perf_counter() - start,
        {sympy.Symbol(n): sympy.Rational(x) for n, x in point_of(case).items()},
    )
    return seconds, Fraction(str((top.as_expr() / bottom.as_expr()).xreplace(point))), None


def measure_once(solver, name, measure, seconds=600):
    """None if it takes too long. The limit allows a few seconds for imports."""
    command = [sys.executable, "-m", __spec__.name, "--one", solver.__name__, name, measure]
    try:
        found = json.loads(
            subprocess.run(command, capture_output=True, text=True, timeout=seconds + 3, check=True).stdout
        )
    except subprocess.TimeoutExpired:
        return None
    assert found["value"] in (None, str(reference(name, measure))), (
        f"{solver.__name__} disagrees on {measure} of {name}"
    )
    return found


def reference(name, measure):
    from tests.support import oracle

    case = families.build(name)
    q = oracle.generator(case.size, case.at(**point_of(case)))
    return (
        oracle.moment(q, case.down)
        if measure == "mttf"
        else 1 - sum(p for k, p in enumerate(oracle.limit(q)) if k in case.down)
    )


def race(names):
    print("| case | measure | derive, ms | Storm, s | Storm, elimination, s | SymPy, s | times faster |")
    print("|---|---|--:|--:|--:|--:|--:|")
    ratios = []
    for name in names:
        for measure in MEASURES:
            own = statistics.median(measure_once(ours, name, measure)["seconds"] for _ in range(5))
            peers = [
                measure_once(peer, name, measure, PEER_SECONDS) for peer in (storm, storm_elimination, domain_matrix)
            ]
            ratios.append(min((peer["seconds"] for peer in peers if peer), default=PEER_SECONDS) / own)
            cells = " | ".join(f"{peer['seconds']:.2f}" if peer else f"> {PEER_SECONDS}" for peer in peers)
            print(f"| {name} | {measure} | {own * 1000:.1f} | {cells} | {ratios[-1]:.0f} |", flush=True)
    print(
        f"\nGeometric mean {statistics.geometric_mean(ratios):.0f} (target 100); least {min(ratios):.0f} (target 10).\n"
    )
    return statistics.geometric_mean(ratios) >= 100 and min(ratios) >= 10


def reach(names):
    yardstick, met = measure_once(storm, "pools-4", "mttf")["seconds"], True
    print(f"Storm takes {yardstick:.1f} s for the MTTF of pools-4.\n")
    print("| case | states | measure | terms | s | share of that | MB |\n|---|--:|---|--:|--:|--:|--:|")
    for name in names:
        for measure in MEASURES:
            found = measure_once(ours, name, measure)
            terms = " / ".join(f"{count:,}" for count in found["terms"]) if found["terms"] else "over budget"
            figures = f"{found['seconds']:.2f} | {found['seconds'] / yardstick:.3f} | {found['megabytes']}"
            print(f"| {name} | {families.build(name).size} | {measure} | {terms} | {figures} |", flush=True)
            met &= name not in REACH or bool(
                found["terms"] and found["seconds"] < yardstick and found["megabytes"] < 1000
            )
    return met


if __name__ == "__main__":
    if sys.argv[1:2] == ["--one"]:
        with tempfile.TemporaryDirectory() as scratch:
            seconds, value, terms = globals()[sys.argv[2]](families.build(sys.argv[3]), sys.argv[4], Path(scratch))
        megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024
        print(
            json.dumps(
                {
                    "seconds": seconds,
                    "value": None if value is None else str(value),
                    "terms": terms,
                    "megabytes": megabytes,
                }
            )
        )
    else:
        cases = sys.argv[1:] or [*RACE, *REACH, *BEYOND]
        parts = [
            (race, [case for case in cases if case in RACE]),
            (reach, [case for case in cases if case not in RACE]),
        ]
        sys.exit(not all([part(names) for part, names in parts if names]))  # noqa: C419
