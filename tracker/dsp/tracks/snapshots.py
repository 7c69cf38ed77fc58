"""A snapshot is one window's peaks, each as a partial with slopes and an error bar.

Its values hold at the window's centre. `carry_to` follows the slopes from there to another time.
"""

import math

import numpy as np

from tracker.dsp.qifft import slopes
from tracker.dsp.qifft.peaks import CAPACITY, FAINT_SIDE_LOBE, Peaks, largest_left_out, vertex
from tracker.dsp.qifft.spectrum import Window
from tracker.dsp.runtime.elementary import (
    angle,
    half_log,
    phasor,
    rows_for,
    significant_share,
    small_exp,
)
from tracker.dsp.runtime.jit import kernel, stage
from tracker.dsp.runtime.records import F32, Array, Record, SingleRows, each
from tracker.dsp.runtime.simd import LANES, Lanes, fill, load, store

# Noise, as a share of a peak's amplitude, gives its AM and its FM estimate about these variances.
AM_VARIANCE, FM_VARIANCE = 1.0, 2.0
# A misfit of this size, in the units of `slopes`, means an error as large as the peak itself.
WHOLE_MISFIT = 1.0
# A steep slope is less likely to stay straight, so it adds to the error with these weights.
FM_WEIGHT, AM_WEIGHT = 0.3, 0.3
# A partial is steady if its misfit and its slopes together stay under this.
UNSTEADIEST = 0.3
# Side lobes are cancelled from this many window bins away, and about this share of them remains.
NEAREST_SIDE_LOBE, UNCANCELLED = 2.5, 0.1
LARGEST_SHIFT, LARGEST_GAIN = 1.0, 1.0  # No correction is larger, in window bins and in nepers.
LARGEST_RISE = 0.5  # No amplitude is extrapolated upwards by more nepers than this.

LANE_NUMBERS = np.arange(LANES, dtype=np.float32)

_EACH = each("f4", CAPACITY)


class Snapshot(Record):
    """The peaks are in order of frequency."""

    amplitude: Array = _EACH
    phase: Array = _EACH  # In turns, as are all phases in the peak tracker.
    hz_per_second: Array = _EACH
    growth: Array = _EACH  # In nepers a second.
    error: Array = _EACH  # The expected square of the error in its complex amplitude.
    steady: Array = _EACH  # 1 or 0.
    floor: Array = _EACH  # The amplitude of the valleys around it.
    noise: Array = _EACH  # That floor, or the background if a sound has raised the floor.
    snr: Array = _EACH  # Its amplitude over the floor.
    near_hz: Array = _EACH  # `hz` as lanes can hold it.
    # These are the frequency and the value of its top bin, against which predictions are checked.
    bin_hz: Array = _EACH
    bin_real: Array = _EACH
    bin_imaginary: Array = _EACH
    # These are for the time that it was last carried to.
    now_amplitude: Array = _EACH
    now_phase: Array = _EACH
    now_snr: Array = _EACH
    now_real: Array = _EACH
    now_imaginary: Array = _EACH
    hz: Array = each("f8", CAPACITY)
    count: int
    centre: float  # In seconds since the last gap.
    seconds: float
    window_size: int  # This and the next are in samples at the input's rate.
    fft_size: int
    hann_seconds: float  # A Hann window of this length would have as wide a main lobe.
    omitted: float  # Peaks of up to this amplitude may have been left out for want of room.
    whole_amplitude: float  # That of all the sound at the time.
    has_pitch: bool  # This says whether the chooser then had one.
    follows_slopes: bool  # False for textbook QIFFT.


class WorkSpace(Record):
    # These are the three bins around each peak, with the phase of the window's centre.
    real: Array = each("f4", (3, CAPACITY))
    imaginary: Array = each("f4", (3, CAPACITY))
    delay: Array = _EACH  # The window's delay turns the middle bin back by this much.
    bin: Array = _EACH
    leakage: Array = _EACH
    # These are the top of each peak, as QIFFT finds it with no regard for slopes.
    offset: Array = _EACH
    top_amplitude: Array = _EACH
    top_phase: Array = _EACH
    shift: Array = _EACH
    terms: Array = each("f4", (len(slopes.POWERS), LANES))
    polynomials: Array = each("f4", (slopes.POLYNOMIALS, LANES))


