"""A stream of successive notes, cut into one piece a strike.

The segmenter says where notes begin and end. A strike is one of them, with its attack before it
and whatever later notes are only its tail: the same string after a beat, or a fainter sound.
"""

import math
from collections import deque
from collections.abc import Iterator
from typing import NamedTuple

from tracker.base.frame import LEAD_SECONDS, SILENCE_DB, Frame, Samples
from tracker.dsp.narrowband.tape import Tape
from tracker.stream.segmenter import STEP_SEMITONES, Sounding

HOP_SECONDS = 0.01  # A strike's frames lie this far apart, whatever the hop of its stream.
KEPT_SECONDS = 8.0  # This much of the past holds the longest strike and what came before it.
ATTACK_SECONDS = 0.3  # A bass note can take this long to be named rightly.
KNOCK_SECONDS = 1.0  # A top key's pitch may appear only after this long, when its knock has died.
QUIET_SECONDS = 0.4  # A strike is over when it has had no pitch for this long.
STRIKE_DB = 1.5  # A new strike is this much louder than the ATTACK_SECONDS before it.
OVERRULE_DB = 6.0  # A rise of this much shows that a strike just before was only talk or a knock.
TAIL_DB = 15.0  # A note this far under the strike, with no rise of its own, is its tail or hum.
NOTE_SECONDS = 3.0  # The commands measure this much of each strike.


class Strike(NamedTuple):
    time: float
    samples: Samples
    rate: float
    frames: list[Frame]
    rise_db: float
    """How far its attack rose over what sounded before; minus infinity if it had no onset."""


class Cutter:
    def __init__(self, tape: Tape, longest_seconds: float) -> None:
        self._tape, self._longest = tape, longest_seconds
        self._frames: deque[Frame] = deque(maxlen=round(KEPT_SECONDS / HOP_SECONDS))
        self._start: float | None = None  # None between strikes.
        self._note_start = self._heard_at = self._began = -math.inf
        self._midi, self._level_db, self._rise_db = math.nan, SILENCE_DB, 0.0

    def push(self, frame: Frame, note: Sounding | None) -> Iterator[Strike]:
        """Take a frame and the note that is in progress there, and yield any strike that ends."""
        self._frames.append(frame)
        if note and note.is_note:
            if note.start != self._note_start:
                yield from self._consider(note)
            self._note_start, self._heard_at = note.start, frame.time
        if self._start is not None:
            end = min(self._start + self._longest, self._heard_at + QUIET_SECONDS)
            if frame.time > end:
                yield from self.finish(end)

    def _loudest(self, start: float, end: float) -> float:
        return max((f.level_db for f in self._frames if start <= f.time < end), default=SILENCE_DB)

    def _consider(self, note: Sounding) -> Iterator[Strike]:
        """Begin another strike with this note, unless it belongs to the last."""
        struck = note.start - note.onset < KNOCK_SECONDS
        time = note.onset if struck else note.start
        level_db = self._loudest(time, math.inf)
        before_db = self._loudest(time - ATTACK_SECONDS, time - LEAD_SECONDS)
        rise_db = level_db - before_db if struck else -math.inf
        moved = (
            not abs(note.midi - self._midi) < STEP_SEMITONES and level_db > self._level_db - TAIL_DB
        )
        young = self._start is not None and time - self._began < ATTACK_SECONDS
        young &= rise_db < OVERRULE_DB
        if not young and (rise_db > STRIKE_DB or (moved and (struck or self._start is None))):
            yield from self.finish(time - LEAD_SECONDS)
            opening = not struck and math.isnan(self._midi) and time < KNOCK_SECONDS
            self._start, self._began = 0.0 if opening else time - LEAD_SECONDS, time
            self._midi, self._level_db, self._rise_db = note.midi, level_db, rise_db
        elif young:
            self._midi, self._level_db = note.midi, max(self._level_db, level_db)

    def finish(self, end: float = math.inf) -> Iterator[Strike]:
        """End the strike that is in progress, at this time or with the last sample."""
        start, self._start, rate = self._start, None, self._tape.rate
        if start is not None:
            end = min(end, self._tape.end / rate)
            first, samples = self._tape.between(start, end)
            frames = [frame for frame in self._frames if start <= frame.time < end]
            yield Strike(first / rate, samples.copy(), rate, frames, self._rise_db)
