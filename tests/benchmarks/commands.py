"""Whole commands, against a Python that only imports FLINT.

python -m tests.benchmarks.commands
"""

import compileall
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from statistics import median

import derive

PACKAGE = Path(derive.__file__).parent
BASE = ["-c", "import flint"]
# Each command, with the most times that it may take as long, and its number of runs.
CASES = [
    ("show wang_pearn:config_2", 4, 21),
    ("show wang_pearn:config_2 --format json", 4, 21),
    ("show study.toml", 4, 21),
    ("show study.toml --format json", 4, 21),
    ("verify", 30, 7),
]


def seconds(words, folder):
    start = time.perf_counter()
    subprocess.run([sys.executable, *words], cwd=folder, capture_output=True, check=True)
    return time.perf_counter() - start


def main():
    compileall.compile_dir(PACKAGE, quiet=1)  # As an installer does.
    print("| `derive` with | ms | `import flint`, ms | ratio | target |\n|---|--:|--:|--:|--:|")
    is_met = True
    with tempfile.TemporaryDirectory() as folder:
        study = derive.new(Path(folder, "study.toml"))
        for line, target, runs in CASES:
            words = ["-m", "derive", *(str(study) if word == study.name else word for word in line.split())]
            pairs = [(seconds(words, PACKAGE.parent), seconds(BASE, PACKAGE.parent)) for _ in range(runs)]
            ours, base = map(median, zip(*pairs, strict=True))
            print(f"| `{line}` | {ours * 1e3:.0f} | {base * 1e3:.0f} | {ours / base:.1f} | at most {target} |")
            is_met &= ours <= target * base
    return 0 if is_met else 1


if __name__ == "__main__":
    sys.exit(main())
