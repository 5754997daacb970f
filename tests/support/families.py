"""Families of chains that grow, for tests and benchmarks. A case is a family and a size, such as "pools-3"."""

import json
import re
from dataclasses import dataclass


def spares(n, failed=0):
    """Two working units, n warm spares and two crews."""
    ways = [(failed + 1, f"2*l+{n - failed}*a")] * (failed <= n) + [(failed - 1, f"{min(failed, 2)}*m")] * (failed > 0)
    return ways, failed > n


def breakdown(n, state=(0, "works")):
    """As `spares` with one crew, whose station can break while in use."""
    failed, station = state
    ways = [((failed + 1, station), f"2*l+{n - failed}*a")] * (failed <= n)
    ways += [((failed - 1, "works"), "m"), ((failed, "broken"), "g")] * (failed > 0 and station == "works")
    return ways + [((failed, "works"), "d")] * (station == "broken"), failed > n


def coverage(n, state=(0, "runs")):
    """As `spares` with one crew, where an uncovered failure halts everything until a reboot."""
    failed, mode = state
    if mode == "halted":
        return [((failed, "runs"), "b")], True
    hazard = f"(2*l+{n - failed}*a)"
    ways = [((failed + 1, "runs"), f"{hazard}*c"), ((failed + 1, "halted"), f"{hazard}*(1-c)")] * (failed < n)
    return ways + [((n + 1, "runs"), "2*l")] * (failed == n) + [((failed - 1, "runs"), "m")] * (failed > 0), failed > n


def distinct(n, failed=()):
    """n unlike units in parallel, and one crew that takes the lowest number first."""
    ways = [(tuple(sorted((*failed, unit))), f"l{unit}") for unit in range(n) if unit not in failed]
    return ways + [(failed[1:], f"m{unit}") for unit in failed[:1]], len(failed) == n


def pools(n, state=(0, 0)):
    """Two pools of n + 1 parallel units in series, and one crew that favours the first."""
    x, y = state
    ways = [((x + 1, y), f"{n + 1 - x}*l"), ((x, y + 1), f"{n + 1 - y}*a")] * (max(state) <= n)
    return ways + [((x - 1, y) if x else (x, y - 1), "m")] * any(state), max(state) > n


def grid(n, state=(0, 0)):
    """Two pools of n units, each with a crew of its own. The chain is as wide as it is long."""
    x, y = state
    ways = [((x + 1, y), f"{n - x}*l")] * (x < n) + [((x, y + 1), f"{n - y}*a")] * (y < n)
    return ways + [((x - 1, y), "m")] * (x > 0) + [((x, y - 1), "m")] * (y > 0), n in state


@dataclass
class Case:
    size: int
    transitions: list
    down: list

    @property
    def parameters(self):
        return sorted(set(re.findall(r"[a-z]\d*", " ".join(rate for _, _, rate in self.transitions))))

    def study(self):
        arrows = json.dumps([f"s{i} -> s{j}: {rate}" for i, j, rate in self.transitions], indent=2)
        down = json.dumps([f"s{k}" for k in self.down])
        return f'[models.chain]\ninitial = "s0"\ndown = {down}\ntransitions = {arrows}\n'

    def prism(self):
        constants = "".join(f"const double {name};\n" for name in self.parameters)
        commands = "".join(f"[] s={i} -> {rate} : (s'={j});\n" for i, j, rate in self.transitions)
        module = f"module chain\ns : [0..{self.size - 1}] init 0;\n{commands}endmodule\n"
        down = " | ".join(f"s={k}" for k in self.down)
        return f'ctmc\n{constants}{module}label "down" = {down};\nrewards true : 1; endrewards\n'

    def at(self, **point):
        """The transitions with exact numbers for rates. The text is this file's own."""
        return [(i, j, eval(rate, {}, point)) for i, j, rate in self.transitions]


def build(case):
    family, n = case.split("-")
    rule = {rule.__name__: rule for rule in (spares, breakdown, coverage, distinct, pools, grid)}[family]
    states, transitions, down = list(rule.__defaults__), [], []
    index = {states[0]: 0}
    for number, state in enumerate(states):
        ways, is_down = rule(int(n), state)
        down += [number] * is_down
        for target, rate in ways:
            states += [target] * (target not in index)
            transitions.append((number, index.setdefault(target, len(index)), rate))
    return Case(len(states), transitions, down)
