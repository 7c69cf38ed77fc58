"""What a practice room wants from its log: how long was played each day, and how well in tune."""

import sqlite3
from collections import defaultdict
from datetime import date, datetime
from typing import NamedTuple

import numpy as np

from tracker.base.frame import Floats

PAUSE_SECONDS = 10.0  # A rest of up to this length is part of the playing.
HELD_SECONDS = 60.0  # A tone that goes on for longer is a hum, and not someone playing.
BIN_CENTS = 2

# Speech makes notes too, but they are brief, sliding and low. A note is musical if it is held for
# longer than a spoken vowel, is steadier than a voice in talk, or is higher than one.
VOWEL_SECONDS, STEADY_CENTS, SPOKEN_HZ = 0.35, 8.0, 500.0
# One note says little, so each is judged with those that begin within this time of it. They are
# playing or singing if the musical ones have this share of their time.
AROUND_SECONDS, MUSICAL_SHARE = 5.0, 1 / 3
# That time is first lengthened by this much, so that one long vowel among few notes is not enough.
DOUBT_SECONDS = 1.0

_IS_MUSICAL = f"(duration >= {VOWEL_SECONDS} OR steadiness < {STEADY_CENTS} OR f0 > {SPOKEN_HZ})"
_JUDGED = (
    f"SELECT start, duration, note, f0, cents, "
    f"total(duration * {_IS_MUSICAL}) OVER around >= "
    f"{MUSICAL_SHARE} * (total(duration) OVER around + {DOUBT_SECONDS}) AS is_playing FROM notes "
    "WHERE start >= :start AND start < :end AND NOT continued AND duration < :held "
    "WINDOW around AS (ORDER BY start "
    f"RANGE BETWEEN {AROUND_SECONDS} PRECEDING AND {AROUND_SECONDS} FOLLOWING)"
)
_WITH_RESTS = (  # A rest lasts until the next note, and is no playing if that is talk.
    "SELECT *, coalesce(lead(start) OVER later - start - duration, 0) * "
    "coalesce(lead(is_playing) OVER later, 0) AS rest "
    f"FROM ({_JUDGED}) WINDOW later AS (ORDER BY start)"
)
_SUMS = (  # Playing is summed by the quarter hour, which no time zone splits.
    "SELECT CAST(start / 900 AS INTEGER), CASE WHEN is_playing THEN round(cents * 2) / 2 END, "
    f"total(duration), total(max(rest, 0) * (rest <= {PAUSE_SECONDS})) FROM judged GROUP BY 1, 2"
)


class Practice(NamedTuple):
    days: dict[date, float]
    """Seconds played on each local day that had any."""
    spread: Floats
    """Rows of cents from the note, rising, and the seconds of the notes that were so far off."""
    talk_seconds: float
    """The length of the notes that were taken for talk, and are in neither of those."""

    def quantile(self, share: float) -> float:
        cents, seconds = self.spread.T
        return float(cents[np.searchsorted(np.cumsum(seconds), share * seconds.sum())])


def practice(database: sqlite3.Connection, bounds: dict[str, float]) -> Practice:
    """It leaves the table `judged`, in which each note has `is_playing`."""
    database.execute("DROP TABLE IF EXISTS temp.judged")
    database.execute(
        f"CREATE TEMP TABLE judged AS {_WITH_RESTS}", bounds | {"held": HELD_SECONDS - 0.5}
    )
    database.execute("CREATE INDEX temp.judged_by_start ON judged (start)")
    days, spread, talk = defaultdict[date, float](float), defaultdict[float, float](float), 0.0
    for quarter, cents, seconds, rests in database.execute(_SUMS):
        if cents is None:
            talk += seconds
        else:
            days[datetime.fromtimestamp(900 * quarter).date()] += seconds + rests
            spread[cents] += seconds
    return Practice(dict(days), np.array(sorted(spread.items()), float).reshape(-1, 2), talk)
