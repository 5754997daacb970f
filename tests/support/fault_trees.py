"""What the gates of a dynamic fault tree mean, written without Storm: exactly over every order, and by simulation.

A tree is a dictionary with the top event "top". A gate is (kind, inputs), with the chance of a pdep after those. An
event is ("lambda", rate, dormancy, phases) or ("prob", chance).
"""

from fractions import Fraction
from functools import cache

MUTE = ("fdep", "pdep", "seq", "mutex")


def galileo(tree):
    lines = ['toplevel "top";']
    for name, (kind, first, *rest) in tree.items():
        if kind == "lambda":
            words = f"lambda={first} dorm={rest[0]} phases={rest[1]}"
        elif kind == "prob":
            words = f"prob={first}"
        else:
            words = " ".join([f"pdep={rest[0]}" if rest else kind, *(f'"{child}"' for child in first)])
        lines.append(f'"{name}" {words};')
    return "\n".join(lines)


class Gates:
    """A state is what has failed, the gates that no longer can, who holds which spare, what is awake, the chances
    that are taken, and the phases that are over. The inputs of a gate come before it in the dictionary."""

    def __init__(self, tree):
        self.tree = tree
        self.gates = {name: each[:2] for name, each in tree.items() if each[0] not in ("lambda", "prob")}
        self.spares = {name: inputs for name, (kind, inputs) in self.gates.items() if kind == "wsp"}
        self.head = {part: head for inputs in self.spares.values() for head in inputs for part in self.module(head)}
        self.forced = [(None, name, (name,), each[1]) for name, each in tree.items() if each[0] == "prob"]
        for name, (kind, inputs) in self.gates.items():
            if kind == "pdep":
                self.forced.append((inputs[0], name, tuple(inputs[1:]), tree[name][2]))
            elif kind == "fdep":
                self.forced.append((inputs[0], name, tuple(inputs[1:]), 1))
        holds = {name: inputs[0] for name, inputs in self.spares.items()}
        none, self.choices, self.fail = frozenset(), cache(self.choices), cache(self.fail)
        self.start = none, none, frozenset(holds.items()), self.woken(none, holds), none, none

    def module(self, name):
        inputs = self.gates[name][1] if name in self.gates and name not in self.spares else []
        return [name, *(part for child in inputs for part in self.module(child))]

    def woken(self, awake, holds):
        more = {held for gate, held in holds.items() if gate not in self.head or self.head[gate] in awake}
        return awake if more <= awake else self.woken(awake | more, holds)

    def may_fail(self, event, failed):
        for kind, inputs in self.gates.values():
            if kind == "seq" and event in inputs and not failed >= set(inputs[: inputs.index(event)]):
                return False
            if kind == "mutex" and event in inputs and failed & set(inputs):
                return False
        return event not in failed

    def fail(self, state, event):
        failed, safe, holds = {*state[0], event}, set(state[1]), dict(state[2])
        for name, (kind, inputs) in self.gates.items():
            if kind in MUTE or name in failed or name in safe:
                continue
            down = [child in failed for child in inputs]
            if kind == "wsp":
                if holds[name] in failed:
                    free = [child for child in inputs if child not in failed and child not in holds.values()]
                    holds[name] = free[0] if free else holds[name]
                fails = holds[name] in failed
            elif kind == "por":
                fails = down[0]
            else:
                fails = sum(down) >= (1 if kind == "or" else int(kind[3:]) if "vot" in kind else len(down))
            if fails:
                failed.add(name)
            elif (kind == "por" and any(down)) or (kind == "pand" and down != sorted(down, reverse=True)):
                safe.add(name)
        return frozenset(failed), frozenset(safe), frozenset(holds.items()), self.woken(state[3], holds), *state[4:]

    def choices(self, state):
        """What may happen at once: each choice is a list of chances and states."""
        found, taken = [], dict(state[4])
        for trigger, name, events, chance in self.forced:
            if trigger is not None and trigger not in state[0]:
                continue
            ready = [event for event in events if self.may_fail(event, state[0])]
            if taken.get(name, chance == 1):
                found += [[(1, self.fail(state, event))] for event in ready]
            elif name not in taken and ready:
                yes, no = ((*state[:4], state[4] | {(name, outcome)}, state[5]) for outcome in (True, False))
                found.append([(chance, yes), (1 - chance, no)])
        return found

    def rates(self, state):
        for name, (kind, rate, *rest) in self.tree.items():
            if kind == "lambda" and self.may_fail(name, state[0]):
                done = sum(event == name for event, _ in state[5]) + 1
                after = self.fail(state, name) if done == rest[1] else (*state[:5], state[5] | {(name, done)})
                if own := rate * (rest[0] if name in self.head and self.head[name] not in state[3] else 1):
                    yield own, after

    def transform(self, s):
        """The least and the greatest mean of exp(−sT) that the orders allow."""

        @cache
        def worth(state, best):
            if "top" in state[0]:
                return 1
            if choices := self.choices(state):
                return best(sum(chance * worth(after, best) for chance, after in choice) for choice in choices)
            moves = list(self.rates(state))
            return Fraction(sum(rate * worth(after, best) for rate, after in moves)) / (s + sum(r for r, _ in moves))

        return worth(self.start, min), worth(self.start, max)

    def lifetime(self, random):
        state, time = self.start, 0.0
        while "top" not in state[0]:
            choices = self.choices(state)
            moves = random.choice(choices) if choices else list(self.rates(state))
            if not moves:
                return float("inf")
            weights = [float(weight) for weight, _ in moves]
            time += 0 if choices else random.expovariate(sum(weights))
            state = random.choices(moves, weights)[0][1]
        return time


