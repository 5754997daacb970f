"""A claim's domain in pieces, in each of which the ends of bounded lives come in one order."""

from collections.abc import Callable
from contextlib import suppress

from derive import effort
from derive.algebra import Value
from derive.check.context import Context
from derive.errors import UnsupportedError
from derive.model.domain import Constraint

_MOST_PIECES = 64


def _has_parts(context: Context) -> bool:
    return any(instance.description.assembly for instance in context.instances.values())


def in_order(context: Context, value: Value) -> Value:
    """With its integrals worked out where the domain orders their jumps."""
    if not _has_parts(context):
        return value
    from derive.measure.parts.ends import ordered

    return ordered(value, lambda: context.domain(value))[0]


def pieces(context: Context, value_in: Callable[[Context], Value]) -> list[Context]:
    """They cover the domain, and overlap where two ends fall together. If they would be too many it stays whole."""
    if not _has_parts(context):
        return [context]
    from derive.measure.parts.ends import ordered

    def split(piece: Context, value: Value) -> list[Context] | None:
        if (gap := ordered(value, lambda: piece.domain(value))[1]) is None:
            return None
        return [piece.narrowed([Constraint(side, strict=False)]) for side in (gap, -gap)]

    with suppress(effort.BudgetError, UnsupportedError):
        value, done, waiting = value_in(context), list[Context](), [context]
        while waiting and len(done) + len(waiting) <= _MOST_PIECES:
            if halves := split(piece := waiting.pop(), value):
                waiting += halves
            else:
                done.append(piece)
        if not waiting:
            return done
    return [context]
