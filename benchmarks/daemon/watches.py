"""How well a watch keeps to its line."""

from collections.abc import Iterator

import numpy as np

from benchmarks import recordings
from benchmarks.figures import Figure, Run, percent
from tracker.base.frame import Floats, Samples
from tracker.base.settings import Watch
from tracker.daemon.watches.line import LineFollower
from tracker.dsp.narrowband.tape import Tape

RATE, MACHINES = 2000, 150
TIME = np.arange(50 * RATE) / RATE
REAL_LINES = ((48.8, 8), (133, 2), (139, 2), (158.4, 4), (191, 2), (387, 2))  # Hz, and the window.


def followed(samples: Floats | Samples, rate: int, hz: float, seconds: int = 2) -> Floats:
    """The frequency at each second, or NaN."""
    tape = Tape.holding(samples.astype(np.float32), rate)
    follower = LineFollower(Watch(name="line", hz=hz), seconds)
    lines = [follower.look(tape, end) for end in range(seconds, samples.size // rate)]
    return np.array([line.hz if line else np.nan for line in lines])


def speed_changes(run: Run) -> Iterator[Figure]:
    """Made-up motors whose speed changes by up to 15 %, at once or over up to 15 s."""
    rng, errors = run.rng, []
    for count in range(MACHINES):
        shaft, ratio = rng.uniform(12, 50), rng.uniform(0.85, 1.15)
        order = rng.integers(4, 10) + count % 2 * rng.uniform(0.25, 0.75)  # Or a bearing's line.
        start = rng.uniform(15, 16)
        speed = np.interp(TIME, [start, start + rng.choice([0.01, 1, 2, 5, 15])], [1, ratio])
        phase = 2 * np.pi * shaft * np.cumsum(speed) / RATE
        sound = rng.normal(0, 0.002, TIME.size) + count % 2 * 0.01 * np.sin(order * phase)
        for k in range(1, int(800 / shaft)):
            sound += 0.05 / k * rng.uniform(0.4, 1) * np.sin(k * phase + k)
        for k in (1, 2, 3, 5, 7):
            sound += 0.002 * np.sin(2 * np.pi * 50 * k * TIME)
        errors.append(abs(followed(sound, RATE, order * shaft)[-1] - order * shaft * ratio))
    yield Figure("still on its line, %", percent(np.less(errors, 1)))
    yield Figure("on another, %", percent(np.greater(errors, 1)))


def real_lines(run: Run) -> Iterator[Figure]:
    """Six faint lines of the motors in the recording of hum."""
    samples, rate = recordings.read(run.audio / "field/more/hum/001_mic.flac")
    off = np.concatenate([abs(followed(samples, rate, *line) / line[0] - 1) for line in REAL_LINES])
    yield Figure("read, %", percent(np.isfinite(off)))
    yield Figure("over 3 % from where the line lies, %", percent(off > 0.03))
