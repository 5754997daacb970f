"""The working of the regenerative point technique, laid out as the papers do."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

from derive import effort, forms
from derive.algebra import INFINITY, ZERO, Ratio, Value
from derive.check.kernel import AbstractKernel, Kernel, ModelKernel, Path
from derive.errors import LimitError, UndefinedError, UnsupportedError
from derive.measure.instance import Instance
from derive.measure.measures import Measures
from derive.notation import render, tree
from derive.notation.tree import Name, Node
from derive.renewal.regeneration import embed
from derive.solve import graph

_MOST_STATES = 200


@dataclass
class Matrix:
    symbol: Node
    states: Sequence[str]
    down: Collection[int]
    cells: Sequence[Sequence[Node]]


@dataclass
class Section:
    """Each equation is a left and a right side. `rows` are a table of text under its header; `data` is for JSON."""

    heading: str
    remark: str
    equations: Sequence[tuple[Node, Node]]
    rows: Sequence[Sequence[str]] = ()
    matrix: Matrix | None = None
    data: Mapping[str, Any] = field(default_factory=dict)

    def json(self) -> dict[str, Any]:
        equations = [f"{render(left, 'latex')} = {render(right, 'latex')}" for left, right in self.equations]
        found: dict[str, Any] = {"heading": self.heading, "remark": self.remark, "equations": equations}
        if self.rows:
            found["table"] = [list(row) for row in self.rows]
        if self.matrix:
            found["state_names"] = list(self.matrix.states)
            found["matrix"] = [list(map(forms.python, row)) for row in self.matrix.cells]
        return found | dict(self.data)


@dataclass
class _Way:
    """One way from a regeneration state to the next, or to the first failure."""

    symbol: Node
    target: int


class _Working:
    def __init__(self, instance: Instance) -> None:
        self.instance, self.chain = instance, instance.chain
        self.kernel: Kernel = ModelKernel(self.chain, instance.description.regeneration)
        self.labels = self.kernel.labels
        # A parameter may already be called mu_1 or p_01.
        taken = {name.split("_")[0].rstrip("0123456789") for name in instance.free if name[-1].isdigit()}
        self.stems = {
            stem: next(s for s in options if s not in taken or s == options[-1]) for stem, options in _STEMS.items()
        }

    def symbol(self, stem: str, *states: int, marks: tuple[str, ...] = ()) -> Name:
        joint = "" if max(map(len, self.labels)) == 1 else "_"
        return Name(f"{self.stems.get(stem, stem)}_{joint.join(self.labels[state] for state in states)}", marks)

    def chance(self, path: Path) -> Name:
        via = (f"({','.join(self.labels[state] for state in path[1:-1])})",) if len(path) > 2 else ()
        return self.symbol("p", path[0], path[-1], marks=via)

    def write(self, value: Value) -> Node:
        return forms.readable(value, self.instance.order, plain=True)

    def sections(self) -> Iterator[Section]:
        try:
            nodes = sorted(self.kernel.nodes(self.chain.initial))
        except UnsupportedError:
            yield from self._without_paths()
            return
        kernel, down = self.kernel, self.chain.down
        yield self._states(nodes)
        paths = {node: kernel.paths(node) for node in nodes}
        remark = "From each regeneration state. A superscript lists the states passed on the way, without regenerating."
        direct = [path for node in nodes for path in paths[node] if len(path) == 2]
        longer = [
            path
            for node in nodes
            for path in paths[node]
            if len(path) > 2 and (kernel.ends(path) or path in kernel.epoch(node, True))
        ]
        yield Section(
            "Transition probabilities",
            remark if longer else "",
            [(self.chance(p), self.write(kernel.passage(p, ZERO))) for p in direct + longer],
        )
        equations = []
        cycle, up, lifetime = (dict[int, tuple[Node | None, list[Path]]]() for _ in range(3))
        for node in nodes:
            staying = [path for path in paths[node] if not kernel.ends(path)]
            stays = {path: self._stay(path) for path in staying}
            own = self.symbol("mu", node)
            equations.append((own, self.write(stays[staying[0]])))
            for table, part, name in (
                (cycle, staying, self.symbol("mu", node, marks=("'",))),
                (up, [path for path in staying if path[-1] not in down], self.symbol("M", node)),
                (lifetime, [path for path in staying if down.isdisjoint(path)], self.symbol("L", node)),
            ):
                same = next(
                    (t[node][0] for t in (cycle, up) if node in t and t[node][1] == part),
                    own if part == staying[:1] else None,
                )
                table[node] = (same or name) if part else None, part
                if part and not same:
                    equations.append((name, self.write(sum((stays[path] for path in part[1:]), stays[part[0]]))))
        remark = "Until the next transition."
        if longer:
            remark += " A prime marks the time to the next regeneration,"
            remark += " M the up time within it, and L that before a failure."
        yield Section("Mean sojourn times", remark, equations)
        onward = {node: [_Way(self.chance(p), p[-1]) for p in paths[node] if kernel.ends(p)] for node in nodes}
        safe = {
            node: [_Way(self.chance(p), p[-1]) for p in paths[node] if kernel.ends(p) and down.isdisjoint(p)]
            for node in nodes
            if node not in down
        }
        yield from self._equations(
            onward, safe, *({node: pair[0] for node, pair in table.items()} for table in (cycle, up, lifetime))
        )
        yield from self._in_kernel_terms()

    def _stay(self, path: Path) -> Value:
        return self.kernel.stay(path, ZERO) if self.kernel.branches(path) else INFINITY

    def _states(self, nodes: list[int]) -> Section:
        def named(state: int) -> str:
            name, label = self.chain.states[state], self.labels[state]
            return name if name.endswith(label) else f"{name} ({label})"

        def names(states: list[int]) -> str:
            return ", ".join(map(named, states)) or "none"

        up = [state for state in range(len(self.labels)) if state not in self.chain.down]
        return Section(
            "States",
            f"Up: {names(up)}. Down: {names(sorted(self.chain.down))}. Regeneration points: {names(nodes)}.",
            [],
        )

    def _without_paths(self) -> Iterator[Section]:
        """Where exponential transitions loop beneath a clock, only whole steps between regenerations have symbols."""
        running, stopped = embed(self.chain, phases=False), embed(self.chain.stopped(self.chain.down), phases=False)
        down, nodes = self.chain.down, sorted(running.rows)
        yield self._states(nodes)
        equations, tables = [], list[dict[int, Node | None]]()
        ways: list[dict[int, list[_Way]]] = []
        for process, stem, times in ((running, "P", (("mu", None), ("M", False))), (stopped, "S", (("L", False),))):
            scale = {
                i: sum(row.values(), ZERO) or Ratio.of(1)
                for i, row in process.rows.items()
                if process is running or i not in down
            }
            chances = {i: {j: w / scale[i] for j, w in process.rows[i].items() if j in scale} for i in scale}
            ways.append({i: [_Way(self.symbol(stem, i, j), j) for j in row] for i, row in chances.items()})
            equations += [
                (self.symbol(stem, i, j), self.write(p)) for i, row in chances.items() for j, p in row.items()
            ]
            for name, is_down in times:
                stays = {i: (process.stays or {}).get(i, {i: Ratio.of(1)}) for i in scale}
                means = {
                    i: sum((t for k, t in stays[i].items() if is_down in (None, k in down)), ZERO) / scale[i]
                    for i in scale
                }
                tables.append({i: self.symbol(name, i) if mean else None for i, mean in means.items()})
                equations += [(self.symbol(name, i), self.write(mean)) for i, mean in means.items() if mean]
        remark = "P is the chance of a step, μ its mean length and M its up time; S and L are without a failure."
        yield Section("From one regeneration to the next", remark, equations)
        yield from self._equations(ways[0], ways[1], *tables)

    def _equations(
        self, onward: dict[int, list[_Way]], safe: dict[int, list[_Way]], *times: dict[int, Node | None]
    ) -> Iterator[Section]:
        cycle, up, lifetime = times

        def weighted(pairs: list[tuple[Node | None, Node]]) -> Node:
            return tree.total((1, tree.product([a, b])) for a, b in pairs if a is not None)

        passage = [
            (
                self.symbol("T", i),
                weighted([(lifetime[i], tree.ONE), *((way.symbol, self.symbol("T", way.target)) for way in ways)]),
            )
            for i, ways in safe.items()
        ]
        start = weighted([(self.write(p), self.symbol("T", i)) for i, p in self.chain.start.items() if i in safe])
        yield Section(
            "Time to failure",
            "T is the mean time to the first failure from each up state.",
            [*passage, (Name("mttf"), start)],
        )
        balance = [
            (
                self.symbol("pi", j),
                weighted([(self.symbol("pi", i), way.symbol) for i in onward for way in onward[i] if way.target == j]),
            )
            for j in onward
            if onward[j]
        ]

        def per_cycle(times: dict[int, Node | None]) -> Node:
            return weighted([(self.symbol("pi", i), time) for i in onward if (time := times[i])])

        share = tree.Quotient(per_cycle(up), per_cycle(cycle))
        remark = (
            "π is how often each regeneration state is entered. Any reward takes the place of up time in the same way."
        )
        if len(graph.closed_classes({i: [way.target for way in ways] for i, ways in onward.items()})) > 1 or not all(
            onward.values()
        ):
            yield Section(
                "Long run",
                "This holds within each closed class, and the classes are weighted by the chance of ending there.",
                balance,
            )
        else:
            yield Section("Long run", remark, [*balance, (Name("availability"), share)])

    def _in_kernel_terms(self) -> Iterator[Section]:
        description, equations = self.instance.description, []
        kernel = AbstractKernel(self.chain, description.regeneration, self.instance.free)
        if len(self.chain.states) > 12 or any(stem != own for stem, own in self.stems.items()):
            return
        measures = Measures(description, self.instance.assignment, kernel.quantities)
        for name in ("mttf", "availability"):
            with suppress(LimitError, UndefinedError), effort.budget(200):
                value = measures.value(Name(name))
                if isinstance(value, Ratio) and sum(value.terms) <= 30:
                    equations.append((Name(name), forms.readable(value, plain=True)))
        remark = "The chances out of each state add up to one, so the last of them is left out."
        if any(
            "_" in part.name.partition("_")[2]
            for _, side in equations
            for part in tree.walk(side)
            if isinstance(part, Name)
        ):
            remark += " A subscript after a comma is a state passed on the way; on μ, the time spent in it."
        if equations:
            yield Section("Solution", remark, equations)


_STEMS = {"mu": ("mu", "tau", "nu"), "p": ("p", "P", "rho"), "T": ("T", "U", "V"), "pi": ("pi", "nu", "omega")}


def working(instance: Instance) -> list[Section]:
    with instance.located():
        if len(instance.chain.states) > _MOST_STATES:
            raise LimitError(f"the working is written out for at most {_MOST_STATES} states")
        if instance.chain.tests:
            from derive.emit.periodic import sections

            return list(
                sections(instance.chain.simplified(), lambda value: forms.readable(value, instance.order, True))
            )
        return list(_Working(instance).sections())
