"""All that the picture and the page show of a recording, gathered piece by piece."""

import numpy as np
from numpy.typing import NDArray

from tracker.analysis.formats.pieces import Piece, Recording
from tracker.analysis.formats.spectrogram import Spectrogram
from tracker.music.events import NoteEvent

LOWEST_SHOWN_KEY = 21  # Without a pitch, the view reaches from A0 to the top.
BELOW_KEYS, ABOVE_KEYS = 5, 14  # It reaches this far past the pitch, so an octave is in view.
LEAP_KEYS = 2.5  # The line of the pitch is broken where it leaps further than this.
PITCH_COLOUR, NOTE_COLOUR = "#e8390e", "#1170d4"


class Overview:
    def __init__(
        self, recording: Recording, most_columns: int, most_pitches: int, start: float = 0.0
    ) -> None:
        """It passes over the sound before `start`, and its pitches and columns begin there."""
        self.recording, self.start = recording, start
        self._unwanted = round(start * recording.rate)
        self.spectrogram = Spectrogram(recording, most_columns)
        self.notes: list[NoteEvent] = []
        self._keys = np.full(most_pitches, np.nan, np.float32)
        self._stride, self._samples = 1, 0  # The pitch is kept of every so many frames.

    @property
    def seconds(self) -> float:
        return max(self._samples, 1) / self.recording.rate

    @property
    def pitch_step_seconds(self) -> float:
        return self._stride * self.recording.hop_seconds

    def take(self, piece: Piece) -> None:
        samples = piece.samples[self._unwanted :]
        self._unwanted -= piece.samples.size - samples.size
        self.spectrogram.push(samples)
        self.notes += piece.notes
        self._samples += samples.size
        while self.seconds / self.pitch_step_seconds >= self._keys.size - 1:
            kept = self._keys[::2].copy()
            self._keys[: kept.size], self._keys[kept.size :] = kept, np.nan
            self._stride *= 2
        times, keys = piece.pitches(self.recording.pitch.a4)
        places, rest = np.divmod(
            np.rint((times - self.start) / self.recording.hop_seconds), self._stride
        )
        self._keys[places[rest == 0].astype(int)] = keys[rest == 0]

    def pitches(self) -> NDArray[np.float32]:
        """The fractional MIDI note, or NaN, at each `pitch_step_seconds` from the start."""
        return self._keys[: int(self.seconds / self.pitch_step_seconds) + 1]

    def shown_keys(self) -> tuple[int, int]:
        """The lowest and highest MIDI notes of a view that holds the performance."""
        keys, top = self.pitches()[self.pitches() > 0], self.spectrogram.top_key
        if not keys.size:
            return LOWEST_SHOWN_KEY, top
        low, high = np.percentile(keys, (0.2, 99.8))
        return max(round(low) - BELOW_KEYS, 0), min(round(high) + ABOVE_KEYS, top)
