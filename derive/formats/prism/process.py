"""Storm, in a process of its own, so that neither its output nor its crashes are ours."""

import json
import subprocess
import sys
import tempfile
from functools import lru_cache
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from derive.errors import DeriveError, LimitError, quote


def ask_storm(script: Path, text: str, kind: str, hint: str) -> Any:
    """The JSON that a script makes of a text. `kind` names the input, and `hint` says why Storm may crash on it.

    The script's arguments are the folder that holds stormpy, a file with the text, and the path of the answer.
    """
    storm = find_spec("stormpy")
    if storm is None or storm.origin is None:
        cure = "Install the `prism` extra: pip install '.[prism]' in a clone of derive."
        raise DeriveError(f"reading {kind} needs stormpy, which is not installed", cure)
    return json.loads(_run(script, Path(storm.origin).parents[1], text, hint))


@lru_cache(maxsize=4)
def _run(script: Path, installed: Path, text: str, hint: str) -> str:
    with tempfile.TemporaryDirectory() as folder:
        source, answer = Path(folder, "model.txt"), Path(folder, "answer.json")
        source.write_text(text + "\n", encoding="utf-8")
        command = [sys.executable, "-P", *map(str, [script, installed, source, answer])]
        try:
            ended = subprocess.run(command, stdin=subprocess.DEVNULL, capture_output=True, check=False)
        except OSError as error:
            raise DeriveError(f"Storm cannot be started: {error}") from None
        if answer.exists():
            return answer.read_text(encoding="utf-8")
    if ended.returncode < 0:
        raise LimitError(f"Storm was ended by signal {-ended.returncode} while reading this", hint)
    last_line = ended.stderr.decode(errors="replace").strip().rpartition("\n")[2]
    raise DeriveError(f"Storm failed while reading this: {quote(last_line, 300)}")
