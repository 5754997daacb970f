"""PRISM CTMCs through stormpy. Storm reads the file and lists the states; it solves nothing."""

import os
import re
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from fractions import Fraction
from pathlib import Path
from typing import Any

from derive import files, limits
from derive.algebra import ONE, ZERO, Ratio
from derive.algebra.enclosure import rational_text
from derive.errors import DeriveError, UnsupportedError, quote, suggest, within
from derive.model.chain import Chain, Passage, Reward, check_size
from derive.model.description import Description
from derive.model.scope import Parameter, Scope
from derive.notation import name_key, parse_name, python_name
from derive.study.study import Contents, Study
from derive.system import vocabulary
from derive.system.model import Model
from derive.system.solution import Solution

_SUPPORTED = "These are solved: S=? [ … ], R=? [ S ], R=? [ F … ], T=? [ F … ], P=? [ F … ] and P=? [ … U … ]."


def is_prism(path: str | os.PathLike[str]) -> bool:
    return os.fspath(path).lower().endswith((".prism", ".sm", ".pm"))


def is_property(text: str) -> bool:
    return bool(re.match(r'\s*(?:"[^"]*"\s*:\s*)?(?:S|LRA|P|T|R\s*(?:\{[^}]*\})?)\s*(?:min|max)?\s*[=<>]', text))


def read_prism(path: Path, constants: Mapping[str, object], properties: Sequence[str]) -> Study:
    """Constants that are given a number are fixed as the file is read. The others stay symbolic."""
    place = os.fspath(path)
    with within(place):
        text = files.read_text(path)
        try:
            import stormpy
        except ImportError:
            cure = "Install the `prism` extra: pip install '.[prism]' in a clone of derive."
            raise DeriveError("reading a PRISM file needs stormpy, which is not installed", cure) from None
        with tempfile.TemporaryDirectory() as folder, _storm(stormpy, folder):
            (copy := Path(folder, "model.prism")).write_text(text.replace("\u00a0", " "), encoding="utf-8")
            reading = _Reading(stormpy, stormpy.parse_prism_program(copy, prism_compatibility=True, simplify=False))
            later = reading.fix(constants)
            description = reading.describe(path.stem, list(dict.fromkeys(properties)))
    model = Model(Solution(description, place=place).set(later))
    return Study(path.stem, "", {path.stem: model}, Contents(place, parameters=tuple(description.parameters.values())))


@contextmanager
def _storm(stormpy: Any, folder: str) -> Iterator[None]:
    """Storm logs to the process's standard output. Silence it, and turn its errors into ours."""
    level = stormpy.developer.get_log_level()
    stormpy.developer.set_log_level(stormpy.developer.LogLevel.OFF)
    try:
        yield
    except (RuntimeError, stormpy.exceptions.StormError) as error:
        lines = [
            line.strip() for line in str(error).replace(os.path.join(folder, "model.prism"), "the file").splitlines()
        ]
        cause = re.sub(r"^\w+Exception: ", "", " ".join(line for line in lines if line.strip("^ ")))
        raise DeriveError(f"Storm cannot read this: {quote(cause, 300)[1:-1]}") from None
    finally:
        stormpy.developer.set_log_level(level)


