"""A model's table, checked and turned into its description."""

from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from functools import partial

from derive.algebra import Ratio
from derive.algebra.constants import settled
from derive.errors import DeriveError, quote, within
from derive.formats.study.parts import Models, parts_cost, read_assembly, require_counts
from derive.formats.study.schema import ModelTable
from derive.formats.study.standby import read_standby, standby_cost
from derive.measure import vocabulary
from derive.measure.names import DefinitionNames, named_state
from derive.model import standby
from derive.model.chain import Chain
from derive.model.description import Description
from derive.model.diagram import Diagram, read_arrow, state_name
from derive.model.domain import Constraint
from derive.model.indexing import Indexing, split_ranges
from derive.model.parts import Assembly
from derive.model.scope import Scope, as_text
from derive.notation import name_key, parse_name, read, read_relation
from derive.notation.indices import every_part
from derive.notation.tree import Name, Node

_DIAGRAM_KEYS = ("states", "down", "up", "transitions", "equations", "unknowns", "matrix", "clocks")


def read_assumptions(texts: Iterable[str], scope: Scope) -> list[Constraint]:
    constraints = []
    for text in texts:
        with within(f"assume {quote(text)}"):
            relation = read_relation(text, scope)
            sides = [scope.of_tree(side) for side in relation.sides]
            for left, operator, right in zip(sides, relation.operators, sides[1:], strict=False):
                if operator == "=":
                    raise DeriveError(
                        "an assumption is an inequality", "To make two parameters equal, use one name for both."
                    )
                if not all(atom.is_constant for atom in (*left.atoms, *right.atoms)):
                    raise DeriveError("an assumption compares rational expressions")
                gap = settled(right - left if operator[0] == "<" else left - right)
                constraints.append(Constraint(gap, len(operator) == 1))
    return constraints


def read_model(name: str, table: ModelTable, scope: Scope, models: Models) -> Description:
    """Without its assumptions, which may use the parameters of models that come later. `models` may be its parts."""
    if table.has_parts:
        return _read_system(name, table, scope, models)
    indexing = indexing_of(table, scope)
    if table.standby:
        if stray := [key for key in _DIAGRAM_KEYS if key in table.model_fields_set]:
            raise DeriveError(f"a model is a standby system or a state diagram, and `{stray[0]}` belongs to a diagram")
        with within("standby"):
            system = read_standby(table.standby, scope)
            standby_cost(table.standby, scope)
            chain = standby.build(system)
        diagram = Diagram(scope, chain.states, table.initial, indexing)
        if table.initial is not None:
            chain = replace(chain, initial=diagram.start())
        if table.tests:
            _read_tests(table, diagram)
            chain = replace(chain, tests=tuple(diagram.tests))
    else:
        diagram = _begin_diagram(table, scope, indexing)
        chain = _read_diagram(table, diagram)
    if table.rewards or table.measures:
        chain = _with_rewards(table, chain, diagram)
    measures = _read_measures(table, chain, scope, has_cost=_has_cost(table))
    cost = read_cost(table, scope)
    with within("regeneration"):
        regeneration = None if table.regeneration is None else diagram.listed(table.regeneration)
    scope.refuse_unclear_words()
    rates = tuple(dict.fromkeys(rate for rate in scope.rates.values() if rate.plain_sign() is None))
    return Description(name, chain, scope.used_parameters(), measures, cost, (), table.title, regeneration, rates=rates)


def _read_system(name: str, table: ModelTable, scope: Scope, models: Models) -> Description:
    from derive.measure.parts.system import System

    assembly = read_assembly(table, scope, models)
    require_counts(assembly)
    system = System(assembly)
    cost = read_cost(table, scope, assembly)
    chain = _with_rewards(table, system.outline, Diagram(scope, (), None))
    measures = _read_measures(table, chain, scope, cost is not None, assembly.parts)
    scope.refuse_unclear_words()
    return system.described(Description(name, chain, scope.used_parameters(), measures, cost, title=table.title))


def _has_cost(table: ModelTable) -> bool:
    kinds = [table.standby, *table.standby.units.values()] if table.standby else []
    prices = [table.cost, table.standby and table.standby.crew_cost, *(kind.unit_cost for kind in kinds)]
    return any(price is not None for price in prices)


def read_cost(table: ModelTable, scope: Scope, assembly: Assembly | None = None) -> Ratio | None:
    with within("standby"):
        cost = standby_cost(table.standby, scope) if table.standby else None
    cost = parts_cost(assembly) if assembly else cost
    with within("cost"):
        return cost if table.cost is None else scope.value(table.cost) + (cost or 0)


def entries_of(table: ModelTable) -> Iterator[str]:
    """Each text of a model that names states, and may have ranges."""
    starts = table.initial if isinstance(table.initial, Mapping) else [table.initial]
    entries = [*starts, *(table.states or ()), *(table.down or ()), *(table.up or ()), *(table.regeneration or ())]
    entries += [a if not isinstance(a, tuple) or len(a) != 3 else "{} -> {}: {}".format(*a) for a in table.transitions]
    entries += [entry for clock in table.clocks.values() for entry in (*clock.transitions, *clock.restarts)]
    entries += [entry for test in table.tests.values() for entry in test.transitions]
    entries += [entry for reward in table.rewards.values() for entry in (*reward.states, *reward.transitions)]
    return (entry for entry in entries if isinstance(entry, str) and ("{" in entry or "for " in entry))


