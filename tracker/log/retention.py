"""Keeping a log within its age and its size."""

import logging
import math
import sqlite3
from typing import NamedTuple

from tracker.log.schema import TIME_COLUMNS
from tracker.log.times import local, spoken

log = logging.getLogger(__name__)

BATCH = 2000  # A step deletes this many rows of `frames`, so that no transaction is long or large.
DAY = 86_400
# A row of `frames` takes this much, with a note every few seconds, and each peak adds this.
ROW_BYTES, PEAK_BYTES = 109, 17


class Retention(NamedTuple):
    """Zero means no limit."""

    days: float
    megabytes: float

    megabytes_a_day: float = 0.0
    """The expected growth of the log."""

    def __str__(self) -> str:
        age = f"{self.days:g} days" if self.days else "any age"
        if not self.megabytes:
            return f"{age}, any size"
        limits, daily = f"{age}, up to {self.megabytes:g} MB", self.megabytes_a_day
        if not daily or 0 < self.days * daily <= self.megabytes:
            return limits
        span = spoken(self.megabytes / daily * DAY).replace(".0 ", " ")
        return f"{limits}; at about {daily:.3g} MB a day the size binds first, after about {span}"


def megabytes_a_day(row_seconds: float, peaks: int) -> float:
    return DAY / row_seconds * (ROW_BYTES + PEAK_BYTES * peaks) / 1e6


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
    def __init__(self) -> None:
        self._rows, self._until, self._limit = 0, 0.0, ""
        self._told_at = -math.inf

    def prune(self, database: sqlite3.Connection, limits: Retention, now: float) -> bool:
        """Delete one batch of the oldest rows if the log is over a limit; say whether any went."""
        too_old = cut_off = now - limits.days * DAY if limits.days else 0.0
        used, allowed = _used_bytes(database), limits.megabytes * 1e6
        if allowed and used > allowed:
            rows = min(BATCH, max(10, int((used - 0.98 * allowed) / 200)))
            oldest = _time_after(database, "frames", rows) or _time_after(database, "gaps", rows)
            cut_off = max(cut_off, oldest or 0.0)
        deleted = 0
        with database:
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

    def tell(self, now: float, *, last: bool) -> None:
        """Say what was removed: at once the first time, then daily, and at the end."""
        if self._rows and (last or abs(now - self._told_at) >= DAY):
            log.info(
                "removed %d rows from before %s, %s ago, to keep within %s",
                *(self._rows, local(self._until), spoken(now - self._until), self._limit),
            )
            self._rows, self._told_at = 0, now
