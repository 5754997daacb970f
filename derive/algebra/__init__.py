"""Exact values: rational functions of parameters and atoms, and infinity."""

from derive.algebra.evaluate import evaluate
from derive.algebra.infinity import INFINITY, Infinite, Value, finite
from derive.algebra.ratio import ONE, ZERO, Atom, Ratio, Variable

__all__ = ["INFINITY", "ONE", "ZERO", "Atom", "Infinite", "Ratio", "Value", "Variable", "evaluate", "finite"]
