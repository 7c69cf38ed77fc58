"""Signals, noted for the main loop to act on between blocks."""

import signal

from tracker.base import ending


class Requests:
    def __init__(self) -> None:
        self.reload = False
        ending.catch_signals(even_if_ignored=True)
        if hasattr(signal, "SIGHUP"):
            signal.signal(signal.SIGHUP, self._note)

    @property
    def stop(self) -> bool:
        return ending.caught() is not None

    def _note(self, _number: int, _frame: object) -> None:
        self.reload = True
