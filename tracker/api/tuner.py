"""Samples in, the tuner's readings out."""

from pathlib import Path
from typing import Any

from numpy.typing import ArrayLike

from tracker.api.feed import Feed
from tracker.base.blas import one_blas_thread
from tracker.base.settings.commands import TunerOnlySettings
from tracker.dsp.runtime import jit
from tracker.stream.mode import Heard
from tracker.tuner.display_state import STAGES
from tracker.tuner.mode import TuneMode
from tracker.tuner.named_reading import TunerReading, named
from tracker.tuner.reading import Reading
from tracker.tuner.setup import Setup


class Tuner:
    """The needle of `tracker tune`, on your own samples. Use it from one thread at a time.

    Parameters
    ----------
    sample_rate : float
        The rate of the samples, in Hz.
    **settings
        The command's, such as `instrument`, `temperament`, `a4`, `note`, `strum`, `profile` or
        `config`, and any that `Analyzer` takes but `lookahead_seconds`.

    Examples
    --------
    >>> import numpy as np
    >>> import tracker
    >>> string = 0.3 * np.sin(2 * np.pi * 110.5 * np.arange(48_000) / 48_000)
    >>> reading = tracker.Tuner(48_000, instrument="guitar").push(string)[-1]
    >>> print(f"{reading.note} {reading.cents:+.2f}", reading.in_tune)
    A2 +7.85 False
    """

    def __init__(self, sample_rate: float, **settings: Any) -> None:
        values, job = TunerOnlySettings.keywords(settings), None
        chosen = TunerOnlySettings.pick(values)
        if profile := chosen.targets.tuner.profile:
            from tracker.piano.modes.job import open_job
            from tracker.piano.modes.tuning import JobMode

            job = open_job(Path(profile).expanduser(), chosen.targets.job, saves=False)
            chosen = TunerOnlySettings.pick(job.over_visit(values))
        setup = Setup.from_settings(chosen.targets, job)
        self._feed = Feed(sample_rate, chosen.analysis)
        jit.load(STAGES)
        stream = self._feed.stream
        self._mode = JobMode(stream, setup, job, "") if job else TuneMode(stream, setup)
        self._mode.views.append(self._keep)
        self._readings: list[TunerReading] = []
        stream.switch(self._mode)

    def push(self, block: ArrayLike) -> list[TunerReading]:
        """A reading for each hop that the next `block` of samples completes. It may have any size
        and any form that `Analyzer.push` takes."""
        with one_blas_thread():
            for _ in self._feed.push(block):
                pass
        return self._taken()

    def flush(self) -> list[TunerReading]:
        """At the end of the input, the readings that the setting `known_hz` was holding back."""
        self._feed.stream.flush()
        return self._taken()

    def skip(self, count: int) -> None:
        """Note that `count` samples were lost. Time moves on, and no reading spans the gap."""
        self._feed.skip(count)

    def _taken(self) -> list[TunerReading]:
        readings, self._readings = self._readings, []
        return readings

    def _keep(self, _: Heard, readings: list[Reading]) -> None:
        self._readings += [named(self._mode.setup, reading) for reading in readings]
