"""No gap lies over frames or over another gap, though a clock that is set back repeats its
times."""

import sqlite3
from collections.abc import Callable

from tracker.daemon.log.schema import Row, replace_rows

TOUCHING_SECONDS = 1e-4  # Rows that overlap by less than this only meet.

# With several channels, or times that repeat, the last to end is among the last few to begin.
_HEARD_UNTIL = (
    "SELECT max(time + duration) FROM "
    "(SELECT time, duration FROM frames WHERE time < ? ORDER BY time DESC LIMIT 128)"
)
_GAPS_WITHIN = (
    "SELECT * FROM gaps INDEXED BY gaps_by_end "
    "WHERE start + duration > ? AND start < ? AND duration > 0"
)


def store(database: sqlite3.Connection, row: Row, new_gap_id: Callable[[], int]) -> None:
    """A gap begins after any frames within it, and either kind of row cuts itself out of older
    gaps."""
    start, end = row.start, row.start + row.duration
    if row.table == "gaps":
        (heard,) = database.execute(_HEARD_UNTIL, [end - TOUCHING_SECONDS]).fetchone()
        if heard and heard > start + TOUCHING_SECONDS:
            start = min(heard, end)
            row = row._replace(start=start, duration=end - start)
    if row.table in ("frames", "gaps") and row.duration > TOUCHING_SECONDS:
        inside = start + TOUCHING_SECONDS, end - TOUCHING_SECONDS
        for identity, old_start, duration, *rest in database.execute(
            _GAPS_WITHIN, inside
        ).fetchall():
            if ("gaps", identity) != row[:2]:
                old = Row("gaps", identity, old_start, duration, tuple(rest))
                replace_rows(database, _without(old, start, end, new_gap_id))
    replace_rows(database, [row])


def _without(gap: Row, start: float, end: float, new_id: Callable[[], int]) -> list[Row]:
    """What is left of it. If nothing is, it stays as a marker of no length. A step of the clock
    that was taken back never happened, from there on."""
    before = gap._replace(duration=max(start - gap.start, 0.0))
    after = gap._replace(start=end, duration=gap.start + gap.duration - end)
    if after.duration <= TOUCHING_SECONDS or gap.rest[0] == "clock step":
        return [before]
    return [before, after._replace(id=new_id())] if before.duration > TOUCHING_SECONDS else [after]
