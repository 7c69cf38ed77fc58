"""A tone's frequency over a span: its mean, its extremes, and its time outside the limits."""

import sqlite3
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from tracker.daemon.figures.kinds import Settings, Subject
from tracker.daemon.figures.span import Envelope, Span, envelope, samples_of
from tracker.daemon.log.schema import fill_temporary

MAINS = (50.0, 60.0)
REACH = 0.055  # A reading further than this from a known pitch is of something else.
# An old log has no intervals, and some false readings. One is taken for false if it lies this share
# from the median of so many rows round it.
STRAY, AROUND = 0.002, 7
BATCH = 50_000

_PITCHED = "FROM frames WHERE time >= ? AND time < ? AND f0 > 0"


class Extreme(NamedTuple):
    hz: float
    time: float
    uncertainty: float | None


class Tone(NamedTuple):
    course: Envelope
    lowest: Extreme
    highest: Extreme
    limits: tuple[float | None, float | None]
    seconds_outside: float
    seconds_left_out: float
    """Those of the readings that were not of this tone."""


def _range(database: sqlite3.Connection, span: Span, settings: Settings) -> tuple[float, float]:
    """Where its readings can lie."""
    pitches = [f0 for (f0,) in samples_of(database, span, "f0") if f0]
    if not pitches or (settings and not settings["known_hz"]):
        return 0.0, np.inf
    middle = float(np.median(pitches))
    known = min(settings.get("known_hz") or MAINS, key=lambda hz: abs(hz - middle))
    if abs(middle / known - 1) > REACH:
        return 0.0, np.inf
    return known * (1 - REACH), known * (1 + REACH)


def _strays(database: sqlite3.Connection, span: Span) -> list[int]:
    rows = database.execute(
        f"SELECT id, f0 {_PITCHED} AND f0_uncertainty IS NULL ORDER BY time", span
    )
    found = []
    while batch := rows.fetchmany(BATCH):
        ids, hz = np.array(batch).T
        usual = np.median(sliding_window_view(np.pad(hz, AROUND // 2, "reflect"), AROUND), axis=1)
        found += ids[abs(hz / usual - 1) > STRAY].astype(int).tolist()
    return found


def tone_of(
    database: sqlite3.Connection, span: Span, subject: Subject, channel: int | None
) -> Tone | None:
    settings = subject.settings
    strays = _strays(database, span) if subject.has_old_rows else []
    fill_temporary(database, "strays", ["id INTEGER PRIMARY KEY"], zip(strays))
    own, within = "f0 BETWEEN ? AND ? AND id NOT IN strays", _range(database, span, settings)
    course = envelope(database, span, "frames", ("f0", "f0", "f0"), own, *within)
    if not course.start.size:
        return None

    def extreme(which: str, column: int) -> Extreme:
        query = f"SELECT {which}(f0), time, f0_uncertainty {_PITCHED} AND {own}"
        return Extreme(
            *database.execute(query, (course.start[column], course.end[column], *within)).fetchone()
        )

    watches = [
        each
        for each in settings.get("watch", ())
        if not each["hz"] and each["channel"] in (None, channel)
    ]
    lows, highs = (
        [
            each[key]
            for each in watches
            if each[key] and 0.95 * within[0] < each[key] < 1.05 * within[1]
        ]
        for key in ("low_hz", "high_hz")
    )
    low, high = max(lows, default=None), min(highs, default=None)
    query = f"SELECT total(duration * ({own} AND (f0 < ? OR f0 > ?))), total(duration) {_PITCHED}"
    outside, pitched = database.execute(
        query, (*within, low or 0, high or np.inf, *span)
    ).fetchone()
    lowest = extreme("min", int(course.low.argmin()))
    highest = extreme("max", int(course.high.argmax()))
    return Tone(
        course, lowest, highest, (low, high), outside, round(pitched - course.seconds.sum(), 3)
    )
