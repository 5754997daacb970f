"""A compact formula, in exponentials of the matrix of rates, for what has no short closed form."""

from collections.abc import Callable

from derive.algebra import ONE, Ratio
from derive.model.chain import Chain
from derive.model.schedule import Act, Schedule, Wait, Word
from derive.notation import tree
from derive.notation.meaning import FREQUENCY
from derive.notation.tree import Name, Node
from derive.renewal.periodic.system import Question, unshifted

FUNCTIONS = {
    "mean": "cycle_mean",
    "total": "total",
    "point": "value_at",
    "accrued": "total_until",
    "settled": "settled_at",
}
_MOST_FACTORS = 24


def cycle_tree(chain: Chain, write: Callable[[Ratio], Node], rates: str = "Q") -> Node:
    """The matrix of one common cycle, in Q and the tests' matrices M. If that is long, it is only named."""
    schedule = Schedule([unshifted(test.every) for test in chain.tests])

    def factors(word: Word) -> list[Node]:
        if isinstance(word, Wait):
            return [tree.call("exp", write(Ratio.of(rates) * schedule.tick * word.ticks))]
        if isinstance(word, Act):
            name = chain.tests[word.test].name
            return [Name(f"M_{name if name.isascii() and name.isalnum() else word.test + 1}")]
        found: list[Node] = []
        for part in word.parts:
            if len(found := found + factors(part)) > _MOST_FACTORS:
                return found
        if word.times == 1 or len(found) > _MOST_FACTORS:
            return found
        return [tree.Power(tree.Product(tuple(found)), tree.number(word.times))]

    found = factors(schedule.word(schedule.ticks))
    return tree.Product(tuple(found)) if len(found) <= _MOST_FACTORS else tree.call("cycle", Name(rates), Name("M"))


def question_tree(question: Question, write: Callable[[Ratio], Node]) -> Node:
    """A function of the reward, the cycle's matrix, and the time or the rate of discount."""
    chain, reward = question.chain, question.reward
    living = [i for i, state in enumerate(chain.states) if state]
    names = {"down": chain.down, "up": set(living) - chain.down}
    label: Node = Name("failures" if reward == chain.failures else "reward")
    if not reward.transitions and all(value == ONE for value in reward.states.values()):
        if len(reward.states) == 1:
            label = tree.Indexed("state", chain.states[min(reward.states)])
        label = next((Name(name) for name, states in names.items() if states == reward.states.keys()), label)
    is_stopped = not any(i in chain.down and j in living for i, j in chain.edges)
    arguments = [label, cycle_tree(chain, write, "Q_up" if is_stopped and chain.down else "Q")]
    if question.kind not in ("mean", "total"):
        arguments.append(write(unshifted(question.time)))
    elif not chain.states[-1]:
        discount = unshifted(next(rate for (_, j), rate in chain.rates.items() if j not in living))
        arguments.append(write(discount) if discount else Name(FREQUENCY))
    return tree.call(FUNCTIONS[question.kind], *arguments)
