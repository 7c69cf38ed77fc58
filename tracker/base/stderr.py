"""Keeping C libraries, ALSA above all, from writing to standard error."""

import faulthandler
import os
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

stderr_in_use = threading.RLock()
"""Held while standard error is hushed, so that another thread's message waits and is not lost."""


def hush_for_good() -> None:
    """Silence what libraries write from their own threads too. Python's messages go on."""
    if sys.stderr is not None:
        sys.stderr.flush()
        encoding, errors = sys.stderr.encoding, sys.stderr.errors
        sys.stderr = os.fdopen(os.dup(2), "w", 1, encoding=encoding, errors=errors)
        faulthandler.enable(sys.stderr)  # A crash must still leave its trace.
        with Path(os.devnull).open("w") as null:
            os.dup2(null.fileno(), 2)


@contextmanager
def hushed() -> Iterator[None]:
    if sys.stderr is None:
        yield
        return
    with stderr_in_use:
        sys.stderr.flush()
        kept, null = os.dup(2), os.open(os.devnull, os.O_WRONLY)
        os.dup2(null, 2)
        try:
            yield
        finally:
            os.dup2(kept, 2)
            os.close(kept)
            os.close(null)
