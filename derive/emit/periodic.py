"""The working for a diagram with periodic tests: its matrices, and the cycle that they make."""

from collections.abc import Callable, Iterator, Mapping, Sequence

from derive.algebra import ONE, ZERO, Ratio
from derive.emit.digits import as_given
from derive.emit.steps import Matrix, Section
from derive.model.chain import Chain
from derive.model.schedule import Schedule
from derive.notation import render, tree
from derive.notation.tree import Name, Node
from derive.renewal.periodic.writing import cycle_tree


def sections(chain: Chain, write: Callable[[Ratio], Node]) -> Iterator[Section]:
    def matrix(symbol: Node, rows: Sequence[Mapping[int, Ratio]]) -> Matrix:
        cells = [[write(row.get(j, ZERO)) for j in range(len(rows))] for row in rows]
        return Matrix(symbol, chain.states, chain.down, cells)

    remark = "Over a time u without a test, the chances of the states are multiplied by exp(Qu). * marks a down state."
    yield Section("Between tests", remark, [], matrix=matrix(Name("Q"), chain.generator()))
    for place, test in enumerate(chain.tests):
        rows = [test.outcomes.get(state, {state: ONE}) for state in range(len(chain.states))]
        symbol = Name(f"M_{test.name if test.name.isascii() and test.name.isalnum() else place + 1}")
        remark = f"Every {as_given(test.every)}, it takes the state of a row to that of a column with these chances."
        yield Section(f"Test {test.name}", remark, [], matrix=matrix(symbol, rows))
    length = write(Schedule([test.every for test in chain.tests]).cycle)
    remark = (
        f"The tests repeat after a time of {render(length)}, which multiplies the chances by C. "
        "Once they have settled, a cycle starts with the chances π. A long-run measure is its mean over a cycle."
    )
    settled = Name("pi"), tree.Product((Name("pi"), Name("C")))
    yield Section("Cycle", remark, [(Name("C"), cycle_tree(chain, write)), settled])
