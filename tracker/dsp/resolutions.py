"""The peaks from which the note is chosen, at three resolutions.

A short Hann window is quick, and two longer ones resolve the partials of lower or fainter notes.
Each peak is described by a few traits from 0 to 1, none of which depends on the input's gain.
"""

import numpy as np

from tracker.dsp.jit import F32, Array, Record, kernel, record
from tracker.dsp.peaks import PEAKS, find_peaks
from tracker.dsp.pyramid import Pyramid, centre_of
from tracker.dsp.spectrum import BITS_A_DB, WINDOW, Spectrum, bits_of, squeezed, transform, unit

RESOLUTIONS = 3
SEARCH_PEAKS = 24

RANGE_DB = 70  # a spectrum is remembered this far down, so that digital silence is soon forgotten
WHITENED_DB = 50  # where the floor is this near the level, a peak's height over it counts too
RECENT_SHIFT = 3  # the recent spectrum follows by 1/8 at each look;
FALL_SHIFT, RISE_SHIFT = 5, 9  # the background falls by 1/32 and rises by 1/512
STEADY_BINS = 0.1  # a peak that has moved this far since the last look is half steady
HALF_SLOPE, HALF_BEND = 0.4, 0.7  # of the phase, a bin: half the most swell, and sweep
FILLING = 1.2  # For this many windows from the start, the background is whatever sounds.
TRUSTED_SHARE = 0.1  # a band with this share of the power is fully trusted
DOUBTFUL_SNR = 2.5  # amplitude over the floor, at which a peak has half its weight

_TRAIT = ("f4", SEARCH_PEAKS)
RESOLUTION = record(
    window=WINDOW,
    memory_at="i8",  # where its bins start in each row of the memory
    centre="f8",  # of its last window, in input samples
    power="f8",
    top="f4",  # the strongest peak's amplitude
    trust="f4",  # less than 1 where its band holds little of the sound
    peaks=PEAKS,
    loudness=_TRAIT,  # in dB, beside the strongest
    height=_TRAIT,  # over the noise floor
    rise=_TRAIT,  # over the recent spectrum; a half for no change
    prominence=_TRAIT,  # over the background: hum, a fan, whatever was always there
    steadiness=_TRAIT,  # of its frequency
    swell=_TRAIT,  # within the window; a half for none
    sweep=_TRAIT,  # of its frequency within the window, from -1 to 1
    weight=_TRAIT,  # its share of the roots of the amplitudes, less for doubtful peaks
    power_share=_TRAIT,
)

RECENT, BACKGROUND, LAST_HZ = range(3)  # rows of the memory, which has a column a bin
SUMMARY_FEATURES = 7


@kernel
def _describe(seen: Record, spectrum: Spectrum, memory: Array) -> None:
    peaks, bits, at = seen.peaks, spectrum.power.view(np.int32), seen.memory_at
    last_hz, top, total = memory[LAST_HZ, at:].view(np.float32), F32(1e-20), F32(1e-20)
    for i in range(peaks.count):
        top = max(top, peaks.amplitude[i])
    padding = F32(seen.window.fft_size / seen.window.size)
    for i in range(peaks.count):
        k, amplitude = peaks.bin[i], peaks.amplitude[i]
        level = bits_of(amplitude * amplitude)
        seen.loudness[i] = unit(level - bits_of(top * top), -60.0, 0.0)
        seen.height[i] = unit(level - spectrum.floor[k], 0.0, 40.0)
        seen.rise[i] = unit(bits[k] - memory[RECENT, at + k], -16.0, 16.0)
        seen.prominence[i] = unit(bits[k] - memory[BACKGROUND, at + k], -6.0, 34.0)
        moved = (F32(peaks.hz[i]) - last_hz[k]) * F32(seen.window.seconds / STEADY_BINS)
        seen.steadiness[i] = F32(1) / (F32(1) + moved * moved)
        last_hz[k - 1] = last_hz[k] = last_hz[k + 1] = peaks.hz[i]
        slope, bend = peaks.phase_slope[i] * padding, peaks.phase_bend[i] * padding * padding
        seen.swell[i] = squeezed(-slope, HALF_SLOPE)
        seen.sweep[i] = -bend / (abs(bend) + F32(HALF_BEND))
        doubt = F32(DOUBTFUL_SNR) * peaks.noise[i] / amplitude
        seen.weight[i] = np.sqrt(amplitude) / (F32(1) + doubt * doubt)
        seen.power_share[i] = min(amplitude * amplitude / F32(seen.power + 1e-30), F32(1))
        total += seen.weight[i]
    for i in range(peaks.count):
        seen.weight[i] /= total
    seen.top = top


