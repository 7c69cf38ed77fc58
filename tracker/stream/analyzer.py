"""Samples in, frames out."""

from typing import Any, Unpack

import numpy as np
from numpy.typing import ArrayLike

from tracker.base.errors import SettingsError
from tracker.base.frame import PEAK, Frame, Tables, new_tables, unpack_frames
from tracker.base.samples import as_floats
from tracker.base.settings import AnalysisOptions, AnalysisSettings, check_sample_rate
from tracker.base.settings.config import configured
from tracker.dsp import engine, layout
from tracker.dsp.mixdown import Mixdown, mix
from tracker.dsp.runtime.jit import load, unchecked

_FRAMES_A_CALL = 64  # Room is kept for this many frames. A longer block gets room of its own.


class _Room:
    """Tables for the frames of a short block, and the same memory as bytes."""

    def __init__(self, peaks: int) -> None:
        self.readings, self.peaks = new_tables(_FRAMES_A_CALL, peaks)
        self.reading_bytes = self.readings.view("u1").data
        self.peak_bytes = self.peaks.ravel().view("u1").data
        self.row_bytes = peaks * PEAK.itemsize

    def __deepcopy__(self, _: object) -> "_Room":
        return _Room(self.peaks.shape[1])  # A memoryview cannot be copied.


class Analyzer:
    """Turns one stream of samples into frames. Use it from one thread at a time.

    Making one allocates every buffer and loads the compiled kernels, so make it before opening a
    device.

    Parameters
    ----------
    sample_rate : float
        The rate of the samples, in Hz.
    **settings
        Any of the analysis settings in `docs/settings.md`, such as `fmin` and `fmax` in Hz,
        `hop_seconds`, or the number of `peaks`. `config` names a TOML file of settings, or a
        shipped one, and the other arguments win over it.

    Raises
    ------
    SettingsError
        If the rate or a setting is out of range.

    Examples
    --------
    >>> import numpy as np
    >>> import tracker
    >>> tone = np.sin(2 * np.pi * 440 * np.arange(48_000) / 48_000)
    >>> analyzer = tracker.Analyzer(48_000, fmin=60)
    >>> frames = [frame for block in np.split(tone, 100) for frame in analyzer.push(block)]
    >>> round(frames[-1].f0, 2)
    440.0
    """

    def __init__(self, sample_rate: float, **settings: Unpack[AnalysisOptions]) -> None:
        self._settings = checked = AnalysisSettings.pick(
            configured(settings, AnalysisSettings.names())
        )
        self._sample_rate = check_sample_rate(sample_rate)
        load(stages_for(self._sample_rate, checked))
        self._engine = layout.build_engine(self._sample_rate, checked)
        self._hop, self._peaks = checked.hop_seconds * self._sample_rate, checked.peaks
        self._room = _Room(self._peaks)
        self._longest_block = int((_FRAMES_A_CALL - 2) * self._hop)
        self._advance = unchecked(engine.advance)
        self._mixdown = Mixdown(self._sample_rate)
        self._most_waiting = int(checked.lookahead_seconds / checked.hop_seconds) + 1
        self._before_gap: Tables | None = None  # These frames were waiting when samples were lost.
        self._hum = None
        if checked.known_hz:
            from tracker.dsp.narrowband.hum import HumReader

            self._hum = HumReader(self._sample_rate, checked, new_tables(0, self._peaks))

    @property
    def sample_rate(self) -> float:
        """The rate that the analyzer was made for, in Hz."""
        return self._sample_rate

    def push(self, block: ArrayLike) -> list[Frame]:
        """Take the next samples, however many. Any split into blocks gives the same frames.

        Parameters
        ----------
        block : array_like
            One value a sample, or a column for each channel, which are mixed as in a file. Floats
            have a full scale of 1, and integers that of their type.
            NaN and infinite samples count as 0.

        Returns
        -------
        list of Frame
            The frames that these samples complete, of which there may be none.

        Examples
        --------
        >>> import tracker
        >>> [frame.time for frame in tracker.Analyzer(8000).push([0.0] * 400)]
        [0.02, 0.03]
        """
        samples = as_floats(block)
        if samples.ndim > 1:
            samples = self._mixdown(samples)
        if self._hum or self._before_gap or samples.size > self._longest_block:
            return push_tables(self, samples).frames()
        # This does the same without slicing an array, which saves a tenth of a short block's time.
        room = self._room
        count = self._advance(self._engine, samples, room.readings, room.peaks)[1]
        return unpack_frames(room.reading_bytes, room.peak_bytes, count, room.row_bytes)

    def skip(self, count: int) -> None:
        """Note that samples were lost. Time moves on, and no frame spans the gap. Frames that were
        waiting for later sound make do without it, and come out of the next `push` or `flush`.

        Parameters
        ----------
        count : int
            How many samples were lost. A count of 0 changes nothing.

        Examples
        --------
        >>> import tracker
        >>> analyzer = tracker.Analyzer(8000)
        >>> analyzer.skip(8000)
        >>> [frame.time for frame in analyzer.push([0.0] * 400)]
        [1.02, 1.03]
        """
        if not check_count(count):
            return
        self._before_gap = push_tables(self, [], final=True)
        layout.restart(self._engine, int(count))
        if self._hum:
            self._hum.skip(int(count))

    def flush(self) -> list[Frame]:
        """At the end of the input, give the frames that were waiting for later sound.

        Returns
        -------
        list of Frame
            Those frames. Only the settings `lookahead_seconds` and `known_hz` make any wait.

        Examples
        --------
        >>> import tracker
        >>> analyzer = tracker.Analyzer(8000, lookahead_seconds=0.25)
        >>> len(analyzer.push([0.0] * 400)), len(analyzer.flush())
        (0, 2)
        """
        return push_tables(self, [], final=True).frames()


def check_count(count: int) -> int:
    if not isinstance(count, int | np.integer) or count < 0:
        raise SettingsError(f"cannot skip {count!r} samples; give a whole number, 0 or more")
    return int(count)


def stages_for(rate: float, settings: AnalysisSettings) -> list[Any]:
    return [*layout.stages_for(rate, settings), mix]


def settings_of(analyzer: Analyzer) -> AnalysisSettings:
    return analyzer._settings


def push_tables(analyzer: Analyzer, block: ArrayLike, *, final: bool = False) -> Tables:
    """`Analyzer.push`, without making an object of each frame. The next push overwrites them."""
    samples = analyzer._mixdown(as_floats(block))
    readings, peaks = analyzer._room.readings, analyzer._room.peaks
    if final or samples.size > analyzer._longest_block:
        rows = int(samples.size / analyzer._hop) + 2 + analyzer._most_waiting
        readings, peaks = new_tables(rows, analyzer._peaks)
    if final:
        analyzer._engine.state["ending"] = True
    _, count = analyzer._advance(analyzer._engine, samples, readings, peaks)
    if final:
        analyzer._engine.state["ending"] = False
    tables = Tables(readings[:count], peaks[:count])
    if analyzer._hum:
        tables = analyzer._hum.push(samples, tables, final=final)
    if earlier := analyzer._before_gap:
        tables, analyzer._before_gap = earlier.followed_by(tables), None
    return tables
