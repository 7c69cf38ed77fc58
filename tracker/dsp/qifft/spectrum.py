"""One windowed, zero-padded FFT of the newest samples, and its noise floor.

The bits of a positive float32, read as an integer, rise with its logarithm (to within 0.26 dB).
Comparing and averaging those integers gives levels with no logarithm taken.
"""

from typing import Annotated, Any, NamedTuple

import numpy as np

from tracker.dsp.qifft.bias import TERMS
from tracker.dsp.qifft.fft import fft, room_for, twiddle_factors
from tracker.dsp.qifft.pyramid import Pyramid
from tracker.dsp.runtime.jit import kernel, stage
from tracker.dsp.runtime.records import F32, Array, Levels, Record, Singles, aligned, each

Bins = Annotated[Array, "c8", 1]

BITS_A_DB = round(2**23 / (10 * np.log10(2)))

# This many window bins make a group. Even the densest resolved partials leave a valley in each.
GROUP = 4
GROUPS_AVERAGED = 8
VALLEY_DB = 7.3  # The mean of those valleys lies this far under the mean power of white noise.


class Window(Record):
    """A window is a level of the pyramid, a taper and an FFT length."""

    level: int
    size: int
    fft_size: int
    bins: int  # This many FFT bins lie in the level's usable band.
    stride: int  # One window bin spans about this many FFT bins.
    taper_at: int  # Its tables start at these indices.
    twiddles_at: int
    seconds: float
    bin_hz: float
    turn: complex  # This undoes the step of phase between bins that the window's delay makes.
    offset_curve: Array = each("f8", TERMS)
    height_curve: Array = each("f8", TERMS)
    width_curve: Array = each("f8", TERMS)
    curves_at: int  # These are its polynomials for `slopes`.
    lobe_ratio: float  # The width of the Hann window's main lobe, over that of its own.
    corrected: bool
    cosines: Array = each("f8", 3)
    side_lobes: Array = each("f4", 3)


class Spectrum(NamedTuple):
    """The constant tables of all windows, and the latest spectrum taken through one of them."""

    tapers: Singles
    twiddles: Bins
    padded: Bins
    packed: Bins
    """The FFT of the even samples plus i times the odd ones: half the work of a real FFT."""
    spare: Bins
    power: Singles
    floor: Levels
    """The mean power of the noise at each bin, on the scale of `fast_log`."""
    scratch: Levels


