"""Many frames as one row of the log."""

import json
import math
from statistics import median_low

from tracker.base.frame import Frame
from tracker.base.settings import MAX_PEAKS, PitchSettings
from tracker.music.notes import nearest_key, note_name

MOST_TRACKS = 4 * MAX_PEAKS  # Beyond this many tracks, the weaker half is forgotten.


class IntervalSummary:
    def __init__(self) -> None:
        self._count = 0
        self._power = self._confidence = 0.0
        self._pitches: list[tuple[float, float]] = []  # Each has its interval, or 0.
        # Each id has its sums of power, of power × Hz, and of frames.
        self._tracks: dict[int, list[float]] = {}

    def add(self, frame: Frame) -> None:
        self._count += 1
        self._power += 10 ** (frame.level_db / 10)
        self._confidence += frame.confidence
        if frame.f0 > 0:
            self._pitches.append((frame.f0, frame.f0_uncertainty or 0))
        for identity, hz, db, *_ in frame.peaks:
            power, sums = 10 ** (db / 10), self._tracks.setdefault(identity, [0.0, 0.0, 0.0])
            sums[0] += power
            sums[1] += power * hz
            sums[2] += 1
        if len(self._tracks) > MOST_TRACKS:
            self._tracks = dict(self._strongest(MOST_TRACKS // 2))

    def _strongest(self, count: int) -> list[tuple[int, list[float]]]:
        return sorted(self._tracks.items(), key=lambda track: -track[1][0])[:count]

    def columns(self, pitch: PitchSettings, peaks: int) -> tuple[object, ...]:
        """The columns of `frames` that follow the duration."""
        reading: tuple[object, ...] = (None, None, None)
        doubt = 0.0
        if self._pitches:
            # This pitch was really heard, even between two notes.
            f0, doubt = median_low(self._pitches)
            key, cents = nearest_key(f0, pitch.a4)
            reading = (round(f0, 6), note_name(key, pitch.accidentals), round(cents, 4))
        listed = [
            [round(moment / power, 4), round(10 * math.log10(power / frames), 1)]
            for _, (power, moment, frames) in self._strongest(peaks)
        ]
        return (
            *reading,
            round(len(self._pitches) / self._count, 4),
            round(self._confidence / self._count, 4),
            round(10 * math.log10(self._power / self._count), 2),
            json.dumps(listed, separators=(",", ":")),
            round(doubt, 6) or None,
        )
