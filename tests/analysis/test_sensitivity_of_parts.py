"""Sensitivities of a structure whose closed form has tens of thousands of terms."""

import mpmath
import pytest

import derive


def test_the_structure_is_not_multiplied_out(write):
    lines = ["[models.pairs]"]
    for k in range(1, 9):
        lines += [f'parts.a{k} = {{ failure = "{k} a" }}', f'parts.b{k} = {{ failure = "b/{k + 10}" }}']
    lines.append('fails = "' + " or ".join(f"(a{k} and b{k})" for k in range(1, 9)) + '"')
    formula = derive.load(write("\n".join(lines)))["pairs"].derive("unreliability")
    found = {s.parameter: float(s.derivative) for s in formula.sensitivities(a="1/100", b="1/10", t=10)}

    def true(a, b):
        down = (mpmath.expm1(-10 * k * a) * mpmath.expm1(-10 * b / (k + 10)) for k in range(1, 9))
        return 1 - mpmath.fprod(1 - chance for chance in down)

    for name, order in (("a", (1, 0)), ("b", (0, 1))):
        assert found[name] == pytest.approx(float(mpmath.diff(true, (0.01, 0.1), order)), rel=1e-10)
