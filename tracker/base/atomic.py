"""Replacing a file so that a crash leaves either the old one or the new."""

import glob
import os
import stat
import sys
import time
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import BinaryIO, TypeVar

from tracker.base.errors import StorageError
from tracker.base.replacing import Guard, check_replaceable

BUSY_SECONDS = 3.0  # A virus scanner or a sync service lets go of a file within this time.
PAUSE_SECONDS = 0.01
DRAFT_LETTERS = 50  # A draft is named after this much of its file, so that any name fits.
PRIVATE = 0o660  # Whatever the umask, a file of this mode is closed to all but its owner and group.
OWNER_ONLY = 0o600  # A file of this mode has it even where it replaces a more open one.

T = TypeVar("T")


def patiently(action: Callable[[], T]) -> T:
    """Windows refuses to replace a file that another program has open, or to open one that is being
    replaced, so there the action is tried again for a moment."""
    deadline = time.monotonic() + BUSY_SECONDS
    while sys.platform == "win32" and time.monotonic() < deadline:
        with suppress(PermissionError):
            return action()
        time.sleep(PAUSE_SECONDS)
    return action()


def make_folder(folder: Path, remedy: str, mode: int = 0o777) -> None:
    try:
        folder.mkdir(mode, parents=True, exist_ok=True)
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
def writing(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise StorageError(f"cannot write {path}: {error.strerror}; it is unchanged") from None


def discard(draft: Path) -> None:
    with suppress(OSError):
        draft.unlink()


def draft_of(path: Path) -> Path:
    """The hidden file in which this process writes what is to become `path`."""
    return Path(f"{_draft_prefix(path)}{os.getpid()}.tmp")


@contextmanager
def new_draft(path: Path, mode: int = 0o666) -> Iterator[BinaryIO]:
    """The draft of `path`, which stays if all goes well. From its first byte it has the permissions
    of the file that is there, or if there is none, `mode` less the umask."""
    draft, old = draft_of(path), None
    with suppress(OSError):
        old = None if mode == OWNER_ONLY else path.stat()
    discard(draft)
    opener = partial(os.open, mode=0o600 if old else mode)
    try:
        with writing(path), open(draft, "xb", opener=opener) as file:
            if old:
                with suppress(OSError, AttributeError):  # Windows has no groups.
                    os.chown(draft, -1, old.st_gid)
                with suppress(OSError):  # A USB stick keeps no modes.
                    draft.chmod(stat.S_IMODE(old.st_mode))
            yield file
            file.flush()
            os.fsync(file.fileno())
    except BaseException:
        discard(draft)
        raise


def put_in_place(draft: Path, path: Path, guard: Guard | None = None) -> None:
    """The guard decides now, from what is on the disk. If it refuses, the draft is left."""
    if guard:
        check_replaceable(path, guard)
    with writing(path):
        patiently(lambda: draft.replace(path.resolve()))


@contextmanager
def drafting(path: Path, guard: Guard | None = None, mode: int = 0o666) -> Iterator[BinaryIO]:
    """A hidden file to write, which takes the place of `path` if all goes well."""
    try:
        with new_draft(path, mode) as file:
            yield file
        put_in_place(draft_of(path), path, guard)
    finally:
        discard(draft_of(path))


def write_atomically(
    path: Path, content: str | bytes, guard: Guard | None = None, mode: int = 0o666
) -> None:
    with drafting(path, guard, mode) as file:
        file.write(content.encode(errors="replace") if isinstance(content, str) else content)
