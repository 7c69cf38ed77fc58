"""A stream of successive notes, cut into one piece a strike.

The segmenter says where notes begin and end. A strike is one of them, with its attack before it
and whatever later notes are only its tail: the same string after a beat, or a fainter sound.
"""

import math
from collections import deque
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from tracker.errors import SourceError
from tracker.frame import SILENCE_DB, Frame, Samples
from tracker.music.events import STEP_SEMITONES, NoteSegmenter, Sounding

HOP_SECONDS = 0.01
LEAD_SECONDS = 0.03  # kept before an onset
ATTACK_SECONDS = 0.3  # a bass note can take this long to be named rightly
KNOCK_SECONDS = 1.0  # a top key's pitch may show only once its knock has died
QUIET_SECONDS = 0.4  # with no pitch for this long, the strike is over
STRIKE_DB = 1.5  # over all of the ATTACK_SECONDS before: a beat's swell does not get that far
OVERRULE_DB = 6.0  # and with this much, what began just before was another sound, such as talk
TAIL_DB = 15.0  # a note this far under the strike, with no rise of its own, is its tail, or hum
NOTE_SECONDS = 3.0  # of a strike that is measured as it comes
KEPT_SECONDS = 8.0


class Strike(NamedTuple):
    time: float
    samples: Samples
    frames: list[Frame]
    rise_db: float
    """Of its attack, over what sounded before; minus infinity if it had no onset."""


class Cutter:
    def __init__(self, rate: float, longest_seconds: float) -> None:
        self._rate, self._longest = rate, longest_seconds
        self._segmenter = NoteSegmenter(HOP_SECONDS)
        self._frames: deque[Frame] = deque(maxlen=round(KEPT_SECONDS / HOP_SECONDS))
        self._samples: deque[Samples] = deque()
        self._first = self._end = 0  # the samples that those are
        self._start: float | None = None  # of the strike in progress
        self._note_start = self._heard_at = self._began = -math.inf
        self._midi, self._level_db, self._rise_db = math.nan, SILENCE_DB, 0.0

    def push(self, samples: Samples, lost: int, frames: list[Frame]) -> Iterator[Strike]:
        if lost:
            yield from self.finish(self._end / self._rate)
            self._segmenter.flush()
            self._samples.clear()
            self._first = self._end = self._end + lost
        while (
            self._samples
            and self._end - self._first - self._samples[0].size > KEPT_SECONDS * self._rate
        ):
            self._first += self._samples.popleft().size
        self._samples.append(samples)
        self._end += samples.size
        for frame in frames:
            self._frames.append(frame)
            self._segmenter.push(frame)
            if (note := self._segmenter.current()) and note.is_note:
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
        start, self._start = self._start, None
        if start is not None:
            end = min(end, self._end / self._rate)
            first, last = (max(0, round(time * self._rate) - self._first) for time in (start, end))
            pieces = self._samples if len(self._samples) == 1 else [np.concatenate(self._samples)]
            frames = [frame for frame in self._frames if start <= frame.time < end]
            yield Strike(
                (self._first + first) / self._rate, pieces[0][first:last], frames, self._rise_db
            )


def find_strikes(
    heard: Iterable[tuple[Samples, int, list[Frame]]], rate: float, longest_seconds: float
) -> Iterator[Strike]:
    """From blocks, the samples lost before each and their frames: each strike as soon as it has
    ended. None spans lost samples."""
    cutter = Cutter(rate, longest_seconds)
    try:
        for block in heard:
            yield from cutter.push(*block)
    except SourceError:
        yield from cutter.finish()
        raise
    yield from cutter.finish()
