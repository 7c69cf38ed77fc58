"""What a practice room wants from its log: how long was played each day, and how well in tune."""

import sqlite3
from collections import Counter
from datetime import date, datetime
from typing import NamedTuple

import numpy as np

from tracker.frame import Floats

PAUSE_SECONDS = 10.0  # A rest of up to this length is part of the playing.
HELD_SECONDS = 60.0  # A tone that goes on for longer is a hum, and not someone playing.
BIN_CENTS = 2

_NOTES = "FROM notes WHERE start >= :start AND start < :end AND NOT continued AND duration < :held"
_PLAYED = (  # Playing is summed by the quarter hour, which no time zone splits.
    "SELECT CAST(start / 900 AS INTEGER), total(duration + max(rest, 0) * (rest <= :pause)) FROM ("
    "SELECT start, duration, coalesce(lead(start) OVER (ORDER BY start) - start - duration, 0) "
    f"AS rest {_NOTES}) GROUP BY 1"
)


class Practice(NamedTuple):
    days: dict[date, float]
    """Seconds played on each local day that had any."""
    spread: Floats
    """Rows of cents from the note, rising, and the seconds of the notes that were so far off."""

    def quantile(self, share: float) -> float:
        cents, seconds = self.spread.T
        return float(cents[np.searchsorted(np.cumsum(seconds), share * seconds.sum())])


def practice(database: sqlite3.Connection, bounds: dict[str, float]) -> Practice:
    values = bounds | {"pause": PAUSE_SECONDS, "held": HELD_SECONDS - 0.5}
    days: Counter[date] = Counter()
    for quarter, seconds in database.execute(_PLAYED, values):
        days[datetime.fromtimestamp(900 * quarter).date()] += seconds
    query = f"SELECT round(cents * 2) / 2, total(duration) {_NOTES} GROUP BY 1 ORDER BY 1"
    spread = np.array(database.execute(query, values).fetchall(), float).reshape(-1, 2)
    return Practice(dict(days), spread)
