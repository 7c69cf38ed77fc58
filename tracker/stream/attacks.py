"""Which onsets are attacks. The swell of a beat can pass for an onset, but it is never louder than
the swell before it, whereas a new pluck or strike is."""

import math
from collections import deque

from tracker.base.frame import LEAD_SECONDS, SILENCE_DB, Frame

RISE_DB, RISE_SECONDS = 2.0, 0.1  # An attack raises the level by this much within this time.
BEAT_SECONDS = 0.5  # The rise counts from the loudest frame in this time before the onset.
# If the last part of that time was much softer, the string was damped, and the rise counts from
# this far above that part.
DAMPED_SECONDS, DAMPED_DB = 0.15, 10.0


class Attacks:
    def __init__(self, hop_seconds: float) -> None:
        self.onset = self.last = -math.inf
        """The times of the last onset, and of the last one that was an attack."""
        self._lead, self._damped = (
            math.ceil(seconds / hop_seconds) for seconds in (LEAD_SECONDS, DAMPED_SECONDS)
        )
        size = math.ceil(BEAT_SECONDS / hop_seconds) + self._lead
        self._levels = deque([SILENCE_DB] * size, maxlen=size)
        self._before_db = SILENCE_DB

    @property
    def loudest_db(self) -> float:
        """The highest level in the last `BEAT_SECONDS`."""
        return max(self._levels)

    def push(self, frame: Frame) -> None:
        opening = self.onset == -math.inf and frame.level_db > SILENCE_DB
        if (frame.onset or opening) and frame.time - self.onset > RISE_SECONDS:
            before = list(self._levels)[: -self._lead]
            self._before_db = min(max(before), max(before[-self._damped :]) + DAMPED_DB)
            self.onset = frame.time
        self._levels.append(frame.level_db)
        if frame.time - self.onset < RISE_SECONDS and frame.level_db > self._before_db + RISE_DB:
            self.last = self.onset