def twiddles_for(fft_size: int) -> Array:
    """The twiddle factors of `unpack`, and then those of the FFT."""
    angles = 2 * np.pi * np.arange(fft_size // 2) / fft_size
    return np.append((1 - 1j * np.exp(-1j * angles)) / 2, twiddle_factors(fft_size // 2))


def allocate(tapers: Array, twiddles: Array, fft_sizes: Array) -> Spectrum:
    room = max(room_for(size // 2) for size in fft_sizes.tolist())
    bins = fft_sizes.max() // 2 + 2 * GROUP * GROUPS_AVERAGED * 64
    return Spectrum(
        tapers,
        twiddles,
        *(aligned(np.zeros(room, np.complex64)) for _ in range(3)),
        *(aligned(np.zeros(bins, kind)) for kind in (np.float32, np.int32, np.int32)),
    )


@kernel
def fast_log(power: F32) -> int:
    """The bits of a float32, which rise by about `BITS_A_DB` for each dB of power."""
    return int(np.float32(power).view(np.int32))


@kernel
def db_to_unit(bits: float, low_db: float, high_db: float) -> F32:
    """A difference of two `fast_log`s, as a share of the way from `low_db` to `high_db`."""
    share = (F32(bits) * F32(1 / BITS_A_DB) - F32(low_db)) / F32(high_db - low_db)
    return F32(min(max(share, F32(0)), F32(1)))


@kernel
def soft_sign(value: Any, half: float) -> Any:
    """The softsign of a number or of lanes, scaled to run from 0 to 1. It takes 0 to a half, and
    `half` to three quarters."""
    return F32(0.5) + F32(0.5) * value / (abs(value) + F32(half))


@kernel
def apply_window(samples: Array, taper: Array, padded: Array) -> float:
    """Window the samples less their DC offset; return their power (1 for a full-scale sine)."""
    mean = np.float32(0)
    for i in range(taper.size):
        mean += samples[i] * taper[i]
    mean *= np.float32(0.5)
    power = np.float32(0)
    for i in range(taper.size):
        padded[i] = (samples[i] - mean) * taper[i]
        power += (samples[i] - mean) * padded[i]
    zeros = padded[taper.size :]
    for i in range(zeros.size):
        zeros[i] = 0
    return float(power)


@kernel
def unpack(ahead: complex, behind: complex, twiddle: complex) -> complex:
    """Bin k of the real FFT, from bins k and -k of the packed one."""
    mirrored = behind.conjugate()
    return mirrored + twiddle * (ahead - mirrored)


@kernel
def _power_spectrum(packed: Array, twiddles: Array, power: Array) -> None:
    ahead, turns, out = packed[1:], twiddles[1:], power[1:]
    last = np.uint64(packed.size - 1)
    for k in range(out.size):
        value = unpack(ahead[k], packed[last - np.uint64(k)], turns[k])
        out[k] = value.real * value.real + value.imag * value.imag + np.float32(1e-30)
    power[0] = np.float32(1e-30)


@kernel
def take_window(spectrum: Spectrum, pyramid: Pyramid, window: Window, back: int) -> float:
    """Fill `padded` from the window that ends `back` samples ago; return the window's power."""
    samples = pyramid.store[pyramid.levels[window.level].end - back - window.size :]
    taper = spectrum.tapers[window.taper_at : window.taper_at + window.size]
    return apply_window(samples, taper, spectrum.padded[: window.fft_size // 2].view(np.float32))


@stage
def transform(spectrum: Spectrum, pyramid: Pyramid, window: Window, back: int) -> float:
    """Take that window, fill `power` with its spectrum, and return the window's power."""
    total, half = take_window(spectrum, pyramid, window, back), window.fft_size // 2
    twiddles = spectrum.twiddles[window.twiddles_at :]
    fft(spectrum.padded[:half], twiddles[half:], spectrum.packed, spectrum.spare)
    _power_spectrum(spectrum.packed[:half], twiddles, spectrum.power[: window.bins])
    return total


@kernel
def _valleys(bits: Array, stride: int, valleys: Array) -> None:
    """The least value in each group of bins."""
    if stride == 1:  # The usual case, and it vectorises.
        for g in range(valleys.size):
            valleys[g] = min(bits[4 * g], bits[4 * g + 1], bits[4 * g + 2], bits[4 * g + 3])
    else:
        for g in range(valleys.size):
            group = bits[GROUP * stride * g :]
            valleys[g] = min(group[0], group[stride], group[2 * stride], group[3 * stride])


@kernel
def _spread(values: Array, stride: int, floor: Array) -> None:
    """Give each bin its group's value."""
    if stride == 1:
        for g in range(values.size):
            floor[4 * g] = floor[4 * g + 1] = floor[4 * g + 2] = floor[4 * g + 3] = values[g]
    else:
        for g in range(values.size):
            group = floor[GROUP * stride * g :]
            for k in range(GROUP * stride):
                group[k] = values[g]


@kernel
def estimate_floor(spectrum: Spectrum, window: Window) -> None:
    """Fill `floor` with the running mean, in dB, of the valleys between the peaks."""
    width, margin = GROUP * window.stride, GROUPS_AVERAGED // 2
    groups = (window.bins - 1) // width
    valleys = spectrum.scratch
    bits = spectrum.power.view(np.int32)
    _valleys(bits[1:], window.stride, valleys[margin : margin + groups])
    for g in range(margin + 1):
        valleys[min(g, margin - 1)] = valleys[margin]
        valleys[margin + groups + g] = valleys[margin + groups - 1]
    for g in range(groups + 1):
        total = np.int32(VALLEY_DB * BITS_A_DB)
        for j in range(GROUPS_AVERAGED):
            total = np.int32(total + (valleys[g + j] >> 3))
        valleys[g] = total
    _spread(valleys[: groups + 1], window.stride, spectrum.floor)
