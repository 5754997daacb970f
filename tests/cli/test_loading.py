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
