"""The thread that writes the log, so that no disk or lock can hold up the listening."""

import math
import sqlite3
import threading
import time
from collections.abc import Iterable
from contextlib import closing, suppress
from itertools import count
from pathlib import Path

from tracker.base.errors import StorageError
from tracker.base.faults import FaultLog
from tracker.base.threads import Worker
from tracker.daemon.log import disk, overlaps
from tracker.daemon.log.clips import Clips
from tracker.daemon.log.file import connect_to_write
from tracker.daemon.log.past import Past
from tracker.daemon.log.retention import Pruner, Retention
from tracker.daemon.log.schema import Row

BACKLOG = 20_000  # This many rows, about five hours or 10 MB, wait while the log cannot be written.
BUSY_SECONDS = 0.2
RETRY_SECONDS = 0.5
CLOSING_SECONDS = 5.0
GAP_SECONDS = 5.0  # While the disk is full, the gap that says so is lengthened this often.
PRUNE_SECONDS = 60.0  # The limits are checked after this much logged time.
PRUNE_ROWS = 500  # They are also checked after this many rows.
WAL_BYTES = 4 << 20
ALWAYS_KEPT = ("runs", "alerts")  # These are few, and are stored even when sound cannot be.
DISK_FULL = ("disk full", "the disk had only its reserve left")


def _bytes_needed(rows: Iterable[Row]) -> int:
    """Each row is written twice: to the WAL, and from there to the log."""
    return 2 * sum(disk.ROW_BYTES + len(str(row.rest)) for row in rows)


