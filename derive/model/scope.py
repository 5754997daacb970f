"""Parameters, and the reading of formulas over them."""

from collections import Counter
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import replace
from decimal import Decimal
from fractions import Fraction
from numbers import Rational

from derive import limits
from derive.algebra import Ratio, evaluate, finite
from derive.algebra.constants import is_chance, settled
from derive.algebra.enclosure import rational_text
from derive.errors import DeriveError, LimitError, UnsupportedError, quote, suggest
from derive.model import dimensions
from derive.model.laws import Law, bind_law, read_law
from derive.model.units import find_unit, unit_cure
from derive.notation import Meaning, Namespace, name_key, parse_name, read, render, text_name
from derive.notation.indices import every_part, substituted
from derive.notation.meaning import FREQUENCY, TIME
from derive.notation.names import VARIANT_NAMES, letters_of, split
from derive.notation.tree import Call, Element, Fold, Name, Node, Power, Unit, is_counting, ungroup, walk
from derive.notation.units import two_readings, without_fonts
from derive.records import dataclass


@dataclass(frozen=True)
class Parameter:
    name: str
    about: str = ""
    kind: str = ""  # "rate", "probability", "time", "number", "count" or "distribution"; empty if it is not said
    value: Ratio | Law | None = None


class OpenCountError(UnsupportedError):
    """What was asked for needs these counts to be set."""

    names: tuple[str, ...] = ()

    @classmethod
    def of(cls, names: Iterable[str]) -> "OpenCountError":
        own = tuple(dict.fromkeys(names))
        written = [name.rstrip("_") for name in own]
        error = cls(
            f"this needs one size of the family, and no value is given for {', '.join(written)}",
            f"Give it with {' '.join(f'--set {name}=3' for name in written)}, or with `at` in a claim.",
        )
        error.names = own
        return error


class Computed(str):
    """A formula's text, with the value that it has at some indices."""

    value: Ratio
    power: int | None


