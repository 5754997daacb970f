"""A command runs in a process of its own, so that Ctrl-C is answered whatever that process is doing.

Python runs a signal's handler only between two of its own steps. One call of FLINT or Storm can take minutes, and no
other thread runs meanwhile. So the first process only watches. It draws the progress bar, passes Ctrl-C on, and gives
the worker a moment to tidy up. Then it kills what is left, and removes the worker's temporary files.
"""

import multiprocessing
import os
import shutil
import signal
import sys
import tempfile
import threading
from collections.abc import Callable
from contextlib import suppress
from multiprocessing.connection import Connection, wait
from multiprocessing.process import BaseProcess
from types import FrameType
from typing import Any

from derive.cli import INTERRUPTED
from derive.cli.progress import Bar, Meter, Relay

# In seconds: how long a worker may take to stop by itself, and how long a signal may go unnoticed.
_GRACE, _POLL = 0.25, 0.03
# A fork saves starting Python twice. Windows has none, and on macOS the system's libraries are not safe after one.
_START = "fork" if sys.platform == "linux" else "spawn"
_ENDINGS = ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK")
_PR_SET_PDEATHSIG = 1

Command = Callable[[Meter], None]


def supervise(command: Command) -> int:
    """Run a command to its end, and give its exit status. This takes over the signals of the process."""
    received: list[int] = []
    for number in _heeded_signals():
        signal.signal(number, lambda number, _: received.append(number))
    folder = _scratch_folder()
    try:
        status = _run(command, folder, received)
    finally:
        if folder:
            shutil.rmtree(folder, ignore_errors=True)
    if signal.SIGINT in received or status == INTERRUPTED:
        print("Stopped.", file=sys.stderr)
        return INTERRUPTED
    if received:
        return _end_by(received[0])
    return status if status >= 0 else _end_by(-status)


def _heeded_signals() -> list[signal.Signals]:
    """A signal that is ignored at the start, as under `nohup`, stays so."""
    numbers = [getattr(signal, name) for name in _ENDINGS if hasattr(signal, name)]
    return [number for number in numbers if signal.getsignal(number) != signal.SIG_IGN]


def _run(command: Command, folder: str | None, received: list[int]) -> int:
    context: Any = multiprocessing.get_context(_START)
    ours, theirs = context.Pipe()
    worker, bar = context.Process(target=_work, args=(command, theirs, folder)), Bar()
    try:
        worker.start()
    except OSError as error:
        print(f"error: a process for the work cannot be started: {error.strerror or error}", file=sys.stderr)
        return 2
    try:
        theirs.close()
        _watch(worker, ours, bar, received)
    finally:
        if worker.is_alive():
            _stop(worker)
        with suppress(OSError):  # The terminal may be gone.
            bar.pause()
    return int(worker.exitcode)


def _scratch_folder() -> str | None:
    try:
        return tempfile.mkdtemp(prefix="derive-")
    except OSError:
        return None


def _watch(worker: BaseProcess, line: Connection, bar: Bar, received: list[int]) -> None:
    """Until the worker ends, or a signal comes."""
    sources: list[Connection | int] = [worker.sentinel, line]
    while worker.is_alive() and not received:
        if line in wait(sources, _POLL):
            try:
                bar.obey(line)
            except (EOFError, OSError):
                sources.remove(line)
        bar.draw()


def _stop(worker: BaseProcess) -> None:
    """End the worker and all that it has started."""
    import psutil

    assert worker.pid
    others = []
    with suppress(psutil.Error):
        others = psutil.Process(worker.pid).children(recursive=True)
    if sys.platform != "win32":  # There the console tells every process, and `kill` would end it on the spot.
        os.kill(worker.pid, signal.SIGINT)
    worker.join(_GRACE)
    if worker.is_alive():
        with suppress(psutil.Error):
            others += psutil.Process(worker.pid).children(recursive=True)
        worker.kill()
    for process in others:
        with suppress(psutil.Error):
            process.kill()
    worker.join()


def _end_by(number: int) -> int:
    """Whoever started the command learns which signal ended it."""
    with suppress(OSError):  # SIGKILL has no handler to reset.
        signal.signal(number, signal.SIG_DFL)
    signal.raise_signal(number)
    return 128 + number


def _work(command: Command, line: Connection, folder: str | None) -> None:
    try:
        for number in _heeded_signals():
            signal.signal(number, _interrupt if number == signal.SIGINT else signal.SIG_DFL)
        _end_with_parent()
        tempfile.tempdir = folder
        command(Relay(line) if sys.stderr and sys.stderr.isatty() else Meter())
    except KeyboardInterrupt:
        sys.exit(INTERRUPTED)
    finally:
        signal.signal(signal.SIGINT, signal.SIG_IGN)


def _interrupt(number: int, frame: FrameType | None) -> None:
    """Once only: the signal comes from the terminal and from the first process, and tidying must not be cut short."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.excepthook = lambda _: None  # The thread of a process pool may fail as its work is cancelled.
    raise KeyboardInterrupt


def _end_with_parent() -> None:
    """If the first process is killed outright, the work must not go on unseen."""
    parent = multiprocessing.parent_process()
    assert parent
    if sys.platform == "linux":
        import ctypes

        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
        if os.getppid() != parent.pid:
            os._exit(1)
    else:

        def outlive() -> None:
            parent.join()
            os._exit(1)

        threading.Thread(target=outlive, daemon=True).start()
