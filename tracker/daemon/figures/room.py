"""What was played in a room over a span. Talk is in none of it."""

import sqlite3
from typing import NamedTuple

import numpy as np

from tracker.base.frame import Floats
from tracker.daemon.figures.practice import Practice, practice
from tracker.daemon.figures.span import Envelope, Span, envelope

_BY_NOTE = (
    "SELECT note, count(*), total(duration), total(cents * duration) / total(duration) "
    "FROM judged WHERE is_playing GROUP BY note ORDER BY 3 DESC"
)
_BY_COLUMN = (
    "SELECT avg(start + duration / 2), avg(f0) FROM judged WHERE is_playing "
    "GROUP BY CAST((start - ?) / ? AS INTEGER), note"
)


class Room(NamedTuple):
    played: Practice
    notes: list[tuple[str, int, float, float]]
    """The name, count, seconds and mean cents of each note, the longest heard first."""
    pitches: Floats
    """Rows of time and Hz."""
    cents: Envelope


def room_of(database: sqlite3.Connection, span: Span) -> Room:
    played = practice(database, span._asdict())
    pitches = database.execute(_BY_COLUMN, (span.start, span.column_seconds)).fetchall()
    cents = envelope(database, span, "judged", ("cents", "cents", "cents"), "is_playing")
    return Room(played, database.execute(_BY_NOTE).fetchall(), np.reshape(pitches, (-1, 2)), cents)
