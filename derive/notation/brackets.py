"""The binder's rules for a name with marks, or with a bracket after it: when that is a call, and when a product."""

import re
from typing import Literal

from derive.errors import DeriveError
from derive.lazy import regex
from derive.notation import tree
from derive.notation.meaning import FREQUENCY, TIME, TRANSFORM_MARKS, Meaning, Namespace, variables_of
from derive.notation.printing import render
from derive.notation.tree import Call, Group, Indexed, Name, Node, Number, Sum

# "itself" is a function of time at t, which is the same as its bare name.
Reading = Literal["call", "product", "itself"]

# The roles that may have an argument, and whose * may be a transform's mark.
CALLED = frozenset({"law", "density", "kernel function", "helper", "undefined"})

# Alone in a bracket, these letters look like an argument or an index.
_ARGUMENT_LETTERS = frozenset("ijknst")
# Functions that are not read. As the names of new parameters they would multiply their arguments.
_FUNCTION_ELSEWHERE = regex(
    "exp|sqrt|ln|lg|log(_?(2|10|e))?|(sin|cos|tan)h?|erfc?|abs|min|max|floor|ceil|round|pow|sum|prod(uct)?|factorial"
    "|binom(ial)?|exponential|erlang|deterministic|uniform|weibull|lognormal",
    re.IGNORECASE,
)

_MARKS = {
    "law": {"transform", "bar", "prime", "order"},
    "density": {"transform", "prime", "order"},
    "kernel function": {"transform", "prime", "order"},
    "kernel number": {"prime", "order"},
    "undefined": {"transform", "bar", "prime", "order"},
}
_HELPER_MARKS = {FREQUENCY: {"transform", "prime"}, TIME: {"prime"}}


def takes_marks(name: Name, meaning: Meaning, variable: str) -> bool:
    """Whether each mark has a meaning on this name. Two stars are one Stieltjes transform; a hat and a star are two."""
    allowed = _MARKS.get(name.role, set())
    if name.role == "helper":
        name = Name(name.name, name.marks[len(meaning.marks) :])
        allowed = _HELPER_MARKS.get(variable, {"prime"} if meaning.usage and meaning.arity == (1, 1) else set())
    if name.role == "unknown" and not variable:
        allowed = {"transform", "bar", "prime"}
    accents = [mark for mark in name.marks if mark.isalpha()]
    if len(TRANSFORM_MARKS.intersection(name.marks)) > 1 or len(set(accents)) < len(accents):
        return False
    return all(_kind(mark) in allowed for mark in name.marks)


def _kind(mark: str) -> str:
    return "transform" if mark in TRANSFORM_MARKS else {"bar": "bar", "dot": "dot", "'": "prime"}.get(mark, "order")


def reading(call: Call, meaning: Meaning, bracket: str, is_spaced: bool, names: Namespace) -> Reading:
    """How to read a name and its bracket, given as the call that they might be."""
    if meaning.role == "undefined":
        return "call"
    if meaning.role == "helper" and meaning.usage and bracket == "(":
        if call.keywords != ("",) * meaning.arity[0]:
            raise DeriveError(f"{render(call.function)} does not take these arguments", f"Write {meaning.usage}.")
        return "call"
    if call.keywords != ("",):
        raise _too_many(call)
    match meaning.role:
        case "law" | "density":
            return "call"
        case "kernel function":
            return _of_transform(call, bracket)
        case "helper":
            return _of_helper(call, bracket, names.variable(meaning))
        case "unknown" if not names.variable(meaning):
            return _of_unknown(call, bracket)
        case "measure" | "unknown":
            return of_measure(call.function, Group(call.arguments[0], bracket), is_spaced, names)
    return _of_number(call, bracket, is_new=names.meaning(meaning.name) is None)


def is_starred(call: Call, meaning: Meaning, names: Namespace) -> bool:
    """Whether `name*(…)` is a transform, and not a product."""
    name, (inner,) = call.function, call.arguments
    if meaning.rival:
        if not _is_lone(inner):
            return False
    elif meaning.role == "kernel function":
        return TRANSFORM_MARKS.isdisjoint(name.marks)
    elif meaning.role != "helper":
        return True
    elif names.variable(meaning) == FREQUENCY:
        if _is_origin(inner) or _holds_symbols(inner):
            return _is_origin(inner)
    elif inner != Name(FREQUENCY) and inner != tree.number(0):
        return False
    written = f"{render(name)}^*({render(inner)})"
    cause = f"{render(name)}*({render(inner)}) is a transform, or {render(name)} times {render(inner)}"
    raise DeriveError(cause, f"Write {written} for the transform, or {_as_product(name, inner)} for the product.")


def _as_product(subject: Node, inner: Node) -> str:
    return f"{render(subject)} * {render(Group(inner))}"


def either(subject: Node, bracket: Group, other: str, cure: str = "") -> DeriveError:
    name, inner = render(subject), bracket.inner
    cause = f"{name}{render(bracket)} is ambiguous: it is {other}, or {name} times {render(inner)}"
    return DeriveError(cause, f"{cure} For the product, write {_as_product(subject, inner)}.".lstrip())


