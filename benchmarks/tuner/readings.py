"""The tuner's readings of synthetic strings, and the notes that it names."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

import tracker
from benchmarks import recordings, signals
from benchmarks.dsp import field
from benchmarks.figures import Figure, Run, percent, percentile
from benchmarks.signals import RATE, cents_off
from tracker.base.frame import Floats, Samples
from tracker.base.samples import Block, as_floats
from tracker.base.settings.commands import TuneSettings
from tracker.music.notes import midi_to_hz
from tracker.piano.modes.job import Job, open_job
from tracker.piano.modes.tuning import JobMode
from tracker.stream import Stream
from tracker.tuner.mode import TuneMode
from tracker.tuner.reading import Reading
from tracker.tuner.setup import Setup

FRAME_DELAY = 0.02  # A reading comes out this long after its time.


class Bench:
    """The tuner as the command runs it, with these settings, for sound that comes in pieces."""

    def __init__(self, rate: int = RATE, job: Job | None = None, **settings: Any) -> None:
        chosen = TuneSettings.pick(settings)
        if "profile" in settings and not job:
            job = open_job(Path(settings["profile"]), chosen.targets.job, saves=False)
        self.stream = stream = Stream(tracker.Analyzer(rate, **chosen.analysis.options()))
        setup = Setup.from_settings(chosen.targets, job)
        self.mode = JobMode(stream, setup, job, "bench") if job else TuneMode(stream, setup)
        self._readings: list[Reading] = []
        self.mode.views.append(lambda _, readings: self._readings.extend(readings))
        stream.switch(self.mode)

    @property
    def job(self) -> Job:
        assert isinstance(self.mode, JobMode)
        return self.mode.job

    def hear(self, samples: ArrayLike, *, lost: int = 0, clipped: bool = False) -> list[Reading]:
        self._readings = []
        self.stream.push(Block(as_floats(samples), lost, None, clipped))
        return self._readings


def readings(samples: ArrayLike, rate: int = RATE, **settings: Any) -> list[Reading]:
    return Bench(rate, **settings).hear(samples)


def tuner(run: Run) -> Iterator[Figure]:
    """Synthetic strings from A0 to C8, 30 dB over the noise."""
    worst, waits = [], []
    for key in run.piano_keys():
        hz = midi_to_hz(key)
        tone = signals.string(hz, signals.usual_stiffness(key), run.rng, seconds=2)
        worst.append(cents_off([r.f0 for r in readings(tone) if r.time >= 0.7], hz).max())
        moved = hz * 2 ** (run.rng.choice([-10, 10]) / 1200)
        pitch = np.concatenate([signals.steady(hz), signals.steady(moved)])
        heard = readings(signals.with_noise(signals.voice(pitch), 30, run.rng))
        waits.append(
            max(r.time for r in heard if cents_off(r.f0, moved) > 1) + 0.01 + FRAME_DELAY - 1
        )
    yield Figure("worst error from 0.7 s, cents", max(worst), "<= 0.1")
    yield Figure("10-cent step to 1 cent: median, ms", 1000 * percentile(waits, 50))
    yield Figure("10-cent step to 1 cent: worst, ms", 1000 * max(waits), "<= 250")


def plucks(run: Run) -> Iterator[Figure]:
    """The note that the tuner shows for real plucked strings, from start to end."""
    clean = []
    for note in recordings.notes(run.audio, "plucked", seconds=10, held_out=run.held_out):
        shown = {r.target.key for r in readings(note.samples, note.rate) if r.target}
        clean.append(shown == {note.key})
        if not clean[-1]:
            run.report_miss(f"{note.name}: shown as {sorted(shown)}")
    yield Figure("the right note and no other, % of notes", percent(clean), ">= 98")


def tuner_phones(run: Run) -> Iterator[Figure]:
    """`phones`, as the tuner shows it once it is sure of a note."""

    def shown(samples: Samples, rate: int) -> tuple[Floats, Floats]:
        times, pitches = np.array([(r.time, r.f0) for r in readings(samples, rate)]).T
        return times, pitches

    return (figure._replace(target="") for figure in field.on_phones(run, shown))