class LogWriter:
    """Rows wait in memory until they are stored. Past `BACKLOG`, new ones become one gap.

    No row of sound is written into the disk's reserve. One gap stands in for those that wait, so
    that the log tells the truth if they never come, and it is taken out again if they do.
    """

    def __init__(self, path: Path, retention: Retention, *, backlog: int = BACKLOG) -> None:
        self.retention, self.past = retention, Past.of(path)
        self.clips = Clips(path)
        self.last_write = 0.0
        self.is_disk_full = False
        self._path, self._backlog = path, backlog
        self._ids = {table: count(last + 1) for table, last in self.past.last_ids.items()}
        self._waiting: dict[tuple[str, int], Row] = {}
        self._dropping: Row | None = None
        self._stand_in: Row | None = None
        self._stored_until = self._stood_in_at = -math.inf
        self._cause = ("too slow", "the disk did not keep up")
        self._now = 0.0
        self._changed = threading.Condition()
        self._deadline: float | None = None
        self._fault = FaultLog("the log is being written again")
        self._pruner = Pruner(self.clips)
        self._thread = Worker(self._run)

    def next_id(self, table: str) -> int:
        return int(next(self._ids[table]))

    @property
    def waiting(self) -> int:
        return len(self._waiting)

    @property
    def failing(self) -> bool:
        return self._fault.active

    @property
    def free_bytes(self) -> float:
        return disk.free_bytes(self._path)

    def put(self, rows: Iterable[Row], now: float, *, wait: bool = False) -> None:
        """Store these in one transaction. With `wait`, as for a file, let the writer catch up."""
        if failure := self._thread.failure:
            raise StorageError(f"the thread that writes {self._path} has died: {failure!r}")
        with self._changed:
            if wait and not self.is_disk_full:
                self._changed.wait_for(lambda: len(self._waiting) < self._backlog // 2, 2.0)
            for row in rows:
                self._add(row)
            self._now = now
            self._changed.notify_all()

    def close(self) -> bool:
        """Write what is waiting, and say whether that worked."""
        with self._changed:
            self._deadline = time.monotonic() + CLOSING_SECONDS
            self._changed.notify_all()
        self._thread.join(2 * CLOSING_SECONDS)
        return not self._waiting

    def _add(self, row: Row) -> None:
        known = (row.table, row.id) in self._waiting
        if len(self._waiting) < self._backlog:
            self._dropping = None
        elif not known and row.table not in ALWAYS_KEPT:
            if row.table in ("notes", "watches"):  # The rows of `frames` cover the same time.
                return
            gap = self._dropping or Row("gaps", self.next_id("gaps"), row.start, 0, self._cause)
            duration = max(gap.duration, row.start + row.duration - gap.start)
            row = self._dropping = gap._replace(duration=duration)
        self._waiting[row.table, row.id] = row

    def _replace(self, database: sqlite3.Connection, rows: Iterable[Row]) -> None:
        for row in rows:
            overlaps.store(database, row, lambda: self.next_id("gaps"))

    def _store(self, database: sqlite3.Connection, rows: list[Row]) -> None:
        with database:
            if self._stand_in:
                database.execute("DELETE FROM gaps WHERE id = ?", [self._stand_in.id])
            self._replace(database, rows)
        self.last_write, self._stand_in, self.is_disk_full = time.time(), None, False
        ends = (row.start + row.duration for row in rows if row.table == "frames")
        self._stored_until = max(ends, default=self._stored_until)
        self._fault.recovered()
        with self._changed:
            for row in rows:
                if self._waiting[row.table, row.id] is row:
                    del self._waiting[row.table, row.id]
            self._changed.notify_all()

    def _store_as_gap(self, database: sqlite3.Connection, rows: list[Row], now: float) -> None:
        """Store only runs, alerts, the gaps before the first unstored sound, and a gap from there
        on."""
        first = next((row for row in rows if row.table == "frames"), None)
        start = first.start if first else now
        if first and first.start < self._stored_until <= first.start + first.duration:
            start = self._stored_until  # This row was stored while it was still growing.
        earlier = [row for row in rows if row.table == "gaps" and row.start < start]
        if first:
            gap = self._stand_in or Row("gaps", self.next_id("gaps"), start, 0.0, DISK_FULL)
            self._stand_in = gap._replace(duration=max(now - start, 0.0))
            earlier.append(self._stand_in)
        with database:
            self._replace(database, [*earlier, *(row for row in rows if row.table in ALWAYS_KEPT)])
        database.execute("PRAGMA wal_checkpoint(PASSIVE)")  # The WAL is reused, and does not grow.

    def _out_of_room(self) -> None:
        self._cause, self.is_disk_full = DISK_FULL, True
        self._fault.failed(
            f"cannot write {self._path}: the disk is full; still listening, and holding "
            f"{self._backlog} rows until you free some space"
        )

    def _failed(self, error: sqlite3.Error | OSError) -> None:
        code = getattr(error, "sqlite_errorcode", 0) & 0xFF
        if code == sqlite3.SQLITE_FULL or self.free_bytes <= 0:
            self._out_of_room()
            return
        cause = "database locked" if code == sqlite3.SQLITE_BUSY else "write error"
        self._cause = (cause, str(error))
        self._fault.failed(f"cannot write {self._path}: {error}; holding rows and trying again")

    def _run(self) -> None:
        with self._changed:  # A start that is refused leaves the log as it was.
            self._changed.wait_for(lambda: self._waiting or self._deadline)
        while not self._finished():
            try:
                with closing(connect_to_write(self._path, BUSY_SECONDS)) as database:
                    database.execute("PRAGMA synchronous = NORMAL")
                    database.execute(f"PRAGMA journal_size_limit = {WAL_BYTES}")
                    self._write(database)
            except (sqlite3.Error, OSError) as error:
                self._failed(error)
                time.sleep(RETRY_SECONDS)

    def _finished(self) -> bool:
        return bool(self._deadline and (not self._waiting or time.monotonic() > self._deadline))

    def _write(self, database: sqlite3.Connection) -> None:
        pruned_at, unchecked = 0.0, 0
        while not self._finished():
            with self._changed:
                self._changed.wait_for(lambda: self._waiting or self._deadline)
                rows, now, is_last = list(self._waiting.values()), self._now, bool(self._deadline)
            try:
                if self.free_bytes < _bytes_needed(rows):
                    self._wait_for_room(database, rows, now, is_last=is_last)
                    continue
                self._store(database, rows)
                unchecked += len(rows)
                if abs(now - pruned_at) >= PRUNE_SECONDS or unchecked > PRUNE_ROWS or is_last:
                    more = self._prune(database, now)
                    while more and len(self._waiting) < PRUNE_ROWS and self._time_to_spare():
                        more = self._prune(database, now)
                    pruned_at, unchecked = 0.0 if more else now, 0
                    self._pruner.tell(min(now, time.time()), last=False)
            except sqlite3.OperationalError as error:
                # Keep the connection, since a full disk allows no new one.
                self._failed(error)
                with suppress(sqlite3.Error):
                    # This lets the WAL be reused.
                    database.execute("PRAGMA wal_checkpoint(PASSIVE)")
                time.sleep(RETRY_SECONDS)
        self._pruner.tell(min(self._now, time.time()), last=True)

    def _prune(self, database: sqlite3.Connection, now: float) -> bool:
        """A file is logged faster than it plays, and its rows that lie ahead make none older."""
        return self._pruner.prune(database, self.retention, min(now, time.time()))

    def _wait_for_room(
        self, database: sqlite3.Connection, rows: list[Row], now: float, *, is_last: bool
    ) -> None:
        """The user's limits, if there are any, may make some."""
        self._out_of_room()
        if self._prune(database, now):
            database.execute("PRAGMA wal_checkpoint(TRUNCATE)")
            return
        if is_last or time.monotonic() - self._stood_in_at > GAP_SECONDS:
            self._store_as_gap(database, rows, now)
            self._stood_in_at = time.monotonic() if self._stand_in else -math.inf
        if is_last:
            self._deadline = time.monotonic()
        time.sleep(RETRY_SECONDS)

    def _time_to_spare(self) -> bool:
        """Pruning gives way before the last second's rows are at risk."""
        return time.time() - self.last_write < 0.2
