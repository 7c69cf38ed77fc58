"""Keeping C libraries, ALSA above all, from writing to standard error."""

import os
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager

stderr_in_use = threading.RLock()
"""Held while standard error is hushed, so that another thread's message waits and is not lost."""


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
