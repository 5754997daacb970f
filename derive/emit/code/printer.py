"""Exact values as Python statements, through SymPy's NumPy printer, with common subexpressions shared."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from itertools import count
from typing import Any

import sympy
from flint import fmpq
from sympy.printing.numpy import NumPyPrinter
from sympy.printing.precedence import PRECEDENCE
from sympy.printing.str import StrPrinter

from derive import forms
from derive.algebra import Atom, Ratio
from derive.algebra.elementary import Exp, Log, Pow
from derive.algebra.laplace import S, modes
from derive.emit.code.rounding import is_stable
from derive.errors import UnsupportedError
from derive.forms.conversion import to_sympy
from derive.model.laws import Law
from derive.renewal.integrals import Form, Race
from derive.renewal.transforms import Expectation, Transform
from derive.solve.backends.trace import Step

# The search for a short form factors, which past this degree is slow and of no use.
_HIGHEST_POLISHED = 100
_WRITTEN = (Exp, Log, Pow, Transform, Race, Expectation)


class _Printer(NumPyPrinter):  # type: ignore[misc]
    """Writes no floats, so that the same code runs on arrays, wide floats and intervals. `_one` is 1 in any of them."""

    def _print_Rational(self, expr: Any) -> Any:
        return f"{self.typed(sympy.Integer(expr.p))}/{expr.q}"

    def typed(self, expr: Any) -> str:
        """Even a whole number in the arithmetic of the parameters."""
        if not expr.is_Integer:
            return str(self.doprint(expr))
        return {1: "_one", -1: "-_one"}.get(int(expr), f"{expr}*_one")

    def _print_Mul(self, expr: Any) -> Any:
        return StrPrinter._print_Mul(self, expr)

    def _print_Pow(self, expr: Any, rational: bool = False) -> Any:
        if expr.exp.is_Integer and 2 < expr.exp <= 12:
            # NumPy squares quickly, but any higher power costs as much as a dozen products.
            base = self.parenthesize(expr.base, PRECEDENCE["Pow"])
            if expr.exp % 2 == 0:
                return f"({self._print(expr.base ** (expr.exp // 2))})**2"
            if expr.base.is_Symbol:
                return f"({self._print(expr.base ** (expr.exp - 1))}*{base})"
        if not expr.exp.is_Integer or expr.exp > 0:
            base, exponent = (self.parenthesize(part, PRECEDENCE["Pow"]) for part in expr.args)
            return f"{base}**{exponent}"
        return "1/" + self.parenthesize(expr.base**-expr.exp, PRECEDENCE["Mul"])

    def _print_Symbol(self, expr: Any) -> Any:
        return expr.name


class Code:
    """Prints values over the given parameters. With `precise`, the code runs on intervals, not on arrays.

    `margins` are values that the code may take not to be negative.
    """

    def __init__(self, parameters: Mapping[str, fmpq], precise: bool = False, margins: Iterable[Ratio] = ()) -> None:
        self.parameters, self.precise, self.printer = parameters, precise, _Printer()
        # The code that stands for an atom which has been computed already.
        self.known: dict[Atom, str] = {}
        self._leaves: dict[Ratio, str] = {}
        self.margins = {self.expression(margin) for margin in margins if not margin.atoms}

    def names(self, stem: str = "x") -> Iterator[str]:
        return (f"{stem}{k}" for k in count() if f"{stem}{k}" not in self.parameters)

    def expression(self, value: Ratio) -> Any:
        atoms = {atom: self.known.get(atom) or self.atom(atom) for atom in value.atoms}
        places = {atom: f"#{k:04}" for k, atom in enumerate(atoms)}
        value = value.replace({atom: Ratio.of(place) for atom, place in places.items()})
        if max(value.num.total_degree(), value.den.total_degree()) > _HIGHEST_POLISHED:
            plain = _expanded(value.numerator) / _expanded(value.denominator)
        else:
            own = value.parameters
            plain = to_sympy(forms.readable(value, {name: x for name, x in self.parameters.items() if name in own}))
        return plain.xreplace({sympy.Symbol(places[atom]): sympy.Symbol(code) for atom, code in atoms.items()})

    def inline(self, value: Ratio) -> str:
        return str(self.printer.doprint(self.expression(value)))

    def typed(self, value: Ratio) -> str:
        return self.printer.typed(self.expression(value))

    def is_stable(self, value: Ratio) -> bool:
        """Whether floats lose no digits in it, if its steps of the elimination are not negative."""
        if not all(isinstance(atom, Step) for atom in value.atoms):
            return False
        return is_stable(self.expression(value), self.margins, [sympy.Symbol(self.known[a]) for a in value.atoms])

    def leaf(self, value: Ratio) -> str:
        """A rate or a reward, which must be right to its last digits."""
        if self.precise:
            return self.inline(value)
        if value not in self._leaves:
            names = ", ".join([*sorted(value.parameters), "_one"])
            if self.is_stable(value):
                self._leaves[value] = self.inline(value)
            else:
                self._leaves[value] = f"_accurately(lambda {names}: {self.typed(value)}, {names})"
        return self._leaves[value]

    @contextmanager
    def knowing(self, names: Mapping[Atom, str]) -> Iterator[None]:
        """Inside the block, these atoms have been computed under these names."""
        before, self.known = self.known, {**self.known, **names}
        try:
            yield
        finally:
            self.known = before

    def statements(self, values: Sequence[Ratio]) -> tuple[list[str], list[str]]:
        """Assignments of what the values share, and each value in terms of those."""
        lines, before = [], dict(self.known)
        for name, atom in zip(
            self.names("g"), dict.fromkeys(a for v in values for a in v.atoms if a not in self.known), strict=False
        ):
            lines.append(f"{name} = {self.atom(atom)}")
            self.known[atom] = name
        shared, results = sympy.cse(
            [self.expression(value) for value in values], map(sympy.Symbol, self.names()), order="none"
        )
        self.known = before
        lines += [f"{name} = {self.printer.doprint(part)}" for name, part in shared]
        return lines, [self.printer.doprint(result) for result in results]

    def law(self, law: Law) -> str:
        if not law.family:
            return law.name
        arguments = [self.inline(argument) for argument in law.arguments]
        if law.family == "exponential":
            arguments.insert(0, "1")
        family = "gamma" if law.family in ("exponential", "erlang") else law.family
        return f'Distribution("{family}", ({", ".join(arguments)},))'

    def _factor(self, form: Form) -> str:
        alive = "".join(f"{self.law(law)}, " for law in form.weight.alive).rstrip(" ")
        rest = [self.law(form.over) if form.over else "None", self.inline(form.weight.decay), str(form.power)]
        while rest and rest[-1] in ("None", "0"):
            rest.pop()
        return f"_Factor({', '.join([f'({alive})', *rest])})"

    def atom(self, atom: Atom) -> str:
        match atom:
            case Exp():
                return f"_exp({self.typed(atom.exponent)})"
            case Log():
                return f"_log({self.typed(atom.argument)})"
            case Pow() if atom.exponent * 2 == 1:
                return f"_sqrt({self.typed(atom.base)})"
            case Pow():
                return f"_power({self.typed(atom.base)}, {self.typed(atom.exponent)})"
            case Transform() if not atom.point:
                return f"_moment({self.law(atom.law)}, {atom.order})"
            case Transform():
                order = f", {atom.order}" if atom.order else ""
                return f"_transform({self.law(atom.law)}, {self.inline(atom.point)}{order})"
            case Race():
                return f"_race({', '.join(map(self._factor, atom.word))})"
            case Expectation():
                sums = [
                    f"_over_poles({self.law(atom.law)}, {mode.order}, "
                    f"[{', '.join(map(self.inline, reversed(mode.poles.coefficients(S))))}], "
                    f"lambda _r: {self.inline(mode.coefficient.replace({S: Ratio.of('_r')}))})"
                    for mode in modes(atom.transform)
                ]
                return f"({' + '.join(sums)})"
        raise UnsupportedError("this measure cannot be written as code")


def _expanded(polynomial: Ratio) -> Any:
    terms = polynomial.monomials()
    return sympy.Add(*(sympy.Mul(c, *(sympy.Symbol(v) ** k for v, k in powers.items())) for c, powers in terms))


def is_writable(value: Ratio) -> bool:
    """Whether there is code for each of its atoms."""
    return all(
        isinstance(atom, Step) or (isinstance(atom, _WRITTEN) and all(map(is_writable, atom.arguments())))
        for atom in value.atoms
    )


def steps_in(values: Iterable[Ratio]) -> list[Step]:
    found = {step for value in values for step in _steps(value)}
    return sorted(found, key=lambda step: step.place)


def _steps(value: Ratio) -> Iterator[Step]:
    for atom in value.atoms:
        if isinstance(atom, Step):
            yield atom
        else:
            yield from (step for argument in atom.arguments() for step in _steps(argument))
