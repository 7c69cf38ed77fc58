"""Telling a new pluck or strike from the swell of a beat, which can pass for an onset."""

import math
from collections import deque

from tracker.frame import SILENCE_DB, Frame

RISE_DB = 2.0  # over what sounded before,
RISE_SECONDS = 0.1  # within this time of the onset
BEAT_SECONDS = 0.5  # what sounded before is the loudest of this,
DAMPED_SECONDS, DAMPED_DB = 0.15, 10.0  # unless all of the last of it was so much softer
SMEAR_SECONDS = 0.03  # the level rises this long before the onset's frame


class Attacks:
    def __init__(self, hop_seconds: float) -> None:
        self.onset = self.last = -math.inf
        """The times of the last onset, and of the last that raised the level."""
        self._smear, self._damped = (
            math.ceil(seconds / hop_seconds) for seconds in (SMEAR_SECONDS, DAMPED_SECONDS)
        )
        size = math.ceil(BEAT_SECONDS / hop_seconds) + self._smear
        self._levels = deque([SILENCE_DB] * size, maxlen=size)
        self._before_db = SILENCE_DB

    @property
    def loudest_db(self) -> float:
        """Of the last beat."""
        return max(self._levels)

    def push(self, frame: Frame) -> None:
        opening = self.onset == -math.inf and frame.level_db > SILENCE_DB
        if (frame.onset or opening) and frame.time - self.onset > RISE_SECONDS:
            before = list(self._levels)[: -self._smear]
            self._before_db = min(max(before), max(before[-self._damped :]) + DAMPED_DB)
            self.onset = frame.time
        self._levels.append(frame.level_db)
        if frame.time - self.onset < RISE_SECONDS and frame.level_db > self._before_db + RISE_DB:
            self.last = self.onset
