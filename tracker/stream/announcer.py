"""When to say that a note has begun. A player wants that at once, and wants it to be right."""

from collections import deque
from collections.abc import Sequence

from tracker.base.frame import SILENCE_DB, Frame
from tracker.music.events import NoteOff, NoteOn
from tracker.music.notes import midi_to_hz, nearest_key

# Early in a note, a frame's pitch is taken to be off by this many semitones for each unit of
# confidence that it lacks, plus this share of its move since the last frame. The note is announced
# once that could not make it another key, or is under the last figure.
# `benchmarks/track/playing.py` says how these were chosen.
UNSURE_SEMITONES, MOVE_SHARE, SMALL_SEMITONES = 3.0, 0.6, 0.1
# An attack is an onset within this time, or a rise in level of this much within it. The rise is
# often seen a frame before the network calls it an onset.
ATTACK_SECONDS, RISE_DB = 0.08, 12.0
LATE_ONSET_SECONDS = 0.045  # An onset this soon after a note was announced is that note's own.


class Announcer:
    def __init__(self, hop_seconds: float, a4: float) -> None:
        self.key: int | None = None
        """The key that has been announced, and not yet released."""
        self._a4, self._frame = a4, Frame(0.0, 0.0, 0.0, SILENCE_DB, 0, 0, False, ())
        self._levels = deque([SILENCE_DB], maxlen=round(ATTACK_SECONDS / hop_seconds) + 1)
        self._attacked_at = self._announced_at = -1.0
        self._said_until = 0.0  # No event has an earlier time than the one before it.

    def hear(self, frame: Frame) -> None:
        self._frame = frame
        if frame.onset or frame.level_db > min(self._levels) + RISE_DB:
            self._attacked_at = frame.time
        self._levels.append(frame.level_db)

    def is_fresh(self, time: float) -> bool:
        return self.key is not None and time - self._announced_at < LATE_ONSET_SECONDS

    def is_sure(self, pitches: Sequence[float]) -> bool:
        """Whether a note that has had these MIDI pitches can be named already. Without an attack
        to bear it out, one frame is never enough."""
        frame = self._frame
        if len(pitches) < 2 and frame.time - self._attacked_at > ATTACK_SECONDS:
            return False
        move = abs(pitches[-1] - pitches[-2]) if len(pitches) > 1 else 0.0
        error = UNSURE_SEMITONES * (1 - frame.confidence) + MOVE_SHARE * move
        room = 0.5 - abs(nearest_key(midi_to_hz(pitches[-1]), self._a4)[1]) / 100
        return error < max(room, SMALL_SEMITONES)

    def announce(self, start: float, f0: float, level_db: float) -> NoteOn:
        self.key, self._announced_at = nearest_key(f0, self._a4)[0], self._frame.time
        self._said_until = max(start, self._said_until)
        return NoteOn(self._said_until, self.key, f0, level_db)

    def release(self, end: float) -> list[NoteOff]:
        key, self.key = self.key, None
        if key is None:
            return []
        self._said_until = max(end, self._said_until)
        return [NoteOff(self._said_until, key)]
