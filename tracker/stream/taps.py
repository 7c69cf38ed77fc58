"""A stream cut into taps: sounds that begin with an attack, whether or not they have a pitch."""

import math
from collections import deque
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from tracker.base.frame import LEAD_SECONDS, SILENCE_DB, Frame, Samples
from tracker.dsp.narrowband.tape import Tape

LONGEST_SECONDS = 7.0
BEFORE_SECONDS = 0.5  # This much of what sounded before a tap is kept with it.
SETTLING_SECONDS = 0.1  # An attack has reached its peak after this long.
RISE_DB = 6.0  # A tap is this much louder than the moment before it.
UNDER_DB = 20.0  # Until one has fallen twice this far, a sound this far under it is a stray noise.
# It is over when it has been this near to the level before it for this long,
QUIET_DB, QUIET_SECONDS = 1.5, 0.5
LEAST_SECONDS = 1.0  # but a faint mode can outlast that, so it is never cut shorter than this.
BLOW_SHARE = 0.2  # It begins where it first rises this share of the way to its highest sample.
CLEAR_SECONDS = 0.003  # What lies this far before that holds none of the blow.


class Tap(NamedTuple):
    time: float
    samples: Samples
    before: Samples
    rate: float


class TapCutter:
    def __init__(self, tape: Tape, hop_seconds: float) -> None:
        self._tape = tape
        self._frames: deque[Frame] = deque(maxlen=math.ceil(BEFORE_SECONDS / hop_seconds))
        self._start: float | None = None  # None between taps.
        self._considered = self._heard_at = -math.inf
        self._peak_db = self._room_db = SILENCE_DB

    def push(self, frame: Frame, attack: float) -> Iterator[Tap]:
        """Take a frame and the time of the last attack, and yield any tap that ends."""
        self._frames.append(frame)
        if attack > self._considered and frame.time > attack + SETTLING_SECONDS:
            self._considered = attack
            yield from self._consider(attack)
        if frame.level_db > self._room_db + QUIET_DB:
            self._heard_at = frame.time
        if self._start is not None:
            quiet = max(self._heard_at + QUIET_SECONDS, self._start + LEAST_SECONDS)
            end = min(quiet, self._start + LONGEST_SECONDS)
            if frame.time > end + SETTLING_SECONDS + LEAD_SECONDS:
                yield from self.finish(end)

    def _consider(self, attack: float) -> Iterator[Tap]:
        before = [frame.level_db for frame in self._frames if frame.time < attack - LEAD_SECONDS]
        before = before or [SILENCE_DB]
        peak_db = max(frame.level_db for frame in self._frames if frame.time >= attack)
        rings = self._start is not None and before[-1] > self._room_db + RISE_DB
        faint = (
            rings
            and before[-1] > self._peak_db - 2 * UNDER_DB
            and peak_db < self._peak_db - UNDER_DB
        )
        if peak_db > before[-1] + RISE_DB and not faint:
            start = self._blow(attack)
            ringing = self._start is not None and self._room_db > SILENCE_DB
            self._room_db = min(*before, self._room_db if ringing else math.inf)
            yield from self.finish(start - CLEAR_SECONDS)
            self._start, self._peak_db = start, peak_db

    def _blow(self, attack: float) -> float:
        first, samples = self._tape.between(attack - 2 * LEAD_SECONDS, attack + SETTLING_SECONDS)
        earlier = self._tape.between(attack - SETTLING_SECONDS, attack - 2 * LEAD_SECONDS)[1]
        size, room = np.abs(samples), np.abs(earlier).max(initial=0)
        risen = size > room + BLOW_SHARE * (size.max(initial=0) - room)
        return (first + int(np.append(risen, True).argmax())) / self._tape.rate

    def finish(self, end: float = math.inf) -> Iterator[Tap]:
        """End the tap that is in progress, at this time or with the last sample."""
        start, self._start, rate = self._start, None, self._tape.rate
        if start is not None:
            first, samples = self._tape.between(start, min(end, self._tape.end / rate))
            before = self._tape.between(start - BEFORE_SECONDS, start - CLEAR_SECONDS)[1]
            # Zeros after a recording that was cut are no part of its ring.
            yield Tap(first / rate, np.trim_zeros(samples, "b").copy(), before.copy(), rate)
