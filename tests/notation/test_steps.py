from fractions import Fraction

import pytest
import sympy

from derive import forms
from derive.emit.writer import Quantity
from derive.forms.conversion import to_sympy
from derive.notation import render, tree
from derive.notation.steps import Definitions, inlined
from derive.notation.tree import Name, Node


def fibonacci(length: int) -> Node:
    """Each step is x times the last, plus the one before it."""
    steps = Definitions(["x", "X_1"])
    before: Node = tree.ONE
    last: Node = Name("x")
    for _ in range(length):
        before, last = last, steps.share(tree.total([(1, tree.product([Name("x"), last])), (1, before)]))
    return steps.around(last)


def expected(length: int, x: Fraction) -> Fraction:
    before, last = Fraction(1), x
    for _ in range(length):
        before, last = last, x * last + before
    return last


@pytest.mark.parametrize("length", [1, 6, 1500])
def test_every_form_of_steps_has_the_same_value(length: int) -> None:
    formula, x = fibonacci(length), Fraction(2, 3)
    assert eval(forms.python(formula), {"x": x}) == expected(length, x)
    data, values = Quantity(formula, None).json("f"), {"x": x}
    assert ("expression" in data) == (length < 1500)
    for step in data.get("steps", [{"name": "f", **data}]):
        values[step["name"]] = eval(step["expression"], values)
    assert values["f"] == expected(length, x)
    assert "X_1" not in values


def test_sympy_gets_the_steps_put_in() -> None:
    assert to_sympy(fibonacci(8)).subs("x", sympy.Rational(2, 3)) == expected(8, Fraction(2, 3))


def test_the_page_grows_only_with_the_steps() -> None:
    formula = fibonacci(1500)
    assert inlined(formula) is None
    assert len(forms.text_rows(formula)) <= 1501
    assert len(forms.latex(formula)) < 60 * 1501


def test_any_text_gives_a_name_of_its_own() -> None:
    steps = Definitions(["A_1", "A_pump"])
    wanted = ["A_1", "A1", "A_pump", "A_pump_2", "A_p-1", "A_p 1", "A_Ventil_ä", "A_泵", "A_阀", r"A_}\input{x}", "A_λ"]
    names = [steps.fresh(text).name for text in wanted]
    assert all(name.isascii() and name.isidentifier() for name in names)
    assert len({render(Name(name)) for name in [*names, "A_1", "A_pump"]}) == len(wanted) + 2


def test_a_page_lists_only_the_steps_that_it_uses() -> None:
    steps = Definitions()
    up, down = steps.define("A_a", Name("p")), steps.define("U_a", Name("q"))
    steps.define("A_b", Name("r"))
    formula = steps.around(tree.Variant(tree.total([(1, tree.ONE), (-1, down)]), up))
    assert forms.text_rows(formula) == ["1 − U_a", "where U_a = q"]
    assert forms.python(formula) == "p"