def _either(call: Call, other: str, cure: str, bracket: str) -> DeriveError:
    return either(call.function, Group(call.arguments[0], bracket), other, cure)


def _too_many(call: Call) -> DeriveError:
    cause = f"{render(call.function)} does not take the arguments in {render(call)}"
    if call.function.role != "parameter" or any(call.keywords):
        return DeriveError(cause)
    if all(map(_is_index, call.arguments)):
        return DeriveError(cause, f"For a subscript, write {_subscripted(call)}; for a decimal comma, a point.")
    return DeriveError(cause, "A decimal comma is written as a point, as in 0.5.")


def _subscripted(call: Call) -> str:
    return render(Name("_".join([call.function.name.rstrip("_"), *map(render, call.arguments)])))


def _is_lone(node: Node) -> bool:
    return isinstance(node, Name | Number | tree.Infinity)


def _is_index(node: Node) -> bool:
    return isinstance(node, Number) and node.text.isdigit()


def _is_origin(node: Node) -> bool:
    """s or 0: where a function of s is taken, and what nobody would put in brackets as a factor."""
    return node in (Name(FREQUENCY), tree.number(0))


def _is_sum(node: Node) -> bool:
    return isinstance(node, Sum) and len(node.terms) > 1


def _roles(node: Node) -> set[str]:
    parts = (part.function if isinstance(part, Call) else part for part in tree.walk(node))
    return {"measure" if isinstance(part, Indexed | tree.Member) else getattr(part, "role", "") for part in parts}


def _holds_symbols(node: Node) -> bool:
    """Whether it has a part that no transform is ever taken at."""
    return not _roles(node).isdisjoint({"kernel function", "kernel number", "measure"})


def _of_number(call: Call, bracket: str, is_new: bool) -> Reading:
    name, (inner,) = call.function, call.arguments
    if is_new and _FUNCTION_ELSEWHERE.fullmatch(name.name):
        raise _either(call, "a function that is not read here", "", bracket)
    if _is_index(inner):
        subscripted = _subscripted(call)
        raise _either(call, subscripted, f"For the subscript, write {subscripted}.", bracket)
    if isinstance(inner, tree.Infinity) or (isinstance(inner, Name) and inner.name in _ARGUMENT_LETTERS):
        raise _either(call, f"a function of {render(inner)}", f"{render(name)} is a number here.", bracket)
    return "product"


def _of_unknown(call: Call, bracket: str) -> Reading:
    """In an equation, a state's probability is taken at t, at s, at the start or in the long run."""
    inner = call.arguments[0]
    if inner in (Name(TIME), tree.Infinity()) or _is_origin(inner):
        return "call"
    if isinstance(inner, Number) or Name(TIME) in tree.walk(inner):
        cure = "A probability is taken at t, s, 0 or ∞, and its state is its subscript."
        raise _either(call, f"its value at {render(inner)}", cure, bracket)
    return "product"


def _of_transform(call: Call, bracket: str) -> Reading:
    """A transform may stand without its (s), so that what follows it may be a factor."""
    name, (inner,) = call.function, call.arguments
    if TRANSFORM_MARKS.isdisjoint(name.marks) or _is_origin(inner):
        return "call"
    if bracket != "(" or _holds_symbols(inner):
        return "product"
    return "call"


def _of_helper(call: Call, bracket: str, variable: str) -> Reading:
    name, (inner,) = call.function, call.arguments
    if not variable:
        if _is_origin(inner):
            return "call"
        if _is_lone(inner):
            raise _either(call, "a value of a function", f"{render(name)} is defined without s or t.", bracket)
        return "product"
    if _is_lone(inner):
        return "call"
    if _holds_symbols(inner) or (_is_sum(inner) and name in tree.walk(inner)) or (name.marks and bracket != "("):
        return "product"
    if name.marks or (bracket == "(" and not _is_sum(inner)):
        return "call"
    cure = f"For that value, write {render(name)}^*({render(inner)})." if variable == FREQUENCY else ""
    raise _either(call, f"its value at {variable} = {render(inner)}", cure, bracket)


def of_measure(measure: Node, bracket: Group, is_spaced: bool, names: Namespace) -> Reading:
    """Only a sum that the measure could not be taken at is a factor."""
    inner, variable = bracket.inner, max(variables_of(measure, names), default="")
    if variable and inner == Name(variable):
        return "itself"
    parts = [part for part in tree.walk(inner) if isinstance(part, Name)]
    if _is_sum(inner) and not (variable and Name(variable) in parts):
        if is_spaced or "unknown" in _roles(measure) or "measure" in _roles(inner):
            return "product"
        if parts and not variable and not any(names.shapes(part.name) for part in parts):
            return "product"
    if variable:
        cure = f"It takes no argument but {variable}, and is taken at the value of {variable}."
    else:
        cure = "It takes no argument: give values with `at` or --set."
    raise either(measure, bracket, f"its value at {render(inner)}", cure)


def is_measure(node: Node) -> bool:
    """A measure with an index, an operator or a model of its own, which a bracket may follow as it may a name."""
    return isinstance(node, Indexed | tree.Member) or (isinstance(node, Call) and node.function.role == "operator")
