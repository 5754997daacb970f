"""The derivatives of a measure by all parameters at once, from one pass forwards and one back through its terms."""

from collections import defaultdict

from derive import effort
from derive.algebra import ZERO, Ratio, Value, finite
from derive.errors import LimitError, UndefinedError, UnsupportedError
from derive.measure.instance import Instance
from derive.measure.parts.circuit import Term
from derive.notation.tree import Node

# With no more parameters than this, each is as soon left free on its own.
_FEW = 12
_BUDGET = 3000


def gradient(instance: Instance, measure: Node) -> dict[str, Value]:
    """By the parameters that are set to numbers. It is empty where taking them one by one is the better way."""
    given, counts = instance.assignment.given, instance.measures.counts.names
    names = [name for name in instance.description.parameters if name in given and name not in counts]
    point = {name: value for name in names if isinstance(value := given[name], Ratio) and value.is_number}
    if len(point) <= _FEW or instance.system.has_tests:
        return {}
    try:
        with effort.budget(min(_BUDGET, effort.current_budget())):
            whole = finite(instance.without(point).value(measure))
        slopes = _slopes(whole, point)
    except (LimitError, UndefinedError, UnsupportedError):
        return {}
    return {name: slopes[name].settled() if name in slopes else ZERO for name in point}


def _slopes(whole: Ratio, point: dict[str, Ratio]) -> dict[str, Term]:
    def there(value: Ratio) -> Term:
        return Term.of(value.substitute({name: point[name] for name in value.parameters if name in point}))

    roots = [atom for atom in whole.atoms if isinstance(atom, Term)]
    values: dict[int, Term] = {}
    order: list[Term] = []
    for root in roots:
        for term in root.steps(lambda term: id(term) in values):
            order.append(term)
            if term.operands:
                first, second = (values[id(operand)] for operand in term.operands)
                values[id(term)] = first + second if term.operation == "+" else first * second
            else:
                values[id(term)] = there(term.value)
    # The measure is a small formula in its roots, each of which is a parameter for the moment.
    outer = whole.replace({root: Ratio.of(f"#root{place}") for place, root in enumerate(roots)})
    own = [name for name in point if name in outer.parameters]
    point = point | {f"#root{place}": values[id(root)].settled() for place, root in enumerate(roots)}
    slopes = defaultdict(lambda: Term.of(0), {name: there(outer.derivative(name)) for name in own})
    weights = defaultdict[int, Term](lambda: Term.of(0))
    for place, root in enumerate(roots):
        weights[id(root)] = there(outer.derivative(f"#root{place}"))
    for term in reversed(order):
        weight = weights[id(term)]
        for operand, other in zip(term.operands, reversed(term.operands), strict=True):
            weights[id(operand)] += weight if term.operation == "+" else weight * values[id(other)]
        for name in () if term.operands else term.value.parameters & point.keys():
            slopes[name] += weight * there(term.value.derivative(name))
    return slopes
