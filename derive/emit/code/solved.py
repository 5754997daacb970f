"""A measure as arithmetic on the methods of the numeric chain that a generated module carries."""

from derive.algebra import ONE, ZERO, Ratio, Value, evaluate
from derive.errors import UnsupportedError
from derive.model.chain import Reward
from derive.notation import name_key
from derive.notation.tree import Indexed, Name, Node
from derive.system import vocabulary
from derive.system.measures import Measures
from derive.system.settings import TIME


def _ask(method: str, *arguments: object) -> Ratio:
    """A variable whose name is the code that computes it. Arguments are numbers and checked names."""
    return Ratio.of(f"_chain.{method}({', '.join(map(repr, arguments))})".replace("'", '"'))


def is_over_time(value: Value) -> bool:
    return isinstance(value, Ratio) and any(
        name.startswith(("_chain.at(", "_chain.mean(")) for name in value.parameters
    )


def on_the_chain(measures: Measures, node: Node) -> Value:
    chain, time = measures.chain, measures.settings.numbers.get(TIME, Ratio.of(TIME))
    up, down, failures = "availability", "unavailability", "failure_frequency"
    built_in = {
        **{name: _ask("rate", name) for name in (up, down, failures)},
        "mttf": _ask("moment", 1),
        "mttf_variance": _ask("variance"),
        "mean_up_time": _ask("rate", up) / _ask("rate", failures),
        "mean_down_time": _ask("rate", down) / _ask("rate", failures),
        "mtbf": 1 / _ask("rate", failures),
        "reliability": _ask("at", up, True),
        "unreliability": _ask("at", down, True),
        **{f"point_{name}": _ask("at", name) for name in (up, down)},
        **{f"mean_{name}": _ask("mean", name) for name in (up, down)},
        "expected_up_time": _ask("mean", up) * time,
        "expected_down_time": _ask("mean", down) * time,
        "expected_failures": _ask("mean", failures) * time,
    }

    def key(reward: Reward) -> str | int:
        named = {up: chain.up_time, down: chain.down_time, failures: chain.failures, **chain.rewards}
        return next((name for name, other in named.items() if other is reward), None) or next(iter(reward.states))

    def resolve(leaf: Node) -> Value:
        if isinstance(leaf, Indexed):
            if leaf.name == "mttf_moment":
                return _ask("moment", int(leaf.index))
            return _ask("rate" if leaf.name == "probability" else "at", chain.index(leaf.index))
        if not isinstance(leaf, Name):
            raise UnsupportedError("the numeric chain has no transforms or derivatives")
        own = measures.own.get(name_key(leaf.name), "")
        if own in measures.description.measures:
            return evaluate(measures.description.measures[own], resolve)
        if passage := chain.passages.get(own):
            return _ask("passage", sorted(passage.goal), sorted(passage.avoid), passage.reward)
        if own or leaf.name in built_in:
            return _ask("rate", own) if own else built_in[leaf.name]
        if leaf.name.startswith(vocabulary.EXPECTED) and measures.is_measure(leaf.name):
            if (parts := measures.rewards_in(Name(leaf.name.removeprefix(vocabulary.EXPECTED)))) is None:
                raise UnsupportedError(f"{leaf.name} is not a sum of rewards")
            return time * sum(
                (weight * (_ask("mean", key(reward)) if reward else ONE) for reward, weight in parts), ZERO
            )
        return measures.resolve(leaf)

    return evaluate(node, resolve)


def horizons(measures: Measures, node: Node) -> list[str]:
    """Which of "lifetime" and "long run" the measure depends on: both, unless it plainly needs just one."""
    asked = {"lifetime": ("_chain.moment(", "_chain.variance("), "long run": ("_chain.rate(",)}
    try:
        value = on_the_chain(measures, node)
    except UnsupportedError:
        return list(asked)
    calls = [name for name in value.parameters if name.startswith("_chain.")] if isinstance(value, Ratio) else []
    return next(([word] for word, own in asked.items() if all(call.startswith(own) for call in calls)), list(asked))
