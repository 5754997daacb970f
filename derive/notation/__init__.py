"""Formulas as people write them: plain text, Unicode and LaTeX, read into one tree and printed back."""

from derive.notation.grammar import parse, parse_equation, parse_name, parse_relation
from derive.notation.names import latex_name, latex_text, name_key, python_name, text_name
from derive.notation.printing import render

__all__ = [
    "latex_name",
    "latex_text",
    "name_key",
    "parse",
    "parse_equation",
    "parse_name",
    "parse_relation",
    "python_name",
    "render",
    "text_name",
]
