"""One partial, shifted to 0 Hz and decimated: a complex signal that turns at its distance from the
frequency asked for, and whose size is its amplitude."""

import cmath
import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from tracker.dsp.narrowband.tape import Tape
from tracker.dsp.runtime.jit import entry_point
from tracker.dsp.runtime.records import (
    F32,
    Array,
    Complexes,
    SingleRows,
    Singles,
)

SPAN = 6  # The filter covers this many output samples.
KAISER_BETA = 8.0  # With this, all that lies beyond the output's rate is 80 dB down.
USABLE_BAND = 0.4  # The output is usable to this share of its rate, on either side of 0 Hz.


class Baseband(NamedTuple):
    hz: float
    """The frequency that lies at 0."""
    rate: float
    values: Array

    @property
    def seconds(self) -> float:
        return self.values.size / self.rate


@lru_cache(maxsize=64)
def _low_pass(step: int) -> Array:
    taps = np.sinc(np.linspace(-SPAN / 2, SPAN / 2, SPAN * step))
    taps *= np.kaiser(taps.size, KAISER_BETA)
    return np.asarray(2 * taps / taps.sum(), np.float32)


_OFFSETS = np.linspace(0, 0.5, 26)
_GAINS = np.abs(np.fft.rfft(_low_pass(32), 32 * 50))[: _OFFSETS.size] / 2


def gain(offset: Array) -> Array:
    """The filter's gain at these distances from 0 Hz, which are shares of the output's rate."""
    return np.asarray(np.interp(np.abs(offset), _OFFSETS, _GAINS))


@entry_point
def demodulate(
    samples: Singles, first: int, cycles: float, taps: Singles, turned: SingleRows, out: Complexes
) -> None:
    """`cycles` is the shift in each sample. The oscillator's phase is 0 at the start of the input,
    `first` samples before these, so the outputs of separate calls fit together."""
    turn, phasor = cmath.exp(-2j * math.pi * cycles), 1 + 0j
    for n in range(taps.size):
        turned[0, n], turned[1, n] = taps[n] * phasor.real, taps[n] * phasor.imag
        phasor *= turn
    step, cosines, sines = taps.size // SPAN, turned[0], turned[1]
    for index in range(out.size):
        piece, real, imaginary = samples[index * step :], F32(0), F32(0)
        for n in range(taps.size):
            real += piece[n] * cosines[n]
            imaginary += piece[n] * sines[n]
        start = cycles * (first + index * step) % 1.0
        out[index] = complex(real, imaginary) * cmath.exp(-2j * math.pi * start)


def baseband(tape: Tape, hz: float, rate: float, start: float, end: float) -> Baseband:
    """What lies around `hz` between those times, at about `rate`. The values end at `end`."""
    step = max(1, round(tape.rate / rate))
    taps, (first, samples) = _low_pass(step), tape.between(start, end)
    out, spare = np.empty(max(samples.size // step - SPAN + 1, 0), complex), samples.size % step
    turned = np.empty((2, taps.size), np.float32)
    demodulate(samples[spare:], first + spare, hz / tape.true_rate, taps, turned, out)
    return Baseband(hz, tape.true_rate / step, out)
