"""Measures over time on a tested model. They are smooth between tests, and may jump or turn at each."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from fractions import Fraction
from math import ceil, floor
from typing import TYPE_CHECKING

from derive.algebra import ZERO, Atom, Ratio, Value
from derive.algebra.expansion import Expandable
from derive.algebra.laplace import inverse
from derive.analysis.curves import Curve
from derive.analysis.ranges.exact import all_atoms, is_tested
from derive.errors import LimitError, UnsupportedError
from derive.model.chain import Reward
from derive.model.schedule import Wait
from derive.notation import text_name
from derive.notation.meaning import TIME

if TYPE_CHECKING:
    from derive.renewal.periodic.atom import Periodic


def toothed(value: Value | None) -> list[Periodic]:
    """Its parts whose time is not yet known to lie between two given tests."""
    atoms = [atom for atom in all_atoms(value) if isinstance(atom, Expandable)] if isinstance(value, Ratio) else []
    if not atoms:
        return []
    from derive.renewal.periodic.atom import Periodic

    return [atom for atom in dict.fromkeys(atoms) if isinstance(atom, Periodic) and atom.question.position is None]


def is_toothed(value: Value | None, name: str) -> bool:
    """Whether moving this parameter may carry the value's time across a test."""
    if not isinstance(value, Ratio) or not is_tested(value):
        return False
    from derive.measure.parts.life import Awaited

    counts = [atom.question.time / atom.question.system.schedule.tick for atom in toothed(value)]
    counts += [a.time / t.every for a in all_atoms(value) if isinstance(a, Awaited) for t in a.system.outline.tests]
    return any(name in count.parameters for count in counts)


def _steps(curve: Curve) -> list[Ratio]:
    """How far the parameter moves from one test to the next, if the time is proportional to it."""
    time = curve.instance.assignment.numbers.get(TIME, Ratio.of(TIME))
    if curve.name not in time.parameters or not curve.instance.description.chain.tests or not curve.moves:
        return []
    return [test.every * Ratio.of(curve.name) / time for test in curve.instance.outline.tests]


def moves_time_alone(curve: Curve) -> bool:
    """Whether the tests fall at even steps of its parameter, so that `instants` has them all."""
    steps = _steps(curve)
    return bool(steps) and all(step.is_number for step in steps)


def instants(curves: Iterable[Curve], low: Fraction, high: Fraction, most: int) -> list[Fraction]:
    """The points above `low` and up to `high` at which the time is that of a test."""
    found: set[Fraction] = set()
    for curve in filter(moves_time_alone, curves):
        name = curve.name
        for step in (step.fraction() for step in _steps(curve)):
            first, last = floor(low / step) + 1, floor(high / step)
            found.update(step * k for k in range(first, min(last, first + most) + 1))
    if len(found) > most:
        raise LimitError(f"more than {most:,} tests fall in this range of {text_name(name)}", "Take a shorter range.")
    return sorted(found)


def between_tests(value: Value | None, name: str, end: Fraction) -> Value | None:
    """A smooth formula that is the same between `end` and the last of the `instants` before it."""
    if not isinstance(value, Ratio):
        return value
    atoms = [atom for atom in toothed(value) if atom in value.atoms and not atom.orders]
    return value.replace({atom: form for atom in atoms if (form := _since_last_test(atom, name, end)) is not None})


def _since_last_test(atom: Periodic, name: str, end: Fraction) -> Ratio | None:
    from derive.renewal.periodic.atom import value_of
    from derive.renewal.periodic.closed import resolvent
    from derive.renewal.periodic.system import GAIN

    question, system = atom.question, atom.question.system
    pace, intervals = question.time / Ratio.of(name), [test.every for test in question.chain.tests]
    if not all(value.is_number for value in (pace, *intervals)):
        return None
    last = Ratio.of(max((ceil((pace * end / every).fraction()) - 1) * every.fraction() for every in intervals))
    is_total = question.kind == "accrued"
    then = replace(question, time=last, kind="point" if is_total else question.kind)
    weights = {GAIN: Ratio.of(1)} if is_total else question.reward.states
    transform = ZERO
    for i, row in resolvent(system.rows(Wait(1), [question.reward] if is_total else [])).items():
        onward = sum((row[j] * weight for j, weight in weights.items() if j in row), ZERO)
        transform += onward * _short(value_of(replace(then, reward=Reward({i: Ratio.of(1)}))))
    before = _short(value_of(replace(question, time=last))) if is_total else ZERO
    return before + inverse(transform, question.time - last)


def _short(value: Ratio) -> Ratio:
    explicit = value.explicit()
    return explicit if explicit.is_number else value


def _is_one_way(atom: Periodic) -> bool:
    """Whether it is continuous and monotone in time, as the reliability and the expected down time are."""
    question = atom.question
    chain, reward = question.chain, question.reward
    moves = [(i, j) for test in chain.tests for i, targets in test.moves.items() for j in targets]
    if atom.orders:
        return False
    if question.kind == "accrued":
        earned = (*reward.states.values(), *reward.transitions.values())
        return reward.transitions.keys().isdisjoint(moves) and len({value.plain_sign() for value in earned}) == 1

    def changes(edges: Iterable[tuple[int, int]]) -> set[int | None]:
        return {(reward.states.get(j, ZERO) - reward.states.get(i, ZERO)).plain_sign() for i, j in edges} - {0}

    return not changes(moves) and changes(chain.rates) in (set(), {1}, {-1})


def refuse_saw_tooth(value: Value | None, name: str) -> None:
    """A goal on a saw-tooth is met in a new range after each test, and a scan would miss most of those."""
    if not isinstance(value, Ratio) or not is_toothed(value, name):
        return
    from derive.measure.parts.life import Awaited

    atoms = toothed(value)
    if any(isinstance(atom, Awaited) and name in atom.time.parameters for atom in all_atoms(value)):
        is_saw = True
    elif any(name in atom.question.time.parameters for atom in atoms):
        others: list[Atom] = [atom for atom in value.atoms if name in atom.unknowns()]
        is_plain = name not in value.variables and (len(others) == 1 or all(a.question.kind == "point" for a in atoms))
        is_saw = not is_plain or not all(map(_is_one_way, atoms))
    else:
        is_saw = any(atom.question.kind != "accrued" and not _is_one_way(atom) for atom in atoms)
    if is_saw:
        raise UnsupportedError(
            f"as {text_name(name)} moves, this measure turns at every test, and so may the answer",
            "Ask it of a long-run measure, such as unavailability, or see one model's curve with compare --sweep.",
        )
