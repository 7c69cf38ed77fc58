"""A spectrogram on an axis of notes, whose size is bounded however long the sound is."""

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray
from scipy import fft

from tracker.analysis.formats.pieces import Recording
from tracker.base.frame import SILENCE_DB, Floats, Samples
from tracker.music.notes import A4, hz_to_midi

ROWS_A_KEY, HIGHEST_KEY = 4, 136  # The rows go from MIDI note 0 up to about 21 kHz.
FINEST_SECONDS = 0.005  # A column is this wide at first, and doubles whenever there are too many.
SPARSEST_STRIDE = 8  # Spectra lie at most this many of the finest columns apart.
# A long window parts the partials of low notes, and a short one follows vibrato. Each is used alone
# beyond its frequency here, and between those their levels are blended.
LONG_SECONDS, LONG_BELOW_HZ = 0.13, 110.0
SHORT_SECONDS, SHORT_ABOVE_HZ = 0.04, 660.0
PADDING = 2
STEPS_A_DB = 2  # A level is kept in one byte, as half decibels above silence.
RANGE_DB = 70  # A picture shows this much below its loudest point.
DARKEST_GREY = 105  # That point is no darker than this, so that lines can be seen on it.


class _Transform:
    """The level in each row, through a Hann window of one length."""

    def __init__(self, seconds: float, rate: float, edges_hz: Floats) -> None:
        self.half = round(seconds * rate / 2)
        window = np.hanning(2 * self.half + 1)
        self._window = (2 * window / window.sum()).astype(np.float32)
        self._size = fft.next_fast_len(PADDING * window.size, real=True)
        edges = np.minimum(edges_hz * self._size / rate, self._size // 2 - 1)
        self._first_bins, self._is_wide = np.ceil(edges).astype(int), np.diff(edges) > 1
        self._below, self._part = np.divmod((edges[:-1] + edges[1:]) / 2, 1)

    def levels_db(self, samples: Samples, centres: NDArray[np.int64]) -> Floats:
        """A row that spans several bins has the highest, and a narrower one is interpolated."""
        frames = sliding_window_view(samples, self._window.size)[centres - self.half]
        bins, below = np.abs(fft.rfft(frames * self._window, self._size)), self._below.astype(int)
        highest = np.maximum.reduceat(bins, self._first_bins, axis=1)[:, :-1]
        between = bins[:, below] * (1 - self._part) + bins[:, below + 1] * self._part
        return np.asarray(20 * np.log10(np.where(self._is_wide, highest, between) + 1e-9))


class Spectrogram:
    """Each column has the highest level that each row reached in its time."""

    def __init__(self, recording: Recording, most_columns: int) -> None:
        a4, rate = recording.pitch.a4, recording.rate * (1 + recording.clock_ppm * 1e-6)
        self.top_key = min(math.floor(hz_to_midi(rate / 2, a4)), HIGHEST_KEY)
        """The upper edge of the last row, as a MIDI note. The first begins at 0."""
        edges_hz = a4 * 2 ** ((np.arange(self.top_key * ROWS_A_KEY + 1) / ROWS_A_KEY - A4) / 12)
        self._long = _Transform(LONG_SECONDS, rate, edges_hz)
        self._short = _Transform(SHORT_SECONDS, rate, edges_hz)
        limits = np.log([LONG_BELOW_HZ, SHORT_ABOVE_HZ])
        self._short_share = np.interp(np.log(edges_hz[:-1]), limits, (0, 1))
        self._rate, self._finest = recording.rate, round(FINEST_SECONDS * recording.rate)
        self._columns = np.zeros((most_columns, edges_hz.size - 1), np.uint8)
        self._width, self._used = self._finest, 1  # The width of a column is in samples.
        # The next spectrum is centred on this sample, and the held ones begin at that one.
        self._next, self._first = self._finest // 2, -self._long.half
        self._held = np.zeros(self._long.half, np.float32)

    @property
    def seconds(self) -> float:
        """The time that the columns cover, which may pass the end of the sound."""
        return self._used * self._width / self._rate

    def push(self, samples: Samples) -> None:
        self._held, half = np.concatenate([self._held, samples]), self._long.half
        stride = min(self._width, SPARSEST_STRIDE * self._finest)
        centres = np.arange(self._next, self._first + self._held.size - half, stride)
        if not centres.size:
            return
        long, short = (
            transform.levels_db(self._held, centres - self._first)
            for transform in (self._long, self._short)
        )
        self._enter(centres, long + self._short_share * (short - long))
        self._next = int(centres[-1]) + stride
        self._held, self._first = self._held[self._next - half - self._first :], self._next - half

    def finish(self) -> NDArray[np.uint8]:
        """The picture as greys, with the highest row first. White is 255."""
        self.push(np.zeros(self._long.half, np.float32))
        steps, shown = self._columns[: self._used].T[::-1], RANGE_DB * STEPS_A_DB
        loudness = np.clip(1 + (np.arange(256) - max(int(steps.max()), shown)) / shown, 0, 1)
        return (255 - (255 - DARKEST_GREY) * loudness**2).astype(np.uint8)[steps]

    def _enter(self, centres: NDArray[np.int64], levels_db: Floats) -> None:
        while centres[-1] // self._width >= len(self._columns):
            merged = np.maximum(self._columns[::2], self._columns[1::2])
            self._columns[: len(merged)], self._columns[len(merged) :] = merged, 0
            self._width *= 2
        steps = np.clip(STEPS_A_DB * (levels_db - SILENCE_DB), 0, 255).astype(np.uint8)
        places, starts = np.unique(centres // self._width, return_index=True)
        highest = np.maximum.reduceat(steps, starts, axis=0)
        self._columns[places] = np.maximum(self._columns[places], highest)
        self._used = int(places[-1]) + 1
