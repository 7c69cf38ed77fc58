"""What a log holds, and how one is recognised, made and opened. `docs/formats.md` describes it."""

import os
import re
import shutil
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path, PurePath
from typing import NamedTuple

from tracker.base.atomic import write_atomically
from tracker.base.errors import StorageError
from tracker.base.locks import locked
from tracker.base.replacing import check_writable
from tracker.daemon.log.disk import free_bytes

APPLICATION_ID = int.from_bytes(b"QIFT")
FORMAT_VERSION = 2

SCHEMA = f"""
PRAGMA auto_vacuum = INCREMENTAL;
PRAGMA application_id = {APPLICATION_ID};
PRAGMA user_version = {FORMAT_VERSION};
CREATE TABLE frames (
    id INTEGER PRIMARY KEY, time REAL NOT NULL, duration REAL NOT NULL,
    f0 REAL, note TEXT, cents REAL, voiced REAL NOT NULL, confidence REAL NOT NULL,
    level_db REAL NOT NULL, peaks TEXT NOT NULL, channel INTEGER
);
CREATE TABLE notes (
    id INTEGER PRIMARY KEY, start REAL NOT NULL, duration REAL NOT NULL,
    note TEXT NOT NULL, f0 REAL NOT NULL, cents REAL NOT NULL, steadiness REAL NOT NULL,
    level_db REAL NOT NULL, continued INTEGER NOT NULL, channel INTEGER
);
CREATE TABLE gaps (
    id INTEGER PRIMARY KEY, start REAL NOT NULL, duration REAL NOT NULL,
    cause TEXT NOT NULL, detail TEXT NOT NULL
);
CREATE TABLE runs (
    id INTEGER PRIMARY KEY, start REAL NOT NULL, duration REAL NOT NULL,
    clean INTEGER NOT NULL, version TEXT NOT NULL, a4 REAL NOT NULL
);
CREATE INDEX frames_by_time ON frames (time);
CREATE INDEX notes_by_start ON notes (start);
CREATE INDEX gaps_by_start ON gaps (start);
PRAGMA journal_mode = WAL;
"""

_ADD_CHANNELS = """
BEGIN IMMEDIATE;
ALTER TABLE frames ADD COLUMN channel INTEGER;
ALTER TABLE notes ADD COLUMN channel INTEGER;
PRAGMA user_version = 2;
COMMIT;
"""
CHANNEL_TABLES = ("frames", "notes")

TIME_COLUMNS = {"frames": "time", "notes": "start", "gaps": "start", "runs": "start"}
DEMO_MARK = "+demo"  # The `version` of a run ends in this if its sound was made up.


class Row(NamedTuple):
    """A row of any table. Writing one with the same id again replaces it."""

    table: str
    id: int
    start: float
    duration: float
    rest: tuple[object, ...]
    channel: int | None = None


def has_channels(database: sqlite3.Connection) -> bool:
    return bool(database.execute("PRAGMA user_version").fetchone()[0] >= 2)


def channels_in(database: sqlite3.Connection, since: float, until: float) -> list[int | None]:
    """The channels that were logged in this span. None stands for rows that have none."""
    query = "SELECT DISTINCT channel FROM main.frames WHERE time >= ? AND time < ? ORDER BY 1"
    found = database.execute(query, (since, until)).fetchall() if has_channels(database) else []
    return [channel for (channel,) in found] or [None]


def look_at_channel(database: sqlite3.Connection, channel: int | None) -> None:
    """From now on, this connection sees only that channel's frames and notes."""
    for table in CHANNEL_TABLES if has_channels(database) else ():
        rows = f"SELECT * FROM main.{table} WHERE channel IS {int(channel) if channel else 'NULL'}"
        database.execute(f"DROP VIEW IF EXISTS temp.{table}")
        database.execute(f"CREATE TEMP VIEW {table} AS {rows}")


def _check_header(path: Path) -> None:
    """Judge by the bytes, since merely opening another program's database can change it."""
    try:
        with path.open("rb") as file:
            header = file.read(100)
    except OSError as error:
        raise StorageError(f"cannot read {path}: {error.strerror}; check the path") from None
    if not header.startswith(b"SQLite format 3\0") or header[68:72] != APPLICATION_ID.to_bytes(4):
        raise StorageError(f"{path} is not a tracker log; choose another file")
    _check_version(path, int.from_bytes(header[60:64]))


def _check_version(path: Path, version: int) -> None:
    if not 1 <= version <= FORMAT_VERSION:
        raise StorageError(
            f"{path} is a log of version {version} and this release knows up to "
            f"{FORMAT_VERSION}; upgrade tracker to a newer one"
        )


