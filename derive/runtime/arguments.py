"""Arguments as arrays of floats, refused by name where they have no meaning."""

from collections.abc import Callable, Collection, Mapping
from typing import Any, TypeAlias

import numpy
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[numpy.float64] | numpy.float64


def _arrays(arguments: Mapping[str, Any], unused: Collection[str]) -> tuple[tuple[int, ...], dict[str, Any]]:
    """The shape that the arguments broadcast to, and each as a flat array of that size, or as one number."""
    arrays = {}
    for name, value in arguments.items():
        if value is None and name not in unused:
            raise TypeError(f"the argument {name} is missing")
        try:
            if numpy.iscomplexobj(value):
                raise TypeError
            arrays[name] = numpy.asarray(1.0 if value is None else value, dtype=numpy.float64)
        except (TypeError, ValueError, OverflowError):
            raise TypeError(f"{name} must be a real number or an array of them, not {value!r:.60}") from None
    try:
        shape = numpy.broadcast_shapes(*(array.shape for array in arrays.values()))
    except ValueError:
        shapes = ", ".join(f"{name} {array.shape}" for name, array in arrays.items() if array.ndim)
        raise ValueError(f"these shapes do not broadcast together: {shapes}") from None
    return shape, {
        name: array.reshape(-1)[0] if array.size == 1 else numpy.broadcast_to(array, shape).reshape(-1)
        for name, array in arrays.items()
    }


def _on_an_edge(values: Mapping[str, Any], margins: Callable[..., Mapping[str, Any]]) -> bool:
    """Refuse negative parameters and rates, and say whether any may be zero."""
    touches = False
    for name, value in values.items():
        # As integers, floats keep their order and compare faster, and what is negative or not finite comes last.
        bits = value.view(numpy.uint64)
        touches = touches or bits.min() == 0
        if bits.max() >= 0x7FF0000000000000:
            if not (lowest := value.min()) >= 0 or value.max() == numpy.inf:
                found = value.max() if lowest >= 0 else lowest
                raise ValueError(f"{name} must be finite and not negative, but is {found}")
            touches = True  # It is -0.0.
    for complaint, margin in margins(**values).items():
        if not (lowest := numpy.min(margin)) >= 0:
            raise ValueError(complaint)
        touches = touches or lowest == 0
    return bool(touches)


def _select(values: Mapping[str, Any], points: Any) -> dict[str, Any]:
    return {name: value[points] if value.ndim else value for name, value in values.items()}
