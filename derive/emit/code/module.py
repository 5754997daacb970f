"""The text of one generated module."""

import ast
import builtins
import inspect
import json
from collections.abc import Iterable, Mapping, Sequence
from importlib import import_module

from derive import files
from derive.algebra import Ratio
from derive.check.claims import Entry
from derive.emit.code import docstrings
from derive.emit.code.functions import Method, Planner, formula_body, indent
from derive.emit.code.printer import Code
from derive.emit.code.solved import horizons
from derive.emit.code.structure import Structure
from derive.errors import UndefinedError, UnsupportedError
from derive.model.laws import FAMILIES, Law
from derive.notation import tree
from derive.notation.tree import Name, Node
from derive.system.solution import Solution

# Each import, with the names that call for it.
_IMPORTS = (
    ("import bisect", "bisect"),
    ("import math", "math"),
    ("import re", "re"),
    ("from collections.abc import", "Callable Collection Iterable Mapping Sequence"),
    ("from fractions import", "Fraction"),
    ("from typing import", "Any NamedTuple TypeAlias"),
    ("", ""),
    ("import numpy", "numpy"),
    ("from mpmath import", "mp"),
    ("from numpy.typing import", "ArrayLike NDArray"),
)
_TAKEN = {
    *dir(builtins),
    *FAMILIES,
    "Floats",
    "Distribution",
    *(name for _, names in _IMPORTS for name in names.split()),
}
# Points to a block, unless long code would then hold too many arrays.
_BLOCK = 65536
_TRANSFORMED = ("reliability", "point_availability")


def _runtime(*modules: str) -> list[str]:
    """The source of runtime modules, without their docstrings and imports."""
    blocks = []
    for module in modules:
        source = inspect.getsource(import_module(f"derive.runtime.{module}"))
        start = max(
            node.end_lineno or 0 for node in ast.parse(source).body if isinstance(node, ast.Import | ast.ImportFrom)
        )
        blocks.append("\n".join(source.split("\n")[start:]).strip("\n"))
    return blocks


def _imports(body: str) -> str:
    used = {node.id for node in ast.walk(ast.parse(body)) if isinstance(node, ast.Name)}
    lines = []
    for statement, names in _IMPORTS:
        if (wanted := [name for name in names.split() if name in used]) or not statement:
            lines.append(f"{statement} {', '.join(wanted)}" if statement.startswith("from") else statement)
    return "\n".join(lines)


