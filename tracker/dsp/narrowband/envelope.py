"""Two sources, found by their beat: partial k swells k times as often as the first.

The level takes no notice of a pitch that sags or wavers, as real ones do. It needs about a whole
beat in the partials that it reads, and cannot count beyond two.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from tracker.dsp.narrowband.partials import CENTS, Zoomed
from tracker.dsp.runtime.records import Array

SPACINGS = np.geomspace(1.5, 60, 900)  # These spacings are tried, in cents.
TREMOLOS_HZ = np.geomspace(2, 15, SPACINGS.size)
TREMOLO_TIMES = 1.3  # A tremolo must have this many times the score of the best beat.
PADDING = 5  # The ripple's FFT is zero-padded by at least this factor.
LEAST_CYCLES = 0.8  # A partial counts only if it holds this many cycles of the beat.
# A ripple with this RMS counts half. One string's two polarisations seldom beat deeper.
SHALLOW = 0.22
CHANCE = 0.4  # An uneven decay has this score as one cycle of a beat, and half of it as two.
PRIOR_WEIGHT = 0.7  # The score is shrunk as if partials of this weight showed no beat.


class Beat(NamedTuple):
    cents: float
    score: float
    depth: float
    """The RMS of the partials' ripple, whatever its rate."""
    is_tremolo: bool
    """Whether the partials swell together, which two sources never make them do."""


@lru_cache(maxsize=64)
def _ramp(size: int) -> Array:
    return np.arange(size) * (2 / (size - 1)) - 1


def _detrended(values: Array) -> Array:
    """The values, divided by their exponential decay so that their mean magnitude is 1."""
    size, time = np.abs(values) + 1e-20, _ramp(values.size)
    decay = np.exp(time * (np.log(size) @ time) / (time @ time))
    return np.asarray(values / decay * (size.size / (size / decay).sum()))


def ripple(partial: Zoomed) -> Array:
    """How far a partial's magnitude departs from an exponential decay, as a share of it."""
    size = np.abs(_detrended(partial.band.values)) - 1
    time = _ramp(size.size)
    return np.asarray(size - time * (size @ time) / (time @ time))


def find_beat(partials: list[Zoomed]) -> Beat:
    """The spacing that best explains the ripple of all the partials. Its score is the mean share
    that it explains, less what chance would. A tremolo, which has one rate in every partial, is
    scored in the same way."""
    total, weights = np.zeros((2, SPACINGS.size)), np.full((2, SPACINGS.size), PRIOR_WEIGHT)
    variance, all_weight = 0.0, sum(partial.weight for partial in partials)
    for partial in partials:
        size = ripple(partial)
        own_variance = float(size @ size) / size.size  # A ripple's mean is 0.
        variance += own_variance * partial.weight / all_weight
        fft_size = 1 << (PADDING * size.size).bit_length()
        power = 2 * np.abs(np.fft.rfft(size, fft_size) / size.size) ** 2
        cycles = np.array([partial.cycles(1.0) * SPACINGS, partial.band.seconds * TREMOLOS_HZ])
        found = np.interp(cycles * fft_size / size.size, np.arange(power.size), power, right=0)
        weight = partial.weight * (cycles > LEAST_CYCLES)
        total += weight * (found / (own_variance + SHALLOW**2) - CHANCE / cycles)
        weights += weight
    beats, tremolos = total / weights
    best = beats.argmax()
    is_tremolo = bool(tremolos.max() > TREMOLO_TIMES * max(beats[best], CHANCE / 4))
    return Beat(float(SPACINGS[best]), float(beats[best]), variance**0.5, is_tremolo)


def place_pair(partial: Zoomed, cents: float) -> tuple[Array, Array]:
    """The frequencies and powers of two lines that lie so far apart in this partial.

    Power times instantaneous frequency is a straight line in the power. Its slope is the lines'
    midpoint, and its intercept is their difference in power times half their distance.
    """
    band, half = partial.band, partial.hz * cents / CENTS / 2
    values = _detrended(band.values)
    values *= np.exp(-2j * np.pi * (partial.hz - band.hz) / band.rate * np.arange(values.size))
    turns = values[1:] * values[:-1].conj()
    slope = np.polyfit(turns.real, turns.imag, 1)[0]
    middle = float(np.clip(np.arctan(slope) * band.rate / (2 * np.pi), -0.9 * half, 0.9 * half))
    sides = np.array([-1, 1])
    return partial.hz + middle + half * sides, partial.power * (1 - sides * middle / half) / 2
