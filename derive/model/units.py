"""Units of time, and their sizes in the unit of a study."""

from collections.abc import Iterable
from fractions import Fraction

from derive.errors import DeriveError, quote
from derive.records import dataclass


@dataclass(frozen=True)
class Unit:
    """So many hours, to a power: 1 for a time, and −1 for a rate such as FIT."""

    name: str
    hours: Fraction
    power: int = 1

    def size(self, time_unit: str) -> Fraction:
        """The number that stands for one of this unit in a study with that `time_unit`.

        >>> find_unit("min").size("h"), find_unit("FIT").size("h")
        (Fraction(1, 60), Fraction(1, 1000000000))
        """
        if not time_unit:
            raise DeriveError(f"{self.name} is a unit, and the study has none to convert it to", NEEDS_KEY)
        return (self.hours / _UNITS[time_unit].hours) ** self.power


NEEDS_KEY = 'Say at the top of the study what time is measured in, as time_unit = "h".'

_SPELLINGS = {
    Unit("s", Fraction(1, 3600)): "s sec secs second seconds",
    Unit("min", Fraction(1, 60)): "min mins minute minutes",
    Unit("h", Fraction(1)): "h hr hrs hour hours",
    Unit("d", Fraction(24)): "d day days",
    Unit("week", Fraction(168)): "wk wks week weeks",
    Unit("y", Fraction(8760)): "y yr yrs year years",
    Unit("FIT", Fraction(10**9), -1): "fit fits",
}
_UNITS = {word: unit for unit, words in _SPELLINGS.items() for word in words.split()}


def find_unit(word: str) -> Unit | None:
    """A word may have capitals, but H, D, S and Y are not units."""
    return _UNITS.get(word.lower() if len(word) > 1 else word)


def unit_cure(names: Iterable[str], cure: str) -> str:
    """The cure for names that are unknown or have no value, with a word on one that may have been meant as a unit."""
    if not (word := next((name for name in names if find_unit(name)), None)):
        return cure
    hint = f'If {word} is a unit, it goes after a number, and the study needs a key such as time_unit = "h".'
    return f"{cure} {hint}".lstrip()


def read_time_unit(written: str | None) -> str:
    """The short name of a study's `time_unit`, or "" if it has none."""
    if written is None:
        return ""
    unit = find_unit(written.strip())
    if not unit or unit.power != 1:
        raise DeriveError(f"{quote(written)} is not a unit of time", "Choose from s, min, h, d, week and y.")
    return unit.name
