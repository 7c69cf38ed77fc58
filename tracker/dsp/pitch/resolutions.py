"""The peaks from which the note is chosen, at three resolutions.

A short Hann window is quick, and two longer ones resolve the partials of lower or fainter notes.
Each peak is described by a few features from 0 to 1, none of which depends on the input's gain.
"""

import numpy as np

from tracker.dsp.qifft.peaks import LEAST_SNR_DB, Peaks, find_peaks
from tracker.dsp.qifft.peaks import RANGE_DB as PEAK_RANGE_DB
from tracker.dsp.qifft.pyramid import Pyramid, centre_of
from tracker.dsp.qifft.spectrum import (
    BITS_A_DB,
    Spectrum,
    Window,
    db_to_unit,
    fast_log,
    soft_sign,
    transform,
)
from tracker.dsp.runtime.jit import inline_kernel, kernel
from tracker.dsp.runtime.records import F32, Array, Record, each

RESOLUTIONS = 3
SEARCH_PEAKS = 24
SEARCH_PADDING = 1.05  # Little padding is needed to name a note, and the bias is corrected.

# A spectrum is remembered only this far down, so that digital silence is soon forgotten.
RANGE_DB = 70
# Where the noise floor is within this of the level, a peak is ranked partly by its height over that
# floor.
WHITENED_DB = 50
RECENT_SHIFT = 3  # The recent spectrum follows the present one by 1/8 at each look.
FALL_SHIFT, RISE_SHIFT = 5, 9  # The background falls by 1/32 at each look, and rises by 1/512.
FLOOR_TICKS = 3  # The short window's floor is kept for the peak tracker after this many ticks.
STEADY_BINS = 0.1  # A peak that has moved this far since the last look has a steadiness of a half.
# A slope and a curvature of the phase that are this large, in radians a bin, give half the full
# scale of the AM and the FM rate.
HALF_SLOPE, HALF_BEND = 0.4, 0.7
FILLING = 1.2  # For this many windows from the start, the background is whatever sounds.
FULL_WEIGHT_SHARE = 0.1  # A band with this share of the power has its full weight.
HALF_WEIGHT_SNR = 2.5  # A peak with this many times the floor's amplitude has half its weight.

_FEATURE = each("f4", SEARCH_PEAKS)


class Resolution(Record):
    window: Window
    memory_at: int  # Its bins start here in each row of the memory.
    centre: float  # Its last window was centred on this input sample.
    power: float
    top: F32  # The strongest peak's amplitude.
    band_weight: F32  # Less than 1 if its band holds little of the sound.
    peaks: Peaks
    level: Array = _FEATURE  # The peak's level, relative to the strongest.
    snr: Array = _FEATURE  # Its height over the noise floor.
    rise: Array = _FEATURE  # Its rise over the recent spectrum, with a half for no change.
    prominence: Array = _FEATURE  # Its height over the background, such as hum or a fan.
    steadiness: Array = _FEATURE  # Near 1 if its frequency has not moved.
    am_rate: Array = _FEATURE  # How fast it grows within the window, with a half for not at all.
    fm_rate: Array = _FEATURE  # How fast its frequency moves there, from -1 to 1.
    weight: Array = _FEATURE  # Its share of the roots of the amplitudes, reduced if it is noisy.
    power_share: Array = _FEATURE


# These are the memory's rows. It has a column for each bin.
RECENT, BACKGROUND, LAST_HZ, FLOOR = range(4)
MEMORY_ROWS = FLOOR + 1
SUMMARY_FEATURES = 7


@kernel
def _describe(resolution: Resolution, spectrum: Spectrum, memory: Array) -> None:
    peaks, bits, at = resolution.peaks, spectrum.power.view(np.int32), resolution.memory_at
    last_hz, top, total = memory[LAST_HZ, at:].view(np.float32), F32(1e-20), F32(1e-20)
    for i in range(peaks.count):
        top = max(top, peaks.amplitude[i])
    padding = F32(resolution.window.fft_size / resolution.window.size)
    for i in range(peaks.count):
        k, amplitude = peaks.bin[i], peaks.amplitude[i]
        level = fast_log(amplitude * amplitude)
        resolution.level[i] = db_to_unit(level - fast_log(top * top), -60.0, 0.0)
        resolution.snr[i] = db_to_unit(level - spectrum.floor[k], 0.0, 40.0)
        resolution.rise[i] = db_to_unit(bits[k] - memory[RECENT, at + k], -16.0, 16.0)
        resolution.prominence[i] = db_to_unit(bits[k] - memory[BACKGROUND, at + k], -6.0, 34.0)
        moved = (F32(peaks.hz[i]) - last_hz[k]) * F32(resolution.window.seconds / STEADY_BINS)
        resolution.steadiness[i] = F32(1) / (F32(1) + moved * moved)
        last_hz[k - 1] = last_hz[k] = last_hz[k + 1] = peaks.hz[i]
        slope, bend = peaks.phase_slope[i] * padding, peaks.phase_bend[i] * padding * padding
        resolution.am_rate[i] = soft_sign(-slope, HALF_SLOPE)
        resolution.fm_rate[i] = -bend / (abs(bend) + F32(HALF_BEND))
        noisiness = F32(HALF_WEIGHT_SNR) * peaks.noise[i] / amplitude
        resolution.weight[i] = np.sqrt(amplitude) / (F32(1) + noisiness * noisiness)
        resolution.power_share[i] = min(
            amplitude * amplitude / F32(resolution.power + 1e-30), F32(1)
        )
        total += resolution.weight[i]
    for i in range(peaks.count):
        resolution.weight[i] /= total
    resolution.top = top


