"""State diagrams as SVG, DOT or Mermaid. A system of parts is drawn as its structure instead."""

import itertools
import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal

from derive import files, forms
from derive.algebra import Ratio
from derive.emit.digits import as_given
from derive.emit.picture import CHARACTER, INK, TONES, WIRE, dot_text, framed, mermaid_text, svg_box, svg_text
from derive.errors import LimitError
from derive.measure.instance import Instance
from derive.model.laws import Law
from derive.notation import render, text_name
from derive.solve import graph

if TYPE_CHECKING:
    from derive.emit.parts.drawing import Drawing

_MOST_DRAWN = 400
_NODE_HEIGHT, _ROW = 38, 118
_UP, _DOWN = TONES["up"], TONES["down"]
_TEST = "#1f5fbf"
_HALO = ' stroke="#fff" stroke-width="4" paint-order="stroke"'

# A rate, the end of a clock, or a periodic test.
Kind = Literal["rate", "clock", "test"]
_DOT: dict[Kind, str] = {"rate": "", "clock": ", style=dashed", "test": f', style="dotted,bold", color="{_TEST}"'}
_MERMAID: dict[Kind, str] = {"rate": "-->", "clock": "-.->", "test": "==>"}
_SVG: dict[Kind, str] = {
    "rate": 'stroke-width="1.3"',
    "clock": 'stroke-width="1.3" stroke-dasharray="6 4"',
    "test": 'stroke-width="2.2" stroke-dasharray="0.1 4.5" stroke-linecap="round"',
}

# Past this many states, a diagram is drawn only when it is asked for.
_MOST_UNASKED = 60


@dataclass
class Arrow:
    source: int
    target: int
    label: str
    kind: Kind


def arrows(instance: Instance) -> list[Arrow]:
    chain, order = instance.chain, instance.order

    def text(rate: Ratio) -> str:
        """The rates of hidden failures are tiny, and read badly as fractions."""
        written = forms.text(rate, order, plain=True)
        return min(written, as_given(rate), key=len) if chain.tests and rate.is_number else written

    found = [Arrow(i, j, text(rate), "rate") for (i, j), rate in chain.rates.items()]
    for clock in chain.clocks:
        law: Law = clock.law
        name = render(law.tree(forms.readable)) if law.family else text_name(law.name)
        for source, targets in clock.fires.items():
            for target, chance in targets.items():
                label = name if chance == 1 else f"{name}, {forms.text(chance, order)}"
                found.append(Arrow(source, target, label, "clock"))
    tested: dict[tuple[int, int], list[str]] = {}
    for test in chain.tests:
        for source, targets in test.moves.items():
            for target, chance in targets.items():
                label = test.name if chance == 1 else f"{test.name}: {forms.text(chance, order)}"
                tested.setdefault((source, target), []).append(label)
    found += [Arrow(*edge, ", ".join(labels), "test") for edge, labels in tested.items()]
    return found


def _legend(instance: Instance) -> str:
    tests = ", ".join(f"{test.name} every {as_given(test.every)}" for test in instance.chain.tests)
    return f"tests: {tests}" if tests else ""


def _entries(instance: Instance) -> dict[int, str]:
    """The states that the system may start in, each with its chance unless that is one."""
    start = instance.chain.start
    return {i: "" if chance == 1 else forms.text(chance, instance.order, plain=True) for i, chance in start.items()}


def _structure(instance: Instance) -> "Drawing":
    from derive.emit.parts.drawing import Drawing

    assert instance.description.assembly
    with instance.located():
        return Drawing(instance.description.assembly.at({**instance.assignment.numbers, **instance.assignment.laws}))


def is_small(instance: Instance) -> bool:
    """Whether it is drawn without being asked for."""
    if assembly := instance.description.assembly:
        return sum(len(gate.inputs) for gate in assembly.works.walk()) <= 2 * _MOST_UNASKED
    try:
        return not instance.open_counts and len(instance.chain.states) <= _MOST_UNASKED
    except LimitError:
        return False


def to_dot(instance: Instance) -> str:
    if instance.description.assembly:
        return _structure(instance).dot(instance.name)
    chain = instance.chain
    lines = [
        f"// {files.MARK}",
        f"digraph {dot_text(instance.name)} {{",
        "  rankdir=LR;",
        "  node [style=filled];",
        "  start [shape=point];",
    ]
    for state, name in enumerate(chain.states):
        shape, (fill, line) = ("box", _DOWN) if state in chain.down else ("ellipse", _UP)
        lines.append(f'  s{state} [label={dot_text(name)}, shape={shape}, fillcolor="{fill}", color="{line}"];')
    for state, chance in _entries(instance).items():
        lines.append(f"  start -> s{state} [label={dot_text(chance)}];" if chance else f"  start -> s{state};")
    for arrow in arrows(instance):
        lines.append(f"  s{arrow.source} -> s{arrow.target} [label={dot_text(arrow.label)}{_DOT[arrow.kind]}];")
    if legend := _legend(instance):
        lines.append(f"  label={dot_text(legend)};")
    return "\n".join([*lines, "}", ""])


