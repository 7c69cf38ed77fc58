"""The mains, read from their hum."""

from collections.abc import Iterator

import numpy as np

import tracker
from benchmarks import recordings
from benchmarks.figures import Figure, Run, percent, percentile
from tracker.base.frame import Floats

RATE, SECONDS = 1000, 60
CLOCK_PPM = 76  # The real recording's clock runs so much faster than that of its labels.
TIME = np.arange(SECONDS * RATE) / RATE
STEP_AT, SETTLING_SECONDS = 20, 3
COURSES = {
    "10 mHz a second": np.interp(TIME, [10, 50], [50, 49.6]),
    "50 mHz a second": np.interp(TIME, [5, 53], [50, 47.6]),
    "the same, from 60 Hz": np.interp(TIME, [3, 59], [60, 62.8]),
    "a step": np.where(TIME < STEP_AT, 50, 49.2),
}


def hum(
    hz: Floats, size: float, rng: np.random.Generator, harmonics: tuple[int, ...] = (1, 2, 3)
) -> Floats:
    """Equal harmonics of that size, in white noise of 0.003."""
    phase = 2 * np.pi * np.cumsum(hz) / RATE
    return np.asarray(
        size * sum(np.sin(k * phase + k) for k in harmonics) + rng.normal(0, 0.003, hz.size)
    )


def drifting_hum(run: Run) -> Iterator[Figure]:
    """Made-up hum that leaves its pitch, as on a grid in trouble."""
    for name, size, harmonics in (
        ("clear", 0.02, (1, 2, 3)),
        ("a sine", 0.02, (1,)),
        ("faint", 0.001, (2, 3, 6)),
    ):
        errors, doubts = [], []
        for course, hz in COURSES.items():
            found = tracker.analyze(
                hum(hz, size, run.rng, harmonics), RATE, config="mains-hum", peaks=0
            )
            judged = (course != "a step") | (abs(found.time - STEP_AT) > SETTLING_SECONDS)
            errors += list(abs(found.f0 - np.interp(found.time, TIME, hz))[judged])
            doubts += list(found.f0_uncertainty[judged])
        given = np.isfinite(errors)
        yield Figure(f"{name}: read, %", percent(given))
        yield Figure(
            f"{name}: worst error, mHz", 1000 * np.nanmax(errors), "<= 10" if size > 0.01 else ""
        )
        yield Figure(
            f"{name}: the interval holds the truth, %",
            percent(np.less(errors, doubts)[given]),
            ">= 90",
        )


def real_hum(run: Run) -> Iterator[Figure]:
    """Faint hum in a room, beside a motor at 48.7 Hz. Its last third is held out."""
    for take in recordings.labelled(run.audio, "more/hum", "f0"):
        found = tracker.analyze(take.samples, take.rate, config="mains-hum", clock_ppm=CLOCK_PPM)
        part = slice(2 * len(found) // 3 if run.held_out else 0, None)
        off = abs(found.f0 - np.interp(found.time, *take.labels.T))[part]
        given = np.isfinite(off)
        yield Figure("within 5 mHz, %", percent(off < 0.005), ">= 93.6")
        yield Figure("median error, mHz", 1000 * percentile(off[given], 50))
        yield Figure("worst error, mHz", 1000 * off[given].max(), "<= 25")
        yield Figure(
            "the interval holds the truth, %",
            percent((off < found.f0_uncertainty[part])[given]),
            ">= 90",
        )