@kernel
def _remember(resolution: Resolution, spectrum: Spectrum, memory: Array, filling: bool) -> None:
    """Update the recent and the background spectrum. While the first window is `filling`, whatever
    sounds is taken as having always been there."""
    bits = spectrum.power.view(np.int32)
    recent = memory[RECENT, resolution.memory_at :]
    background = memory[BACKGROUND, resolution.memory_at :]
    least = np.int32(fast_log(F32(resolution.power)) - RANGE_DB * BITS_A_DB)
    for k in range(resolution.window.bins):
        now = max(bits[k], least)
        old, usual = max(recent[k], least), max(background[k], least)
        over = np.int32(now - usual)
        follow = min(np.int32(over >> RISE_SHIFT), np.int32(over >> FALL_SHIFT))
        recent[k] = now if filling else np.int32(old + (np.int32(now - old) >> RECENT_SHIFT))
        background[k] = now if filling else np.int32(usual + follow)


@inline_kernel
def keep_floor(resolution: Resolution, spectrum: Spectrum, memory: Array) -> None:
    floor = memory[FLOOR]
    for k in range(resolution.window.bins):
        floor[k] = spectrum.floor[k]


@inline_kernel
def search(window: Window, spectrum: Spectrum, pyramid: Pyramid, back: int, peaks: Peaks) -> float:
    """Find the peaks in the window that ends `back` input samples ago, and return its power."""
    power = transform(spectrum, pyramid, window, back >> window.level)
    whiten_above = max(fast_log(F32(power)) - WHITENED_DB * BITS_A_DB, 0)
    find_peaks(spectrum, window, SEARCH_PEAKS, peaks, whiten_above, LEAST_SNR_DB, PEAK_RANGE_DB)
    return power


@inline_kernel
def look(resolution: Resolution, spectrum: Spectrum, pyramid: Pyramid, back: int) -> None:
    window = resolution.window
    resolution.centre = centre_of(pyramid, window.level, window.size) - back
    resolution.power = search(window, spectrum, pyramid, back, resolution.peaks)


@inline_kernel
def describe(
    resolution: Resolution, spectrum: Spectrum, memory: Array, power: float, heard: float
) -> None:
    """Give the peaks their features, `heard` seconds in. `power` is that of the whole band."""
    if resolution.power < power * 10 ** (-RANGE_DB / 10):
        resolution.peaks.count = 0  # Its band holds only aliases and rounding errors.
    share = F32(resolution.power / (FULL_WEIGHT_SHARE * power + 1e-30))
    resolution.band_weight = min(np.sqrt(np.sqrt(share)), F32(1))
    _remember(resolution, spectrum, memory, heard < FILLING * resolution.window.seconds)
    _describe(resolution, spectrum, memory)


@kernel
def background_near(resolution: Resolution, memory: Array, hz: float) -> float:
    """The amplitude of what has long sounded within a bin of this frequency."""
    k = min(max(int(hz / resolution.window.bin_hz + 0.5), 1), resolution.window.bins - 2)
    bits = memory[BACKGROUND, resolution.memory_at :]
    return float(np.sqrt(np.int32(max(bits[k - 1], bits[k], bits[k + 1])).view(np.float32)))


@kernel
def summarise(resolution: Resolution, power: float, out: Array) -> None:
    """Write `SUMMARY_FEATURES` values: the weighted means of four of the peaks' features, the share
    of the power that is in peaks, and the levels of the band and of its strongest peak, relative to
    the short window's `power`."""
    snr = rise = prominence = steadiness = tonal = F32(0)
    for i in range(resolution.peaks.count):
        weight = resolution.weight[i]
        snr, rise = snr + weight * resolution.snr[i], rise + weight * resolution.rise[i]
        prominence += weight * resolution.prominence[i]
        steadiness += weight * resolution.steadiness[i]
        tonal += resolution.power_share[i]
    out[0], out[1], out[2], out[3], out[4] = snr, rise, prominence, steadiness, min(tonal, 1)
    out[5] = db_to_unit(fast_log(F32(resolution.power)) - fast_log(F32(power)), -30.0, 20.0)
    out[6] = db_to_unit(
        fast_log(resolution.top * resolution.top) - fast_log(F32(power)), -40.0, 20.0
    )
