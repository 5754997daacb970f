"""Tested channels by matrix exponentials in mpmath. It shares no code with the product."""

from fractions import Fraction

from mpmath import expm, eye, lu_solve, matrix, mp, mpf

DIGITS = 40


def real(number):
    number = Fraction(number)
    return mpf(number.numerator) / number.denominator


def _square(states, rows):
    found = matrix(len(states))
    for (source, target), weight in rows.items():
        found[states.index(source), states.index(target)] += real(weight)
        found[states.index(source), states.index(source)] -= real(weight)
    return found


class Tested:
    """`phases` are the lengths of a cycle's stretches, each with the moves of the tests that end it."""

    __test__ = False

    def __init__(self, rates, down, phases):
        self.rates, self.down, self.phases = rates, down, phases
        edges = [*rates, *(edge for _, tests in phases for moves in tests for edge in moves)]
        self.states = list(dict.fromkeys(state for edge in edges for state in edge))

    def _flow(self, length):
        """With the time spent down in one more column."""
        size = len(self.states)
        wider = matrix(size + 1)
        wider[:size, :size] = _square(self.states, self.rates)
        for state in self.down:
            wider[self.states.index(state), size] = 1
        return expm(wider * real(length))

    def _jump(self, tests):
        size = len(self.states)
        found = eye(size + 1)
        for moves in tests:
            found[:size, :size] = found[:size, :size] * (eye(size) + _square(self.states, moves))
        return found

    def unavailability(self):
        with mp.workdps(DIGITS):
            size, flows = len(self.states), {length: self._flow(length) for length in dict(self.phases)}
            cycle = eye(size + 1)
            for length, tests in self.phases:
                cycle = cycle * flows[length] * self._jump(tests)
            balance = (cycle[:size, :size] - eye(size)).T
            balance[0, :] = matrix([[1] * size])
            shares = lu_solve(balance, matrix([1] + [0] * (size - 1)))
            return (shares.T * cycle[:size, size])[0] / sum(real(length) for length, _ in self.phases)

    def down_at(self, time):
        """From the first state."""
        with mp.workdps(DIGITS):
            chances, left = eye(len(self.states) + 1), Fraction(time)
            for length, tests in self.phases * 50:
                if left < length:
                    break
                chances, left = chances * self._flow(length) * self._jump(tests), left - length
            chances *= self._flow(left)
            return sum(chances[0, self.states.index(state)] for state in self.down)


def voting(needed, channels, lambda_="5e-6", DC="0.9", beta="0.02", beta_D="0.01", mu="1/8", T=8760):
    """A state counts the channels with a hidden failure, and those under repair."""
    lambda_, coverage, beta, detected_beta, mu = map(Fraction, (lambda_, DC, beta, beta_D, mu))
    states = [(hidden, repaired) for hidden in range(channels + 1) for repaired in range(channels + 1 - hidden)]
    rates = {}
    for u, d in states:
        working = channels - u - d
        for rate, share, (du, dd) in (
            ((1 - coverage) * lambda_, beta, (1, 0)),
            (coverage * lambda_, detected_beta, (0, 1)),
        ):
            for hit, part in ((1, working * (1 - share)), (working, share)) if working else ():
                edge = (u, d), (u + hit * du, d + hit * dd)
                rates[edge] = rates.get(edge, 0) + rate * part
        if d:
            rates[(u, d), (u, d - 1)] = d * mu
    test = {((u, d), (0, u + d)): 1 for u, d in states if u}
    return Tested(rates, [(u, d) for u, d in states if channels - u - d < needed], [(Fraction(T), [test])])


STUDY = """
[models.single]
down = ["hidden"]
transitions = ["ok -> hidden: lambda"]
tests.proof = { every = "T", transitions = ["hidden -> ok"] }

[models.partial]
down = ["shallow", "deep", "repair"]
transitions = ["ok -> shallow: 3 lambda", "ok -> deep: lambda", "shallow -> deep: lambda", "repair -> ok: mu"]
tests.partial = { every = "T/4", transitions = ["shallow -> repair: c"] }
tests.proof = { every = "T", transitions = ["shallow -> repair", "deep -> repair"] }

[models.outage]
down = ["hidden", "test"]
transitions = ["ok -> hidden: lambda", "test -> ok: mu"]
tests.proof = { every = "T", transitions = ["hidden -> test", "ok -> test"] }

[models.channel]
down = ["u", "d"]
transitions = ["ok -> u: lambda/10", "ok -> d: 9 lambda/10", "d -> ok: mu"]
tests.proof = { every = "T", transitions = ["u -> d"] }

[models.pair]
parts.a = { model = "single", copies = 2 }
works = "at_least(1, a)"

[models.repaired_pair]
parts.a = { model = "channel", copies = 2 }
works = "at_least(1, a)"

[models.steady]
down = ["down"]
transitions = ["up -> down: lambda", "down -> up: mu"]
"""


def partial(lambda_, mu, c, T):
    lambda_, quarter = Fraction(lambda_), Fraction(T) / 4
    rates = {("ok", "shallow"): 3 * lambda_, ("ok", "deep"): lambda_, ("shallow", "deep"): lambda_}
    some, every = {("shallow", "repair"): c}, {("shallow", "repair"): 1, ("deep", "repair"): 1}
    phases = [(quarter, [some])] * 3 + [(quarter, [some, every])]
    return Tested({**rates, ("repair", "ok"): mu}, ["shallow", "deep", "repair"], phases)


def outage(lambda_, mu, T):
    test = {("hidden", "test"): 1, ("ok", "test"): 1}
    return Tested({("ok", "hidden"): lambda_, ("test", "ok"): mu}, ["hidden", "test"], [(Fraction(T), [test])])