class Module:
    def __init__(self, solution: Solution, entries: Sequence[Entry], sensitivities: bool) -> None:
        self.solution, self.entries, self.sensitivities = solution, entries, sensitivities
        self.planner, self.free = Planner(solution), solution.free
        self.general = self.planner.general
        self.code = Code(solution.order, precise=self.general)
        self.laws = [name for name, parameter in self.free.items() if parameter.kind == "distribution"]
        chain = solution.chain
        self.in_rates = frozenset().union(
            *(w.parameters for _, w in chain.weights()), *(c.law.parameters for c in chain.clocks)
        )
        self.public: list[str] = []
        self.needs_slope = False
        self.block = _BLOCK

    def text(self, heading: Sequence[str], command: str, extra: Mapping[str, Node]) -> str:
        """`extra` holds measures that were asked for by name; any other that has no meaning is left out."""
        methods: dict[str, tuple[Node, Method]] = {}
        for name, node in {**{name: Name(name) for name in self.solution.measures.names()}, **extra}.items():
            try:
                methods[name] = node, self.planner.method(node)
            except (UndefinedError, UnsupportedError):
                if name in extra:
                    raise
        helpers = self._eliminations()
        blocks = [block for name, (node, method) in methods.items() for block in self._functions(name, node, method)]
        runtime = (
            ["arguments", "distributions", "precise"] if self.general else ["wide", "arguments", "chain", "evaluation"]
        )
        support = _runtime(*runtime, *["slopes"] * self.needs_slope)
        divider = "# What follows is the same in every generated module. It is copied in so that each one stands alone."
        structure = Structure(self.solution, self.code)
        body = "\n\n\n".join(
            [*blocks, *helpers, *structure.tables(), f"{divider}\n\n\n{support[0]}", *support[1:], structure.model()]
        )
        names = sorted([*self.public, *(["Distribution", *FAMILIES] if self.general else [])])
        exported = "__all__ = [\n" + "".join(f'    "{name}",\n' for name in names) + "]"
        opening = [f"# {files.MARK}. Do not edit; regenerate with:", f"#     {command}"]
        opening += [*docstrings.docstring([*heading, *self._usage()]), "", "from __future__ import annotations", ""]
        return "\n".join([*opening, _imports(body), "", exported, "", "", body]) + "\n"

    def _usage(self) -> list[str]:
        text = "Every function broadcasts over arrays and lists, and refuses a negative rate by name."
        if self.general:
            text += " Give each distribution as, say, erlang(2, 0.5) from this module, or as the same in text."
        return docstrings.paragraph(text)

    def _inner(self, extra: Iterable[str] = ()) -> str:
        return ", ".join(f"{name}: Any" for name in dict.fromkeys([*self.free, *extra]))

    def _eliminations(self) -> list[str]:
        blocks = []
        for number, (_, steps) in enumerate(self.planner.groups, 1):
            lines, results, names = self.code.trace(self.planner.tape, [step.place for step in steps])
            self.block = min(self.block, max(64, 2_000_000 // max(1, names)))
            head = [f"def _elimination_{number}({self._inner()}) -> Any:", '    """State elimination, step by step."""']
            blocks.append("\n".join([*head, *indent([*lines, f"return {', '.join(results)}"])]))
        return blocks

    def _signature(self, name: str, names: Sequence[str], unused: Iterable[str], returns: str) -> list[str]:
        name = next(
            name + "_" * k for k in range(9) if name + "_" * k not in _TAKEN and name + "_" * k not in self.public
        )
        self.public.append(name)
        parts, optional = [], False
        for parameter in names:
            kind = "Distribution | str" if parameter in self.laws else "ArrayLike"
            default = self._default(parameter)
            optional = optional or parameter in unused or default is not None
            parts.append(f"{parameter}: {kind}" + (f" = {default}" if default else " | None = None" * optional))
        line = f"def {name}({', '.join(parts)}) -> {returns}:"
        return (
            [line] if len(line) <= 120 else [f"def {name}(", *indent(f"{part}," for part in parts), f") -> {returns}:"]
        )

    def _default(self, name: str) -> str | None:
        declared = self.free[name].value if name in self.free else None
        if declared is None or declared.parameters:
            return None
        if isinstance(declared, Law):
            return f'"{declared.family}({", ".join(repr(float(a.fraction())) for a in declared.arguments)})"'
        return repr(float(declared.fraction())) if abs(declared.fraction()) < 1e300 else None

    def _local(self, method: Method, suffix: str = "") -> tuple[list[str], str]:
        """The local functions that compute a measure, and how the runtime is given them."""
        lines, inner = [], self._inner(method.extra)
        if method.formula is not None:
            body = formula_body(method.formula, self.code, self.planner, ", ".join(self.free))
            lines += ["", f"def _formula{suffix}({inner}) -> Any:", *indent(body)]
        if method.solved is not None:
            result = self.code.inline(method.solved) if isinstance(method.solved, Ratio) else "numpy.inf"
            used = (
                sorted(method.solved.parameters & {*self.free, *method.extra})
                if isinstance(method.solved, Ratio)
                else []
            )
            takes = ", ".join(["_chain: _Chain", *(f"{name}: Any" for name in used), "**_: Any"])
            lines += ["", f"def _solved{suffix}({takes}) -> Any:", f"    return {result}"]
        formula, solved = (
            f"_{kind}{suffix}" if getattr(method, kind) is not None else "None" for kind in ("formula", "solved")
        )
        return lines, formula if self.general else f"{formula}, {solved}"

    def _call(
        self, node: Node, names: Sequence[str], ways: str, unused: Sequence[str], runner: str = "_evaluate"
    ) -> str:
        numbers, laws = (
            "{" + ", ".join(f'"{n}": {n}' for n in names if (n in self.laws) == law) + "}" for law in (False, True)
        )
        options = f", unused={json.dumps(unused)}" * bool(unused)
        if self.general:
            asks = json.dumps(horizons(self.solution.measures, node))
            return f"_precisely(_MODEL, {numbers}, {laws}, {ways}, {asks}{options})"
        return (
            f"{runner}(_MODEL, {numbers}, {ways}{options}"
            + f", block={self.block}" * (self.block < _BLOCK and runner == "_evaluate")
            + ")"
        )

    def _functions(self, name: str, node: Node, method: Method) -> list[str]:
        names = list(dict.fromkeys([*self.free, *method.extra]))
        used = self.in_rates | method.parameters | self._in_rewards(method)
        unused = [p for p in self.free if p not in used]
        lines = [docstrings.summary(self.solution, name), *self._formula_lines(name, node, method)]
        lines += docstrings.parameter_lines(names, self.free, unused) + docstrings.source_lines(
            self.solution, node, self.entries
        )
        local, ways = self._local(method)
        head = self._signature(name, names, unused, "Floats")
        function = self.public[-1]
        blocks = [
            "\n".join(
                [
                    *head,
                    *indent(
                        [*docstrings.docstring(lines), *local, "", f"return {self._call(node, names, ways, unused)}"]
                    ),
                ]
            )
        ]
        varied = [p for p in self.free if p not in unused and p not in self.laws]
        if self.sensitivities and varied and isinstance(method.formula or method.solved, Ratio):
            blocks += self._slopes(function, node, method, names, varied, unused)
        return blocks

    def _in_rewards(self, method: Method) -> set[str]:
        asked = " ".join(method.solved.parameters) if isinstance(method.solved, Ratio) else ""
        rewards = [reward for name, reward in self.solution.chain.rewards.items() if f'"{name}"' in asked]
        return {
            p
            for reward in rewards
            for value in (*reward.states.values(), *reward.transitions.values())
            for p in value.parameters
        }

    def _formula_lines(self, name: str, node: Node, method: Method) -> list[str]:
        if method.printable:
            return docstrings.formula_lines(self.solution, method.formula) or docstrings.paragraph(
                "`derive show` prints the formula."
            )
        if method.formula is not None:
            return docstrings.paragraph(
                "The formula is too long to print. This function runs the state elimination that gives it."
            )
        transform = (
            self.planner.closed_form(tree.call("laplace", node), 80)
            if name in _TRANSFORMED and "s" not in self.free
            else None
        )
        method_lines = docstrings.paragraph("Computed from the chain in numbers, without subtraction.")
        return docstrings.formula_lines(self.solution, transform, "Its Laplace transform is") + method_lines

    def _slopes(
        self, name: str, node: Node, method: Method, names: list[str], varied: list[str], unused: list[str]
    ) -> list[str]:
        lines, entries, own = [], [], ""
        for place, parameter in enumerate(varied, 1):
            slope = tree.call("derivative", node, Name(parameter))
            try:
                exact = (
                    self.solution.value(slope)
                    if self.general
                    else method.printable and self.planner.closed_form(slope, 400)
                )
            except UnsupportedError:
                continue
            if isinstance(exact, Ratio):
                local, ways = self._local(Method(exact, None, True), f"_{place}")
                entries.append((parameter, self._call(node, names, ways, unused)))
            else:
                local, own = ([], own) if own else self._local(method)
                self.needs_slope = True
                entries.append((parameter, self._call(node, names, f'{own}, "{parameter}"', unused, "_slope")))
            lines += local
        if not entries:
            return []
        returns, arguments = "dict[str, Floats]", ", ".join(names)
        slopes = self._signature(f"{name}_derivatives", names, unused, returns)
        slopes += indent(
            [
                f'"""The derivative of `{name}` by each parameter."""',
                *lines,
                "",
                "return {",
                *indent(f'"{p}": {call},' for p, call in entries),
                "}",
            ]
        )
        measure = f'globals()["{name}"]' if name in names else name  # A parameter may be called mtbf too.
        body = [
            f'"""The per cent by which `{name}` moves for one per cent of each parameter."""',
            f"_value, _slopes = {measure}({arguments}), {self.public[-1]}({arguments})",
            "return {",
            *indent(f'"{p}": _slopes["{p}"] * numpy.asarray({p}, numpy.float64) / _value,' for p, _ in entries),
            "}",
        ]
        return [
            "\n".join(slopes),
            "\n".join(self._signature(f"{name}_elasticities", names, unused, returns) + indent(body)),
        ]
