"""Keeping a log within an age or a size, if the user has asked for that."""

import logging
import math
import sqlite3
from typing import NamedTuple

from tracker.daemon.log.clips import Clips
from tracker.daemon.log.schema import TIME_COLUMNS
from tracker.daemon.log.times import local, spoken

log = logging.getLogger(__name__)

BATCH = 2000  # A step deletes this many rows of `frames`, so that no transaction is long or large.
DAY = 86_400
PROBES = 200  # Breaks in the log are looked for at this many places within the age limit.

# This gives the end of the last row before a time, and the start of the next: in time, or in the
# order of writing, since rows that a wrong clock once dated ahead can lie within a break.
_BREAK_AT = """
SELECT time + duration, max(
    ifnull((SELECT min(time) FROM frames WHERE time >= :probe AND time < :now), :now),
    ifnull((SELECT time * (time < :now) FROM frames WHERE id > last.id ORDER BY id LIMIT 1), 0))
FROM (SELECT * FROM frames WHERE time < :probe ORDER BY time DESC, id DESC LIMIT 1) AS last
"""
_OLD_CLIPS = "SELECT clip FROM alerts WHERE start < :end AND start + duration < :end AND clip > ''"


class Retention(NamedTuple):
    """Zero means no limit."""

    days: float = 0.0
    megabytes: float = 0.0

    bytes_a_second: float = 0.0
    """The expected growth of the log."""

    def __str__(self) -> str:
        if not self.megabytes:
            return f"{self.days:g} days" if self.days else "everything"
        size, growth = f"up to {self.megabytes:g} MB", self.bytes_a_second
        if growth and not 0 < self.days * DAY * growth <= self.megabytes * 1e6:
            size += f" (about {spoken(self.megabytes * 1e6 / growth)})"
        return f"{self.days:g} days, {size}" if self.days else size

    def outlook(self, free_bytes: float) -> str:
        """How long a disk with so much room will last."""
        growth = f"at about {self.bytes_a_second * DAY / 1e6:.3g} MB a day"
        if free_bytes <= 0:
            return "the disk is full"
        if math.isinf(free_bytes):
            return f"the log grows {growth}, and the size of its disk is unknown"
        return f"{growth}, the disk has room for {spoken(free_bytes / self.bytes_a_second)} more"


def _age_cut_off(database: sqlite3.Connection, seconds: float, now: float) -> float:
    """The time before which rows are older than this.

    A clock that has jumped ahead looks just like a long break in the logging. So a row's age leaves
    out the longest break since it was written, and one wrong jump makes no row older.
    """
    longest, probe = 0.0, now
    while probe > now - seconds - longest:
        if not (found := database.execute(_BREAK_AT, {"probe": probe, "now": now}).fetchone()):
            return -math.inf
        start, end = found
        longest = max(longest, end - start)
        probe = min(probe, start) - max(seconds / PROBES, 1.0)
    return now - seconds - longest


def _used_bytes(database: sqlite3.Connection) -> int:
    pages, free, size = (
        database.execute(f"PRAGMA {name}").fetchone()[0]
        for name in ("page_count", "freelist_count", "page_size")
    )
    return int((pages - free) * size)


def _time_after(database: sqlite3.Connection, table: str, rows: int) -> float | None:
    column = TIME_COLUMNS[table]
    query = f"SELECT max(t) FROM (SELECT {column} AS t FROM {table} ORDER BY {column} LIMIT ?)"
    time: float | None = database.execute(query, [rows]).fetchone()[0]
    return time


class Pruner:
    def __init__(self, clips: Clips) -> None:
        self._clips, self._clip_count = clips, 0
        self._rows, self._until, self._limit = 0, 0.0, ""
        self._told_at = -math.inf

    def prune(self, database: sqlite3.Connection, limits: Retention, now: float) -> bool:
        """Delete one batch of the oldest rows if the log is over a limit; say whether any went."""
        if not (limits.days or limits.megabytes):
            return False
        too_old = _age_cut_off(database, limits.days * DAY, now) if limits.days else -math.inf
        cut_off = too_old
        used, allowed = _used_bytes(database), limits.megabytes * 1e6
        if allowed:
            self._keep_clips_within(allowed - used)
        if allowed and used > allowed:
            rows = min(BATCH, max(10, int((used - 0.98 * allowed) / 200)))
            oldest = _time_after(database, "frames", rows) or _time_after(database, "gaps", rows)
            cut_off = max(cut_off, oldest or -math.inf)
        deleted = 0
        with database:
            for (name,) in database.execute(_OLD_CLIPS, {"end": cut_off}).fetchall():
                self._clips.remove(name)
            for table, column in TIME_COLUMNS.items():
                deleted += database.execute(
                    f"DELETE FROM {table} WHERE id IN (SELECT id FROM {table} "
                    f"WHERE {column} < :end AND {column} + duration < :end LIMIT {BATCH})",
                    {"end": cut_off},
                ).rowcount
        if deleted:
            database.executescript("PRAGMA incremental_vacuum")
            self._rows, self._until = self._rows + deleted, cut_off
            self._limit = (
                f"{limits.days:g} days" if cut_off == too_old else f"{limits.megabytes:g} MB"
            )
        return bool(deleted)

    def _keep_clips_within(self, room: float) -> None:
        """Clips go before any row does."""
        sizes = self._clips.sizes()
        excess = sum(sizes.values()) - room
        for name, size in sizes.items():
            if excess > 0:
                self._clips.remove(name)
                self._clip_count += 1
            excess -= size

    def tell(self, now: float, *, last: bool) -> None:
        """Say what was removed: at once the first time, then daily, and at the end."""
        if not (last or abs(now - self._told_at) >= DAY):
            return
        if self._clip_count:
            log.info(
                "removed %d of the oldest clips, to keep within the size limit", self._clip_count
            )
            self._clip_count, self._told_at = 0, now
        if self._rows:
            log.info(
                "removed %d rows from before %s, %s ago, to keep within %s",
                *(self._rows, local(self._until), spoken(now - self._until), self._limit),
            )
            self._rows, self._told_at = 0, now
