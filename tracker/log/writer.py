"""The thread that writes the log, so that no disk or lock can hold up the listening."""

import sqlite3
import threading
import time
from collections.abc import Iterable
from contextlib import closing, suppress
from itertools import count
from pathlib import Path
from typing import NamedTuple

from tracker.errors import StorageError
from tracker.log.retention import Pruner, Retention
from tracker.log.schema import (
    ADD_CHANNELS,
    CHANNEL_TABLES,
    TIME_COLUMNS,
    Row,
    connect,
    has_channels,
    reading,
)
from tracker.system.faults import FaultLog
from tracker.system.threads import Worker

BACKLOG = 20_000  # This many rows, about five hours or 10 MB, wait while the log cannot be written.
BUSY_SECONDS = 0.2
RETRY_SECONDS = 0.5
CLOSING_SECONDS = 5.0
PRUNE_SECONDS = 60.0  # The limits are checked after this much logged time.
PRUNE_ROWS = 500  # They are also checked after this many rows.
WAL_BYTES = 4 << 20


class LastRun(NamedTuple):
    end: float
    clean: bool


class LogWriter:
    """Rows wait in memory until they are stored. Past `BACKLOG`, new ones become one gap."""

    def __init__(self, path: Path, retention: Retention, *, backlog: int = BACKLOG) -> None:
        self.retention = retention
        self.last_write = 0.0
        self._path, self._backlog = path, backlog
        with reading(path) as database:
            self._ids = {
                table: count(
                    database.execute(f"SELECT ifnull(max(id), 0) + 1 FROM {table}").fetchone()[0]
                )
                for table in TIME_COLUMNS
            }
            found = database.execute(
                "SELECT start + duration, clean FROM runs ORDER BY id DESC"
            ).fetchone()
        self.last_run = LastRun(*found) if found else None
        self._waiting: dict[tuple[str, int], Row] = {}
        self._dropping: Row | None = None
        self._cause = ("too slow", "the disk did not keep up")
        self._age_limit_at = 0.0
        self._changed = threading.Condition()
        self._deadline: float | None = None
        self._fault = FaultLog("the log is being written again")
        self._pruner = Pruner()
        self._thread = Worker(self._run)

    def next_id(self, table: str) -> int:
        return int(next(self._ids[table]))

    @property
    def waiting(self) -> int:
        return len(self._waiting)

    @property
    def failing(self) -> bool:
        return self._fault.active

    def put(self, rows: Iterable[Row], now: float, *, wait: bool = False) -> None:
        """Store these in one transaction. With `wait`, as for a file, let the writer catch up."""
        if failure := self._thread.failure:
            raise StorageError(f"the thread that writes {self._path} has died: {failure!r}")
        with self._changed:
            if wait:
                self._changed.wait_for(lambda: len(self._waiting) < self._backlog // 2, 2.0)
            for row in rows:
                self._add(row)
            self._age_limit_at = now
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
        elif not known and row.table != "runs":
            if row.table == "notes":  # The rows of `frames` cover the same time.
                return
            gap = self._dropping or Row("gaps", self.next_id("gaps"), row.start, 0, self._cause)
            duration = max(gap.duration, row.start + row.duration - gap.start)
            row = self._dropping = gap._replace(duration=duration)
        self._waiting[row.table, row.id] = row

    def _store(self, database: sqlite3.Connection, rows: list[Row]) -> None:
        is_wide = has_channels(database)
        with database:
            if not is_wide and any(row.channel for row in rows):
                database.executescript(ADD_CHANNELS)
                is_wide = True
            for table, *keys, rest, channel in rows:
                values = [*keys, *rest, *[channel] * (is_wide and table in CHANNEL_TABLES)]
                database.execute(
                    f"REPLACE INTO {table} VALUES ({', '.join('?' * len(values))})", values
                )
        self.last_write = time.time()
        with self._changed:
            for row in rows:
                if self._waiting[row.table, row.id] is row:
                    del self._waiting[row.table, row.id]
            self._changed.notify_all()

    def _failed(self, error: sqlite3.Error) -> None:
        causes = {sqlite3.SQLITE_FULL: "disk full", sqlite3.SQLITE_BUSY: "database locked"}
        code = getattr(error, "sqlite_errorcode", 0) & 0xFF
        self._cause = (causes.get(code, "write error"), str(error))
        self._fault.failed(f"cannot write {self._path}: {error}; holding rows and trying again")

    def _run(self) -> None:
        while not self._finished():
            try:
                with closing(connect(self._path, "mode=rw", BUSY_SECONDS)) as database:
                    database.execute("PRAGMA synchronous = NORMAL")
                    database.execute(f"PRAGMA journal_size_limit = {WAL_BYTES}")
                    self._write(database)
            except sqlite3.Error as error:
                self._failed(error)
                time.sleep(RETRY_SECONDS)

    def _finished(self) -> bool:
        return bool(self._deadline and (not self._waiting or time.monotonic() > self._deadline))

    def _write(self, database: sqlite3.Connection) -> None:
        prune_at, unchecked = 0.0, 0
        while not self._finished():
            with self._changed:
                self._changed.wait_for(lambda: self._waiting or self._deadline)
                rows, now = list(self._waiting.values()), self._age_limit_at
            try:
                self._store(database, rows)
                self._fault.recovered()
                unchecked += len(rows)
                if now >= prune_at or unchecked > PRUNE_ROWS or self._deadline:
                    more = self._pruner.prune(database, self.retention, now)
                    while more and len(self._waiting) < PRUNE_ROWS and self._time_to_spare():
                        more = self._pruner.prune(database, self.retention, now)
                    prune_at, unchecked = now + PRUNE_SECONDS * (not more), 0
                    self._pruner.tell(now, last=bool(self._deadline))
            except sqlite3.OperationalError as error:
                # Keep the connection, since a full disk allows no new one.
                self._failed(error)
                with suppress(sqlite3.Error):
                    # This lets the WAL be reused.
                    database.execute("PRAGMA wal_checkpoint(PASSIVE)")
                time.sleep(RETRY_SECONDS)

    def _time_to_spare(self) -> bool:
        """Pruning gives way before the last second's rows are at risk."""
        return time.time() - self.last_write < 0.2
