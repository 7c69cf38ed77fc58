"""Threads whose death cannot pass unseen."""

import os
import threading
from collections.abc import Callable


def core_count() -> int:
    """The number of cores that this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class Worker(threading.Thread):
    """Keeps what killed it for its owner to act on. It starts at once, and holds up no exit."""

    def __init__(self, work: Callable[[], object]) -> None:
        super().__init__(daemon=True)
        self.failure: BaseException | None = None
        self._work = work
        self.start()

    def run(self) -> None:
        try:
            self._work()
        except BaseException as error:
            self.failure = error

    def check(self) -> None:
        """Raise, in the calling thread, whatever killed this one."""
        if self.failure:
            raise self.failure
