"""Output, progress and errors. Text is styled on a terminal and plain in a pipe, and is never read as markup."""

import csv
import io
import json
import os
import sys
import time
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import typer
from rich.console import Console
from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn
from rich.text import Text

from derive import effort
from derive.errors import DeriveError, printable

# A piece of a line: text, or text with a Rich style.
Piece = str | tuple[str, str]

TONES = {"holds": "green", "refuted": "red", "undecided": "yellow", "uncheckable": "dim"}
_PIPED_WIDTH = 110
_PATIENCE = 0.7


class _Meter:
    """A progress bar on standard error, once the work has gone on for a moment."""

    def __init__(self) -> None:
        self.since, self.updated = time.monotonic(), 0.0
        self.bar: Progress | None = None

    def __call__(self, task: str, done: int, total: int) -> None:
        now = time.monotonic()
        if now - self.since < _PATIENCE or now - self.updated < 0.1:
            return
        if self.bar is None:
            columns = TextColumn("{task.description}", markup=False), BarColumn(), TimeElapsedColumn()
            self.bar = Progress(
                *columns, console=Console(stderr=True), transient=True, auto_refresh=False, redirect_stdout=False
            )
            self.bar.add_task("")
            self.bar.start()
        self.updated = now
        self.bar.update(self.bar.task_ids[0], description=printable(task), completed=done, total=total, refresh=True)

    def clear(self) -> None:
        if self.bar:
            self.bar.stop()
        self.bar, self.since = None, time.monotonic()


class Terminal:
    def __init__(self) -> None:
        self.console, self.meter = Console(highlight=False, soft_wrap=True), _Meter()
        self.width = min(self.console.width, 140) if self.console.is_terminal else _PIPED_WIDTH

    def line(self, *pieces: Piece) -> None:
        self.meter.clear()
        parts = [
            (printable(piece), "") if isinstance(piece, str) else (printable(piece[0]), piece[1]) for piece in pieces
        ]
        if self.console.is_terminal:
            self.console.print(Text.assemble(*parts))
        else:
            print("".join(text for text, _ in parts).rstrip())

    def raw(self, text: str) -> None:
        self.meter.clear()
        print(text.rstrip("\n"))

    def table(self, rows: Sequence[Sequence[Piece]], indent: int = 0, header: bool = False) -> None:
        texts = [[cell if isinstance(cell, str) else cell[0] for cell in row] for row in rows]
        widths = [max(len(row[k]) for row in texts if k < len(row)) for k in range(max(map(len, texts), default=0))]
        for number, (row, plain) in enumerate(zip(rows, texts, strict=True)):
            styles = ["dim" if header and not number else "" if isinstance(cell, str) else cell[1] for cell in row]
            padded = [text.ljust(width + 2) for text, width in zip(plain[:-1], widths, strict=False)] + plain[-1:]
            self.line(" " * indent, *zip(padded, styles, strict=True))

    def json(self, data: Any) -> None:
        self.raw(json.dumps(data, indent=2, ensure_ascii=False))

    def csv(self, rows: Iterable[Sequence[str]]) -> None:
        stream = io.StringIO()
        csv.writer(stream, lineterminator="\n").writerows([_as_text(cell) for cell in row] for row in rows)
        self.raw(stream.getvalue())

    def note(self, text: str) -> None:
        """On standard error, so that it never mixes with a result."""
        self.meter.clear()
        print(printable(text), file=sys.stderr)


def _as_text(cell: str) -> str:
    """A spreadsheet would run a cell that starts like a formula."""
    try:
        float(cell)
    except ValueError:
        return "'" * cell.lstrip().startswith(("=", "+", "-", "@")) + cell
    return cell


@contextmanager
def session(budget: int | None = None) -> Iterator[Terminal]:
    """Runs one command, and turns whatever goes wrong into a few lines and an exit status."""
    terminal = Terminal()
    try:
        with effort.budget(budget), effort.reporting(terminal.meter if sys.stderr.isatty() else lambda *_: None):
            yield terminal
        sys.stdout.flush()
    except (typer.Exit, typer.Abort):
        raise
    except KeyboardInterrupt:
        terminal.note("Stopped.")
        raise typer.Exit(130) from None
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        raise typer.Exit(141) from None
    except Exception as error:
        if os.environ.get("DERIVE_TRACEBACK"):
            raise
        for number, text in enumerate(_explain(error).split("\n")):
            terminal.note(f"error: {text}" if not number else f"  {text}")
        raise typer.Exit(2) from None
    finally:
        terminal.meter.clear()


def _explain(error: Exception) -> str:
    if isinstance(error, DeriveError):
        return str(error)
    if isinstance(error, MemoryError | RecursionError):
        return "the work ran out of memory\nLower --budget, or give more parameters a value with --set."
    if isinstance(error, OSError):
        return f"{error.filename or 'a file'}: {error.strerror or error}"
    cure = "This is a bug. Set DERIVE_TRACEBACK=1 to see where, and report it."
    return f"derive itself failed: {type(error).__name__}: {error}\n{cure}"
