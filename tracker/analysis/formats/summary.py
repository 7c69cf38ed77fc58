"""A recording in a few figures."""

import math
from collections import Counter
from typing import NamedTuple

import numpy as np

from tracker.analysis.formats.pieces import Piece, Recording
from tracker.base.settings import PitchSettings
from tracker.io.sinks.rows import rounded
from tracker.music.notes import midi_to_hz, nearest_key, note_name
from tracker.music.reference import Reference, ReferenceFinder

STEPS = 1000  # Pitches are counted in so many steps to a semitone, and not kept one by one.
OUTLYING = 0.01  # The range leaves out this share of the frames at each end, for stray octaves.
FIGURE_KEYS = (
    *("seconds", "pitched_share", "median_hz", "low_hz", "high_hz"),
    *("median_note", "low_note", "high_note", "notes", "a4_hz", "a4_uncertainty_cents"),
)


class Summary(NamedTuple):
    seconds: float
    pitched_share: float
    """The share of the frames that have a pitch, from 0 to 1."""
    low_hz: float
    """This and the next two are NaN if none has."""
    median_hz: float
    high_hz: float
    notes: int
    reference: Reference


class Summarizer:
    def __init__(self, recording: Recording) -> None:
        self._rate, self._a4 = recording.rate, recording.pitch.a4
        self._samples = self._frames = self._notes = 0
        self._pitches = Counter[int]()
        self._reference = ReferenceFinder(self._a4)

    def take(self, piece: Piece) -> None:
        self._samples += piece.samples.size
        self._frames += piece.tables.readings.size
        self._pitches.update(np.rint(STEPS * piece.pitches(self._a4)[1]).astype(int).tolist())
        for note in piece.notes:
            self._notes += not note.continued
            self._reference.add(note.key, note.cents, note.duration)

    def summary(self) -> Summary:
        share = self._pitches.total() / max(self._frames, 1)
        low, median, high = self._quantiles(OUTLYING, 0.5, 1 - OUTLYING)
        seconds, reference = self._samples / self._rate, self._reference.estimate()
        return Summary(seconds, share, low, median, high, self._notes, reference)

    def _quantiles(self, *shares: float) -> list[float]:
        if not self._pitches:
            return [math.nan] * len(shares)
        steps = sorted(self._pitches)
        so_far = np.cumsum([self._pitches[step] for step in steps])
        places = np.searchsorted(so_far, np.multiply(shares, so_far[-1]))
        return [midi_to_hz(steps[place] / STEPS, self._a4) for place in places]


def summary_row(summary: Summary, pitch: PitchSettings) -> dict[str, float | str | None]:
    row: dict[str, float | str | None] = dict.fromkeys(FIGURE_KEYS) | {
        "seconds": rounded(summary.seconds, 3),
        "pitched_share": rounded(summary.pitched_share, 4),
        "notes": summary.notes,
        "a4_hz": rounded(summary.reference.hz, 2),
        "a4_uncertainty_cents": rounded(summary.reference.uncertainty_cents, 1),
    }
    pitches = {"median": summary.median_hz, "low": summary.low_hz, "high": summary.high_hz}
    for name, hz in pitches.items() if not math.isnan(summary.median_hz) else ():
        row[f"{name}_hz"] = rounded(hz, 2)
        row[f"{name}_note"] = note_name(nearest_key(hz, pitch.a4)[0], pitch.accidentals)
    return row
