"""Plays what is heard on a synthesiser: one note at a time, bent to follow the pitch."""

import math
from collections import deque
from collections.abc import Iterable, Iterator
from itertools import chain, combinations, pairwise
from typing import NamedTuple

from tracker.base.frame import Frame
from tracker.music.events import Event, NoteOff, NoteOn
from tracker.music.notes import hz_to_midi, nearest_key

# The pitch has stepped to another note, and not slid there, if it moved this far within this time.
STEP_SEMITONES, STEP_SECONDS = 0.7, 0.06
RECENT_SECONDS = 0.3  # A note is announced within this time of such a step.
SCOOP_SECONDS = 0.15  # A step this early in a note is only a way into it.
LEAP_SEMITONES = 1.5  # No slide moves this far between two frames, but a wrong octave does.
QUICK_SEMITONES_A_SECOND = 40.0  # A pitch that moves faster is on its way to another note.
SURE_CONFIDENCE = 0.95  # Below this, a leap is left for the stream to announce.
YOUNG_SECONDS = 0.07  # Nobody strikes a note twice within this time.
LEGATO_SECONDS = 0.05  # A note that is being slurred or slid goes on for this long with no pitch.


class PlayedKey(NamedTuple):
    key: int
    level_db: float


class Bend(NamedTuple):
    semitones: float


class Release(NamedTuple):
    key: int


Gesture = PlayedKey | Bend | Release


class Player:
    """The stream says when notes begin and end. But one that is only reached by a slide is played
    as a bend of the last, for as long as the bend's range allows."""

    def __init__(self, bend_range: int, a4: float) -> None:
        self._range, self._a4 = bend_range, a4
        self._key: int | None = None
        self._struck_at = -math.inf
        self._slid_out_at: float | None = None  # The pitch slid out of the range at this time.
        # This is true once an onset has ended the note, which yet sounds until the next is named.
        self._was_attacked = False
        self._is_announced = False  # False between a note's end and the next's beginning.
        self._recent: deque[tuple[float, float]] = deque()  # Each is a time and a MIDI pitch.

    def play(self, frame: Frame, events: Iterable[Event]) -> Iterator[Gesture]:
        """Take a frame, and the events that it brought."""
        pitch = hz_to_midi(frame.f0) if frame.f0 > 0 else None
        last_time, last = self._recent[-1] if self._recent else (-math.inf, math.nan)
        if pitch is not None:
            self._recent.append((frame.time, pitch))
        while len(self._recent) > 1 and self._recent[0][0] < frame.time - RECENT_SECONDS:
            self._recent.popleft()
        for event in events:
            if isinstance(event, NoteOff):
                self._is_announced = False
                self._was_attacked |= frame.onset and frame.time - self._struck_at > YOUNG_SECONDS
            elif isinstance(event, NoteOn) and pitch is not None:
                self._is_announced = True
                if not self._can_go_on(frame.time, pitch, event.midi):
                    yield from self._strike(frame, pitch, event.level_db)
        if self._key is None:
            return
        if pitch is None:
            if not self._is_announced and frame.time - last_time >= LEGATO_SECONDS:
                yield from self.release()
        elif abs(pitch - self._key) <= self._range:
            self._slid_out_at = None
            yield Bend(pitch - self._key)
        else:
            yield from self._beyond_the_range(frame, pitch, last, frame.time - last_time)

    def _beyond_the_range(
        self, frame: Frame, pitch: float, last: float, seconds: float
    ) -> Iterator[Gesture]:
        """A slide goes on as a new note. A quick one is first given a moment to arrive, and a leap
        must be borne out by a second frame."""
        assert self._key is not None
        if not abs(pitch - last) < LEAP_SEMITONES:
            self._slid_out_at = None
        elif abs(last - self._key) <= self._range:
            self._slid_out_at = frame.time
        is_quick = abs(pitch - last) > QUICK_SEMITONES_A_SECOND * seconds
        if self._slid_out_at is None:
            if frame.confidence > SURE_CONFIDENCE and not is_quick:
                yield from self._strike(frame, pitch, frame.level_db)
        elif is_quick and frame.time - self._slid_out_at < STEP_SECONDS:
            yield Bend(math.copysign(self._range, pitch - self._key))
        else:
            yield from self._strike(frame, pitch, frame.level_db)

    def release(self) -> Iterator[Gesture]:
        if self._key is not None:
            yield Release(self._key)
        self._key = self._slid_out_at = None
        self._was_attacked = False

    def _can_go_on(self, time: float, pitch: float, key: int) -> bool:
        if self._key is None or self._was_attacked or abs(pitch - self._key) > self._range:
            return False
        return key == self._key or time - self._struck_at < SCOOP_SECONDS or not self._has_stepped()

    def _has_stepped(self) -> bool:
        """Whether the pitch has lately made a quick move, since the sounding note was struck."""
        points = [point for point in self._recent if point[0] > self._struck_at]
        quick = (
            pair for pair in combinations(points, 2) if pair[1][0] - pair[0][0] <= STEP_SECONDS
        )
        moves = (later - earlier for (_, earlier), (_, later) in chain(pairwise(points), quick))
        return any(abs(move) >= STEP_SEMITONES for move in moves)

    def _strike(self, frame: Frame, pitch: float, level_db: float) -> Iterator[Gesture]:
        """The key is named at the player's reference pitch, unless no bend could reach it."""
        yield from self.release()
        key = nearest_key(frame.f0, self._a4)[0]
        key = key if abs(pitch - key) <= self._range - 0.5 else round(pitch)
        if 0 <= key <= 127:
            self._key, self._struck_at = key, frame.time
            yield Bend(pitch - key)
            yield PlayedKey(key, level_db)
