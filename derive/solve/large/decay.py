"""A proof that a chain has all but surely left its passing states, without following it there.

Let x > 0 be the time spent in each passing state from a start y, so that xQ = −y among them. With θ the least y/x,
xQ ≤ −θx, and chances that begin under Cx are under Cx·exp(−θt) ever after. With x as the next start, θ grows towards
the true rate of decay.
"""

from decimal import Decimal

from derive.algebra import ONE, Ratio
from derive.solve.cycles import Column, Weights
from derive.solve.large.arrays import Rates
from derive.solve.large.weights import Weigher

# No value over time has digits below this.
GONE = Decimal("1e-300")
_ROUNDS, _OUTSIDE = 4, -1


def most_left(rows: Weights, passing: set[int], start: Column, time: Decimal) -> Decimal:
    """More than the chance of being in `passing`, the states of no closed class. It is at least `GONE`."""
    restarted: dict[int, dict[int, Ratio]] = {_OUTSIDE: dict.fromkeys(sorted(passing), ONE)}
    for state in sorted(passing):
        restarted[state] = {target: rate for target, rate in rows[state].items() if target in passing}
        if leaving := [rate for target, rate in rows[state].items() if target not in passing]:
            restarted[state][_OUTSIDE] = sum(leaving[1:], leaving[0])
    rates = Rates(restarted)
    weigher, values, first = Weigher(rates), rates.values.copy(), rates.column(start)[0][1:]
    starts, most = rates.sources == 0, Decimal(1)
    for _ in range(_ROUNDS):
        if not (found := weigher.weights(values)) or not found[0].all():
            break
        low, high = found[0][1:] / found[1][0], found[1][1:] / found[0][0]
        decay = (values[starts] / high).min()
        # The margins are far more than the decimals have rounded.
        exponent = min(decay * time * Decimal("0.999"), Decimal(10**6))
        most = min(most, 2 * (first / low).max() * high.sum() * (-exponent).exp())
        values[starts] = low / low.sum()
    return max(most, GONE)
