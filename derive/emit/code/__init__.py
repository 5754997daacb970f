"""Generated NumPy modules: which files there should be, how the folder differs, and bringing it up to date."""

import keyword
import re
import shlex
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from derive import effort, files
from derive.check.claims import read_claims
from derive.emit.code import docstrings
from derive.emit.code.module import Module
from derive.errors import DeriveError, printable, quote
from derive.notation import name_key
from derive.notation.names import SPELLED
from derive.notation.tree import Name, Node
from derive.study import Study, contents_of
from derive.system.settings import FREQUENCY, TIME
from derive.system.solution import Solution

_PACKAGE = f'''# {files.MARK}. Do not edit.
"""Exact reliability formulas as NumPy functions: a package for each study, and a module for each model."""

from importlib import import_module
from importlib.util import find_spec
from types import ModuleType


def __getattr__(name: str) -> ModuleType:
    if name.startswith("_") or find_spec(f"{{__name__}}.{{name}}") is None:
        raise AttributeError(f"module {{__name__!r}} has no attribute {{name!r}}")
    return import_module(f"{{__name__}}.{{name}}")
'''


def identifier(name: str) -> str:
    """A name that Python can import, whatever the study or model is called."""
    spelled = "".join(
        SPELLED.get(char, char) for char in unicodedata.normalize("NFKD", name) if not unicodedata.combining(char)
    )
    native = unicodedata.normalize("NFKC", name)[:60]
    plain = re.sub(r"[^A-Za-z0-9_]+", "_", spelled).strip("_")[:100]
    if any(char.isalpha() and not char.isascii() for char in spelled) and native.isidentifier():
        return native  # A script with no Latin spelling is kept, so that two such names stay apart.
    plain = plain or "model"
    return f"_{plain}" if plain[0].isdigit() else plain + "_" * keyword.iskeyword(plain)


@dataclass
class Plan:
    """The files to write, by their paths under the output folder, and the folders that hold a whole study."""

    contents: dict[Path, str] = field(default_factory=lambda: {Path("__init__.py"): _PACKAGE})
    whole: list[Path] = field(default_factory=list)

    def add(
        self,
        study: Study,
        solutions: Mapping[str, Solution],
        arguments: Sequence[str],
        measures: Sequence[str],
        sensitivities: bool,
    ) -> None:
        """`arguments` are those of the command that makes these files again."""
        folder, entries = Path(identifier(study.name)), read_claims(study)
        self.contents[folder / "__init__.py"] = _PACKAGE
        self.whole += [folder] * (len(solutions) == len(study))
        spec, *options = arguments
        for done, (name, solution) in enumerate(solutions.items()):
            effort.report(f"generating {study.name}", done, len(solutions))
            path = folder / f"{identifier(name)}.py"
            if any(str(path).lower() == str(other).lower() for other in self.contents):
                raise DeriveError(
                    f"{quote(name)} and another model would both be written to {path}",
                    "Rename one of them, or its file.",
                )
            if fixed := {TIME, FREQUENCY} & solution.settings.given.keys() - solution.description.parameters.keys():
                raise DeriveError(f"{min(fixed)} is an argument of the generated functions, and cannot be set")
            heading = [
                f"{study.title or study.name}: {name}.",
                *docstrings.paragraph(_sentence(solution.description.title)),
            ]
            heading += docstrings.paragraph(
                _sentence(source := contents_of(study).source) and f"Source: {_sentence(source)}"
            )
            command = shlex.join(["derive", "generate", f"{spec}:{name}" if len(study) > 1 else spec, *options])
            extra = dict(_named(solution, measure) for measure in measures)
            self.contents[path] = Module(solution, entries, sensitivities).text(heading, printable(command), extra)

    def changes(self, out: Path) -> dict[Path, str | None]:
        """What would have to be written, or deleted (None). A user's own `__init__.py` is left as it is."""
        changes: dict[Path, str | None] = {}
        for relative, text in self.contents.items():
            path = out / relative
            if relative.name == "__init__.py" and path.is_file() and not files.is_generated(path):
                continue
            if not files.is_generated(path) or path.read_bytes().replace(b"\r\n", b"\n") != text.encode():
                changes[path] = text
        for folder in self.whole:
            orphans = (
                path for path in sorted((out / folder).glob("*.py")) if path.relative_to(out) not in self.contents
            )
            changes |= {path: None for path in orphans if files.is_generated(path)}
        return changes


def apply(changes: Mapping[Path, str | None]) -> None:
    """Nothing is written unless everything may be."""
    for path in changes:
        files.refuse_foreign(path)
    for path, text in changes.items():
        if text is None:
            path.unlink()
        else:
            files.write(path, text)


def _sentence(text: str) -> str:
    return text.strip() + "." * (bool(text.strip()) and not text.strip().endswith((".", "?", "!")))


def _named(solution: Solution, measure: str) -> tuple[str, Node]:
    """The function's name: `cost/mttf` gives cost_per_mttf, and `probability[S0]` probability_S0."""
    node = solution.read(measure)
    if isinstance(node, Name):
        return solution.measures.own.get(name_key(node.name), node.name), node
    return identifier(measure.replace("/", " per ")).lstrip("_0123456789") or "measure", node
