"""How sharp or flat each note usually is, with an error bar that says whether that is a habit."""

import math
from typing import NamedTuple

from tracker.music.reference import student_t
from tracker.music.tuning import Target

FEWEST_FOR_A_BAR = 4


class Tendency(NamedTuple):
    key: int
    degree: int
    """Its place in a scale that has not twelve notes, or else 0."""
    times: int = 0
    seconds: float = 0.0
    total: float = 0.0
    """The sum of its notes' cents."""
    squares: float = 0.0

    @property
    def cents(self) -> float:
        return self.total / self.times

    @property
    def uncertainty_cents(self) -> float:
        """Half the width of the mean's 95 % interval; NaN until it has been played a few times."""
        if self.times < FEWEST_FOR_A_BAR:
            return math.nan
        variance = max(self.squares - self.total * self.cents, 0) / (self.times - 1)
        return student_t(self.times - 1) * math.sqrt(variance / self.times)

    def plus(self, other: "Tendency") -> "Tendency":
        sums = (ours + theirs for ours, theirs in zip(self[2:], other[2:], strict=True))
        return Tendency(self.key, self.degree, *sums)  # type: ignore[arg-type]


Table = tuple[Tendency, ...]


def _joined(table: Table, more: Table) -> Table:
    rows = {row[:2]: row for row in table}
    for row in more:
        rows[row[:2]] = rows[row[:2]].plus(row) if row[:2] in rows else row
    return tuple(sorted(rows.values()))


class Tendencies:
    def __init__(self, table: Table = (), before_reset: Table = ()) -> None:
        self.table, self.before_reset = table, before_reset

    def add(self, target: Target, cents: float, seconds: float) -> None:
        note = Tendency(target.key, target.degree or 0, 1, seconds, cents, cents**2)
        self.table = _joined(self.table, (note,))

    def reset(self) -> None:
        if self.table:
            self.table, self.before_reset = (), self.table

    def undo_reset(self) -> None:
        """What has been played since is kept too."""
        self.table, self.before_reset = _joined(self.before_reset, self.table), ()