@kernel
def take_strongest(
    snapshot: Snapshot, work: WorkSpace, peaks: Peaks, window: Window, most: int
) -> None:
    """Begin a snapshot with the bins of the `most` strongest peaks."""
    turns_a_bin = (window.size - 1) / (2 * window.fft_size)
    left_out, at = largest_left_out(peaks.amplitude[0:], peaks.count, most), 0
    for i in range(peaks.count):
        if peaks.amplitude[i] <= left_out:
            continue
        turns, column = peaks.bin[i] * turns_a_bin, np.uint64(peaks.column[i])
        work.delay[at], work.bin[at] = turns - np.floor(turns), peaks.bin[i]
        work.leakage[at], snapshot.floor[at] = peaks.leakage[i], peaks.noise[i]
        for side in range(3):
            work.real[side, at] = peaks.around[side, 0, column]
            work.imaginary[side, at] = peaks.around[side, 1, column]
        at += 1
    snapshot.count, snapshot.omitted = at, max(left_out, peaks.omitted)
    for row in range(rows_for(at)):
        store(snapshot.bin_hz, row, load(work.bin, row) * window.bin_hz)
        cos, sin = phasor(load(work.delay, row) - turns_a_bin)
        # Spare lanes are cleared, or turning them again and again would make them drift.
        used = load(LANE_NUMBERS, 0) < at - row * LANES
        cos, sin = cos * used, sin * used
        for side in range(3):
            real, imaginary = load(work.real[side], row), load(work.imaginary[side], row)
            store(work.real[side], row, real * cos - imaginary * sin)
            store(work.imaginary[side], row, real * sin + imaginary * cos)
            turn = window.turn
            cos, sin = cos * turn.real - sin * turn.imag, sin * turn.real + cos * turn.imag


@kernel
def _bin_over_middle(work: WorkSpace, side: int, row: int) -> tuple[Lanes, Lanes]:
    """The logarithm of a bin over the middle one, in nepers and in radians."""
    a, b = load(work.real[side], row), load(work.imaginary[side], row)
    c, d = load(work.real[1], row), load(work.imaginary[1], row)
    inverse = 1 / (c * c + d * d + 1e-36)
    real, imaginary = (a * c + b * d) * inverse, (b * c - a * d) * inverse
    return half_log(real * real + imaginary * imaginary + 1e-12), math.tau * angle(real, imaginary)


@kernel
def _find_tops(
    snapshot: Snapshot, work: WorkSpace, window: Window, row: int
) -> tuple[Lanes, Lanes, Lanes]:
    """Interpolate a row of peaks, and return the derivatives that `slopes.evaluate` takes."""
    real, imaginary = load(work.real[1], row), load(work.imaginary[1], row)
    level_before, phase_before = _bin_over_middle(work, 0, row)
    level_after, phase_after = _bin_over_middle(work, 2, row)
    offset, amplitude = vertex(
        window, real * real + imaginary * imaginary, level_before, level_after
    )
    slope, bend = 0.5 * (phase_after - phase_before), phase_before + phase_after
    turned = offset * (slope + 0.5 * offset * bend) * (1 / math.tau)
    store(work.offset, row, offset)
    store(snapshot.bin_real, row, real)
    store(snapshot.bin_imaginary, row, imaginary)
    store(work.top_amplitude, row, amplitude)
    store(work.top_phase, row, angle(real, imaginary) + turned)
    return slope + offset * bend, level_before + level_after, bend


@kernel
def _cancel_side_lobes(snapshot: Snapshot, work: WorkSpace, window: Window) -> None:
    """Take the side lobes of all the peaks, as steady partials, out of each other's bins."""
    step, a = window.size / window.fft_size, window.cosines
    for row in range(rows_for(snapshot.count)):
        amplitude = load(work.top_amplitude, row) * (1 / (math.pi * a[0]))
        cos, sin = phasor(load(work.top_phase, row))
        store(snapshot.now_real, row, amplitude * cos)
        store(snapshot.now_imaginary, row, amplitude * sin)
        store(work.leakage, row, load(work.leakage, row) * UNCANCELLED)
    for j in range(snapshot.count):
        if work.top_amplitude[j] * window.side_lobes[0] < FAINT_SIDE_LOBE * snapshot.floor[j]:
            continue
        for row in range(rows_for(snapshot.count)):
            apart = (load(work.bin, row) - work.bin[j] - work.offset[j]) * step
            for side in range(3):
                bins = abs(apart + (side - 1) * step)
                square = max(bins * bins, NEAREST_SIDE_LOBE**2)
                lobe = a[0] / square - a[1] / (square - 1) + a[2] / (square - 4)
                lobe *= phasor(0.5 * bins)[1] * bins * (abs(apart) > NEAREST_SIDE_LOBE + step)
                real, imaginary = work.real[side], work.imaginary[side]
                store(real, row, load(real, row) - lobe * snapshot.now_real[j])
                store(imaginary, row, load(imaginary, row) - lobe * snapshot.now_imaginary[j])


