"""Exact numbers for large, wide chains by p-adic lifting (Dixon, "Exact Solution of Linear Equations Using p-adic
Expansions").

Eliminating over the rationals spends its time on gcds of long numbers. Here the chain is eliminated once modulo a
prime, and the record is replayed for each digit of the answer in that base.
"""

from collections.abc import Mapping, Sequence
from math import lcm, prod

from flint import fmpq, fmpz, fmpz_mod_ctx

from derive import effort
from derive.solve.elimination import Elimination

_PRIME = 2**1279 - 1


class Lifting:
    def __init__(self, rows: Mapping[int, Mapping[int, fmpq]], order: Sequence[int], kept: int) -> None:
        self.kept, self.residues = kept, fmpz_mod_ctx(_PRIME)
        self.scales = {state: lcm(*(int(weight.q) for weight in row.values())) for state, row in rows.items()}
        self.rows = {
            state: {j: int((weight * self.scales[state]).p) for j, weight in row.items() if j != state}
            for state, row in rows.items()
        }
        self.exits = {state: sum(self.rows[state].values()) for state in order}
        reduced = {state: {j: self.residues(weight) for j, weight in row.items()} for state, row in self.rows.items()}
        self.elimination = Elimination(reduced, order, keep_rows=True)

    def carry(self, column: Mapping[int, fmpq]) -> fmpq:
        """What elimination would leave in the kept row."""
        scaled = {state: reward * self.scales[state] for state, reward in column.items()}
        unit = lcm(*(int(reward.q) for reward in scaled.values()))
        rest = {state: int((reward * unit).p) for state, reward in scaled.items()}
        # The denominator is a sum over spanning trees, so the product of the exit rates bounds it.
        most_below = prod(self.exits.values())
        most_above = most_below * max(1, sum(self.rows[self.kept].values())) * sum(map(abs, rest.values()))
        digits = (2 * most_above * most_below).bit_length() // (_PRIME.bit_length() - 1) + 1
        total, modulus = rest.pop(self.kept, 0), 1
        for done in range(digits):
            with effort.reporting(lambda *_: None):
                found = self.elimination.values({state: self.residues(r) for state, r in rest.items() if r})
            effort.report("lifting digits", done, digits)
            digit = {state: int(value) for state, value in found.items()}
            flow = {i: sum(weight * digit.get(j, 0) for j, weight in row.items()) for i, row in self.rows.items()}
            total, modulus = total + flow[self.kept] * modulus, modulus * _PRIME
            rest = {i: (rest.get(i, 0) + flow[i] - out * digit.get(i, 0)) // _PRIME for i, out in self.exits.items()}
        return _reconstruct(total, modulus, most_above) / unit / self.scales[self.kept]


def _reconstruct(residue: int, modulus: int, most_above: int) -> fmpq:
    """The fraction with this residue whose numerator is at most `most_above` (Wang's algorithm)."""
    previous, current = (fmpz(modulus), fmpz(0)), (fmpz(residue % modulus), fmpz(1))
    bound = fmpz(most_above)
    while current[0] > bound:
        quotient, remainder = divmod(previous[0], current[0])
        previous, current = current, (remainder, previous[1] - quotient * current[1])
    return fmpq(*current)
