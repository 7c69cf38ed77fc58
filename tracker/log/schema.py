"""What a log holds, and how one is recognised, made and opened. `docs/formats.md` describes it."""

import os
import re
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path, PurePath
from typing import NamedTuple

from tracker.errors import StorageError
from tracker.system.atomic import check_writable, write_atomically

APPLICATION_ID = int.from_bytes(b"QIFT")
FORMAT_VERSION = 2

SCHEMA = f"""
PRAGMA auto_vacuum = INCREMENTAL;
PRAGMA application_id = {APPLICATION_ID};
PRAGMA user_version = 1;
CREATE TABLE frames (
    id INTEGER PRIMARY KEY, time REAL NOT NULL, duration REAL NOT NULL,
    f0 REAL, note TEXT, cents REAL, voiced REAL NOT NULL, confidence REAL NOT NULL,
    level_db REAL NOT NULL, peaks TEXT NOT NULL
);
CREATE TABLE notes (
    id INTEGER PRIMARY KEY, start REAL NOT NULL, duration REAL NOT NULL,
    note TEXT NOT NULL, f0 REAL NOT NULL, cents REAL NOT NULL, steadiness REAL NOT NULL,
    level_db REAL NOT NULL, continued INTEGER NOT NULL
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

# A log stays at version 1, which earlier releases read, until a row has a channel.
ADD_CHANNELS = """
BEGIN IMMEDIATE;
ALTER TABLE frames ADD COLUMN channel INTEGER;
ALTER TABLE notes ADD COLUMN channel INTEGER;
PRAGMA user_version = 2;
COMMIT;
"""
CHANNEL_TABLES = ("frames", "notes")

TIME_COLUMNS = {"frames": "time", "notes": "start", "gaps": "start", "runs": "start"}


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


@contextmanager
def reading(path: Path) -> Iterator[sqlite3.Connection]:
    """A read-only connection, safe beside a running daemon.

    Opening a stopped log makes `-wal` and `-shm` files. Another user's would shut the daemon out,
    and in a read-only folder there can be none, so there the log is read as a fixed file.
    """
    _check_header(path)
    real, before = path.resolve(), path.stat()
    own = not hasattr(os, "geteuid") or os.geteuid() in (0, before.st_uid)
    fixed = not Path(f"{real}-wal").exists() and not (own and os.access(real.parent, os.W_OK))
    try:
        with closing(connect(path, "mode=ro&immutable=1" if fixed else "mode=ro")) as database:
            # The newest version may be in the WAL, not the header.
            _check_version(path, database.execute("PRAGMA user_version").fetchone()[0])
            yield database
    except sqlite3.Error as error:
        raise StorageError(f"cannot read {path}: {error}; check the file and its folder") from None
    if fixed and path.stat().st_mtime_ns != before.st_mtime_ns:
        raise StorageError(f"a daemon began to write {path} while it was being read; read it again")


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
        for suffix in ("", "-journal", "-wal", "-shm"):
            Path(f"{stale}{suffix}").unlink(missing_ok=True)
    with closing(sqlite3.connect(draft)) as database:
        database.executescript(SCHEMA)
    draft.replace(path)


@contextmanager
def claimed(path: Path) -> Iterator[None]:
    """Be the log's only writer, making the log if there is none.

    The claim is an exclusive SQLite lock on a file beside the log, which ends with the process.
    """
    check_writable(path)
    path = path.resolve()
    if path.exists() and path.stat().st_size:
        _check_header(path)
    try:
        claim = sqlite3.connect(f"{path}.lock", timeout=0.5, isolation_level=None)
        claim.executescript("PRAGMA journal_mode = OFF; BEGIN EXCLUSIVE")
        if not path.exists() or not path.stat().st_size:
            _create(path)
    except sqlite3.Error as error:
        if error.sqlite_errorcode == sqlite3.SQLITE_BUSY:
            raise StorageError(
                f"another daemon is already writing {path}; stop it, or choose another log"
            ) from None
        raise StorageError(f"cannot make {path}: {error}; check its disk and folder") from None
    with closing(claim):
        _take_over_side_files(path)
        yield