def to_mermaid(instance: Instance) -> str:
    if instance.description.assembly:
        return _structure(instance).mermaid()
    chain = instance.chain
    lines = ["flowchart LR", f"  %% {files.MARK}"]
    lines += [
        f"  s{k}[{mermaid_text(name)}]:::down" if k in chain.down else f"  s{k}([{mermaid_text(name)}]):::up"
        for k, name in enumerate(chain.states)
    ]
    lines += [f"  s{a.source} {_MERMAID[a.kind]}|{mermaid_text(a.label)}| s{a.target}" for a in arrows(instance)]
    lines += [f"  start(( )) -->|{mermaid_text(chance)}| s{k}" for k, chance in _entries(instance).items() if chance]
    if legend := _legend(instance):
        lines.append(f"  legend>{mermaid_text(legend)}]")
    lines += [
        f"  classDef {name} fill:{fill},stroke:{line},color:{INK}"
        for name, (fill, line) in (("up", _UP), ("down", _DOWN))
    ]
    return "\n".join([*lines, *(f"  style s{k} stroke-width:3px" for k in chain.start), ""])


def _depths(size: int, start: int, steps: dict[int, list[int]]) -> dict[int, int]:
    depth = {start: 0}
    for state in [*graph.reach(steps, [start]), *range(size)]:
        here = depth.setdefault(state, 0)
        for target in steps[state]:
            depth.setdefault(target, here + 1)
    return depth


def _columns(size: int, start: int, edges: list[Arrow]) -> list[list[int]]:
    """States by their distance from the start, ordered within each column to lie near their neighbours."""
    onward: dict[int, list[int]] = {state: [] for state in range(size)}
    for arrow in edges:
        onward[arrow.source].append(arrow.target)
    sources = graph.reverse(onward)
    depths = [_depths(size, start, onward)]
    # The way back is the better measure where failures jump several states, as with a common cause.
    if len(graph.reach(sources, [start])) == size:
        depths.append(_depths(size, start, sources))
    depth = min(depths, key=lambda found: sum(found[a.source] == found[a.target] for a in edges))
    columns = [[state for state in range(size) if depth[state] == k] for k in range(max(depth.values()) + 1)]
    for _ in range(4):
        for before, column in itertools.pairwise(columns):
            place = {state: k - len(before) / 2 for k, state in enumerate(before)}
            near = {s: [place[other] for other in (*sources[s], *onward[s]) if other in place] for s in column}
            column.sort(key=lambda state, near=near: sum(near[state]) / max(1, len(near[state])))  # type: ignore[misc]
    return columns


