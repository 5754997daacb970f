"""How generated code gets at `derive.runtime`: as a copy of its own, or by import from one that modules share."""

import ast
import inspect
import re
from collections.abc import Iterable, Sequence
from functools import cache
from importlib import import_module

from derive.emit.code.seal import digest

# Each in the order in which its modules depend on each other.
EXPONENTIAL = ("wide", "arguments", "work", "intervals", "boundary", "tracked", "chain", "enclosed", "evaluation")
GENERAL = ("arguments", "work", "intervals", "boundary", "distributions", "quadrature", "transforms", "precise")
FAMILY = ("wide", "arguments", "work", "intervals", "boundary", "bounded", "line")
NUMERIC = ("batches", "spans", "units", "states", "decisions", "structure", "panels", "parts", "lifetimes", "repairs")
SLOPES, TANGENTS = "slopes", "tangents"
PREFIX = "_runtime_"
# These are left out of the shared package's name, which other modules hold too. Each group has a mark of its own.
_MARKED = (("bounded", "line"), NUMERIC)
_OWN_IMPORT = re.compile(r"from derive\.runtime\.(\w+)")

# Each import, with the names that call for it.
_IMPORTS = (
    ("import bisect", "bisect"),
    ("import copy", "copy"),
    ("import decimal", "decimal"),
    ("import math", "math"),
    ("import re", "re"),
    ("import threading", "threading"),
    ("from collections.abc import", "Callable Collection Iterable Iterator Mapping Sequence"),
    ("from contextlib import", "AbstractContextManager contextmanager"),
    ("from decimal import", "Decimal"),
    ("from fractions import", "Fraction"),
    ("from functools import", "lru_cache"),
    ("from typing import", "Any NamedTuple TypeAlias"),
    ("", ""),
    ("import numpy", "numpy"),
    ("from mpmath import", "MPContext"),
    ("from numpy.typing import", "ArrayLike NDArray"),
)
IMPORTED_NAMES = frozenset(name for _, names in _IMPORTS for name in names.split())


@cache
def _source(module: str) -> str:
    return inspect.getsource(import_module(f"derive.runtime.{module}"))


@cache
def copied(module: str) -> str:
    """The source of a runtime module, without its docstring and imports."""
    statements = ast.parse(_source(module)).body
    start = max(node.end_lineno or 0 for node in statements if isinstance(node, ast.Import | ast.ImportFrom))
    return "\n".join(_source(module).split("\n")[start:]).strip("\n")


@cache
def _used_by(module: str) -> frozenset[str]:
    return names_in(copied(module))


def names_in(source: str) -> frozenset[str]:
    return frozenset(node.id for node in ast.walk(ast.parse(source)) if isinstance(node, ast.Name))


@cache
def _defined_by(module: str) -> frozenset[str]:
    names: set[str] = set()
    for statement in ast.parse(_source(module)).body:
        if isinstance(statement, ast.FunctionDef | ast.ClassDef):
            names.add(statement.name)
        elif isinstance(statement, ast.Assign | ast.AnnAssign):
            parts = (node for node in ast.walk(statement) if isinstance(node, ast.Name))
            names.update(node.id for node in parts if isinstance(node.ctx, ast.Store))
    return frozenset(names)


def _library_imports(used: Iterable[str]) -> list[str]:
    known, lines = set(used), []
    for statement, names in _IMPORTS:
        wanted = [name for name in names.split() if name in known]
        if wanted or not statement:
            lines.append(f"{statement} {', '.join(wanted)}" if statement.startswith("from") else statement)
    return lines


def imports_of_copy(modules: Sequence[str]) -> str:
    return "\n".join(_library_imports({"ArrayLike"}.union(*map(_used_by, modules))))


def imports_from(package: str, modules: Sequence[str], used: frozenset[str]) -> str:
    """For code that uses these names, and finds the runtime in `package`."""
    lines = [*_library_imports(used), ""]
    for module in sorted(modules):
        names = sorted(_defined_by(module) & used, key=_import_rank)
        place = f"{package}.{_shared_name(module) if package.startswith('.') else module}"
        line = f"from {place} import {', '.join(names)}"
        if len(line) > 120:
            line = "\n".join([f"from {place} import (", *(f"    {name}," for name in names), ")"])
        if names:
            lines.append(line)
    return "\n".join(lines).replace("\n\n\n", "\n\n")


def _import_rank(name: str) -> tuple[bool, bool, str]:
    """As isort has it: constants, classes, and then the rest."""
    return not name.isupper(), not name[0].isupper(), name.lower()


@cache
def shared_package() -> str:
    """Its name stands for its text, so that a module goes on working when a later release writes beside it."""
    return PREFIX + digest("".join(map(_source, sorted({*EXPONENTIAL, *GENERAL, SLOPES, TANGENTS}))))[:8]


def _shared_name(module: str) -> str:
    group = next((group for group in _MARKED if module in group), None)
    return f"{module}_{digest(''.join(map(_source, group)))[:8]}" if group else module


def with_needs(modules: Iterable[str]) -> list[str]:
    """These modules and all that they import, each after those that it does."""
    found: dict[str, None] = {}
    for module in modules:
        found |= dict.fromkeys([*_needs(module), module])
    return list(found)


@cache
def _needs(module: str) -> list[str]:
    return with_needs(_OWN_IMPORT.findall(_source(module)))


def shared_files(modules: Iterable[str]) -> dict[str, str]:
    """The text of each file of the shared package, by its name."""
    files = {
        f"{_shared_name(module)}.py": _OWN_IMPORT.sub(lambda found: f"from .{_shared_name(found[1])}", _source(module))
        for module in sorted(modules)
    }
    return {"__init__.py": '"""What the generated modules beside this package have in common."""\n', **files}
