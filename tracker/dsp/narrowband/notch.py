"""Taking steady lines out of a sound, by the LMS noise canceller (Widrow and others 1975)."""

import numpy as np

from tracker.base.frame import Floats, Samples
from tracker.dsp.qifft.pyramid import LARGEST_SAMPLE
from tracker.dsp.runtime.jit import entry_point
from tracker.dsp.runtime.records import (
    Complexes,
    Doubles,
    Singles,
)

# Each line's amplitude and phase are averaged over this many of its periods, which makes its notch
# about 2 cents wide on either side. That is wider than the error of any sound card's clock.
MEMORY_PERIODS = 150.0
FIRST_MEMORY = 0.15  # At first the memory is this share of the time so far, to settle quickly.
LEAST_PERIODS = 4.0  # It is never shorter than this many periods of the lowest line.


@entry_point
def cancel(
    samples: Singles, cycles: Doubles, turns: Complexes, lines: Complexes, count: int
) -> None:
    """Subtract `lines`, the complex amplitudes, from the samples in place, and adapt them.
    `count` samples came before these."""
    for n in range(samples.size):
        left = samples[n] if abs(samples[n]) < LARGEST_SAMPLE else 0.0
        for k in range(lines.size):
            left -= lines[k].real
        fastest = 1 / (FIRST_MEMORY * (count + n) + LEAST_PERIODS / cycles[0])
        for k in range(lines.size):
            lines[k] = (lines[k] + 2 * left * max(cycles[k] / MEMORY_PERIODS, fastest)) * turns[k]
        samples[n] = left


class Notch:
    def __init__(self, hz: Floats, rate: float) -> None:
        """`hz` begins with the lowest line, and all lie under half the rate."""
        self._cycles = hz / rate
        self._turns = np.exp(2j * np.pi * self._cycles)
        self._lines, self._count = np.zeros(hz.size, complex), 0

    @property
    def power(self) -> float:
        """The power that is being taken out, where a full-scale sine has 1."""
        return float(np.vdot(self._lines, self._lines).real)

    def apply(self, samples: Samples, lost: int = 0) -> Samples:
        """What is left of the next samples, before which `lost` were missed."""
        left, self._count = samples.copy(), 0 if lost else self._count
        cancel(left, self._cycles, self._turns, self._lines, self._count)
        self._count += samples.size
        return left