class Scope(Namespace):
    """Gives each parameter its one spelling, and notes which are used. In a closed scope, a new name is an error.

    `apart` holds the variant letters, such as ϑ, that are known to be names of their own. With a `time_unit`,
    formulas may carry units.
    """

    def __init__(
        self,
        parameters: Iterable[Parameter] = (),
        closed: bool = False,
        apart: Collection[str] = (),
        time_unit: str = "",
    ) -> None:
        self.parameters = {name_key(parameter.name): parameter for parameter in parameters}
        self.closed, self.splits, self.has_new_rates = closed, closed, not closed
        parts = {part for key in self.parameters for part in key.split("_")}
        self.apart = {*apart, *(letter for letter, name in VARIANT_NAMES.items() if name in parts)}
        # The keys of other models' parameters, which have no say in how this model's formulas are read.
        self.outside: set[str] = set()
        self.used: dict[str, None] = {}
        # For one model. A system of parts may have more, since no one formula multiplies them all out.
        self.most_parameters = limits.PARAMETERS
        self.laws: set[str] = set()
        self.probabilities: set[str] = set()
        # Each rate and chance as it was written. A sum of them may be positive where one is not.
        self.rates: dict[int, Ratio] = {}
        self.time_unit = time_unit
        # Words that were read as units, and letters that were read as parameters where they might have been units.
        self.units: set[str] = set()
        self._doubtful: Counter[str] = Counter()
        self._uses: Counter[str] = Counter()
        self._numbers: set[str] = set()
        self._raised: set[str] = set()
        self._values: dict[str, tuple[Ratio, int | None]] = {}
        # The counts that are read as numbers, while one size of a family is built.
        self.size: Mapping[str, int] = {}

    def fresh(self) -> "Scope":
        """A scope for another model of the same study."""
        scope = Scope(closed=self.closed, apart=self.apart, time_unit=self.time_unit)
        scope.parameters, scope.units = self.parameters, self.units
        scope.outside = set() if self.closed else set(self.parameters)
        return scope

    def counting(self, names: Iterable[str]) -> "Scope":
        """A copy in which these names are counts."""
        scope = self.fresh()
        scope.parameters, scope.outside = dict(self.parameters), set(self.outside)
        for name in names:
            parameter = self.parameters.get(name_key(name), Parameter(name))
            scope.parameters[name_key(name)] = replace(parameter, kind="count")
        return scope

    def around(self, names: Iterable[str]) -> "Scope":
        """A closed scope for a formula about these parameters, in which the study's others are a last resort."""
        own = {name_key(name): self.parameters.get(name_key(name), Parameter(name)) for name in names}
        scope = Scope({**self.parameters, **own}.values(), closed=True, apart=self.apart, time_unit=self.time_unit)
        scope.outside = set() if self.closed else self.parameters.keys() - own.keys()
        return scope

    def find(self, name: str) -> str | None:
        parameter = self.parameters.get(name_key(name))
        return parameter.name if parameter else None

    def name(self, written: str) -> str:
        """A name as a user writes it, in its one spelling if it is known."""
        name = parse_name(written, self.apart)
        return self.find(name) or name

    def meaning(self, name: str) -> Meaning | None:
        known = self.find(name)
        return Meaning(known, "parameter") if known and name_key(name) not in self.outside else None

    def stray(self, name: str) -> Meaning:
        if self.closed and not self.find(name):
            raise unknown_parameter(name, [parameter.name for parameter in self.parameters.values()])
        return Meaning(self.find(name) or name, "parameter")

    def unit(self, word: str) -> Unit | None:
        if not self.time_unit or not (unit := find_unit(word)):
            return None
        return Unit(word, size=unit.size(self.time_unit), power=unit.power, role="unit")

    def note_unit(self, word: str, is_certain: bool) -> None:
        if is_certain:
            self.units.add(word)
        else:
            self._doubtful[word] += 1

    def refuse_unclear_units(self) -> None:
        """Once all is read: no word is a unit and a parameter, or a new parameter only where it may be either."""
        for word in sorted({*self.units, *self._doubtful}):
            is_both = word in self.units and (self._uses[word] or (word != FREQUENCY and self.find(word)))
            if is_both or 0 < self._uses[word] <= self._doubtful[word]:
                raise two_readings(word)

    def _use(self, name: str) -> str:
        known = self.stray(name).name
        if name_key(name) not in self.parameters:
            if len(self.used) >= self.most_parameters:
                raise LimitError(f"there are more parameters than the limit of {self.most_parameters:,}")
            self.parameters[name_key(name)] = Parameter(name)
        self.outside.discard(name_key(name))
        self.used[known] = None
        return known

    def read(self, written: object, indices: Sequence[str] = ()) -> Node:
        return read(without_fonts(as_text(written), self), self, indices)

    def is_count(self, name: str) -> bool:
        return name_key(name) in self.parameters and self.parameters[name_key(name)].kind == "count"

    def require_counts(self, node: Node) -> None:
        """Refuse a formula that is not in counts alone, or whose counts are open."""
        names = parameters_in(node)
        self._refuse_others(names)
        self._require_set(names)
        self.note_parameters(node)

    def _refuse_others(self, names: Iterable[str]) -> None:
        if stray := [name for name in names if not self.is_count(name)]:
            cure = 'If it is one, declare it under [parameters] with kind = "count".'
            raise DeriveError(f"{quote(stray[0].rstrip('_'))} is not a count", cure)

    def _require_set(self, names: Iterable[str]) -> None:
        if missing := [name for name in names if self.is_count(name) and name not in self.size]:
            raise OpenCountError.of(missing)

    def _require_rational(self, node: Node) -> None:
        """A count must be set where it is in a sum's limits, a function such as min, or an exponent."""
        for part in every_part(node):
            if is_counting(part, "min", "max", "factorial"):
                self._refuse_others(parameters_in(part))
            if isinstance(part, Fold | Call | Element | Power):
                self._require_set(parameters_in(part.exponent if isinstance(part, Power) else part))

    def note_parameters(self, node: Node) -> None:
        self._require_rational(node)
        for part in every_part(node):
            if isinstance(part, Name) and part.role == "parameter":
                self.note_name(part)

    def note_name(self, name: Name) -> None:
        """Use a parameter; or for λ_k, each that it may come to."""
        names = [name.name]
        if isinstance(name, Element):
            parts = {p.name: split(p.name) for p in self.parameters.values()}
            names = [p for p, (stem, tail) in parts.items() if stem == split(name.name)[0] and tail[:1].isdigit()]
        for each in names:
            self.resolve(Name(each))

    def _at(self, node: Node, indices: Mapping[str, int]) -> Ratio:
        return self.of_tree(substituted(node, indices))

    def whole(self, node: Node, indices: Mapping[str, int]) -> int:
        if (value := self._at(node, indices).integer()) is None:
            raise DeriveError(f"{quote(render(node))} is not a whole number")
        return value

    def computed(self, text: str, node: Node, indices: Mapping[str, int]) -> Computed:
        point = ", ".join(f"{name} = {value}" for name, value in indices.items())
        found = Computed(f"{text.strip()} at {point}" if point else text)
        found.value = settled(self._at(node, indices))
        found.power = dimensions.dimension(node) if self.time_unit else None
        return found

    def note_powers(self, node: Node) -> None:
        for part in walk(node):
            if isinstance(part, Power) and isinstance(part.base, Name):
                self._raised.add(name_key(part.base.name))

    def refuse_unclear_words(self) -> None:
        """An undeclared pq² beside p and q would be the square of a third parameter, which nobody means."""
        if self.closed:
            return
        self.refuse_unclear_units()
        used = set(map(name_key, self.used))
        for name in self.used:
            letters = letters_of(name)
            if letters and name_key(name) in self._raised and used.issuperset(map(name_key, letters)):
                product = " ".join(map(text_name, letters))
                cause = f"{quote(name)} before a power is a parameter of its own, or the product {product}"
                raise DeriveError(cause, f"Write {product} with spaces, or declare the names under [parameters].")

    def resolve(self, node: Node) -> Ratio:
        if not isinstance(node, Name):
            raise DeriveError(f"{quote(render(node))} has no meaning here", "Use parameters, numbers and + − * / ^.")
        name = self._use(node.name)
        if name in self.laws or self.parameters[name_key(name)].kind == "distribution":
            raise DeriveError(f"{name} is a distribution, and cannot be used as a number")
        self._numbers.add(name)
        self._uses[name] += 1
        return Ratio.of(self.size.get(name, name))

    def of_tree(self, node: Node) -> Ratio:
        return finite(evaluate(node, self.resolve))

    def setting(self, written: object, dimension: int | None = None) -> Ratio:
        """A parameter's value, from a formula or a number. Any units in it must come to `dimension`."""
        if isinstance(written, Rational) and not isinstance(written, bool):
            return Ratio.of(Fraction(int(written.numerator), int(written.denominator)))
        text = as_text(written)
        if isinstance(text, Computed):
            dimensions.require(text.power, dimension, text)
            return text.value
        if text not in self._values:
            node = self.read(text)
            value = settled(self.of_tree(node))
            if not self.closed:
                self.note_powers(node)
            self._values[text] = value, dimensions.dimension(node) if self.time_unit else None
        value, found = self._values[text]
        dimensions.require(found, dimension, text.strip())
        return value

    def value(self, written: object, dimension: int | None = None) -> Ratio:
        """A part of a model: a rational function of parameters, of constants, and of chances such as exp(−λτ)."""
        if type(written) is str and written not in self._values and self._has_counts:
            self._require_rational(self.read(written))
        value = self.setting(written, dimension)
        for atom in value.atoms if value.may_hold_atoms else ():
            if not atom.is_constant and (not is_chance(atom) or TIME in atom.unknowns()):
                cure = (
                    "Use + − * /, whole powers, exp(-a b) and (1 - p)^n, with no time t in an exponent."
                    " Give any other part a parameter of its own, and set that to the formula."
                )
                raise DeriveError(f"{quote(as_text(written))} is not a rational expression", cure)
        return value

    @property
    def _has_counts(self) -> bool:
        return any(parameter.kind == "count" for parameter in self.parameters.values())

    def rate(self, written: object) -> Ratio:
        value = self.value(written, dimensions.RATE)
        self.rates[id(value)] = value
        return value

    def probability(self, written: object) -> Ratio:
        value = self.value(written, dimensions.PLAIN)
        if value.plain_sign() == -1 or (1 - value).plain_sign() == -1:
            raise DeriveError(f"{quote(written)} is not a probability between 0 and 1")
        if not value.is_number and id(value) not in self.rates:
            self.rates |= {id(part): part for part in (value, 1 - value)}
        self.probabilities.update(name for name in value.parameters if value == Ratio.of(name))
        return value

    def law(self, written: object) -> Law:
        """A distribution's name, or a distribution written out."""
        text = as_text(written)
        node = None if bind_law(text, self) else ungroup(self.read(text))
        if not isinstance(node, Name):
            return read_law(text, self, self.of_tree)
        name = self._use(node.name)
        if name in self._numbers or self.parameters[name_key(name)].kind not in ("", "time", "distribution"):
            raise DeriveError(f"{name} is a number, and cannot be used as a distribution")
        self.laws.add(name)
        return Law(name)

    def used_parameters(self) -> Mapping[str, Parameter]:
        """In declared order, or else as first written."""
        names = [p.name for p in self.parameters.values() if p.name in self.used] if self.closed else self.used
        found = {}
        for name in names:
            parameter = self.parameters[name_key(name)]
            kind = parameter.kind
            if name in self.laws:
                kind = "distribution"
            elif not kind and name in self.probabilities:
                kind = "probability"
            if parameter.value is not None and isinstance(parameter.value, Law) != (kind == "distribution"):
                raise DeriveError(f"the declared value of {name} must be a {kind if name in self.laws else 'number'}")
            found[name] = Parameter(name, parameter.about, kind, parameter.value)
        return found


def parameters_in(node: Node) -> list[str]:
    names = (part for part in every_part(node) if type(part) is Name and part.role == "parameter")
    return list(dict.fromkeys(name.name for name in names))


def as_text(written: object) -> str:
    """A formula's text. A float stands for the decimal that Python prints for it, so 0.1 is 1/10."""
    if isinstance(written, str):
        return written
    numeric = isinstance(written, int | float | Decimal | Fraction) or hasattr(written, "__float__")
    if isinstance(written, bool) or not numeric or getattr(written, "shape", ()) != ():
        raise DeriveError(f"expected a number or a formula, not {quote(written)}")
    if isinstance(written, int | Fraction):
        return rational_text(Fraction(written))
    text = str(written)
    if text.lower().lstrip("+-") in ("nan", "inf", "infinity", "oo", "zoo"):
        raise DeriveError(f"expected a finite number, not {text}")
    return text


def unknown_parameter(name: str, known: Iterable[str]) -> DeriveError:
    cure = unit_cure([name], suggest(name_key(name), [other.rstrip("_") for other in dict.fromkeys(known)]))
    return DeriveError(f"there is no parameter {quote(name.rstrip('_'))}", cure)