def random_tree(random, events=6):
    """With like subtrees, shared events and spares, spare modules, dependencies and restrictions."""
    tree = {}

    def add(*element):
        tree[f"x{len(tree)}"] = element
        return f"x{len(tree) - 1}"

    def of_kind(*kinds):
        return [name for name, element in tree.items() if element[0] in kinds]

    def copy(name):
        kind, first, *rest = tree[name]
        return add(kind, [copy(child) for child in first] if isinstance(first, list) else first, *rest)

    def grow(depth):
        if tree and random.random() < 0.12:
            return random.choice(list(tree))
        if depth == 0 or len(of_kind("lambda", "prob")) >= events - 1 or (depth < 3 and random.random() < 0.3):
            if random.random() < 0.08:
                return add("prob", random.choice([Fraction(1, 3), 1]))
            dormancy = random.choice([0, Fraction(1, 2), 1])
            return add("lambda", random.choice([1, 1, 2, 3, 5, 0]), dormancy, random.choice([1] * 9 + [2]))
        inputs = [grow(depth - 1)]
        for _ in range(random.choice([1, 1, 2])):
            inputs.append(copy(inputs[0]) if random.random() < 0.3 and len(tree) < events else grow(depth - 1))
        kind = random.choice(["and", "and", "or", "or", "vot2", "pand", "por", "wsp", "wsp", "wsp"])
        if kind == "wsp" and of_kind("wsp") and random.random() < 0.6:
            inputs[-1] = tree[random.choice(of_kind("wsp"))][1][-1]
        inputs = list(dict.fromkeys(inputs))
        return add(kind if inputs[1:] else "or", inputs)

    tree["top"] = "or", [grow(3)]
    outputs, leaves = list(tree), of_kind("lambda", "prob")
    for _ in range(random.choice([0, 1, 1, 2, 3]) if len(leaves) > 1 else 0):
        kind, some = random.choice(["fdep", "fdep", "fdep", *MUTE]), random.sample(leaves, 2)
        if kind in ("fdep", "pdep"):
            trigger = random.choice(outputs)
            trigger = add("lambda", 1, 1, 1) if trigger in some or random.random() < 0.3 else trigger
            some = [trigger, *some[: random.choice([1, 2])]]
        add(kind, some, *([Fraction(1, 4)] if kind == "pdep" else []))
    return tree
