"""A structure's formula grows in proportion to its depth."""

from fractions import Fraction

import pytest

import derive


@pytest.mark.parametrize("measure", ["availability", "unavailability"])
def test_alternating_gates_are_written_in_linear_length(tmp_path, measure):
    works, up = "x0", Fraction(1, 2)
    for k in range(1, 56):
        works, up = (f"(x{k} and {works})", up / 2) if k % 2 else (f"(x{k} or {works})", (1 + up) / 2)
    parts = "".join(f'parts.x{k} = {{ failure = "l", repair = 1 }}\n' for k in range(56))
    (tmp_path / "s.toml").write_text(f'[models.m]\n{parts}works = "{works}"')
    formula = derive.load(tmp_path / "s.toml")["m"].derive(measure)
    assert eval(formula.expression, {"l": Fraction(1)}) == (up if measure == "availability" else 1 - up)
    assert len(formula.expression) + len(formula.latex) < 20_000
