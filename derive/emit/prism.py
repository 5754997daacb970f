"""A model as a PRISM CTMC."""

import re

from derive import files, forms, limits
from derive.algebra import Ratio
from derive.algebra.constants import with_constants_as
from derive.algebra.enclosure import decimal_text
from derive.errors import UnsupportedError
from derive.measure.instance import Instance
from derive.model.laws import Law
from derive.notation import render, tree
from derive.notation.tree import Node

_RESERVED = frozenset(
    [
        "A",
        "C",
        "E",
        "F",
        "G",
        "I",
        "P",
        "R",
        "S",
        "T",
        "U",
        "W",
        "X",
        "LRA",
        "Pmax",
        "Pmin",
        "Rmax",
        "Rmin",
        "bool",
        "ceil",
        "clock",
        "const",
        "ctmc",
        "double",
        "dtmc",
        "endinit",
        "endinvariant",
        "endmodule",
        "endobservables",
        "endrewards",
        "endsystem",
        "false",
        "filter",
        "floor",
        "formula",
        "func",
        "global",
        "init",
        "int",
        "invariant",
        "label",
        "log",
        "ma",
        "max",
        "mdp",
        "min",
        "mod",
        "module",
        "multi",
        "nondeterministic",
        "observable",
        "observables",
        "of",
        "pomdp",
        "popta",
        "pow",
        "prob",
        "probabilistic",
        "pta",
        "quantile",
        "rate",
        "rewards",
        "round",
        "smg",
        "stochastic",
        "system",
        "true",
        "ctmdp",
        "player",
        "endplayer",
    ]
)
# PRISM's integers have 32 bits.
_LARGEST_INTEGER = 1000
_EULER = tree.Name("2.718281828459045")


def write_prism(instance: Instance) -> str:
    chain = instance.chain.simplified()
    if chain.clocks:
        with instance.located():
            raise UnsupportedError(
                "a PRISM CTMC has exponential times only",
                "Set each distribution to exponential(rate); in a standby system, `repair_phases` gives Erlang repair.",
            )
    if chain.tests:
        with instance.located():
            raise UnsupportedError(
                "a PRISM CTMC has no periodic tests", "To export an approximation, write each test as a rate."
            )
    if not isinstance(chain.initial, int):
        with instance.located():
            raise UnsupportedError(
                "a PRISM CTMC starts in one state, and this model starts from a distribution",
                "Export it with each state as `initial` in turn, and weight the results by the chances.",
            )
    taken = set(instance.free)

    def unique(name: str) -> str:
        while name in taken or name in _RESERVED:
            name += "_"
        taken.add(name)
        return name

    names = {name: unique(name) if name in _RESERVED else name for name in instance.free}
    state, module = unique("state"), unique("chain")

    def spell(node: Node) -> Node | None:
        if isinstance(node, tree.Name):
            return tree.Name(names[node.name])
        if isinstance(node, tree.Number) and node.value > _LARGEST_INTEGER:
            return tree.Name(f"{render(node)}.0")
        if isinstance(node, tree.Power):
            base, count = tree.replace(node.base, spell), node.exponent
            if isinstance(count, tree.Number) and count.value.denominator == 1 and count.value <= limits.EXPONENT:
                return tree.Group(tree.Product((base,) * int(count.value)))
            return tree.call("pow", base, tree.replace(count, spell))
        if isinstance(node, tree.Call):
            inner = tree.replace(node.arguments[0], spell)
            arguments = {"exp": (_EULER, inner), "sqrt": (inner, tree.Name("0.5")), "log": (inner, _EULER)}
            return tree.call("log" if node.function.name == "log" else "pow", *arguments[node.function.name])
        return tree.replace(node.page, spell) if isinstance(node, tree.Variant) else None

    def in_digits(constant: Ratio) -> Ratio:
        """PRISM would work an irrational constant out in doubles, and might lose every digit."""
        text = decimal_text(constant)
        names[f"#{text}"] = f"({text})" if text[0] == "-" else text
        return Ratio.of(f"#{text}")

    def formula(value: Ratio) -> str:
        value = with_constants_as(value, in_digits)
        return render(tree.replace(forms.readable(value, instance.order, plain=True), spell), "python")

    counted = dict.fromkeys(
        edge for reward in chain.rewards.values() for edge in reward.transitions if edge in chain.rates
    )
    actions = {edge: unique(f"from_{edge[0]}_to_{edge[1]}") for edge in counted}
    used = {name for value in chain.rates.values() for name in value.parameters}
    used |= {
        n
        for r in chain.rewards.values()
        for value in (*r.states.values(), *r.transitions.values())
        for n in value.parameters
    }
    lines = [
        f"// {files.MARK}, from the model {_comment(instance.name)}.",
        '// MTTF is R=? [ F "down" ], since the first reward is time. Availability is S=? [ "up" ].',
        "",
        "ctmc",
        "",
    ]
    for name, parameter in instance.free.items():
        declared = parameter.value
        notes = [
            parameter.about,
            f"declared as {forms.python(forms.readable(declared))}" if isinstance(declared, Ratio) else "",
        ]
        if name in used and not isinstance(declared, Law):
            line = f"const double {names[name]};"
            if any(notes):
                line += f" // {_comment('; '.join(filter(None, notes)))}"
            lines.append(line)
    lines += ["", f"module {module}", f"  {state} : [0..{max(1, len(chain.states) - 1)}] init {chain.initial};", ""]
    for edge, rate in chain.rates.items():
        command = f"[{actions.get(edge, '')}] {state}={edge[0]} -> {formula(rate)} : ({state}'={edge[1]});"
        lines.append(f"  {command} // {_comment(chain.states[edge[0]])} to {_comment(chain.states[edge[1]])}")
    down = _any_of([f"{state}={k}" for k in sorted(chain.down)])
    lines += ["endmodule", "", f'label "down" = {down};', f'label "up" = !({down});']
    # Storm takes a plain R=? to mean the reward without a name.
    if chain.rewards:
        lines += ["", "rewards", "  true : 1;", "endrewards"]
    if "time" not in chain.rewards:
        lines += ["", 'rewards "time"', "  true : 1;", "endrewards"]
    for name, reward in chain.rewards.items():
        items = [f"  {state}={k} : {formula(value)};" for k, value in reward.states.items()]
        items += [
            f"  [{actions[edge]}] true : {formula(value)};"
            for edge, value in reward.transitions.items()
            if edge in actions
        ]
        title = name
        while title in _RESERVED or (title != name and title in chain.rewards):
            title += "_"
        lines += ["", f'rewards "{title}"', *(items or ["  true : 0;"]), "endrewards"]
    return "\n".join(lines) + "\n"


def _any_of(tests: list[str]) -> str:
    """Bracketed in halves, since a parser recurses on a long flat list."""
    if len(tests) <= 50:
        return " | ".join(tests) or "false"
    return f"({_any_of(tests[: len(tests) // 2])}) | ({_any_of(tests[len(tests) // 2 :])})"


def _comment(text: str) -> str:
    return re.sub(r"[^ -~]", "?", text)
