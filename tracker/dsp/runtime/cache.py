"""Compiled stages on disk. Each file begins with a digest of its code and of all the kernels'
source, so one that is outdated, or that a power failure has cut short, is never run."""

import os
import sys
import tempfile
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from hashlib import sha256
from itertools import chain
from pathlib import Path

import platformdirs

from tracker.base.atomic import write_atomically
from tracker.base.errors import StorageError
from tracker.base.faults import warn_once
from tracker.dsp.runtime.compiler import processor

PACKAGE = Path(__file__).parents[2]
SOURCES = ("dsp/**/*.py", "base/frame.py")  # Kernels are made of these.


def _private_folder() -> Iterator[Path]:
    """A temporary folder that only this user can write, since cached code gets run."""
    with suppress(OSError, AttributeError):
        folder = Path(tempfile.gettempdir(), f"qifft-tracker-{os.getuid()}")
        folder.mkdir(mode=0o700, exist_ok=True)
        if (status := folder.lstat()).st_uid == os.getuid() and not status.st_mode & 0o077:
            yield folder


@cache
def folder() -> Path | None:
    """The first that can be written, of the places where numba would look."""
    given = [Path(name)] if (name := os.environ.get("NUMBA_CACHE_DIR")) else []
    usual = PACKAGE / "__pycache__", platformdirs.user_cache_path("tracker", False)
    build = sha256(repr((sys.version, processor(), PACKAGE)).encode()).hexdigest()[:12]
    for place in chain(given, usual, _private_folder()):
        with suppress(OSError):
            (place / f"stages-{build}").mkdir(parents=True, exist_ok=True)
            if os.access(place / f"stages-{build}", os.W_OK):
                return place / f"stages-{build}"
    return None


@cache
def _source() -> bytes:
    paths = sorted(path for pattern in SOURCES for path in PACKAGE.glob(pattern))
    return sha256(b"".join(path.read_bytes() for path in paths)).digest()


def _digest(code: bytes) -> bytes:
    return sha256(_source() + code).digest()


def read(name: str) -> bytes | None:
    with suppress(OSError):
        if place := folder():
            stored, size = (place / name).read_bytes(), sha256().digest_size
            return stored[size:] if stored[:size] == _digest(stored[size:]) else None
    return None


def write(name: str, code: bytes) -> None:
    try:
        if place := folder():
            write_atomically(place / name, _digest(code) + code)
    except StorageError:
        warn_once(f"cannot keep the compiled analyzer in {place}; each start will compile it again")