@kernel
def _remember(seen: Record, spectrum: Spectrum, memory: Array, filling: bool) -> None:
    """Until the window has filled, whatever sounds is taken as having always been there."""
    bits = spectrum.power.view(np.int32)
    recent, background = memory[RECENT, seen.memory_at :], memory[BACKGROUND, seen.memory_at :]
    least = np.int32(bits_of(F32(seen.power)) - RANGE_DB * BITS_A_DB)
    for k in range(seen.window.bins):
        now = max(bits[k], least)
        old, usual = max(recent[k], least), max(background[k], least)
        over = np.int32(now - usual)
        follow = min(np.int32(over >> RISE_SHIFT), np.int32(over >> FALL_SHIFT))
        recent[k] = now if filling else np.int32(old + (np.int32(now - old) >> RECENT_SHIFT))
        background[k] = now if filling else np.int32(usual + follow)


@kernel
def look(seen: Record, spectrum: Spectrum, pyramid: Pyramid, back: int) -> None:
    """Find the peaks in the window that ends `back` input samples ago."""
    window = seen.window
    seen.centre = centre_of(pyramid, window.level, window.size) - back
    seen.power = transform(spectrum, pyramid, window, back >> window.level)
    whiten_above = bits_of(F32(seen.power)) - WHITENED_DB * BITS_A_DB
    find_peaks(spectrum, window, SEARCH_PEAKS, seen.peaks, max(whiten_above, 0))


@kernel
def describe(seen: Record, spectrum: Spectrum, memory: Array, power: float, heard: float) -> None:
    """Give the peaks their traits, `heard` seconds in. `power` is that of the whole band."""
    if seen.power < power * 10 ** (-RANGE_DB / 10):  # its band holds only aliases and rounding
        seen.peaks.count = 0
    seen.trust = min(np.sqrt(np.sqrt(F32(seen.power / (TRUSTED_SHARE * power + 1e-30)))), F32(1))
    _remember(seen, spectrum, memory, heard < FILLING * seen.window.seconds)
    _describe(seen, spectrum, memory)


@kernel
def background_near(seen: Record, memory: Array, hz: float) -> float:
    """The amplitude of what has long sounded within a bin of this frequency."""
    k = min(max(int(hz / seen.window.bin_hz + 0.5), 1), seen.window.bins - 2)
    bits = memory[BACKGROUND, seen.memory_at :]
    return float(np.sqrt(np.int32(max(bits[k - 1], bits[k], bits[k + 1])).view(np.float32)))


@kernel
def summarise(seen: Record, power: float, out: Array) -> None:
    """Write `SUMMARY_FEATURES` values on all the peaks. `power` is that of the short window."""
    height = rise = prominence = steadiness = tonal = F32(0)
    for i in range(seen.peaks.count):
        weight = seen.weight[i]
        height, rise = height + weight * seen.height[i], rise + weight * seen.rise[i]
        prominence += weight * seen.prominence[i]
        steadiness += weight * seen.steadiness[i]
        tonal += seen.power_share[i]
    out[0], out[1], out[2], out[3], out[4] = height, rise, prominence, steadiness, min(tonal, 1)
    out[5] = unit(bits_of(F32(seen.power)) - bits_of(F32(power)), -30.0, 20.0)
    out[6] = unit(bits_of(seen.top * seen.top) - bits_of(F32(power)), -40.0, 20.0)
