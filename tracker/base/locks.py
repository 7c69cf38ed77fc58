"""One writer at a time, by a lock that ends with its process. The lock's file means nothing."""

import os
import threading
from collections import defaultdict
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import fasteners

from tracker.base.atomic import writing
from tracker.base.errors import StorageError

LOCK_SECONDS = 15.0  # No writer that is still working holds a lock for this long.

_among_threads = defaultdict[Path, threading.Lock](threading.Lock)  # The system's is the process's.


@contextmanager
def locked(
    path: Path, busy: str = "", seconds: float = 0.0, name: str = ".{}.lock"
) -> Iterator[None]:
    """Hold the lock beside `path`. If it stays taken for so many seconds, say that it is `busy`."""
    target, seconds = path.resolve(), seconds or LOCK_SECONDS
    file = target.with_name(name.format(target.name))
    busy = busy or f"cannot write {path}: another program has locked it; let it go on, or end it"
    with ExitStack() as stack:
        if not _among_threads[file].acquire(timeout=seconds):
            raise StorageError(busy)
        stack.callback(_among_threads[file].release)
        # The library would follow a link, make a missing folder, and shut other users out.
        with writing(path):
            descriptor = os.open(file, os.O_CREAT | os.O_WRONLY | getattr(os, "O_NOFOLLOW", 0))
        os.close(descriptor)
        with suppress(OSError):
            file.chmod(0o666)
        lock = fasteners.InterProcessLock(file)
        stack.callback(lambda: lock.lockfile and lock.lockfile.close())  # This releases it.
        with suppress(threading.ThreadError):  # A share with no locks at all is written without.
            if not lock.acquire(timeout=seconds, max_delay=0.01):
                raise StorageError(busy)
        yield