class _Reading:
    def __init__(self, stormpy: Any, program: Any) -> None:
        self.storm, self.program = stormpy, program
        if program.model_type != stormpy.io.PrismModelType.CTMC:
            raise UnsupportedError(f"the model is a {program.model_type.name}, and only a CTMC can be solved")
        self.fixed: dict[str, Any] = {}
        self.converted: dict[str, Ratio] = {}
        self.names: dict[str, str] = {}

    def fix(self, constants: Mapping[str, object]) -> dict[str, object]:
        """Note the numbers, and return the values that are formulas."""
        open_ = {constant.name: constant for constant in self.program.get_undefined_constants()}
        later = {}
        for written, value in constants.items():
            name = (
                written
                if written in open_
                else next((n for n in open_ if name_key(n) == name_key(parse_name(written))), None)
            )
            if name is None:
                cause = (
                    "already has a value in the file"
                    if self.program.has_constant(written)
                    else "is no constant of the file"
                )
                raise DeriveError(f"{quote(written)} {cause}", suggest(written, open_))
            with within(f"value of {name}"):
                if (fixed := self._constant(open_[name].type, value)) is None:
                    later[name] = value
                else:
                    self.fixed[name] = fixed
        for name, constant in open_.items():
            if name not in self.fixed and not constant.type.is_rational:
                raise DeriveError(
                    f"the constant {name} shapes the model, so it needs a value", f"Give it one: --set {name}=…"
                )
        self.names = {name: python_name(name) for name in open_ if name not in self.fixed}
        if len(set(map(name_key, self.names.values()))) < len(self.names) or any(n[0] == "_" for n in self.names):
            raise DeriveError(
                "a symbolic constant starts with _, or two differ only by an underscore", "Rename it, or set it."
            )
        return later

    def _constant(self, kind: Any, value: object) -> Any:
        if kind.is_boolean:
            if str(value).lower() not in ("true", "false"):
                raise DeriveError(f"expected true or false, not {quote(value)}")
            return str(value).lower() == "true"
        number = Scope().value(value)
        if kind.is_rational:
            return self.storm.Rational(rational_text(number.fraction())) if number.is_number else None
        if (whole := number.integer()) is None or abs(whole) >= 2**63:
            raise DeriveError(f"expected a whole number, not {quote(value)}")
        return whole

    def _build(self, properties: Sequence[str]) -> tuple[Any, list[Any]]:
        storm, parsed = self.storm, []
        for text in properties:
            with within(quote(text)), _storm(storm, ""):
                parsed.append(storm.parse_property(text, self.program))
        program, parsed = storm.instantiate_constants(self.program, self.fixed, parsed)
        if (
            self.names
            and not program.substitute_formulas().substitute_constants().undefined_constants_are_graph_preserving
        ):
            raise DeriveError(
                f"a guard or an update uses one of {', '.join(self.names)}, so it needs a value",
                "Give it one with --set.",
            )
        program = program.substitute_formulas().substitute_constants()
        constants = {c.expression_variable: c.definition for c in program.constants if c.defined}
        formulas = [item.get_raw_formula().substitute(constants) for item in parsed]
        # With a single formula, Storm would stop exploring at its goal.
        options = (
            storm.BuilderOptions(formulas * 2, build_full=True) if formulas else storm.BuilderOptions(build_full=True)
        )
        options.set_exploration_checks()
        self._refuse_too_many_states(program)
        model = storm.build_model[storm.RationalFunction if self.names else storm.Rational](program, options=options)
        check_size(model.nr_states, model.nr_transitions)
        if len(model.initial_states) != 1:
            raise UnsupportedError(f"the model has {len(model.initial_states)} initial states, and must have one")
        return model, formulas

    def _refuse_too_many_states(self, program: Any) -> None:
        """Only Storm's floating-point builder can be told to stop early, so it counts the states first."""
        storm = self.storm
        limited = storm.developer.ExplicitModelBuilderOptions[float]()
        limited.exploration_state_limit = limits.STATES + 1
        anywhere = storm.instantiate_constants(program, dict.fromkeys(self.names, storm.Rational("37/101")))[0]
        source = storm.io.SymbolicModelDescription(anywhere)
        with suppress(RuntimeError, storm.exceptions.StormError):  # The exact builder reports what is really wrong.
            model = storm.developer.make_explicit_model_builder[float](
                source, storm.BuilderOptions(), None, limited
            ).build()
            check_size(model.nr_states, model.nr_transitions)

    def ratio(self, value: Any) -> Ratio:
        if (text := str(value)) not in self.converted:
            if self.names and not value.is_constant():
                plain = value.rational_function()
                self.converted[text] = self._polynomial(plain.numerator) / self._polynomial(plain.denominator)
            else:
                self.converted[text] = Ratio.of(Fraction(str(value.constant_part()) if self.names else text))
        return self.converted[text]

    def _polynomial(self, polynomial: Any) -> Ratio:
        total = ZERO
        for term in polynomial:
            product = Ratio.of(Fraction(str(term.coeff)))
            for variable, power in term.monomial.exponents if term.monomial else ():
                product *= Ratio.of(self.names[variable.name]) ** power
            total += product
        return total

    def _reward(self, model: Any, name: str) -> Reward:
        """Storm averages action rewards over a state's ways out, loops included; times the exit rate that is a rate."""
        structure, rates = model.reward_models[name], [ZERO] * model.nr_states
        if structure.has_transition_rewards:
            raise UnsupportedError(f"the reward {quote(name)} depends on the target state")
        if structure.has_state_rewards:
            rates = list(map(self.ratio, structure.state_rewards))
        if structure.has_state_action_rewards:
            pairs = zip(rates, structure.state_action_rewards, model.exit_rates, strict=True)
            rates = [
                rate + mean * self.ratio(leaving) if (mean := self.ratio(earned)) else rate
                for rate, earned, leaving in pairs
            ]
        return Reward({state: rate for state, rate in enumerate(rates) if rate})

    def describe(self, name: str, properties: Sequence[str]) -> Description:
        model, formulas = self._build(properties)
        size, matrix = model.nr_states, model.transition_matrix
        rates = {
            (i, e.column): rate
            for i in range(size)
            for e in matrix.get_row(i)
            if e.column != i and (rate := self.ratio(e.value))
        }
        for edge, rate in rates.items():
            if rate.plain_sign() == -1:
                raise DeriveError(
                    f"a rate out of the state {model.state_valuations.to_string(edge[0])} cannot be positive"
                )
        taken = {*vocabulary.RESERVED, *map(name_key, self.names.values())}

        def unique(wanted: str) -> str:
            wanted = python_name(re.sub(r"[^A-Za-z0-9]+", "_", wanted).lstrip("_0123456789").rstrip("_") or "reward")
            found = next(
                n for n in (wanted, *(f"{wanted}_{k}" for k in range(2, len(taken) + 3))) if name_key(n) not in taken
            )
            taken.add(name_key(found))
            return found

        structures = {declared.name: unique(declared.name) for declared in self.program.reward_models}
        rewards = {own: self._reward(model, theirs) for theirs, own in structures.items()}
        labels = {label.name: frozenset(model.labeling.get_states(label.name)) for label in self.program.labels}
        rewards |= {
            unique(f"steady_{label}"): Reward(dict.fromkeys(sorted(states), ONE)) for label, states in labels.items()
        }
        passages, aliases = {}, {}
        for number, (text, formula) in enumerate(zip(properties, formulas, strict=True), 1):
            with within(quote(text)):
                given = re.match(r'\s*"([^"]*)"\s*:', text)
                aliases[text] = own = unique(given[1] if given else f"property_{number}")
                meaning = self._meaning(model, formula, structures)
                if isinstance(meaning, Passage) and meaning.reward == "":
                    rewards[clock := unique("elapsed")] = Reward(dict.fromkeys(range(size), ONE))
                    meaning = Passage(meaning.goal, reward=clock)
                if isinstance(meaning, Passage):
                    passages[own] = meaning
                else:
                    rewards[own] = rewards[meaning] if isinstance(meaning, str) else meaning
        states = tuple(
            re.sub(r"\s*&\s*", ",", model.state_valuations.to_string(k).strip("[]")) or str(k) for k in range(size)
        )
        chain = Chain(states, model.initial_states[0], labels.get("down", frozenset()), rates, rewards, (), passages)
        parameters = {own: Parameter(own) for own in self.names.values()}
        return Description(name, chain, parameters, properties=aliases, knows_failure="down" in labels)

    def _meaning(self, model: Any, formula: Any, structures: Mapping[str, str]) -> Reward | Passage | str:
        """A reward to average, the name of one, or a passage. A passage's reward of "" stands for time."""
        logic = self.storm.logic
        inner: Any = getattr(formula, "subformula", None)

        def states(condition: Any) -> frozenset[int]:
            if "[" in str(condition):
                raise UnsupportedError("a property inside a property is not solved", _SUPPORTED)
            return frozenset(self.storm.model_checking(model, condition).get_truth_values_vector())

        def reward() -> str:
            name = formula.reward_name if formula.has_reward_model_name() else next(iter(structures), "")
            if name not in structures:
                raise DeriveError(f"the file has no reward {quote(name)}", suggest(name, structures))
            return structures[name]

        if isinstance(formula, logic.OperatorFormula) and not formula.has_bound:
            eventually = isinstance(inner, logic.EventuallyFormula)
            if isinstance(formula, logic.LongRunAverageOperatorFormula):
                return Reward(dict.fromkeys(sorted(states(inner)), ONE))
            if isinstance(formula, logic.RewardOperatorFormula) and isinstance(
                inner, logic.LongRunAverageRewardFormula
            ):
                return reward()
            if isinstance(formula, logic.RewardOperatorFormula | logic.TimeOperatorFormula) and eventually:
                return Passage(
                    states(inner.subformula),
                    reward=reward() if isinstance(formula, logic.RewardOperatorFormula) else "",
                )
            if isinstance(formula, logic.ProbabilityOperatorFormula) and eventually:
                return Passage(states(inner.subformula))
            if isinstance(formula, logic.ProbabilityOperatorFormula) and isinstance(inner, logic.UntilFormula):
                goal = states(inner.right_subformula)
                return Passage(goal, frozenset(range(model.nr_states)) - states(inner.left_subformula) - goal)
        raise UnsupportedError("this kind of property is not solved", _SUPPORTED)