def indexing_of(table: ModelTable, scope: Scope) -> Indexing | None:
    """None for a model that computes no state's name."""
    indexing, has_ranges = Indexing(scope), False
    for entry in entries_of(table):
        try:
            head, ranges = split_ranges(entry)
        except DeriveError:
            return indexing  # It is refused where it stands.
        has_ranges |= bool(ranges)
        with suppress(DeriveError):
            names = [state_name(head)]
            with suppress(DeriveError):
                names = list(read_arrow(head)[:2])
            for name in names:
                indexing.note_shape(name, [parse_name(index, scope.apart) for index, _, _ in ranges])
    return indexing if has_ranges or indexing.shapes else None


def _begin_diagram(table: ModelTable, scope: Scope, indexing: Indexing | None) -> Diagram:
    """With the states and the transitions of the model's equations or its matrix, if it has either."""
    given = [key for key in ("transitions", "equations", "matrix") if getattr(table, key) not in (None, [])]
    if len(given) > 1:
        cure = f"Keep one. To check one against the other, put `{given[1]}` in a claim."
        raise DeriveError(f"`{given[0]}` and `{given[1]}` each give the whole model", cure)
    if table.equations is not None:
        from derive.model.equations import read_diagram

        with within("equations"):
            return read_diagram(table.equations, scope, table.unknowns, table.states, table.initial, table.down or ())
    if table.unknowns:
        raise DeriveError("`unknowns` goes with `equations`")
    if table.matrix is None:
        return Diagram(scope, table.states, table.initial, indexing)
    from derive.model.matrix import enter_matrix
    from derive.notation.matrices import read_matrix

    with within("matrix"):
        matrix = read_matrix(table.matrix)
        diagram = Diagram(scope, range(len(matrix.rows)) if table.states is None else table.states, table.initial)
        enter_matrix(matrix, diagram)
    return diagram


def _read_diagram(table: ModelTable, diagram: Diagram) -> Chain:
    for number, arrow in enumerate(table.transitions, 1):
        if not isinstance(arrow, str) and not (isinstance(arrow, tuple) and len(arrow) == 3):
            raise DeriveError(f"transition {number} is not text", "Write it as 'source -> target: rate'.")
    diagram.transitions(table.transitions)
    for name, clock in table.clocks.items():
        with within(f"clocks.{name}"):
            diagram.clock(name, clock.distribution, clock.transitions)
    _read_tests(table, diagram)
    chain = diagram.chain(table.down, table.up)
    clocks = []
    for clock_table, built in zip(table.clocks.values(), chain.clocks, strict=True):
        with within(f"clocks.{built.name}.restarts"):
            edges = set(chain.edges)
            restarts = frozenset(edge for arrow in clock_table.restarts for edge, _ in diagram.edges(arrow, edges))
            clocks.append(replace(built, restarts=restarts))
    return replace(chain, clocks=tuple(clocks)) if clocks else chain


def _read_tests(table: ModelTable, diagram: Diagram) -> None:
    for name, test in table.tests.items():
        with within(f"tests.{name}"):
            diagram.test(name, test.every, test.transitions)


def _with_rewards(table: ModelTable, chain: Chain, diagram: Diagram) -> Chain:
    rewards, edges = dict(chain.rewards), set(chain.edges)
    taken: set[str] = set()
    for section, names in (("rewards", table.rewards), ("measures", table.measures)):
        for written in names:
            with within(section):
                name = parse_name(written, diagram.scope.apart)
                if name in vocabulary.RESERVED or name_key(name) in taken:
                    raise DeriveError(f"there is already a measure {quote(written)}", "Give this one another name.")
            taken.add(name_key(name))
            rewards.pop(name, None)  # A model's own `busy` takes the place of the built-in one.
            if section == "rewards":
                with within(f"rewards.{written}"):
                    reward = table.rewards[written]
                    rewards[name] = diagram.reward(reward.states, reward.transitions, edges)
    return replace(chain, rewards=rewards)


def _read_measures(
    table: ModelTable, chain: Chain, scope: Scope, has_cost: bool, parts: Collection[str] = ()
) -> dict[str, Node]:
    keys = {parse_name(written, scope.apart): written for written in table.measures}
    measures: dict[str, Node] = {}

    def definition(name: str) -> Node | None:
        if name in keys and name not in measures:
            with within(f"measures.{keys[name]}"):
                measures[name] = read(as_text(table.measures[keys[name]]), names)
        return measures.get(name)

    names = DefinitionNames(scope, chain, [*chain.rewards, *keys], definition, has_cost)
    names.parts = parts
    names.state = partial(named_state, states=chain.states, scope=scope)
    for name, written in keys.items():
        node = definition(name)
        assert node
        scope.note_powers(node)
        with within(f"measures.{written}"):
            for part in every_part(node):
                if isinstance(part, Name) and part.role == "parameter":
                    scope.note_name(part)
    return {name: measures[name] for name in keys}
