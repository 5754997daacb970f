"""Several studies, checked on several cores.

This process takes the studies from the first on, and copies of it take them from the last back, until they meet. So
the verdicts come in order, and whatever a copy fails to deliver is simply done here. A study is never divided: its
claims share their derivations, and under a budget that can decide a note.
"""

import ctypes
import mmap
import os
import pickle
import select
import signal
import sys
import threading
from collections.abc import Generator, Sequence
from contextlib import suppress
from typing import BinaryIO

from derive import effort
from derive.api.facade import Study
from derive.api.verdicts import Verdicts, packed, unpacked, verify

_MOST_PROCESSES = 8
_POLL = 0.1
_PR_SET_PDEATHSIG = 1


def verify_each(studies: Sequence[Study], budget: int) -> Generator[Verdicts, None, None]:
    """The verdicts on each study in turn. Closing this ends every copy."""
    team = _Team(studies, budget)
    try:
        with suppress(OSError):  # There may be no more processes to be had.
            for _ in range(min(_cores(), len(studies), _MOST_PROCESSES) - 1):
                team.start_copy()
        for place in range(len(studies)):
            yield team.verdicts(place)
    finally:
        team.stop()


def _cores() -> int:
    """A fork is safe only on Linux and without threads. A fresh process would have to read the files again."""
    if sys.platform == "linux" and threading.active_count() == 1:
        return len(os.sched_getaffinity(0))
    return 1


class _Team:
    def __init__(self, studies: Sequence[Study], budget: int) -> None:
        self.studies, self.budget = studies, budget
        # For each study: the process that took it, the claims done, and those in all. There is no lock, since two
        # processes that take one study at once only repeat its work.
        board = memoryview(mmap.mmap(-1, 24 * len(studies) + 24)).cast("q")
        self.takers, self.done, self.totals = board[0::3], board[1::3], board[2::3]
        self.copies: dict[int, BinaryIO] = {}
        self.parcels: dict[int, bytes] = {}

    def start_copy(self) -> None:
        parent, (ours, theirs) = os.getpid(), os.pipe()
        # A copy never hears Ctrl-C. This process answers it, once it knows of the copy.
        mask = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
        try:
            if not (copy := os.fork()):
                try:
                    self._work(parent, theirs)
                finally:
                    os._exit(0)
            self.copies[copy] = os.fdopen(ours, "rb")
        finally:
            os.close(theirs)
            signal.pthread_sigmask(signal.SIG_SETMASK, mask)

    def _work(self, parent: int, line: int) -> None:
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
        parcels = {}
        for place in reversed(range(1, len(self.studies))):
            if os.getppid() != parent:
                return
            if self.takers[place]:
                continue
            self.takers[place] = os.getpid()

            def note(task: str, done: int, total: int, place: int = place) -> None:
                if task == self._task(place):
                    self.done[place], self.totals[place] = done, total

            with suppress(Exception), effort.reporting(note):
                parcels[place] = packed(verify(self.studies[place], budget=self.budget, strict=False))
        with os.fdopen(line, "wb") as stream:
            pickle.dump(parcels, stream)

    def _task(self, place: int) -> str:
        return f"checking {self.studies[place].name}"

    def verdicts(self, place: int) -> Verdicts:
        if (line := self.copies.get(self.takers[place])) and not line.closed:
            while not select.select([line], [], [], _POLL)[0]:
                effort.report(self._task(place), self.done[place], self.totals[place])
            with line, suppress(EOFError, pickle.UnpicklingError):
                self.parcels |= pickle.load(line)
        self.takers[place] = self.takers[place] or os.getpid()
        if place in self.parcels:
            with suppress(Exception):
                return unpacked(self.parcels.pop(place), self.studies[place], self.budget)
        return verify(self.studies[place], budget=self.budget, strict=False)

    def stop(self) -> None:
        for copy, line in self.copies.items():
            line.close()
            with suppress(ProcessLookupError, ChildProcessError):
                os.kill(copy, signal.SIGKILL)
                os.waitpid(copy, 0)
