"""The spectral lines of one note, by bias-corrected QIFFT through windows of several lengths.

A long window places a lasting partial best, and a short one catches a partial that dies at once.
"""

from functools import cache
from typing import NamedTuple

import numpy as np

from tracker.base.frame import Floats, Samples
from tracker.dsp.qifft import bias, maxima, padded_spectrum, windows
from tracker.dsp.qifft.padding import fast_length, zero_padding_factor
from tracker.dsp.runtime.records import Array

WINDOW = "blackman"
SHORTENINGS = (1, 3, 9, 27)  # The windows are the note's length divided by each of these.
# Above this pitch a string has few partials, and the last window holds its knock.
TREBLE_HZ = 800.0
LEAST_PERIODS = 14  # This many periods keep one partial's side lobes out of range at the next.
LEAST_SECONDS = 0.05
LEAST_SNR_DB = 14.0  # Noise reaches this height in one bin of 10¹⁰.
RANGE_DB = 80.0
NEIGHBOUR = 0.85  # A baseband whose rate is this share of f0 holds one partial alone.
FLOOR_BINS = 80  # Each estimate of the floor is taken from this many window bins.
# The lower quartile of the power of noise is this share of its mean.
LOWER_QUARTILE = -np.log(0.75)


class Lines(NamedTuple):
    """The peaks of one window, in order of frequency."""

    seconds: float
    hz: Floats
    power: Floats
    snr_db: Floats
    sigma_hz: Floats
    """The standard error that noise alone gives."""

    def numbers(self, f0: float) -> Array:
        """The partial near which each lies. A stiff string's are sharp, so most room is above."""
        return (self.hz / f0 + 0.3).astype(int)

    def where(self, kept: Array) -> "Lines":
        return Lines(self.seconds, *(values[kept] for values in self[1:]))


@cache
def _noise_spread() -> float:
    """The variance in time of windowed noise, in windows squared."""
    time, taper = np.linspace(-0.5, 0.5, 256), windows.taper(WINDOW, 256)
    return float(taper**2 @ time**2 / (taper @ taper))


def _floor(power: Floats, block: int, bins: Floats) -> Floats:
    blocks = power[: power.size // block * block].reshape(-1, block)
    quartiles = np.partition(blocks, block // 4, axis=1)[:, block // 4] / LOWER_QUARTILE
    centres = block * (np.arange(quartiles.size) + 0.5)
    return np.asarray(np.exp(np.interp(bins, centres, np.log(quartiles))))


def lines_in(samples: Samples, rate: float, top_hz: float) -> Lines:
    size = samples.size
    fft_size = fast_length(zero_padding_factor(WINDOW, None) * size)
    factor, seconds, bin_hz = fft_size / size, size / rate, rate / fft_size
    spectrum = padded_spectrum(samples, WINDOW, fft_size)[: int(top_hz / bin_hz)]
    power = spectrum.real**2 + spectrum.imag**2 + 1e-40
    bins = maxima(power, power.max() * 10 ** (-RANGE_DB / 10))
    noise = _floor(power, min(round(FLOOR_BINS * factor), power.size), bins.astype(float))
    clear = power[bins] > noise * 10 ** (LEAST_SNR_DB / 10)
    bins, noise = bins[clear], noise[clear]

    logs = np.log(power[bins + np.array([[-1], [0], [1]])]) / 2
    offset, log_height = bias.interpolate(logs, bias.correction(WINDOW, factor))
    height = np.exp(2 * log_height)

    # The slope of the phase says where in the window the partial's weight lies.
    turn = spectrum[bins + 1] * spectrum[bins - 1].conj() * np.exp(2j * np.pi / factor)
    centroid = -np.angle(turn) * factor / (4 * np.pi)

    # Noise tilts the top of the peak, which moves by that tilt over the peak's curvature.
    curvature = (2 * logs[1] - logs[0] - logs[2]) * factor**2
    tilt = 2 * np.pi * np.sqrt((_noise_spread() + centroid**2) * noise / height / 2)
    sigma_hz = tilt / curvature / seconds
    return Lines(seconds, (bins + offset) * bin_hz, height, 10 * np.log10(height / noise), sigma_hz)


def least_seconds(f0: float) -> float:
    return max(LEAST_PERIODS / f0, LEAST_SECONDS)


def find_lines(samples: Samples, rate: float, f0: float, top_hz: float) -> list[Lines]:
    """The lines up to `top_hz` in each window that starts with the note, the longest first."""
    least = least_seconds(f0) * rate
    shortenings = SHORTENINGS[:-1] if f0 > TREBLE_HZ else SHORTENINGS
    sizes = [samples.size // by for by in shortenings if samples.size // by >= least]
    return [lines_in(samples[:size], rate, top_hz) for size in sizes]


def noise_power(values: Array) -> float:
    """The power of the noise in a baseband signal that holds a few lines."""
    taper = np.hanning(values.size)
    power = np.abs(np.fft.fft(values * taper)) ** 2 / (taper @ taper)
    return float(np.partition(power, power.size // 4)[power.size // 4] / LOWER_QUARTILE + 1e-30)
