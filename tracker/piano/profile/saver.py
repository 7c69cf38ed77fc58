"""The thread that keeps a store and its file in step while a command listens."""

import threading
import time
from collections.abc import Callable

from tracker.base.errors import StorageError
from tracker.base.faults import FaultLog
from tracker.base.locks import LOCK_SECONDS
from tracker.base.threads import Worker

POLL_SECONDS = 0.2  # It looks for changes from outside this often.
RETRY_SECONDS = 0.5  # After a failure it waits this long.
SLOW_SECONDS = 3.0  # A save that takes longer is shown as a fault, as on a share that hangs.
LAST_CHANCE_SECONDS = 2.0  # At the end it goes on trying for this long.


class Saver:
    def __init__(self, synchronise: Callable[[], None], unsaved: Callable[[], bool]) -> None:
        """`synchronise` takes up the file's changes and saves, or raises `StorageError`."""
        self._synchronise, self._unsaved = synchronise, unsaved
        self._wanted, self._ending = threading.Event(), threading.Event()
        self._attempted = threading.Condition()
        self._faults = FaultLog("the work is saved again")
        self._began: float | None = None
        self.failure = ""
        """Why the last attempt failed, if it did."""
        self._thread = Worker(self._run)

    @property
    def in_trouble(self) -> bool:
        began = self._began
        slow = began is not None and time.monotonic() - began > SLOW_SECONDS
        return self._unsaved() and bool(self.failure or slow)

    def wake(self) -> None:
        self._thread.check()
        self._wanted.set()

    def wait(self, seconds: float) -> None:
        """Until all is saved or an attempt has failed, but no longer than this."""
        with self._attempted:
            self._attempted.wait_for(lambda: self.failure or not self._unsaved(), seconds)

    def _attempt(self) -> float:
        """Return the seconds that it took."""
        self._began = began = time.monotonic()
        try:
            self._synchronise()
        except StorageError as error:
            self.failure = str(error).partition("; ")[0]  # Its remedy is for a command that ends.
            if self._unsaved():
                self._faults.failed(f"the work is NOT SAVED: {self.failure}; trying again")
        else:
            self.failure = ""
            if not self._unsaved():
                self._faults.recovered()
        self._began = None
        with self._attempted:
            self._attempted.notify_all()
        return time.monotonic() - began

    def _run(self) -> None:
        while not self._ending.is_set():
            self._wanted.clear()
            seconds = self._attempt()
            # Resting for as long as it worked leaves the listener at least half of the interpreter.
            self._ending.wait(RETRY_SECONDS if self.failure else min(seconds, POLL_SECONDS))
            self._wanted.wait(POLL_SECONDS)
        deadline = time.monotonic() + LAST_CHANCE_SECONDS
        self._attempt()
        while self._unsaved() and time.monotonic() < deadline:
            time.sleep(RETRY_SECONDS)
            self._attempt()

    def finish(self) -> None:
        """Save what is left, if that can be done in good time."""
        self._ending.set()
        self._wanted.set()
        self._thread.join(LOCK_SECONDS + SLOW_SECONDS)
        self._thread.check()
