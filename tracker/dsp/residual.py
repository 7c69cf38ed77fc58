"""Making the partials true at the present time, by analysis by synthesis.

A long window is exact about frequency, but it is centred in the past, and it blurs whatever has
just changed. So all the partials are synthesised over the 20 ms around the present, and subtracted
from the sound. What is left at a partial's frequency, where it stands out of the noise, corrects
that partial's amplitude and phase. Partials too close for so short a window to part share what is
left in proportion to their amplitudes.
"""

from tracker.dsp.elementary import angle, cosine, phasor, significant_share
from tracker.dsp.jit import F32, Array, Record, kernel
from tracker.dsp.lanes import Lanes, fill, load, sqrt, store
from tracker.dsp.pyramid import Pyramid, centre_of
from tracker.dsp.selection import main_lobe
from tracker.dsp.snapshots import rows_for
from tracker.dsp.spectrum import Spectrum, apply_window

SECONDS = 0.02  # A Hann window of this length passes all the change that frames 10 ms apart hold.
NOISE_MARGIN = 2.0  # What is left counts by as much as its power exceeds this times the noise's.
# Partials that were left out of the synthesis are in the residual, with up to this many times the
# amplitude of the strongest of them.
OMITTED_MARGIN = 2.0
# The band is narrowed, to save time, to that of the partials within this share of the strongest.
FAINTEST = 10 ** (-50 / 20)
GONE = 0.25  # A partial that keeps less than this share of its amplitude is not sounding now.


@kernel
def _top_hz(window: Record) -> float:
    """Up to this frequency, a partial's main lobe lies within the window's band."""
    return float((window.bins - 2 * window.stride) * window.bin_hz)


@kernel
def _narrowest(windows: Array, partials: Record) -> Record:
    """The last of `windows` whose band holds the partials that matter, or else the first."""
    strongest, highest = F32(0), 0.0
    for i in range(partials.count):
        strongest = max(strongest, partials.amplitude[i])
    for i in range(partials.count):
        highest = max(highest, partials.hz[i] * (partials.amplitude[i] > FAINTEST * strongest))
    index = 0
    while index + 1 < windows.size and _top_hz(windows[index + 1]) > highest:
        index += 1
    return windows[index]


@kernel
def _subtract(partials: Record, band_hz: float, times: Array, sound: Array) -> None:
    for i in range(partials.count):
        amplitude, phase, hz = partials.amplitude[i], partials.phase[i], partials.near_hz[i]
        if amplitude and hz < band_hz:
            rise, bend = amplitude * partials.growth[i], F32(0.5) * partials.sweep[i]
            for row in range(rows_for(sound.size)):
                t = load(times, row)
                wave = cosine(phase + t * (hz + t * bend))
                store(sound, row, load(sound, row) - (amplitude + rise * t) * wave)


@kernel
def _transform_at(windowed: Array, turns_a_sample: Lanes) -> tuple[Lanes, Lanes]:
    """The transform of an even number of samples, with the phase of their centre."""
    half, real, imaginary = windowed.size // 2, fill(0), fill(0)
    step_cos, step_sin = phasor(turns_a_sample)
    cos, sin = phasor(0.5 * turns_a_sample)
    for n in range(half):
        later, earlier = windowed[half + n], windowed[half - 1 - n]
        real, imaginary = real + cos * (later + earlier), imaginary + sin * (earlier - later)
        cos, sin = cos * step_cos - sin * step_sin, sin * step_cos + cos * step_sin
    return real, imaginary


@kernel
def _share(partials: Record, row: int, seconds: float) -> Lanes:
    hz, total = load(partials.near_hz, row), fill(1e-18)
    for j in range(partials.count):
        total += partials.amplitude[j] * main_lobe((hz - partials.near_hz[j]) * seconds)
    return load(partials.amplitude, row) / total


@kernel
def _find_change(partials: Record, row: int, window: Record, left: Array, late: float) -> None:
    """Write the correction of a row of partials, from a residual centred `late` seconds on."""
    hz = load(partials.near_hz, row)
    real, imaginary = _transform_at(left, hz * (window.seconds / window.size))
    noise, omitted = load(partials.noise, row), OMITTED_MARGIN * partials.omitted
    noise *= noise * load(partials.seconds, row) * (NOISE_MARGIN / window.seconds)
    gain = significant_share(real * real + imaginary * imaginary, noise + omitted * omitted)
    gain *= _share(partials, row, window.seconds) * (hz < _top_hz(window))
    cos, sin = phasor(load(partials.phase, row) + hz * late)
    store(partials.change, 2 * row, gain * (real * cos + imaginary * sin))
    store(partials.change, 2 * row + 1, gain * (imaginary * cos - real * sin))


@kernel
def _apply_change(partials: Record, row: int) -> None:
    before = load(partials.amplitude, row)
    real, imaginary = before + load(partials.change, 2 * row), load(partials.change, 2 * row + 1)
    after = sqrt(real * real + imaginary * imaginary)
    store(partials.amplitude, row, after * (after > GONE * before))
    store(partials.phase, row, load(partials.phase, row) + angle(real, imaginary))


@kernel
def correct(
    partials: Record, windows: Array, pyramid: Pyramid, spectrum: Spectrum, time: float
) -> None:
    """Correct the partials at this time. `windows` are alike but for their levels, which rise."""
    window = _narrowest(windows, partials)
    size, period = window.size, window.seconds / window.size
    late = centre_of(pyramid, window.level, size) / (1 << window.level) - time / period
    back = int(late + 0.5)
    samples = pyramid.store[pyramid.levels[window.level].end - back - size :]
    times, sound = spectrum.spare.view(F32), spectrum.packed.view(F32)[:size]
    for n in range(size):
        times[n], sound[n] = (n - (size - 1) / 2 + late - back) * period, samples[n]
    _subtract(partials, window.bins * window.bin_hz, times, sound)
    left = spectrum.padded.view(F32)[:size]
    apply_window(sound, spectrum.tapers[window.taper_at : window.taper_at + size], left)
    for row in range(rows_for(partials.count)):
        _find_change(partials, row, window, left, (late - back) * period)
    for row in range(rows_for(partials.count)):
        _apply_change(partials, row)
