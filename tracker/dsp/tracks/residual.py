"""Making the partials true at the present time, by analysis by synthesis.

A long window is exact about frequency, but it is centred in the past, and it blurs whatever has
just changed. So all the partials are synthesised over the 20 ms around the present, and subtracted
from the sound. What is left at a partial's frequency, where it stands out of the noise, corrects
that partial. Partials too close for so short a window to part share what is left in proportion to
their amplitudes.
"""

import math

import numpy as np

from tracker.dsp.qifft.pyramid import Pyramid, centre_of
from tracker.dsp.qifft.spectrum import Spectrum, Window, apply_window
from tracker.dsp.qifft.windows import duration
from tracker.dsp.runtime.elementary import angle, cosine, phasor, rows_for, significant_share
from tracker.dsp.runtime.jit import kernel, stage
from tracker.dsp.runtime.records import F32, Array, Table
from tracker.dsp.runtime.simd import LANES, Lanes, fill, largest, load, sqrt, store
from tracker.dsp.tracks.partials import Partials
from tracker.dsp.tracks.selection import main_lobe

SECONDS = 0.02  # A Hann window of this length passes all the change that frames 10 ms apart hold.
# What is left corrects a partial by as much as its power exceeds this many times the noise's. A
# frequency needs the second of these.
NOISE_MARGIN, HZ_NOISE_MARGIN = 2.0, 6.0
# Only a frequency from a window up to this long is corrected, as a longer one knows it better. No
# correction is larger than this many bins.
LONGEST_CORRECTED, LARGEST_BINS = 0.05, 0.3
# The band is narrowed, to save time, to that of the partials within this share of the strongest.
FAINTEST = 10 ** (-50 / 20)
GONE = 0.25  # A partial that keeps less than this share of its amplitude is not sounding now.
DURATION = duration("hann")


@kernel
def _top_hz(window: Window) -> float:
    """Up to this frequency, a partial's main lobe lies within the window's band."""
    return float((window.bins - 2 * window.stride) * window.bin_hz)


@kernel
def _narrowest(windows: Table[Window], partials: Partials) -> Window:
    """The last of `windows` whose band holds the partials that matter, or else the first."""
    rows, strongest, highest = rows_for(partials.count), fill(0), fill(0)
    for i in range(partials.count, rows * LANES):
        partials.amplitude[i] = 0
    for row in range(rows):
        strongest = max(strongest, load(partials.amplitude, row))
    for row in range(rows):
        matters = load(partials.amplitude, row) > FAINTEST * largest(strongest)
        highest = max(highest, load(partials.near_hz, row) * matters)
    index = 0
    while index + 1 < windows.size and _top_hz(windows[index + 1]) > largest(highest):
        index += 1
    return windows[index]


@kernel
def _subtract(partials: Partials, band_hz: float, times: Array, sound: Array) -> None:
    for i in range(partials.count):
        amplitude, phase, hz = partials.amplitude[i], partials.phase[i], partials.near_hz[i]
        if amplitude and hz < band_hz:
            rise, bend = amplitude * partials.growth[i], F32(0.5) * partials.hz_per_second[i]
            for row in range(rows_for(sound.size)):
                t = load(times, row)
                wave = cosine(phase + t * (hz + t * bend))
                store(sound, row, load(sound, row) - (amplitude + rise * t) * wave)


@kernel
def _transforms_at(windowed: Array, turns_a_sample: Lanes) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    """The real and imaginary parts of the transform of an even number of samples, about their
    centre. Then the same for the samples times their distance from that centre."""
    half = windowed.size // 2
    real = imaginary = ramp_real = ramp_imaginary = fill(0)
    cos, sin = phasor(0.5 * turns_a_sample)
    last_cos, last_sin, twice = cos, 0 - sin, 2 - 4 * sin * sin / (cos * cos + sin * sin)
    for n in range(half):
        later, earlier = windowed[np.uint64(half + n)], windowed[np.uint64(half - 1 - n)]
        even, odd, distance = later + earlier, later - earlier, F32(n) + F32(0.5)
        real, imaginary = real + cos * even, imaginary - sin * odd
        ramp_real += cos * (odd * distance)
        ramp_imaginary -= sin * (even * distance)
        last_cos, cos, last_sin, sin = cos, twice * cos - last_cos, sin, twice * sin - last_sin
    return real, imaginary, ramp_real, ramp_imaginary