class _Drawing:
    """Points are complex numbers."""

    def __init__(self, instance: Instance) -> None:
        self.chain, self.arrows, self.entries = instance.chain, arrows(instance), _entries(instance)
        self.legend = _legend(instance)
        self.half = [max(_NODE_HEIGHT, len(name) * CHARACTER + 22) / 2 for name in self.chain.states]
        self.at: dict[int, complex] = {}
        x = 0.0
        for column in _columns(len(self.half), next(iter(self.entries)), self.arrows):
            width = max(self.half[state] for state in column)
            self.at |= {state: complex(x + width, (k - (len(column) - 1) / 2) * _ROW) for k, state in enumerate(column)}
            longest = max((len(a.label) for a in self.arrows if a.source in column), default=0)
            x += 2 * width + max(84 + 22 * min(4, len(column) - 1), longest * CHARACTER + 44)
        self.extent = [
            self.at[s] + complex(sign * (h + 4), sign * 24) for s, h in enumerate(self.half) for sign in (1, -1)
        ]
        self.labels: list[tuple[complex, float]] = []

    def _inside(self, state: int, point: complex, margin: float) -> bool:
        offset, radius = point - self.at[state], _NODE_HEIGHT / 2
        if state in self.chain.down:
            return abs(offset.real) < self.half[state] + margin and abs(offset.imag) < radius + margin
        return math.hypot(max(0, abs(offset.real) - self.half[state] + radius), offset.imag) < radius + margin

    def _curve(self, arrow: Arrow, repeat: int) -> list[complex]:
        """The gentlest arc that keeps clear of other states. It bends left, so that a way back has its own side."""
        start, end = self.at[arrow.source], self.at[arrow.target]
        steps = [k / 60 for k in range(61)]
        if arrow.source == arrow.target:
            reach = 74 + 30 * repeat
            return [start + 3 * t * (1 - t) * complex(90 * (2 * t - 1) / 2, -reach) for t in steps]
        paired = any((a.source, a.target) == (arrow.target, arrow.source) for a in self.arrows)
        others = [state for state in self.at if state not in (arrow.source, arrow.target)]
        passed = sum(any(self._inside(state, start + (end - start) * t, 0) for t in steps) for state in others)
        # An arc over other states must also clear the arcs and labels between them.
        for bend in (0, 30, -30, 60, -60, 90, -90, 130, -130, 180, 240, 320):
            bend += 60 + 75 * min(passed, 4) if passed and bend >= 0 else 0
            if bend > 0 or not (paired or repeat):
                control = (start + end) / 2 - 1j * (end - start) / abs(end - start) * (bend + 44 * repeat)
                points = [(1 - t) ** 2 * start + 2 * t * (1 - t) * control + t**2 * end for t in steps]
                if not any(self._inside(state, point, 12) for point in points[::3] for state in others):
                    break
        return points

    def _label(self, text: str, kind: Kind, points: list[complex], others: list[complex]) -> str:
        """On the outer side of the arc, slid along it until it is clear of other labels and arrows."""
        half, chord = len(text) * CHARACTER / 2, (points[0] + points[-1]) / 2
        options: list[tuple[int, int, complex]] = []
        for share in (0.5, 0.36, 0.64, 0.25, 0.75, 0.16):
            k = min(len(points) - 2, int(share * len(points)))
            normal = -1j * (points[k + 1] - points[k]) / abs(points[k + 1] - points[k])
            normal *= -1 if ((points[len(points) // 2] - chord) / normal).real < -1 else 1
            spot = points[k] + normal * (4 + abs(normal.real) * half + abs(normal.imag) * 7)
            clashes = sum(
                abs((spot - other).real) < half + width + 6 and abs((spot - other).imag) < 17
                for other, width in self.labels
            )
            if any(abs((spot - p).real) < half + 10 and abs((spot - p).imag) < 16 for p in others):
                clashes += 1
            options.append((clashes + sum(self._inside(state, spot, 10) for state in self.at), len(options), spot))
        spot = min(options)[2]
        self.labels.append((spot, half))
        self.extent += [spot + complex(half, 10), spot - complex(half, 10)]
        return svg_text(spot, text, _HALO + (f' fill="{_TEST}"' if kind == "test" else ""))

    def _stroke(self, points: list[complex], kind: Kind) -> str:
        tip, back = points[-1], (points[-3] - points[-1]) / abs(points[-3] - points[-1])
        head = " ".join(
            f"{p.real:.1f},{p.imag:.1f}" for p in (tip, tip + back * complex(10, 4), tip + back * complex(10, -4))
        )
        line = " ".join(
            f"{p.real:.1f},{p.imag:.1f}" for p in (*(p for p in points[::2] if abs(p - tip) > 9), tip + back * 8)
        )
        colour = _TEST if kind == "test" else WIRE
        self.extent += points
        shaft = f'<polyline points="{line}" fill="none" stroke="{colour}" {_SVG[kind]}/>'
        return f'{shaft}<polygon points="{head}" fill="{colour}"/>'

    def svg(self, title: str) -> str:
        curves, seen = [], list[tuple[int, int]]()
        for arrow in self.arrows:
            curve = self._curve(arrow, seen.count((arrow.source, arrow.target)))
            seen.append((arrow.source, arrow.target))
            curves.append([p for p in curve if not any(self._inside(end, p, 1) for end in seen[-1])])
        strokes, labels = [], []
        for arrow, points in zip(self.arrows, curves, strict=True):
            others = [p for curve in curves if curve is not points for p in curve[::2]] if len(curves) < 200 else []
            strokes.append(self._stroke(points, arrow.kind))
            labels.append(self._label(arrow.label, arrow.kind, points, others))
        for state, chance in self.entries.items():
            # Transitions run mostly sideways, so an arrow that carries a chance comes from below.
            way, reach = (1j, _NODE_HEIGHT / 2) if chance else (-1, self.half[state])
            entry = self.at[state] + way * (reach + 1)
            strokes.append(self._stroke([entry + way * k for k in range(28, -1, -2)], "rate"))
            if chance:
                spot, corner = entry + 38j, complex(len(chance) * CHARACTER / 2, 10)
                self.extent += [spot - corner, spot + corner]
                labels.append(svg_text(spot, chance, _HALO))
        nodes = []
        for state, centre in self.at.items():
            (fill, line), radius = (_DOWN, 4) if state in self.chain.down else (_UP, _NODE_HEIGHT / 2)
            corner = complex(self.half[state], _NODE_HEIGHT / 2)
            box = svg_box(centre - corner, 2 * corner)
            nodes.append(f'<rect {box} rx="{radius:.0f}" fill="{fill}" stroke="{line}" stroke-width="1.5"/>')
            nodes.append(svg_text(centre, self.chain.states[state]))
        if self.legend:
            corner = complex(len(self.legend) * CHARACTER / 2, 12)
            spot = complex(min(p.real for p in self.extent), max(p.imag for p in self.extent) + 4) + corner
            self.extent.append(spot + corner)
            labels.append(svg_text(spot, self.legend, f' fill="{_TEST}"'))
        return framed(title, self.extent, [*strokes, *nodes, *labels])


def to_svg(instance: Instance) -> str:
    """Up states are round and green, down states square and red."""
    if instance.description.assembly:
        return _structure(instance).svg(instance.name)
    if len(instance.chain.states) > _MOST_DRAWN:
        with instance.located():
            raise LimitError(
                f"SVG is drawn for at most {_MOST_DRAWN} states", "Write DOT, and lay it out with Graphviz."
            )
    return _Drawing(instance).svg(f"State diagram of {instance.name}")
