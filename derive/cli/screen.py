"""The progress bar as Rich draws it."""

from rich.console import Console
from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn

from derive.api import Spelling
from derive.errors import printable


class _Screen(Console):
    def show_cursor(self, show: bool = True) -> bool:
        """The cursor is never hidden: a process that is killed or suspended could not bring it back."""
        return False


class Gauge(Progress):
    """On standard error, until `stop`."""

    def __init__(self) -> None:
        super().__init__(
            TextColumn("{task.description}", markup=False),
            BarColumn(),
            TimeElapsedColumn(),
            console=_Screen(stderr=True),
            transient=True,
            auto_refresh=False,
            redirect_stdout=False,
            redirect_stderr=False,
        )
        self.add_task("")
        self.start()

    def draw(self, task: str, done: int, total: int) -> None:
        task = Spelling(self.console.encoding).of(printable(task))
        # Rich stops the clock of a task that is complete.
        self.update(self.task_ids[0], description=task, completed=done, total=max(total, done + 1), refresh=True)
