"""The standby builder: from units, spares and crews to a chain. docs/standby.md gives the meaning of each feature."""

from derive import effort, limits
from derive.algebra import ONE, Ratio
from derive.errors import UnsupportedError
from derive.model.chain import Chain, Clock, Edge, Reward, add, check_size, explore
from derive.model.laws import Law
from derive.model.standby.rules import RULES, Move
from derive.model.standby.state import State, is_up, name, under_repair
from derive.model.standby.system import Mode, System, Unit

__all__ = ["Mode", "System", "Unit", "build"]


def build(system: System) -> Chain:
    _refuse_hopeless_size(system)
    moves: dict[State, list[Move]] = {}

    def successors(state: State) -> list[State]:
        effort.report("building states", len(moves), limits.STATES)
        moves[state] = [move for rule in RULES for move in rule(system, state) if move.rate]
        return [move.target for move in moves[state]]

    index = explore(State(), successors)
    rates: dict[Edge, Ratio] = {}
    fires: dict[int, dict[int, dict[int, Ratio]]] = {}
    for state, ways in moves.items():
        for move in ways:
            if move.clock is None:
                add(rates, (index[state], index[move.target]), move.rate)
            else:
                fires.setdefault(move.clock, {})[index[state]] = {index[move.target]: ONE}
        _refuse_two_general_repairs(system, state)
    clocks = [
        Clock(mode.label or "repair", mode.repair, fires[number])
        for number, mode in enumerate(system.modes)
        if number in fires and isinstance(mode.repair, Law)
    ]
    down = frozenset(number for state, number in index.items() if not is_up(system, state))
    rewards = _rewards(system, index, [edge for edge in rates if edge[0] == 0])
    return Chain(tuple(name(system, state) for state in index), 0, down, rates, rewards, tuple(clocks))


def _rewards(system: System, index: dict[State, int], call_outs: list[Edge]) -> dict[str, Reward]:
    served = {number: {run.mode for run in under_repair(system, state)} for state, number in index.items()}
    busy = [number for state, number in index.items() if served[number] or state.halted == "common_cause"]
    rewards = {"busy": Reward(dict.fromkeys(busy, ONE)), "visits": Reward({}, dict.fromkeys(call_outs, ONE))}
    for number, mode in enumerate(system.modes if len(system.modes) > 1 else ()):
        rewards[f"busy_{mode.label}"] = Reward({state: ONE for state, modes in served.items() if number in modes})
    return rewards


def _refuse_hopeless_size(system: System) -> None:
    """Refuse at once where a simple lower bound on the size is past the limits."""
    total = system.capacity([unit.count for unit in system.units])
    spare = total if system.fail_while_down else total - system.demand
    # Units fail one at a time, and first come, first served tells every order of the waiting ones apart.
    piled = int(spare / max(unit.capacity for unit in system.units))
    waiting = min(30, piled - system.crews, *(unit.count for unit in system.units))
    orders = 1 if system.priority or waiting < 1 else sum(bool(mode.failure) for mode in system.modes) ** waiting
    spares = sum(unit.warm + unit.cold for unit in system.units)
    alike = len(system.units) == 1
    check_size(max(piled, system.repair_phases, orders * alike), spares**2 // 2 if system.switch_failure else 0)


def _refuse_two_general_repairs(system: System, state: State) -> None:
    if sum(run.size for run in under_repair(system, state) if isinstance(system.modes[run.mode].repair, Law)) > 1:
        raise UnsupportedError(
            "with several crews and a general repair time, one repair starts while another has aged, "
            "so the system does not regenerate and has no exact solution",
            "Use one crew, or Erlang phases: in place of `repair_time`, give `repair` and `repair_phases = 2` or more.",
        )
