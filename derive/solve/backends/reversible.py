"""Reversible chains, such as pools of units that share no crew. Their long-run weights have a product form.

If π_i a_ij = π_j a_ji for every transition, the same π balances the chain that keeps only the transitions of a spanning
tree (Kelly, "Reversibility and Stochastic Networks", chapter 1). A tree is eliminated from its leaves without any fill.
"""

from derive.solve.backends.factored import Factored
from derive.solve.elimination import Elimination, Rows
from derive.solve.graph import Graph


def may_be_pruned(graph: Graph) -> bool:
    """Whether every transition has its reverse, and there are more of them than in a tree."""
    if not all(i in graph[j] for i, row in graph.items() for j in row):
        return False
    return sum(j != i for i, row in graph.items() for j in row) >= 2 * len(graph)


def along_a_tree(rows: Rows[Factored], kept: int, one: Factored) -> Elimination[Factored] | None:
    """The elimination of a spanning tree, if the factors of the rates show the chain to be reversible."""
    weights, order = {kept: one}, [kept]
    tree: dict[int, dict[int, Factored]] = {kept: {}}
    for state in order:
        for target, rate in rows[state].items():
            back = rows[target][state]
            if not rate.top or not back.top:
                return None
            weight = weights[state] * rate / back
            if target not in weights:
                weights[target], tree[state][target], tree[target] = weight, rate, {state: back}
                order.append(target)
            elif (ratio := weight / weights[target]).powers or ratio.top != ratio.bottom:
                return None
    return Elimination(tree, order[:0:-1])