@kernel
def _apply_slopes(snapshot: Snapshot, work: WorkSpace, window: Window, row: int) -> None:
    """Keep what is significant of each slope, correct the peak for it, and judge the result."""
    found, top = work.polynomials[0:], load(work.top_amplitude, row)
    am, fm, misfit = load(found, slopes.AM), load(found, slopes.FM), load(found, slopes.WIDTH)
    noise = load(snapshot.noise, row) + load(work.leakage, row)
    disturbance = noise / (top + 1e-18)
    disturbance = disturbance * disturbance + misfit * misfit
    am_share = significant_share(am * am, AM_VARIANCE * disturbance)
    fm_share = significant_share(fm * fm, FM_VARIANCE * disturbance)
    width, seconds = window.width_curve[0], window.seconds
    store(snapshot.growth, row, am * am_share * (math.sqrt(width) / seconds))
    store(snapshot.hz_per_second, row, fm * fm_share * (width / (math.pi * seconds * seconds)))

    am_share, fm_share = am_share * F32(window.corrected), fm_share * F32(window.corrected)
    shift = max(-LARGEST_SHIFT, min(load(found, slopes.SHIFT), LARGEST_SHIFT))
    gain = max(-LARGEST_GAIN, min(load(found, slopes.GAIN), LARGEST_GAIN))
    amplitude = top * small_exp(gain * max(am_share, fm_share))
    rotation = load(found, slopes.ROTATION) * fm_share
    store(work.shift, row, shift * am_share * fm_share * (1 / seconds))
    store(snapshot.amplitude, row, amplitude)
    store(snapshot.phase, row, load(work.top_phase, row) + rotation)

    bent = AM_WEIGHT * am * am
    flaws = misfit * misfit + bent * bent
    share = min((flaws + FM_WEIGHT**2 * fm * fm) * (1 / WHOLE_MISFIT**2), 1)
    store(snapshot.error, row, amplitude * amplitude * share + noise * noise)
    store(snapshot.steady, row, flaws + fm * fm < UNSTEADIEST**2)
    store(snapshot.snr, row, amplitude / (load(snapshot.floor, row) + 1e-18))


@stage
def measure(
    snapshot: Snapshot, work: WorkSpace, window: Window, curves: SingleRows, cancels: bool
) -> None:
    """Fill in a snapshot that has its bins and its `noise`. `curves` are the polynomials
    of `slopes`. If it `cancels` side lobes, steady partials come out several times more exact."""
    if cancels:
        for row in range(rows_for(snapshot.count)):
            _find_tops(snapshot, work, window, row)
        _cancel_side_lobes(snapshot, work, window)
    for row in range(rows_for(snapshot.count)):
        derivatives = _find_tops(snapshot, work, window, row)
        offset, found = load(work.offset, row), work.polynomials[0:]
        slopes.evaluate(window, curves, offset, derivatives, work.terms[0:], found)
        _apply_slopes(snapshot, work, window, row)
    for i in range(snapshot.count):
        bins = np.float64(work.bin[i]) + work.offset[i]
        snapshot.near_hz[i] = snapshot.hz[i] = bins * window.bin_hz + work.shift[i]
    snapshot.seconds, snapshot.follows_slopes = window.seconds, window.corrected
    snapshot.window_size = window.size << window.level
    snapshot.fft_size = window.fft_size << window.level
    snapshot.hann_seconds = window.seconds * window.lobe_ratio


@kernel
def hz_at(snapshot: Snapshot, i: int, time: float) -> float:
    ahead = (time - snapshot.centre) * snapshot.follows_slopes
    return float(snapshot.hz[i] + snapshot.hz_per_second[i] * ahead)


@kernel
def carry_to(snapshot: Snapshot, time: float) -> None:
    """Set each partial's amplitude and phase at this time, and the two as a complex number."""
    ahead = time - snapshot.centre
    for i in range(snapshot.count):
        turns = 0.5 * (snapshot.hz[i] + hz_at(snapshot, i, time)) * ahead
        snapshot.now_phase[i] = turns - np.floor(turns)
    for row in range(rows_for(snapshot.count)):
        nepers = load(snapshot.growth, row) * fill(ahead * snapshot.follows_slopes)
        root = small_exp(max(-1, 0.5 * min(nepers, LARGEST_RISE)))
        amplitude = load(snapshot.amplitude, row) * root * root
        phase = load(snapshot.now_phase, row) + load(snapshot.phase, row)
        cos, sin = phasor(phase)
        store(snapshot.now_amplitude, row, amplitude)
        store(snapshot.now_phase, row, phase)
        store(snapshot.now_real, row, amplitude * cos)
        store(snapshot.now_imaginary, row, amplitude * sin)
