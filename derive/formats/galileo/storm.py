"""Storm reads a fault tree and builds its states, which are written out as JSON.

This script runs as a process of its own, and imports nothing of ours. The first line of the tree is a comment that
holds the options. In the answer a state is a list of choices, each a flat list of targets and of indices into `values`.
"""

import json
import os
import signal
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

# About twice what Storm needs for a model at the limits. It stops one level of a wide tree from filling the memory.
_BYTES = 800_000_000
# Of processor time, for the search for symmetries.
_SECONDS = 1.0


@contextmanager
def _in_bounded_memory() -> Iterator[None]:
    import resource

    before = resource.getrlimit(resource.RLIMIT_DATA)
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    with suppress(ValueError):
        resource.setrlimit(resource.RLIMIT_DATA, (_BYTES, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_DATA, before)


def _finds_symmetries(tree: Any) -> bool:
    """Storm's search can go on for ever, so a copy of this process tries it first. It changes no result."""
    if not (copy := os.fork()):
        try:
            signal.signal(signal.SIGVTALRM, signal.SIG_DFL)
            signal.setitimer(signal.ITIMER_VIRTUAL, _SECONDS)
            tree.symmetries()
            os._exit(0)
        finally:
            os._exit(1)
    return os.waitpid(copy, 0)[1] == 0


def _is_too_large(storm: Any, tree: Any, symmetries: Any, options: dict[str, Any]) -> bool:
    """Storm has no limit of its own, so it is first made to go one failure deeper at a time."""
    dft = storm.dft
    builder = dft.developer.ExplicitDFTModelBuilder[storm.RationalFunction](dft.DftEnvironment(), tree, symmetries)
    depth, before = 0, 0
    while True:
        builder.build(depth, 1.0, dft.ApproximationHeuristic.DEPTH)
        model = builder.get_partial_model(True, False)
        if model.nr_states > options["states"] or model.nr_transitions > options["transitions"]:
            return True
        if model.nr_states in (1, before):
            return False
        depth, before = depth + 1, model.nr_states


def _states(model: Any) -> dict[str, Any]:
    matrix, exits = model.transition_matrix, model.exit_rates
    is_automaton = model.is_nondeterministic_model
    timed = set(model.markovian_states if is_automaton else range(model.nr_states))
    values: dict[str, int] = {}
    states = []
    for state in range(model.nr_states):
        choices = []
        for row in range(matrix.get_row_group_start(state), matrix.get_row_group_end(state)):
            choice = []
            for entry in matrix.get_row(row):
                if entry.column != state:
                    value = entry.value * exits[state] if is_automaton and state in timed else entry.value
                    choice += [entry.column, values.setdefault(str(value), len(values))]
            choices.append(choice)
        states.append(choices)
    return {
        "start": model.initial_states[0],
        "failed": list(model.labeling.get_states("failed")),
        "instant": [state for state in range(model.nr_states) if state not in timed],
        "states": states,
        "values": list(values),
    }


def _build(storm: Any, source: str) -> dict[str, Any]:
    options = json.loads(Path(source).read_text(encoding="utf-8").partition("\n")[0].removeprefix("//"))
    dft = storm.dft
    tree = dft.load_dft_galileo_file[storm.RationalFunction](source)
    tree = dft.developer.transform_dft(tree, unique_constant_be=True, binary_fdeps=True, exponential_distributions=True)
    is_valid, why = dft.developer.is_well_formed(tree, check_valid_for_analysis=True)
    if not is_valid:
        return {"error": why}
    if options["one_order"]:
        dft.developer.compute_dependency_conflicts(tree, use_smt=False)
    symmetries = tree.symmetries() if options["symmetry"] and _finds_symmetries(tree) else dft.DftSymmetries()
    with _in_bounded_memory():
        if _is_too_large(storm, tree, symmetries, options):
            return {"too_large": True}
        model = dft.build_model(tree, symmetries=symmetries)
    return _states(model)


def main(folder: str, source: str, target: str) -> None:
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    if folder not in sys.path:
        sys.path.append(folder)
    import stormpy
    import stormpy.dft

    stormpy.developer.set_log_level(stormpy.developer.LogLevel.OFF)
    try:
        answer = _build(stormpy, source)
    except MemoryError:
        answer = {"too_large": True}
    except (RuntimeError, stormpy.exceptions.StormError) as error:
        answer = {"error": str(error)}
    Path(target).write_text(json.dumps(answer), encoding="utf-8")


if __name__ == "__main__":
    main(*sys.argv[1:])