def address(path: PurePath, options: str) -> str:
    """The URI of an absolute path. SQLite refuses a host, so a share's name goes in the path."""
    return f"file://{re.sub(r'^file:(//(?=/))?', '', path.as_uri())}?{options}"


def connect(path: Path, options: str, timeout: float = 5.0) -> sqlite3.Connection:
    return sqlite3.connect(address(path.resolve(), options), timeout=timeout, uri=True)


def _opened(path: Path, options: str) -> sqlite3.Connection:
    """A connection that has shown that it can read."""
    database = connect(path, options)
    try:
        # The newest version may be in the WAL, not the header.
        _check_version(path, database.execute("PRAGMA user_version").fetchone()[0])
    except BaseException:
        database.close()
        raise
    return database


@contextmanager
def reading(path: Path) -> Iterator[sqlite3.Connection]:
    """A read-only connection, safe beside a running daemon.

    Opening a stopped log makes `-wal` and `-shm` files. Another user's would shut the daemon out,
    and in a read-only folder or on a full disk there can be none, so there the log is read as a
    fixed file. A WAL that a crash has left on a full disk is indexed in memory.
    """
    _check_header(path)
    real, before, is_full = path.resolve(), path.stat(), free_bytes(path) <= 0
    own = not hasattr(os, "geteuid") or os.geteuid() in (0, before.st_uid)
    may_write = own and os.access(real.parent, os.W_OK) and not is_full
    fixed = not Path(f"{real}-wal").exists() and not may_write
    try:
        try:
            database = _opened(path, "mode=ro&immutable=1" if fixed else "mode=ro")
        except sqlite3.OperationalError as error:
            if error.sqlite_errorcode & 0xFF not in (sqlite3.SQLITE_IOERR, sqlite3.SQLITE_FULL):
                raise
            database, is_full = _opened(path, "mode=ro&readonly_shm=1"), True
        with closing(database):
            if is_full:  # A large sort would otherwise need a file.
                database.execute("PRAGMA temp_store = MEMORY")
            yield database
    except sqlite3.Error as error:
        raise StorageError(f"cannot read {path}: {error}; check the file and its folder") from None
    if fixed and path.stat().st_mtime_ns != before.st_mtime_ns:
        raise StorageError(f"a daemon began to write {path} while it was being read; read it again")


def is_made(path: Path) -> bool:
    return path.exists() and path.stat().st_size > 0


def _take_over_side_files(path: Path) -> None:
    """Take over the files that another user left behind, as `sqlite3` does after a mere read."""
    for side in (Path(f"{path}-wal"), Path(f"{path}-shm")):
        try:
            if side.exists() and not os.access(side, os.R_OK | os.W_OK):
                if side.name.endswith("-wal") and side.stat().st_size:
                    write_atomically(side, side.read_bytes())
                else:
                    side.unlink()
        except OSError as error:
            raise StorageError(
                f"{side} is another user's, and cannot be replaced: {error.strerror}; "
                "give it to the daemon's user with chown"
            ) from None


def _create(path: Path) -> None:
    """Build it under another name, so that a crash cannot leave half a log."""
    draft = path.with_name(f".{path.name}.new")
    for stale in (draft, path):
        for suffix in ("-journal", "-wal", "-shm"):
            Path(f"{stale}{suffix}").unlink(missing_ok=True)
    draft.unlink(missing_ok=True)
    try:
        with closing(sqlite3.connect(draft)) as database:
            database.executescript(SCHEMA)
        with suppress(OSError):  # An empty file may have been made for it, with its permissions.
            shutil.copymode(path, draft)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def connect_to_write(path: Path, timeout: float) -> sqlite3.Connection:
    """Make the log if there is none, and bring it to the current version. A restored backup is put
    back into WAL mode, without which a reader would hold up the writing."""
    if not is_made(path):
        _create(path.resolve())
    database = connect(path, "mode=rw", timeout)
    try:
        database.execute("PRAGMA journal_mode = WAL")
        if not has_channels(database):
            database.executescript(_ADD_CHANNELS)
    except BaseException:
        database.close()
        raise
    return database


@contextmanager
def claimed(path: Path) -> Iterator[None]:
    """Be the log's only writer, making the log if there is none and the disk has room."""
    check_writable(path)
    path = path.resolve()
    if is_made(path):
        _check_header(path)
    busy = f"another daemon is already writing {path}; stop it, or choose another log"
    with locked(path, busy, seconds=0.5, name="{}.lock"):
        _take_over_side_files(path)
        if not is_made(path):
            with suppress(sqlite3.OperationalError):  # The writer tries again, and says why.
                _create(path)
        yield
