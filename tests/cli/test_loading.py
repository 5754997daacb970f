"""What `import derive` loads, and Ctrl-C meanwhile."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]


@pytest.mark.parametrize(
    ("words", "is_command"),
    [(["-m", "derive"], True), (["bin/derive"], True), (["-c", "from derive import load"], False)],
)
def test_ctrl_c_during_the_imports(tmp_path, write, words, is_command):
    write("raise KeyboardInterrupt", "flint.py")
    (tmp_path / "bin").mkdir()
    write("from derive.cli import main; main()", "bin/derive")
    environment = {**os.environ, "PYTHONPATH": os.pathsep.join(map(str, (tmp_path, ROOT)))}
    done = subprocess.run([sys.executable, *words], cwd=tmp_path, env=environment, capture_output=True, text=True)
    if is_command:
        assert (done.returncode, done.stderr) == (130, "Stopped.\n")
    else:
        assert "KeyboardInterrupt" in done.stderr


def test_every_public_name_is_there_before_its_first_use():
    client = """if True:
        import pickle, sys, derive, derive.api
        assert "flint" not in sys.modules
        for package in (derive, derive.api):
            assert set(package.__all__) <= set(dir(package)) and not hasattr(package, "absent")
            for name in package.__all__:
                getattr(package, name)
        assert pickle.loads(pickle.dumps(derive.load)) is derive.load
    """
    subprocess.run([sys.executable, "-c", client], cwd=ROOT, check=True)


HEAVY = """
    concurrent jinja2 lark matplotlib mpmath numpy oxidd psutil pydantic rich stormpy sympy typer z3
    derive.analysis.ranges derive.analysis.target derive.check derive.counts derive.emit.code derive.emit.diagram
    derive.emit.parts derive.emit.plots derive.emit.steps derive.formats.galileo derive.formats.prism.reader
    derive.measure.parts derive.notation.equations derive.prove derive.renewal.periodic derive.runtime
"""


@pytest.mark.parametrize(
    "words", ["wang_pearn:config_2", "study.toml --format json", "study.toml --set lambda=0.1 --set mu=2"]
)
def test_a_small_show_loads_nothing_heavy(words, write, tmp_path):
    write("""
        [models.pair]
        down = ["0"]
        transitions = ["2 -> 1: 2 lambda", "1 -> 2: mu", "1 -> 0: lambda", "0 -> 1: mu"]
        [[claims]]
        id = "1"
        measure = "mttf"
        equals = "(3λ + μ)/(2λ²)"
    """)
    command = [sys.executable, "-X", "importtime", "-m", "derive", "show", *words.split()]
    environment = {"PYTHONPATH": str(ROOT), "SYSTEMROOT": os.environ.get("SYSTEMROOT", "")}
    done = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, check=True)
    loaded = {line.rpartition("|")[2].strip() for line in done.stderr.decode().splitlines()}
    assert b"mttf" in done.stdout and "derive.solve.elimination" in loaded
    assert not loaded & set(HEAVY.split())
