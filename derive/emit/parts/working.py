"""The working for a system of parts: what each part does, how each measure is found, and the minimal cut sets."""

from collections.abc import Iterator, Mapping
from itertools import islice
from typing import Any

from flint import fmpz

from derive.algebra import Ratio
from derive.emit.digits import digits
from derive.emit.parts.named import LONG_RUN, never_repaired, own_value
from derive.emit.parts.outline import about
from derive.emit.parts.shape import Shape
from derive.emit.steps import Section
from derive.emit.writer import Writer
from derive.measure import vocabulary
from derive.measure.assignment import TIME
from derive.measure.instance import Instance
from derive.measure.parts.cuts import CutSets
from derive.measure.parts.knots import names_in
from derive.measure.parts.system import System
from derive.notation import name_key, render, tree
from derive.notation.meaning import variables_of
from derive.notation.tree import Indexed, Name, Node

_MOST_LISTED, _MOST_ORDERS = 200, 20
_DIAGRAM = "from the decision diagram of the structure, over the parts' chances"
_METHODS = {
    "failure_frequency": "the sum over the parts of importance times failure frequency",
    "mean_up_time": "availability over failure frequency",
    "mean_down_time": "unavailability over failure frequency",
    "mtbf": "one over the failure frequency",
    **dict.fromkeys(("availability", "unavailability", "importance"), f"{_DIAGRAM} in the long run"),
    **dict.fromkeys(("point_availability", "point_unavailability", "point_importance"), f"{_DIAGRAM} at time t"),
    vocabulary.COST: "the system's own cost, and that of every copy of every part",
}
_OF_LIFE = {
    "reliability": "",
    "unreliability": "the opposite of the reliability, which is ",
    "mttf": "the integral of the reliability, which is ",
    "mttf_moment": "an integral of the reliability, which is ",
    "mttf_variance": "from integrals of the reliability, which is ",
}
_OVER_A_CYCLE = "availability", "unavailability", "importance", "failure_frequency"


def sections(writer: Writer, measures: Mapping[str, Node]) -> Iterator[Section]:
    instance = writer.instance
    system, namespace = instance.system, instance.measures.namespace
    over_time = [TIME in variables_of(node, namespace) for node in measures.values()]
    is_ageing = never_repaired(system) and any(member.description.chain.edges for member in system.leaves)
    if not is_ageing and not (over_time and all(over_time)):
        yield _parts(writer, is_over_time=False)
    if is_ageing or any(over_time):
        yield _parts(writer, is_over_time=True)
    if methods := dict(pair for text, node in measures.items() for pair in _methods(instance, text, node)):
        yield Section("Method", "\n".join(f"{text} is {method}." for text, method in methods.items()), [])
    with instance.located():
        yield _cut_sets(system)


def _parts(writer: Writer, is_over_time: bool) -> Section:
    """In formulas while a parameter is free, and in numbers if each has a value."""
    instance, valued = writer.instance, writer.valued
    time = valued.measures.variable(TIME) if is_over_time else None
    if not is_over_time:
        remark, heads = "A and U are the shares of time up and down, and f is the failure frequency.", ["A", "U", "f"]
    elif never_repaired(instance.system):
        remark, heads = "R is the chance of lasting until time t, and F that of failing by then.", ["R", "F"]
    else:
        remark, heads = "A and U are the chances of being up and down at time t.", ["A", "U"]
    if instance.system.has_tests and not is_over_time:
        remark += " Tested parts rise and fall together, so the system's means are not the structure of these."
    has_numbers = not valued.system.outline.parameters and not (time and time.parameters)
    rows = [["part", "copies", "is", *(heads if has_numbers else [])]]
    with valued.located():
        for name, part in instance.system.assembly.parts.items():
            values = _results(valued.system, name, time) if has_numbers else []
            rows.append([name, str(part.count), about(part), *(digits(value, 10) for value in values)])
    is_in_numbers = has_numbers and valued is instance
    equations = [] if is_in_numbers else Shape(instance, writer.tree).results(is_over_time)
    return Section("Parts over time" if is_over_time else "Parts", f"Of one copy. {remark}", equations, rows=rows)


def _results(system: System, name: str, time: Ratio | None) -> list[Ratio]:
    if time is not None:
        return [term.settled() for term in system.pair(name, time)]
    return [own_value(system, name, measure) for measure in LONG_RUN.values()]


def _methods(instance: Instance, text: str, node: Node) -> Iterator[tuple[str, str]]:
    """For the measure, and for those that it is made of."""
    measures, system = instance.measures, instance.system
    name = node.name if isinstance(node, Name | Indexed) else ""
    if not name or measures.is_own(name):
        whole = instance.description.measures[measures.own[name_key(name)]] if name else node
        if name:
            yield text, render(whole, "python")
        for part in tree.walk(whole):
            if isinstance(part, Name | Indexed) and measures.mentions_measure(part):
                yield from _methods(instance, render(part, "python"), part)
    elif name in _OF_LIFE:
        yield text, _OF_LIFE[name] + _reliability(system)
    elif name in _OVER_A_CYCLE and system.has_tests:
        yield text, "the mean over the tests' common cycle of what the structure gives at each instant"
    elif measures.mentions_measure(node):
        yield text, _METHODS.get(name, "from the integral over time of what the structure gives at each instant")


def _reliability(system: System) -> str:
    lifetime = system.life.first_failure
    groups = ["{" + ", ".join(names_in(gate)) + "}" for gate in lifetime.untied.knots.values()]
    if not groups:
        return "the structure of the parts' own reliabilities"
    return (
        f"the structure of reliabilities, with a joint chain for each redundant group with repair: {', '.join(groups)}"
    )


def _cut_sets(system: System) -> Section:
    cuts, copies = CutSets(system.diagram), system.diagram.copies
    places = {name: place for place, name in enumerate(copies)}

    def member(name: str, down: int) -> str:
        if copies[name] == 1:
            return name
        return f"{'all' if down == copies[name] else 'any'} {down} of {copies[name]} {name}"

    rows, room = [["order", "sets", "parts that are down"]], _MOST_LISTED
    orders: list[dict[str, Any]] = []
    for order, count in cuts.counts.items():
        found = (
            [sorted(each.items(), key=lambda pair: places[pair[0]]) for each in islice(cuts.of_order(order), room + 1)]
            if room
            else []
        )
        is_whole = 0 < len(found) <= room
        found = sorted(found[:room], key=lambda pairs: [places[name] for name, _ in pairs])
        room -= len(found)
        orders.append({"order": order, "count": _whole(count), "sets": list(map(dict, found)), "complete": is_whole})
        lines = [", ".join(member(*pair) for pair in pairs) for pairs in found] + ([] if is_whole else ["…"])
        if found or len(orders) <= _MOST_ORDERS:
            rows += [[str(order), _count(count), lines[0]], *(["", "", line] for line in lines[1:])]
        elif rows[-1][0] != "…":
            rows.append(["…", "", f"up to order {max(cuts.counts)}"])
    total = sum(cuts.counts.values())
    remark = (
        f"{_count(total)} in all. The system is down when all the parts of one are, and none of them can be spared."
    )
    if not orders[-1]["complete"]:
        remark += " Only the first are listed."
    return Section("Minimal cut sets", remark, [], rows=rows, data={"count": _whole(total), "orders": orders})


def _count(count: int) -> str:
    return f"{count:,}" if count < 10**15 else f"about {digits(Ratio.of(count), 4)}"


def _whole(count: int) -> int | str:
    """Python's JSON refuses a number of thousands of digits."""
    return count if count.bit_length() < 10_000 else str(fmpz(count))
