"""A dynamic fault tree as a study. Storm builds the states; every value is computed here, exactly."""

import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from derive import effort, files
from derive.algebra import ONE, Ratio
from derive.errors import DeriveError, LimitError, UnsupportedError, within
from derive.formats.contents import Contents
from derive.formats.galileo.automaton import build
from derive.formats.galileo.elements import DEPENDENCIES, read_elements
from derive.formats.galileo.modules import Modules, split
from derive.formats.galileo.orders import Orders
from derive.formats.galileo.tree import Tree
from derive.measure.assignment import Assignment
from derive.measure.instance import Instance
from derive.model.chain import Chain, Passage, Reward
from derive.model.description import Description, check_rates
from derive.model.scope import Parameter, Scope
from derive.notation.meaning import TIME

_FIX_ORDER = "Say which fails first, by making that event the trigger of the next."
_NOT_ZERO = "at 0 the order that the tree leaves open may matter, so set that value when the tree is read"


def read_galileo(path: Path, values: Mapping[str, object], measures: Sequence[str]) -> Contents:
    """The values and the measures shape the model only where the tree leaves open an order that matters."""
    place = os.fspath(path)
    with within(place):
        top, elements, scope = read_elements(files.read_text(path))
        tree, outline = Tree(top, elements), _outline(path.stem, scope)
        assignment = Instance(outline, place=place).set(values).assignment
        try:
            description = _describe(tree, outline, assignment, measures)
        except effort.BudgetError:
            cause = "the tree leaves an order of events open, and it is too large to prove that all orders agree"
            raise LimitError(cause, _FIX_ORDER) from None
        check_rates(description)
    for name in outline.parameters.keys() - description.parameters.keys():
        assignment = assignment.without(name)
    instance = Instance(description, assignment, place)
    return Contents(path.stem, place, {path.stem: instance}, tuple(description.parameters.values()))


def _outline(name: str, scope: Scope) -> Description:
    """The model but for its chain, which is enough to read values."""
    names = [parameter.name for parameter in scope.parameters.values()]
    parameters = {own: Parameter(own, kind="probability" if own in scope.probabilities else "") for own in names}
    headline = ("mttf",) if TIME in names else ("mttf", "reliability")
    chain = Chain(("ok",), 0, frozenset(), {})
    return Description(name, chain, parameters, rates=tuple(scope.rates.values()), headline=headline)


def _describe(tree: Tree, outline: Description, assignment: Assignment, measures: Sequence[str]) -> Description:
    refusal = None
    if modules := split(tree):
        description, found, why = _settle(modules.dynamic, outline, assignment)
        if not why:
            chains = dict(zip(modules.dynamic, (orders.chain() for orders in found), strict=True))
            return _noted(_as_parts(description, modules, chains, assignment), tree, description.chain.note)
        # The order may not matter to the top event, or to the measure. Only the whole chain can show that.
        refusal = UnsupportedError(why, _FIX_ORDER)
    try:
        description, (orders,), why = _settle({tree.top: tree}, outline, assignment)
    except LimitError as error:
        raise refusal or error from None
    description = _noted(replace(description, chain=orders.chain()), tree, description.chain.note)
    return _in_part(description, orders, why, measures) if why else description


def _noted(description: Description, tree: Tree, note: str) -> Description:
    return replace(description, chain=replace(description.chain, note="; ".join(filter(None, [*tree.notes, note]))))


def _settle(
    trees: Mapping[str, Tree], description: Description, assignment: Assignment
) -> tuple[Description, list[Orders], str]:
    """The outline with the parameters that stay free, the orders of each tree, and why one matters, if it does."""
    fitted = [tree.for_storm() for tree in trees.values()]
    automata, notes = list(map(build, fitted)), []

    def compare(values: Mapping[str, Ratio]) -> tuple[list[Orders], str]:
        found = [Orders(each, [weight.substitute(values) for weight in each.weights]) for each in automata]
        for tree, orders in zip(fitted, found, strict=True):
            if (state := orders.lifetime_differs()) is not None:
                return found, _why(tree, orders.paths[state])
        return found, ""

    found, why = compare({})
    if why and (fixed := assignment.without(TIME).numbers):
        found, why = compare(fixed)
        rates = tuple(own for rate in description.rates if (own := rate.substitute(fixed)).parameters)
        description = replace(description, parameters=assignment.without(TIME).free(description), rates=rates)
        notes.append("the values that are set are fixed, since with others an open order matters")
    if any(orders.open for orders in found):
        where = " while no rate or chance is 0" if why else ""
        notes.append(f"the results hold for every order of events{where}, but the states are those of one")
    return replace(description, chain=replace(description.chain, note="; ".join(notes))), found, why


def _as_parts(
    outline: Description, modules: Modules, chains: Mapping[str, Chain], assignment: Assignment
) -> Description:
    from derive.measure.parts.system import System

    fixed = {name: value for name, value in assignment.without(TIME).numbers.items() if name not in outline.parameters}
    return System(modules.assembly(chains, outline).at(fixed)).described(outline)


def _why(tree: Tree, path: Sequence[str]) -> str:
    """The events whose order is open at the end of a path, and the gates to which that may matter."""
    timed = tree.of_kind(("lambda",), path)
    failing = set(timed[-1:] or tree.of_kind(("prob",), tree.elements))
    while True:
        triggers = set(tree.above(failing))
        acting = [
            name for name in tree.of_kind(DEPENDENCIES, tree.elements) if tree.elements[name].inputs[0] in triggers
        ]
        if failing >= (more := set(tree.dependents(acting))):
            break
        failing |= more
    failing -= set(timed)
    gates = [
        gate for gate in tree.above(failing) if tree.minds_order(gate) and len(failing & {*tree.below([gate])}) > 1
    ]
    gates = gates or list(filter(tree.minds_order, tree.above(failing)))
    events = tree.listed(failing & set(tree.below(gates)))
    when = f"when {tree.listed(timed[-1:])} fails" if timed else "at the start"
    matters = f"the tree leaves their order open, and it matters to {tree.listed(gates)}"
    return f"{events} fail at the same instant {when}; {matters}"


def _in_part(description: Description, orders: Orders, why: str, asked: Sequence[str]) -> Description:
    """A model with only the measures that are the same in every order, if one of those is asked for."""
    chain = description.chain
    rewards = (
        {}
        if orders.chance_differs() is not None
        else {"availability": chain.up_time, "unavailability": chain.down_time}
    )
    passages = {} if orders.mean_differs() is not None else {"mttf": Passage(chain.down, reward="elapsed")}
    if not any(re.search(rf"\b{name}\b", text) for name in (*rewards, *passages) for text in asked):
        cure = " The mttf is the same in every order: ask for it with --measure mttf." if passages else ""
        raise UnsupportedError(why, _FIX_ORDER + cure)
    clock = {"elapsed": Reward(dict.fromkeys(range(len(chain.states)), ONE))} if passages else {}
    withheld: dict[str, DeriveError] = {"reliability": UnsupportedError(why, _FIX_ORDER)}
    chain = replace(chain, rewards=rewards | clock, passages=passages)
    # These measures may jump where a rate or a chance vanishes, so that no later value may make one do so.
    nonzero = {rate: _NOT_ZERO for rate in description.rates if rate.parameters}
    return replace(description, chain=chain, nonzero=nonzero, knows_failure=False, withheld=withheld)
