"""The complex amplitude of each partial of one note, about once a period.

Each value is the DFT of a short Blackman window at the partial's frequency. Its phase is that of
the partial at the window's centre, whatever frequency was asked for. So the bank can be retuned as
the pitch moves, and its old values stay valid.
"""

import cmath
import math
from functools import lru_cache

import numpy as np

from tracker.base.frame import Floats
from tracker.dsp.narrowband.tape import Tape
from tracker.dsp.runtime.jit import entry_point
from tracker.dsp.runtime.records import (
    ComplexRows,
    DoubleRows,
    Doubles,
    Singles,
)

WINDOW_STEPS = 3.2  # A Blackman window of this many periods keeps out the neighbouring partials.
SHORTEST_STEP_SECONDS = 0.005


@lru_cache(maxsize=64)
def _taper(size: int) -> Floats:
    taper = np.blackman(size + 2)[1:-1]
    return np.asarray(2 * taper / taper.sum())


@entry_point
def goertzel(
    samples: Singles,
    taper: Doubles,
    step: int,
    radians: Doubles,
    work: DoubleRows,
    out: ComplexRows,
) -> None:
    """Fill `out`, which has a row for each partial and a column for each window, by Goertzel's
    recurrence. `radians` is each partial's advance in one sample."""
    factor, last, older = work[0], work[1], work[2]
    for column in range(out.shape[1]):
        for k in range(radians.size):
            factor[k], last[k], older[k] = 2 * math.cos(radians[k]), 0, 0
        for n in range(taper.size):
            sample = samples[column * step + n] * taper[n]
            for k in range(radians.size):
                last[k], older[k] = sample + factor[k] * last[k] - older[k], last[k]
        for k in range(radians.size):
            at_end = last[k] - cmath.exp(-1j * radians[k]) * older[k]
            out[k, column] = at_end * cmath.exp(-0.5j * radians[k] * (taper.size - 1))


class PartialBank:
    def __init__(self, tape: Tape, f0: float, start: float, kept_seconds: float) -> None:
        """The first window begins at `start`, in seconds."""
        self._tape = tape
        self._step = max(1, round(tape.rate * max(1 / f0, SHORTEST_STEP_SECONDS)))
        self._taper = _taper(round(WINDOW_STEPS * self._step))
        self.step_seconds = self._step / tape.true_rate
        self._next = round(start * tape.rate)
        self._kept = math.ceil(kept_seconds / self.step_seconds)
        self.values = np.empty((0, 0), complex)
        """A row for each partial, with the newest value last."""

    @property
    def time(self) -> float:
        """The centre of the newest window, in true seconds."""
        return (self._next - self._step + (self._taper.size - 1) / 2) / self._tape.true_rate

    def extend(self, hz: Floats, end: float) -> int:
        """Add the windows that end by this time, and return how many there were."""
        first, samples = self._tape.between(self._next / self._tape.rate, end)
        count = (samples.size - self._taper.size) // self._step + 1
        if count <= 0:
            return 0
        new, radians = np.empty((hz.size, count), complex), 2 * np.pi * hz / self._tape.true_rate
        goertzel(samples, self._taper, self._step, radians, np.empty((3, hz.size)), new)
        unbroken = first == self._next and self.values.size
        self.values = np.hstack([self.values[:, -self._kept :], new]) if unbroken else new
        self._next = first + count * self._step
        return count
