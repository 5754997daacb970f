"""One measure as a function of arrays in this process: the code that a generated module would have for it."""

from collections.abc import Callable
from typing import Any, NamedTuple

from derive.counts.numbers import is_long
from derive.emit.code.family import FamilyModule
from derive.emit.code.module import Module, Writer, is_numeric
from derive.measure.instance import Instance
from derive.notation.tree import Node

_NAME = "function"


class Function(NamedTuple):
    """`call` takes each of `arguments` by name. Those that are not `needed` may be None."""

    call: Callable[..., Any]
    arguments: list[str]
    needed: list[str]


def _writer(instance: Instance) -> Writer:
    if is_numeric(instance):
        from derive.emit.code.numeric import NumericModule

        return NumericModule(instance, documented=False)
    return (FamilyModule if instance.open_counts or is_long(instance) else Module)(instance, documented=False)


def function_of(instance: Instance, node: Node) -> Function:
    """What runs is our own code over checked names and numbers. A user's text stands only in its comments."""
    module, namespace = _writer(instance), dict[str, Any]()
    source = module.text([_NAME], {_NAME: node}, package="derive.runtime")
    exec(compile(source, f"<derive: {instance.name}>", "exec"), namespace)
    arguments, unused = module.signatures[_NAME]
    return Function(namespace[_NAME], arguments, [name for name in arguments if name not in unused])
