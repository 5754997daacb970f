"""What all results have in common: the fields of their JSON, their text, and a look of their own in Jupyter."""

import os
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping
from dataclasses import MISSING, fields, is_dataclass
from fractions import Fraction
from functools import cached_property
from pathlib import Path
from typing import Any, Generic, TypeVar

from derive import effort, files
from derive.emit.text.page import Page, StringPage
from derive.errors import DeriveError, quote
from derive.model.scope import Scope

PathLike = str | os.PathLike[str]
T = TypeVar("T")


class Shown(ABC):
    """Has a text, as the command line prints it."""

    @abstractmethod
    def _write(self, page: Page) -> None: ...

    def _text(self) -> str:
        page = StringPage()
        self._write(page)
        return str(page)

    def _repr_html_(self) -> str | None:
        from html import escape

        return f"<pre>{escape(self._text())}</pre>"


class Result(Shown):
    def to_json(self) -> Any:
        """What `--format json` prints, as dictionaries and lists."""
        return fields_of(self)

    def __str__(self) -> str:
        return self._text()


class Tabular(Result):
    @abstractmethod
    def _write_csv(self, page: Page) -> None: ...

    def to_csv(self) -> str:
        """What `--format csv` prints."""
        page = StringPage()
        self._write_csv(page)
        return f"{page}\n"


class Drawn(Result):
    @abstractmethod
    def _draw(self, kind: str) -> bytes: ...

    def plot(self, path: PathLike) -> None:
        """Write the picture as PNG, SVG or PDF, as the name ends."""
        from derive.emit import plots

        files.write(Path(path), self._draw(plots.format_of(Path(path))))

    def _repr_png_(self) -> bytes | None:
        return self._draw("png")

    def _repr_html_(self) -> str | None:
        return None  # Jupyter would prefer it to the picture.


class Kept(Generic[T]):
    """The exact work behind a result, from which it is printed and drawn.

    FLINT's balls and roots cannot be pickled, so a pickle holds only how to do the work again, should it be needed.
    """

    def __init__(self, work: Callable[[], T]) -> None:
        self._work, self._budget = work, effort.current_budget()

    @cached_property
    def value(self) -> T:
        with effort.budget(self._budget):
            return self._work()

    def __getstate__(self) -> dict[str, Any]:
        return {"_work": self._work, "_budget": self._budget}


def fields_of(item: Any) -> Any:
    """A dataclass's public fields, as JSON has them. One at its default is left out, and `from_` is "from"."""
    if is_dataclass(item):
        public = [field for field in fields(item) if not field.name.startswith("_")]
        kept = [
            field.name for field in public if field.default is MISSING or getattr(item, field.name) != field.default
        ]
        return {name.rstrip("_"): fields_of(getattr(item, name)) for name in kept}
    if isinstance(item, Mapping):
        return {key: fields_of(value) for key, value in item.items()}
    return [fields_of(part) for part in item] if isinstance(item, list | tuple) else item


def present(result: Shown, page: Page, as_csv: bool = False) -> None:
    """Put a result on a page that has styles, a width and an alphabet of its own."""
    if as_csv and isinstance(result, Tabular):
        result._write_csv(page)
    else:
        result._write(page)


def check_plot(path: PathLike) -> None:
    """Refuse now a name that `plot` would refuse after the work."""
    from derive.emit import plots

    plots.format_of(Path(path))


def check_output(path: PathLike) -> None:
    """Refuse now a file that would not be replaced after the work."""
    files.refuse_foreign(Path(path))


def listed(names: object) -> list[str]:
    """One name or several, each as text or as a SymPy symbol."""
    if names is None:
        return []
    if isinstance(names, Iterable) and not isinstance(names, str):
        return list(map(str, names))
    return [str(names)]


def exact_number(written: object) -> Fraction:
    value = Scope().value(written)
    if not value.is_number:
        raise DeriveError(f"expected a number, not {quote(written)}")
    return value.fraction()
