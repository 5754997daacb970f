"""A package's names, imported on first use, so that a program loads only the code that it runs."""

import sys
from collections.abc import Callable, Mapping
from importlib import import_module


def offer(package: str, homes: Mapping[str, str]) -> tuple[Callable[[str], object], Callable[[], list[str]]]:
    """The package's `__getattr__` and `__dir__`. `homes` gives each module's names, with spaces between them."""
    own = vars(sys.modules[package])
    home_of = {name: home for home, names in homes.items() for name in names.split()}

    def find(name: str) -> object:
        if name not in home_of:
            raise AttributeError(f"module {package!r} has no attribute {name!r}")
        own[name] = getattr(import_module(home_of[name]), name)
        return own[name]

    return find, lambda: sorted({*own, *home_of})
