"""Replacing a file so that a crash leaves either the old one or the new, one writer at a time."""

import glob
import mimetypes
import os
import shutil
import sys
import time
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO, TypeVar

from tracker.errors import SettingsError, StorageError

BUSY_SECONDS = 3.0  # A virus scanner or a sync service lets go of a file within this time.
LOCK_SECONDS = 15.0  # No writer that is still working holds a lock for this long.
PAUSE_SECONDS = 0.01
DRAFT_LETTERS = 50  # A draft is named after this much of its file, so that any name fits.

T = TypeVar("T")


class BusyError(StorageError):
    """Another program holds the lock."""


def _retried(action: Callable[[], T], failure: type[Exception], seconds: float) -> T:
    deadline = time.monotonic() + seconds
    while time.monotonic() < deadline:
        with suppress(failure):
            return action()
        time.sleep(PAUSE_SECONDS)
    return action()


def patiently(action: Callable[[], T]) -> T:
    """Windows refuses to replace a file that another program has open, or to open one that is being
    replaced, so there the action is tried again for a moment."""
    return _retried(action, PermissionError, BUSY_SECONDS if sys.platform == "win32" else 0)


@contextmanager
def locked(path: Path, seconds: float | None = None) -> Iterator[None]:
    """Hold the system's lock on a hidden file beside `path`, which ends with its process."""
    import filelock

    target, seconds = path.resolve(), seconds or LOCK_SECONDS
    lock = filelock.FileLock(target.with_name(f".{target.name}.lock"), timeout=0, mode=0o666)

    def acquire() -> None:
        target.parent.stat()  # The library would make a missing folder anew.
        lock.acquire()

    try:
        _retried(acquire, filelock.Timeout, seconds)
    except filelock.Timeout:
        raise BusyError(
            f"cannot write {path}: another program has locked it for {seconds:g} s; "
            "let that one go on, or end it"
        ) from None
    except OSError as error:
        raise StorageError(f"cannot write {path}: {error.strerror}; it is unchanged") from None
    try:
        yield
    finally:
        with suppress(OSError):
            lock.release()


def check_writable(path: Path) -> None:
    """Fail before the work, not after it."""
    folder = path.resolve().parent
    if path.is_dir():
        raise StorageError(f"{path} is a folder; give a file name")
    if not folder.is_dir() or not os.access(folder, os.W_OK):
        raise StorageError(
            f"cannot write {path}: its folder is missing or read-only; choose another"
        )


def make_folder(folder: Path, remedy: str) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        cause = "it is a file" if isinstance(error, FileExistsError) else error.strerror
        raise StorageError(f"cannot make the folder {folder}: {cause}; {remedy}") from None


def is_same_file(one: Path, other: Path) -> bool:
    with suppress(OSError):
        return one.samefile(other)
    return False


def _draft_prefix(path: Path) -> Path:
    target = Path(os.path.realpath(path))
    checksum = zlib.crc32(os.fsencode(target.name))
    return target.with_name(f".{target.name[:DRAFT_LETTERS]}.{checksum:08x}-")


def remove_drafts(path: Path) -> None:
    """Remove what any process that was killed has left of its work on `path`."""
    prefix = _draft_prefix(path)
    with suppress(OSError):
        for draft in prefix.parent.glob(f"{glob.escape(prefix.name)}*.tmp"):
            draft.unlink()


@contextmanager
def drafting(path: Path) -> Iterator[BinaryIO]:
    """A hidden file to write, which takes the place of `path` if all goes well."""
    target = path.resolve()
    draft = Path(f"{_draft_prefix(target)}{os.getpid()}.tmp")
    try:
        with draft.open("wb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        with suppress(OSError):  # There may be no file yet, and a USB stick keeps no modes.
            shutil.copymode(target, draft)
        patiently(lambda: draft.replace(target))
    except OSError as error:
        raise StorageError(f"cannot write {path}: {error.strerror}; it is unchanged") from None
    finally:
        with suppress(OSError):
            draft.unlink()


def write_atomically(path: Path, content: str | bytes) -> None:
    with drafting(path) as file:
        file.write(content.encode(errors="replace") if isinstance(content, str) else content)


def check_kind(path: Path, kind: str, *suffixes: str) -> None:
    """Refuse to write a file of this kind over a file of another, or under another's name."""
    check_writable(path)
    if path.suffix.lower() in suffixes:
        return
    remedy = f"give a name that ends in {suffixes[0]}"
    if path.exists():
        raise StorageError(f"{path} exists and is not {kind}; {remedy}")
    if path.suffix.lower() in mimetypes.types_map or path.suffix.lower() in (".docx", ".xlsx"):
        printed = ", and print that from a browser" * (path.suffix.lower() == ".pdf")
        raise SettingsError(f"{path} would be {kind}, whatever its name; {remedy}{printed}")


def check_page(path: Path) -> None:
    check_kind(path, "a web page", ".html", ".htm")