@kernel
def _share(partials: Partials, row: int, seconds: float) -> Lanes:
    hz, total = load(partials.near_hz, row), fill(1e-18)
    for j in range(partials.count):
        total += partials.amplitude[j] * main_lobe((hz - partials.near_hz[j]) * seconds)
    return load(partials.amplitude, row) / total


@kernel
def _find_change(partials: Partials, row: int, window: Window, left: Array, late: float) -> None:
    """Write the correction of a row of partials, from a residual centred `late` seconds on."""
    hz = load(partials.near_hz, row)
    real, imaginary, ramp_real, ramp_imaginary = _transforms_at(
        left, hz * (window.seconds / window.size)
    )
    share = _share(partials, row, window.seconds) * (hz < _top_hz(window))
    cos, sin = phasor(load(partials.phase, row) + hz * late)
    # Partials that were left out of the synthesis are still in the residual, and count as noise.
    noise, seconds = load(partials.noise, row), load(partials.seconds, row)
    noise, omitted = noise * noise * seconds * (1 / window.seconds), partials.omitted**2

    gain = significant_share(real * real + imaginary * imaginary, NOISE_MARGIN * noise + omitted)
    store(partials.in_phase, row, share * gain * (real * cos + imaginary * sin))
    store(partials.in_quadrature, row, share * gain * (imaginary * cos - real * sin))

    # A ramp in quadrature with a partial is an error in its frequency.
    ramp = (ramp_imaginary * cos - ramp_real * sin) * (1 / (DURATION * window.size))
    gain = significant_share(2 * ramp * ramp, HZ_NOISE_MARGIN * (noise + omitted))
    bins = ramp / (load(partials.amplitude, row) * (math.tau * DURATION) + 1e-18)
    bins *= share * gain * (seconds < LONGEST_CORRECTED)
    bins = max(-LARGEST_BINS, min(bins, LARGEST_BINS))
    store(partials.hz_change, row, max(bins * (1 / window.seconds), -0.5 * hz))


@kernel
def _apply_change(partials: Partials, row: int) -> None:
    before = load(partials.amplitude, row)
    real, imaginary = before + load(partials.in_phase, row), load(partials.in_quadrature, row)
    after = sqrt(real * real + imaginary * imaginary)
    store(partials.amplitude, row, after * (after > GONE * before))
    store(partials.phase, row, load(partials.phase, row) + angle(real, imaginary))


@stage
def correct(
    partials: Partials, windows: Table[Window], pyramid: Pyramid, spectrum: Spectrum, time: float
) -> None:
    """Correct the partials at this time. `windows` are alike but for their levels, which rise."""
    window = _narrowest(windows, partials)
    size, period = window.size, window.seconds / window.size
    late = centre_of(pyramid, window.level, size) / (1 << window.level) - time / period
    back = int(late + 0.5)
    samples = pyramid.store[pyramid.levels[window.level].end - back - size :]
    times, sound = spectrum.spare.view(F32), spectrum.packed.view(F32)[:size]
    middle = F32((size - 1) / 2 + back - late)
    for n in range(size):
        times[n], sound[n] = (F32(np.int32(n)) - middle) * F32(period), samples[n]
    _subtract(partials, window.bins * window.bin_hz, times, sound)
    left = spectrum.padded.view(F32)[:size]
    apply_window(sound, spectrum.tapers[window.taper_at : window.taper_at + size], left)
    for row in range(rows_for(partials.count)):
        _find_change(partials, row, window, left, (late - back) * period)
    for row in range(rows_for(partials.count)):
        _apply_change(partials, row)
    for i in range(partials.count):
        partials.hz[i] += partials.hz_change[i]
