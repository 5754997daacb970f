"""Output, progress and errors. Text is styled on a terminal and plain in a pipe, and is never read as markup."""

import io
import json
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, TextIO

from derive.api import HANDLER, Page, Piece, Result, Spelling, present, register_handler, reporting, style_of, text_of
from derive.cli.progress import Meter
from derive.errors import DeriveError, printable

_meter: ContextVar[Meter | None] = ContextVar("meter", default=None)


def set_up_streams() -> None:
    """A pipe gets UTF-8 whatever the locale. A terminal keeps its encoding, and what that lacks is spelled out."""
    register_handler()
    for stream in (sys.stdout, sys.stderr):
        if not isinstance(stream, io.TextIOWrapper):
            continue
        if stream.isatty():
            stream.reconfigure(errors=HANDLER)
        else:
            stream.reconfigure(encoding="utf-8", errors="replace")


def show_progress_on(meter: Meter) -> None:
    _meter.set(meter)


def _spelling_for(stream: TextIO) -> Spelling:
    return Spelling(getattr(stream, "encoding", None) or "utf-8")


class Terminal(Page):
    def __init__(self) -> None:
        self.meter, self.is_styled = _meter.get() or Meter(), False
        # With these settings Rich may take a pipe for a terminal.
        if (sys.stdout and sys.stdout.isatty()) or os.environ.keys() & {"FORCE_COLOR", "TTY_COMPATIBLE"}:
            from rich.console import Console

            self.console = Console(highlight=False, soft_wrap=True)
            self.is_styled = self.console.is_terminal
        if self.is_styled:
            self.width = min(self.console.width, 140)
        self.spelling = _spelling_for(sys.stdout)

    def spell(self, text: str) -> str:
        return self.spelling.of(text)

    def line(self, *pieces: Piece) -> None:
        texts = self.spelling.of_pieces([printable(text_of(piece)) for piece in pieces])
        with self.meter.paused():
            if self.is_styled:
                from rich.text import Text

                self.console.print(Text.assemble(*zip(texts, map(style_of, pieces), strict=True)))
            else:
                print("".join(texts).rstrip())

    def raw(self, text: str) -> None:
        with self.meter.paused():
            print(self.spell(text.rstrip("\n")))

    def json(self, data: Any) -> None:
        self.raw(json.dumps(data, indent=2, ensure_ascii=self.spelling.is_limited))

    def result(self, result: Result, style: str) -> None:
        """As "text", "json" or "csv"."""
        if style == "json":
            self.json(result.to_json())
        else:
            present(result, self, as_csv=style == "csv")

    def note(self, text: str) -> None:
        """On standard error, so that it never mixes with a result."""
        with self.meter.paused():
            print(_spelling_for(sys.stderr).of(printable(text)), file=sys.stderr)

    def error(self, error: Exception) -> None:
        for number, text in enumerate(_explain(error).split("\n")):
            self.note(f"error: {text}" if not number else f"  {text}")


@contextmanager
def session() -> Iterator[Terminal]:
    """Runs one command, and turns whatever goes wrong into a few lines and an exit status."""
    terminal = Terminal()
    try:
        terminal.meter.resume()
        with reporting(terminal.meter.report):
            yield terminal
        terminal.meter.pause()
        sys.stdout.flush()
    except SystemExit:
        terminal.meter.pause()
        raise
    except KeyboardInterrupt:
        sys.exit(130)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        sys.exit(141)
    except Exception as error:
        terminal.meter.pause()
        if os.environ.get("DERIVE_TRACEBACK"):
            raise
        terminal.error(error)
        sys.exit(2)


def _explain(error: Exception) -> str:
    if isinstance(error, DeriveError):
        return str(error)
    if isinstance(error, MemoryError | RecursionError):
        return "the work ran out of memory\nLower --budget, or give more parameters a value with --set."
    if isinstance(error, OSError):
        return f"{error.filename or 'a file'}: {error.strerror or error}"
    cure = "This is a bug. Set DERIVE_TRACEBACK=1 to see where, and report it."
    return f"derive itself failed: {type(error).__name__}: {error}\n{cure}"
