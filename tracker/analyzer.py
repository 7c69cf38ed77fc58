"""Samples in, frames out."""

from typing import Unpack

import numpy as np
from numpy.typing import ArrayLike

from tracker.dsp import engine, layout
from tracker.dsp.jit import bound
from tracker.errors import SettingsError
from tracker.frame import READING, REPORTED_PEAK, Analysis, Frame, Tables, unpack_frames
from tracker.samples import as_mono
from tracker.settings import AnalysisOptions, AnalysisSettings, check_sample_rate

_FRAMES_A_CALL = 64  # Room is kept for this many frames. A longer block gets room of its own.


def _new_tables(rows: int, peaks: int) -> Tables:
    return Tables(np.empty(rows, READING), np.empty((rows, peaks), REPORTED_PEAK))


class _Room:
    """Tables for the frames of a short block, and the same memory as bytes."""

    def __init__(self, peaks: int) -> None:
        self.readings, self.peaks = _new_tables(_FRAMES_A_CALL, peaks)
        self.reading_bytes = self.readings.view("u1").data
        self.peak_bytes = self.peaks.ravel().view("u1").data
        self.row_bytes = peaks * REPORTED_PEAK.itemsize

    def __deepcopy__(self, _: object) -> "_Room":
        return _Room(self.peaks.shape[1])  # A memoryview cannot be copied.


class Analyzer:
    """Turns one stream of samples into frames. Use it from one thread at a time.

    Construction allocates every buffer and loads the compiled kernels, so make the analyzer
    before opening a device. The settings are those of `docs/settings.md`.
    """

    def __init__(self, sample_rate: float, **settings: Unpack[AnalysisOptions]) -> None:
        self._settings = checked = AnalysisSettings.from_mapping(settings)
        self._sample_rate = check_sample_rate(sample_rate)
        self._engine = layout.build_engine(self._sample_rate, checked)
        self._hop, self._peaks = checked.hop_seconds * self._sample_rate, checked.peaks
        self._room = room = _Room(self._peaks)
        self._longest_block = int((_FRAMES_A_CALL - 2) * self._hop)
        self._advance = bound(engine.advance, self._engine, as_mono([]), room.readings, room.peaks)
        self._hum = None
        if checked.known_hz:
            from tracker.dsp.zoom.hum import HumReader

            self._hum = HumReader(self._sample_rate, checked, _new_tables(0, self._peaks))

    @property
    def sample_rate(self) -> float:
        """The rate that the analyzer was made for, in Hz."""
        return self._sample_rate

    def push(self, block: ArrayLike) -> list[Frame]:
        """Take the next samples, however many, and return the frames that they complete.

        Floats have a full scale of 1, and integers that of their type. A two-dimensional block
        has a column a channel, and is averaged. NaN and infinite samples count as 0.
        """
        samples = as_mono(block)
        if self._hum or samples.size > self._longest_block:
            return push_tables(self, samples).frames()
        # This does the same without slicing an array, which saves a tenth of a short block's time.
        room = self._room
        count = self._advance(self._engine, samples, room.readings, room.peaks)[1]
        return unpack_frames(room.reading_bytes, room.peak_bytes, count, room.row_bytes)

    def skip(self, count: int) -> None:
        """Note that `count` samples were lost: time moves on, and no frame spans the gap. Skipping
        none changes nothing."""
        if not isinstance(count, int | np.integer) or count < 0:
            raise SettingsError(f"cannot skip {count!r} samples; give a whole number, 0 or more")
        if not count:
            return
        layout.restart(self._engine, int(count))
        if self._hum:
            self._hum.skip(int(count))

    def flush(self) -> list[Frame]:
        """At the end of the input, the frames that were waiting for later sound. Only `known_hz`
        makes any wait."""
        return push_tables(self, [], final=True).frames()


def settings_of(analyzer: Analyzer) -> AnalysisSettings:
    return analyzer._settings


def push_tables(analyzer: Analyzer, block: ArrayLike, *, final: bool = False) -> Tables:
    """`Analyzer.push`, without making an object of each frame. The next push overwrites them."""
    samples = as_mono(block)
    readings, peaks = analyzer._room.readings, analyzer._room.peaks
    if samples.size > analyzer._longest_block:
        readings, peaks = _new_tables(int(samples.size / analyzer._hop) + 2, analyzer._peaks)
    _, count = analyzer._advance(analyzer._engine, samples, readings, peaks)
    tables = Tables(readings[:count], peaks[:count])
    return analyzer._hum.push(samples, tables, final=final) if analyzer._hum else tables


def analyze(
    samples: ArrayLike, sample_rate: float, **settings: Unpack[AnalysisOptions]
) -> Analysis:
    """The frames that `Analyzer.push` gives for a whole signal, as arrays."""
    readings, peaks = push_tables(Analyzer(sample_rate, **settings), samples, final=True)
    columns = {name: readings[name].copy() for name in (READING.names or ())[:-1]}
    return Analysis(**columns, peaks=peaks.view(np.recarray))
