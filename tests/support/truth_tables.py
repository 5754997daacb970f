"""Small random structures of repaired units, and what their truth tables say."""

import random
from dataclasses import dataclass
from fractions import Fraction
from itertools import product
from math import prod

Unit = tuple[str, int]


@dataclass
class Structure:
    """A gate is (k, inputs), and is true when at least k of its inputs are."""

    copies: dict[str, int]
    top: tuple
    is_fault_tree: bool

    @property
    def units(self) -> list[Unit]:
        return [(name, k) for name, count in self.copies.items() for k in range(count)]

    @property
    def values(self) -> dict[str, Fraction]:
        rates = {f"l_{name}": Fraction(place + 1, 7) for place, name in enumerate(self.copies)}
        return {**rates, "mu": Fraction(5, 3)}

    def study(self) -> str:
        def text(gate) -> str:
            if isinstance(gate, str):
                return gate
            needed, inputs = gate
            if len(inputs) > 1 and needed in (1, len(inputs)) and all(self.copies.get(e, 1) == 1 for e in inputs):
                return "(" + (" or " if needed == 1 else " and ").join(map(text, inputs)) + ")"
            return f"at_least({needed}, {', '.join(map(text, inputs))})"

        lines = ["[models.m]", f'{"fails" if self.is_fault_tree else "works"} = "{text(self.top)}"']
        for name, count in self.copies.items():
            copies = f", copies = {count}" if count > 1 else ""
            lines.append(f'parts.{name} = {{ failure = "l_{name}", repair = "mu"{copies} }}')
        return "\n".join(lines)

    def works(self, down: frozenset[Unit]) -> bool:
        def count(each) -> int:
            if isinstance(each, str):
                return sum(((each, k) in down) == self.is_fault_tree for k in range(self.copies[each]))
            return sum(map(count, each[1])) >= each[0]

        return bool(count(self.top)) != self.is_fault_tree

    def table(self) -> dict[frozenset[Unit], bool]:
        rows = product((False, True), repeat=len(self.units))
        sets = (frozenset(unit for unit, is_down in zip(self.units, row, strict=True) if is_down) for row in rows)
        return {down: self.works(down) for down in sets}

    def chance(self, down: frozenset[Unit]) -> Fraction:
        values = self.values
        rates = {unit: values[f"l_{unit[0]}"] for unit in self.units}
        return prod((rate if unit in down else values["mu"]) / (rate + values["mu"]) for unit, rate in rates.items())

    def measures(self) -> dict[str, Fraction]:
        table, values = self.table(), self.values
        chances = {down: self.chance(down) for down in table}
        up = sum(chances[down] for down in table if table[down])
        found = {"availability": up, "unavailability": 1 - up, "failure_frequency": Fraction(0)}
        for name, count in self.copies.items():
            unit, rate = (name, 0), values[f"l_{name}"]
            pivotal = [down for down in table if table[down] and not table[down | {unit}]]
            found[f"importance[{name}]"] = sum(chances[down] + chances[down | {unit}] for down in pivotal)
            found[f"criticality[{name}]"] = sum(chances[down | {unit}] for down in pivotal) / (1 - up)
            found["failure_frequency"] += count * rate * sum(chances[down] for down in pivotal)
        return found | {"mean_down_time": (1 - up) / found["failure_frequency"]}


def structure(seed: int) -> Structure:
    """With an odd seed parts repeat, and with an even one they do not."""
    chosen = random.Random(seed)
    copies = dict(zip("abcdg", [1, 1, 1, *chosen.choice([(1, 1), (3, 1), (2, 3), (5, 1)])], strict=True))

    def gate(names: list[str], depth: int) -> tuple:
        chosen.shuffle(names)
        cuts = sorted(chosen.sample(range(1, len(names)), min(len(names) - 1, chosen.randint(1, 3))))
        groups = [names[start:end] for start, end in zip([0, *cuts], [*cuts, len(names)], strict=True)]
        if seed % 2 and depth:
            groups = [list({*group, chosen.choice(names)}) for group in groups]
        inputs = [group[0] if len(group) == 1 else gate(sorted(group), max(0, depth - 1)) for group in groups]
        size = sum(copies.get(each, 1) for each in inputs)
        return chosen.choice([1, size, chosen.randint(1, size)]), tuple(inputs)

    return Structure(copies, gate(list(copies), 2), seed % 3 == 0)
