"""Reporting a fault that may last for months without filling the journal."""

import logging
import time
from functools import cache

log = logging.getLogger(__name__)

FIRST_PAUSE_SECONDS = 60.0
LONGEST_PAUSE_SECONDS = 86_400.0
FREE_EPISODES = 3  # A fault that comes and goes is told in full this many times.


@cache
def warn_once(message: str) -> None:
    """For what is found each time that a file is read again."""
    log.warning("%s", message)


class FaultLog:
    """Tells of a fault at once, then after pauses that grow fourfold, and of its end."""

    def __init__(self, recovery: str = "") -> None:
        self._recovery = recovery
        self.active = self._told = False
        self._episodes = self._untold = 0
        self._pause = FIRST_PAUSE_SECONDS
        self._quiet_until = self._last_at = 0.0

    def failed(self, message: str) -> None:
        now = time.monotonic()
        if not self.active and now - self._last_at > self._pause:  # All has been well for a while.
            self._episodes, self._pause = 0, FIRST_PAUSE_SECONDS
        self._episodes += not self.active
        fresh = not self.active and self._episodes <= FREE_EPISODES
        self.active, self._last_at = True, now
        if not fresh and now < self._quiet_until:
            self._untold += 1
            return
        if not fresh:
            self._pause = min(4 * self._pause, LONGEST_PAUSE_SECONDS)
            message += f" ({self._untold + 1} times since the last message)"
        log.warning("%s", message)
        self._quiet_until, self._untold, self._told = now + self._pause, 0, True

    def recovered(self) -> None:
        if self.active and self._told and self._recovery:
            log.info("%s", self._recovery)
        self.active = self._told = False
