"""Names imported, and patterns compiled, on first use: a program pays only for the code that it runs."""

import re
import sys
from collections.abc import Callable, Mapping
from importlib import import_module
from threading import RLock
from typing import cast

# Two threads that enter a package by different modules can each wait for the other's, and Python then fails one.
_IMPORTING = RLock()


def offer(package: str, homes: Mapping[str, str]) -> tuple[Callable[[str], object], Callable[[], list[str]]]:
    """The package's `__getattr__` and `__dir__`. `homes` gives each module's names, with spaces between them."""
    own = vars(sys.modules[package])
    home_of = {name: home for home, names in homes.items() for name in names.split()}

    def find(name: str) -> object:
        if name not in home_of:
            raise AttributeError(f"module {package!r} has no attribute {name!r}")
        with _IMPORTING:
            own[name] = getattr(import_module(home_of[name]), name)
        return own[name]

    return find, lambda: sorted({*own, *home_of})


class _Pattern:
    def __init__(self, pattern: str, flags: int) -> None:
        self.pattern, self._flags = pattern, flags

    def __getattr__(self, name: str) -> object:
        if name.startswith("_"):
            raise AttributeError(name)
        vars(self)[name] = getattr(re.compile(self.pattern, self._flags), name)
        return vars(self)[name]


def regex(pattern: str, flags: int = 0) -> re.Pattern[str]:
    """Compiled when one of its methods is first called. It cannot be given to the functions of `re`."""
    return cast("re.Pattern[str]", _Pattern(pattern, flags))
