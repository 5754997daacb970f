"""Several studies on several cores: the same verdicts in the same order, whatever becomes of the other processes."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="elsewhere, studies are checked one after another")

STUDY = """
[models.unit]
transitions = ["up -> down: lambda", "down -> up: mu"]
down = ["down"]

[[claims]]
id = "slip"
measure = "availability"
equals = "mu/(2*lambda + mu)"

[[claims]]
id = "over-time"
measure = "reliability"
equals = "exp(-mu*t)"

[[claims]]
id = "trend"
measure = "availability"
increases_with = "mu"

[[claims]]
id = "unreadable"
measure = "availability"
equals = "mu/(nu + mu)"
"""

# This process is held in its first study until a copy has taken the second, so that the work is always shared.
PROGRAM = """
import os, signal, sys, time
import psutil
import derive
from derive.api import errors_in
from derive.cli import cores

path, fate = sys.argv[1:]
studies = [derive.load(path, strict=False) for _ in range(3)]
main, (ours, theirs), here = os.getpid(), os.pipe(), []

def verify(study, **options):
    place = [each is study for each in studies].index(True)
    if os.getpid() == main:
        here.append(place)
        if not place:
            os.read(ours, 1)
            if fate == "interrupted":
                raise KeyboardInterrupt
    elif place == 1:
        os.write(theirs, b"!")
        if fate == "killed":
            os.kill(os.getpid(), signal.SIGKILL)
        if fate == "failing":
            raise MemoryError
        if fate == "interrupted":
            time.sleep(600)
    return derive.verify(study, **options)

def shown(verdicts):
    return str(verdicts), verdicts.to_json(), verdicts._repr_html_(), list(map(str, errors_in(verdicts)))

cores.verify, cores._cores = verify, lambda: 2
try:
    found = list(cores.verify_each(studies, 100_000))
except KeyboardInterrupt:
    found = []
alone = derive.verify(path, strict=False)
assert [verdict.verdict for verdict in alone] == ["refuted", "refuted", "holds", "unreadable"]
assert all(shown(verdicts) == shown(alone) for verdicts in found)
assert not psutil.Process().children()
print(len(found), here)
"""


@pytest.mark.parametrize(
    ("fate", "outcome"),
    [("well", "3 [0]"), ("killed", "3 [0, 1, 2]"), ("failing", "3 [0, 1]"), ("interrupted", "0 [0]")],
)
def test_what_a_copy_does_not_deliver_is_done_here(fate, outcome, write):
    environment = {**os.environ, "PYTHONPATH": str(Path(__file__).parents[2])}
    words = [sys.executable, "-c", PROGRAM, str(write(STUDY)), fate]
    done = subprocess.run(words, capture_output=True, text=True, env=environment, timeout=120, check=False)
    assert (done.stdout.strip(), done.stderr) == (outcome, "")
