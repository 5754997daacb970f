"""The measures of a system of parts: those that the structure gives at one instant, and the way to the others."""

from derive.algebra import ZERO, Ratio, Value, finite
from derive.algebra.expansion import limit
from derive.errors import UnsupportedError
from derive.measure import vocabulary
from derive.measure.assignment import FREQUENCY, TIME
from derive.measure.measures import Measures
from derive.measure.parts.system import System
from derive.notation.tree import Call, Indexed, Name, Node

_SETTLED = {"availability": "up", "unavailability": "down", "failure_frequency": "failures"}
_TOTALS = "expected_up_time", "expected_down_time", "expected_failures"


def resolve(measures: Measures, node: Node) -> Value | None:
    """None for a measure that is the same arithmetic on others as in any model."""
    match node:
        case Indexed("importance", part):
            system = measures.system
            return system.life.importance(part) if system.has_tests else system.chances().importance(part).settled()
        case Indexed("point_importance", part):
            return measures.system.chances(measures.variable(TIME)).importance(part).settled()
        case Indexed("mttf_moment", order):
            return measures.system.life.moment(int(order))
        case Call(Name("laplace", ()), (Name("reliability" | "unreliability" as name),)) if not measures.is_own(name):
            frequency, transform = measures.variable(FREQUENCY), measures.system.life.first_failure.transform(node)
            if frequency.is_number:
                return limit(transform, FREQUENCY, frequency)
            return transform.substitute({FREQUENCY: frequency})
        case Name(name, ()) if not measures.is_own(name):
            return _named(measures, name)
    return None


def _named(measures: Measures, name: str) -> Value | None:
    if name in _SETTLED:
        return _settled(measures.system, _SETTLED[name])
    if name == "mttf":
        return measures.system.life.moment(1)
    if name in ("point_availability", "point_unavailability"):
        chances = measures.system.chances(measures.variable(TIME))
        return (chances.up if name == "point_availability" else chances.down).settled()
    if name in vocabulary.OVER_TIME:
        return measures.system.life.measure(name, measures.variable(TIME))
    return _total(measures, name) if name.startswith(vocabulary.EXPECTED) else None


def _settled(system: System, kind: str) -> Value:
    if system.has_tests:
        return system.life.settled(kind)
    if kind == "failures":
        return system.frequency.settled()
    return (system.chances().up if kind == "up" else system.chances().down).settled()


def _total(measures: Measures, name: str) -> Ratio:
    own, outline = name.removeprefix(vocabulary.EXPECTED), measures.description.chain
    if (terms := measures.outlined_rewards(own)) is None:
        raise UnsupportedError(f"{name} has no meaning: {own} is not a sum of rewards with constant weights")
    totals = dict(zip(map(id, (outline.up_time, outline.down_time, outline.failures)), _TOTALS, strict=True))
    total = ZERO
    for reward, weight in terms:
        earned = measures.resolve(Name(totals[id(reward)], role="measure")) if reward else measures.variable(TIME)
        total += weight * finite(earned)
    return total
