"""Exact reliability formulas for redundant, repairable systems.

>>> import derive
>>> mttf = derive.load("wang_pearn")["config_2"].derive("mttf")
>>> print(mttf)
(4*lambda_ + alpha + mu)/(2*lambda_*(2*lambda_ + alpha))
>>> mttf.at(lambda_="0.6", alpha="0.05", mu=1)
23/10

The names in `__all__`, and what they return, are the public interface. Everything in the subpackages may change.
"""

# Nothing is imported yet, not even `typing`: the command passes here before it can answer Ctrl-C.
TYPE_CHECKING = False
if TYPE_CHECKING:
    from derive.api import (
        DeriveError,
        Formula,
        LimitError,
        Model,
        Study,
        Verdict,
        compare,
        examples,
        from_matrix,
        from_prism,
        from_rule,
        from_standby,
        from_transitions,
        generate,
        load,
        new,
        papers,
        report,
        search,
        verify,
    )

__all__ = [
    "DeriveError",
    "Formula",
    "LimitError",
    "Model",
    "Study",
    "Verdict",
    "compare",
    "examples",
    "from_matrix",
    "from_prism",
    "from_rule",
    "from_standby",
    "from_transitions",
    "generate",
    "load",
    "new",
    "papers",
    "report",
    "search",
    "verify",
]

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name not in __all__:
            raise AttributeError(f"module 'derive' has no attribute {name!r}")
        from derive import api

        return getattr(api, name)

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__} - {"TYPE_CHECKING"})
