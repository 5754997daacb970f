"""Large chains in numbers, against Storm in floating point: python -m tests.benchmarks.large [limits]

Each side is a whole process that reads the same PRISM file. The target is 12 guaranteed digits at 10,000 states,
within 10 times Storm's time and in under 2 GB. With `limits`, the chains have up to 100,000 states and no target.
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from decimal import Decimal
from pathlib import Path

from tests.support.large import pools, queues, scrambled

STORM = """
import sys, time, stormpy
path, text = sys.argv[1:]
stormpy.developer.set_log_level(stormpy.developer.LogLevel.OFF)
start = time.perf_counter()
program = stormpy.parse_prism_program(path, prism_compatibility=True)
asked = stormpy.parse_property(text, program)
model = stormpy.build_model(program, asked)
value = stormpy.model_checking(model, asked, only_initial_states=True)[model.initial_states[0]]
print(str(value).split()[0], time.perf_counter() - start)
"""
PROPERTIES = {
    "unavailability": 'S=? ["down"]',
    "mttf": 'T=? [F "down"]',
    "unreliability": 'P=? [F<=300 "down"]',
}
TARGETS = [
    ("three pools, one crew", pools(3), 21, "unavailability"),
    ("two pools, one crew", pools(2), 99, "unavailability"),
    ("a line", queues(1), 9999, "mttf"),
    ("a grid of queues", queues(2), 99, "unavailability"),
    ("a grid of queues", queues(2), 99, "mttf"),
    ("a grid of queues", queues(2), 99, "unreliability"),
    ("a cube of queues", queues(3), 21, "unavailability"),
    ("a random graph", scrambled(), 10_000, "unavailability"),
]
LIMITS = [
    ("a line", queues(1), 99_999, "mttf"),
    ("a grid of queues", queues(2), 315, "unavailability"),
    ("a cube of queues", queues(3), 45, "unavailability"),
    ("a random graph", scrambled(), 100_000, "unavailability"),
]
PATIENCE = 20


def run(*arguments, patience=None):
    """The output, the seconds and the peak in MB; no output if it fails or takes too long."""
    with tempfile.TemporaryFile("w+") as output:
        start, process = time.perf_counter(), subprocess.Popen([sys.executable, *arguments], stdout=output)
        while not (ended := os.wait4(process.pid, os.WNOHANG))[0]:
            if patience and time.perf_counter() - start > patience:
                process.kill()
                process.wait()
                return "", patience, 0
            time.sleep(0.002)
        seconds, process.returncode = time.perf_counter() - start, ended[1]
        output.seek(0)
        return "" if ended[1] else output.read(), seconds, ended[2].ru_maxrss // 1024


def row(path, name, text, size, measure):
    """Its cells, and whether it meets the target."""
    path.write_text(text.replace("const int K;", f"const int K = {size};"))
    asked = ["--measure", measure, "--set", "t=300", "--format", "json"]
    output, ours, memory = run("-m", "derive", "show", str(path), *asked)
    if not output:
        return [name, "", measure, "refused", f"{ours:.2f}", memory, "", "", "", ""], False
    shown = json.loads(output)
    value = Decimal(shown["measures"][measure]["value"])
    digits = len(value.as_tuple().digits) if "error_bound" in shown["measures"][measure] else "exact"
    output, whole, _ = run("-c", STORM, str(path), PROPERTIES[measure], patience=PATIENCE)
    theirs = [f"> {whole:.0f}" if whole == PATIENCE else "fails", "", "", ""]
    if output:
        answer, inside = map(Decimal, output.split()[-2:])
        theirs = [f"{whole:.2f}", f"{inside:.2f}", f"{abs(answer / value - 1):.0e}", f"{ours / whole:.1f}"]
    is_met = (digits == "exact" or digits >= 12) and memory < 2000 and (not output or ours <= 10 * whole)
    return [name, f"{shown['states']:,}", measure, digits, f"{ours:.2f}", memory, *theirs], is_met


def main():
    has_target, missed = sys.argv[1:] != ["limits"], 0
    print("| chain | states | measure | digits | s | MB | Storm, s | its build and check, s | its error | ratio |")
    print("|---|--:|---|--:|--:|--:|--:|--:|--:|--:|")
    with tempfile.TemporaryDirectory() as folder:
        for case in TARGETS if has_target else LIMITS:
            cells, is_met = row(Path(folder, "chain.sm"), *case)
            missed += has_target and not is_met
            print(f"| {' | '.join(map(str, cells))} |", flush=True)
    return 1 if missed else 0


if __name__ == "__main__":
    sys.exit(main())
