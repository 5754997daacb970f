"""The budget for symbolic work and the progress report, both scoped to the caller's context."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from derive import limits
from derive.errors import LimitError

Listener = Callable[[str, int, int], None]

_budget: ContextVar[int] = ContextVar("budget", default=limits.BUDGET)
_listener: ContextVar[Listener | None] = ContextVar("listener", default=None)


class BudgetError(LimitError):
    """The expanded formula is too large. Numbers and straight-line code can still be had."""

    def __init__(self, cause: str = "", cure: str = "") -> None:
        super().__init__(
            cause or f"the expanded formula outgrows the budget of {current_budget():,} terms",
            cure
            or "You can still get exact numbers (--set every parameter), a formula in fewer parameters (--set some) "
            "and NumPy code (derive generate). Or raise --budget.",
        )


def current_budget() -> int:
    return _budget.get()


class Meter:
    """Counts the work of one derivation against the budget, before the work is done."""

    # A budget of n terms also allows this many times n products of two terms, in all.
    WORK_PER_TERM = 1000

    def __init__(self) -> None:
        self.work = 0

    @classmethod
    def allowance(cls) -> int:
        return _budget.get() * cls.WORK_PER_TERM

    def spend(self, first: int, second: int) -> None:
        """Account for multiplying polynomials of these sizes."""
        self.work += first * second
        terms = _budget.get()
        if first > terms or second > terms or self.work > terms * self.WORK_PER_TERM:
            raise BudgetError


@contextmanager
def budget(terms: int | None) -> Iterator[None]:
    """Inside the block, no polynomial may grow past `terms` terms. `None` keeps the budget in force."""
    token = _budget.set(_budget.get() if terms is None else terms)
    try:
        yield
    finally:
        _budget.reset(token)


@contextmanager
def reporting(listener: Listener) -> Iterator[None]:
    """Inside the block, long work calls `listener(task, done, total)`."""
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)


def silence() -> None:
    """Report to nobody from here on: for a worker process, which inherits its parent's listener."""
    _listener.set(None)


def report(task: str, done: int, total: int) -> None:
    if listener := _listener.get():
        listener(task, done, total)
