"""How a log is recognised, made and opened."""

import os
import re
import shutil
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path, PurePath

from tracker.base.atomic import write_atomically
from tracker.base.errors import SettingsError, StorageError
from tracker.base.locks import locked
from tracker.base.replacing import check_writable
from tracker.daemon.log.disk import free_bytes
from tracker.daemon.log.schema import (
    APPLICATION_ID,
    FORMAT_VERSION,
    SCHEMA,
    TIME_COLUMNS,
    look_at,
    migrate,
    version_of,
)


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
        _check_version(path, version_of(database))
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
            for table in TIME_COLUMNS:
                look_at(database, table)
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
            database.executescript(SCHEMA + "PRAGMA journal_mode = WAL;")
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
        migrate(database)
    except BaseException:
        database.close()
        raise
    return database


def _remove_if_empty(path: Path) -> None:
    with reading(path) as database:
        is_empty = not database.execute("SELECT 1 FROM frames").fetchone()
    for suffix in ("", "-wal", "-shm") if is_empty else ():
        Path(f"{path}{suffix}").unlink(missing_ok=True)


@contextmanager
def claimed(path: Path) -> Iterator[None]:
    """Be the log's only writer, making the log if there is none and the disk has room. A start that
    is refused leaves no new log."""
    check_writable(path)
    path = path.resolve()
    if is_made(path):
        _check_header(path)
    busy = f"another daemon is already writing {path}; stop it, or choose another log"
    with locked(path, busy, seconds=0.5, name="{}.lock"):
        _take_over_side_files(path)
        is_new = not path.exists()
        if not is_made(path):
            with suppress(sqlite3.OperationalError):  # The writer tries again, and says why.
                _create(path)
        try:
            yield
        except SettingsError:
            if is_new and is_made(path):
                _remove_if_empty(path)
            raise
