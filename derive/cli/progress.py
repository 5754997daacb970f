"""The progress bar on standard error, and the way to it from the process that does the work."""

from __future__ import annotations

import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from multiprocessing.connection import Connection

    from derive.cli.screen import Gauge

# In seconds: how long work goes on before the bar appears, and how often it is drawn.
_PATIENCE = 0.7
_TICK = 0.1


class Meter:
    """Hears of progress, and shows none."""

    def report(self, task: str, done: int, total: int) -> None:
        pass

    def resume(self) -> None:
        """Work goes on, and the screen is free."""

    def pause(self) -> None:
        """Leave the screen clean, until `resume`."""

    @contextmanager
    def paused(self) -> Iterator[None]:
        self.pause()
        yield
        self.resume()


class Bar(Meter):
    """Appears once the work has gone on for a moment."""

    def __init__(self) -> None:
        self.task, self.done, self.total = "working", 0, 0
        self.since: float | None = None
        self.drawn = 0.0
        self.shown: Gauge | None = None

    def report(self, task: str, done: int, total: int) -> None:
        self.task, self.done, self.total = task, done, total
        self.draw()

    def resume(self) -> None:
        self.task, self.done, self.total = "working", 0, 0
        self.since = time.monotonic()

    def pause(self) -> None:
        if self.shown:
            self.shown.stop()
        self.shown, self.since = None, None

    def draw(self) -> None:
        now = time.monotonic()
        if self.since is None or now - self.since < _PATIENCE or now - self.drawn < _TICK:
            return
        self.drawn = now
        if self.shown is None:
            from derive.cli.screen import Gauge

            self.shown = Gauge()
        self.shown.draw(self.task, self.done, self.total)

    def obey(self, line: Connection) -> None:
        """Do what a `Relay` asks next."""
        order, *arguments = line.recv()
        if order == "report":
            self.report(*arguments)
        elif order == "resume":
            self.resume()
        else:
            self.pause()
            line.send(None)


class Relay(Meter):
    """Speaks to a `Bar` in another process, which can go on drawing while this one is inside FLINT."""

    def __init__(self, line: Connection) -> None:
        self.line, self.task, self.sent = line, "", 0.0

    def report(self, task: str, done: int, total: int) -> None:
        now = time.monotonic()
        if task != self.task or now - self.sent >= _TICK:
            self.task, self.sent = task, now
            self._send("report", task, done, total)

    def resume(self) -> None:
        self.task = ""
        self._send("resume")

    def pause(self) -> None:
        self._send("pause")
        self.line.recv()

    def _send(self, *message: Any) -> None:
        self.line.send(message)
