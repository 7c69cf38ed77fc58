"""The maxima of a spectrum, placed by quadratic interpolation (QIFFT; Smith 2011)."""

import numpy as np

from tracker.base.settings import MAX_PEAKS
from tracker.dsp.qifft.bias import STEEPEST_RISE
from tracker.dsp.qifft.spectrum import BITS_A_DB, Spectrum, Window, estimate_floor, unpack
from tracker.dsp.qifft.windows import SIDE_LOBE_MARGIN
from tracker.dsp.runtime.elementary import cubic, half_log, rows_for, small_exp
from tracker.dsp.runtime.jit import kernel, stage
from tracker.dsp.runtime.records import Array, Record, each
from tracker.dsp.runtime.simd import (
    LANES,
    Lanes,
    above,
    fill,
    largest,
    load,
    load_at,
    lowest_bit,
    sqrt,
    store,
)

CAPACITY = MAX_PEAKS + 16
STRETCH = 3 * LANES  # This many marks are searched at once, each as a bit of one integer.

# Peaks are sought down to this far under the strongest. The decimator's aliases lie under the
# first, and at the input's own rate, float32's rounding errors lie under the second.
RANGE_DB, FULL_RANGE_DB = 80, 120
LEAST_SNR_DB = 3  # A maximum that is nearer to the floor than this is not worth interpolating.
# No floor reaches this `whiten_above`, so peaks are ranked by their level alone.
BY_LEVEL = 2**31 - 1
HIGHEST_SIDE_LOBE = 0.25  # No window has a side lobe above this share of its peak.
FAINT_SIDE_LOBE = 0.25  # A side lobe under this share of the noise floor disturbs no other peak.


class Peaks(Record):
    """The peaks are in order of frequency."""

    count: int
    hz: Array = each("f8", CAPACITY)
    # This is its frequency in window bins, kept until side lobes are dropped.
    periods: Array = each("f4", CAPACITY)
    amplitude: Array = each("f4", CAPACITY)
    noise: Array = each("f4", CAPACITY)  # The noise floor's amplitude there.
    leakage: Array = each("f4", CAPACITY)  # The most that others' side lobes can add there.
    bin: Array = each("i4", CAPACITY)
    value: Array = each("c8", CAPACITY)  # Its angle is the phase, less the delay's phase at `bin`.
    phase_slope: Array = each("f4", CAPACITY)  # In radians an FFT bin; negative if the peak grows.
    phase_bend: Array = each("f4", CAPACITY)  # This curvature is negative if its frequency rises.
    # Each peak has its three bins in a column of `around`, as their real and imaginary parts.
    around: Array = each("f4", (3, 2, CAPACITY + LANES))
    column: Array = each("i4", CAPACITY)
    placed: Array = each("f4", (8, LANES))  # Work space for the peaks being interpolated.
    side_lobes: int  # This many maxima were dropped as side lobes.
    omitted: float  # Peaks of up to about this amplitude may have been left out.


@kernel
def _mark_maxima(bits: Array, floor: Array, marks: Array, whiten_above: int, least_db: int) -> int:
    """Keep the level of each maximum that clears the floor, zero the rest; return the highest."""
    top, none = np.int32(0), np.int32(0)
    for k in range(marks.size):
        here = bits[k + 1]
        clear = np.int32(here - floor[k + 1]) > np.int32(least_db * BITS_A_DB)
        level = np.int32(here - (max(np.int32(floor[k + 1] - np.int32(whiten_above)), none) >> 1))
        marks[k] = level if (here > bits[k]) & (here >= bits[k + 2]) & clear else none
        top = max(top, level)
    return int(top)


@kernel
def count_above(marks: Array, level: int) -> int:
    count, bound = np.int32(0), np.int32(level)
    for k in range(marks.size):
        count = np.int32(count + (marks[k] > bound))
    return int(count)


@kernel
def cut_off(marks: Array, low: int, high: int, fewest: int, most: int) -> int:
    """A level from `low` to `high` with `fewest` to `most` marks above it, found by bisection."""
    if count_above(marks, low) <= most:
        return low
    while high - low > 1:
        middle = (low + high) // 2
        count = count_above(marks, middle)
        if fewest <= count <= most:
            return middle
        low, high = (middle, high) if count > most else (low, middle)
    return high


@kernel
def largest_left_out(sizes: Array, count: int, most: int) -> float:
    """The largest of the first `count` sizes that has `most` larger ones, or else 0. A short
    list is quicker to rank than to bisect. The rest of its last row of lanes is zeroed."""
    rows, highest = rows_for(count), fill(0)
    for at in range(count, rows * LANES):
        sizes[at] = 0
    for row in range(rows if count > most else 0):
        here, larger = load(sizes, row), fill(0)
        for j in range(count):
            larger += here < sizes[j]
        highest = max(highest, here * (larger > most - 1))
    return float(largest(highest))


@kernel
def list_above(marks: Array, level: int, first: int, places: Array) -> int:
    """Write which marks are above `level`, numbered from `first`; return how many. It may
    read a `STRETCH` too far."""
    count, rows, bound = 0, marks.view(np.float32), np.int32(level).view(np.float32)
    for at in range(0, marks.size, STRETCH):
        bits = 0
        for lane in range(0, STRETCH, LANES):
            bits |= above(load_at(rows, at + lane), bound) << lane
        bits &= (1 << min(marks.size - at, STRETCH)) - 1
        while bits:
            places[np.uint64(count)] = first + at + lowest_bit(bits)
            count, bits = count + 1, bits & (bits - 1)
    return count


@kernel
def gather_bins(spectrum: Spectrum, window: Window, k: int, around: Array, column: int) -> None:
    """Put bins k − 1, k and k + 1 in a column, each as its real and its imaginary part."""
    packed, mirror = spectrum.packed, np.uint64(window.fft_size // 2 - k + 1)
    below, twiddles = np.uint64(k - 1), spectrum.twiddles[window.twiddles_at :]
    for side in (np.uint64(0), np.uint64(1), np.uint64(2)):
        value = unpack(packed[below + side], packed[mirror - side], twiddles[below + side])
        around[side, 0, column], around[side, 1, column] = value.real, value.imag


@kernel
def _power(real: Lanes, imaginary: Lanes) -> Lanes:
    return real * real + imaginary * imaginary + 1e-36


@kernel
def _bin_power(parts: Array, column: int) -> Lanes:
    return _power(load_at(parts[0], column), load_at(parts[1], column))


@kernel
def _phase_part(change: Array, value: Array) -> Lanes:
    """The imaginary part of change / value."""
    real, imaginary = load(value, 0), load(value, 1)
    return (load(change, 1) * real - load(change, 0) * imaginary) / _power(real, imaginary)


@kernel
def vertex(window: Window, power: Lanes, before: Lanes, after: Lanes) -> tuple[Lanes, Lanes]:
    """The offset and the amplitude of a peak, from its top bin's power and its neighbours' levels
    in nepers over that bin. `bias` has the formulas."""
    offset = max(-0.6, min((before - after) / (2 * (before + after) - 1e-20), 0.6))
    square = offset * offset
    rise = (after - before) * offset * 0.25 + square * cubic(window.height_curve, square)
    offset += offset * (square - 0.25) * cubic(window.offset_curve, square)
    return offset, sqrt(power) * small_exp(max(min(rise, STEEPEST_RISE), -1))


@stage
def interpolate(window: Window, peaks: Peaks, first: int, count: int) -> None:
    """Place so many peaks from their bins in `around`."""
    low, mid, high, at = peaks.around[0], peaks.around[1], peaks.around[2], peaks.column[first]
    power = _bin_power(mid, at)
    before, after = half_log(_bin_power(low, at) / power), half_log(_bin_power(high, at) / power)
    offset, amplitude = vertex(window, power, before, after)
    store(peaks.placed, 0, offset)
    store(peaks.placed, 1, amplitude)
    # Interpolate the complex value too, once the phase of the window's delay is undone.
    for part, sign in ((0, 1), (1, -1)):
        sine = window.turn.imag * sign
        below = load_at(low[part], at) * window.turn.real + load_at(low[1 - part], at) * sine
        over = load_at(high[part], at) * window.turn.real - load_at(high[1 - part], at) * sine
        bend = over + below - 2 * load_at(mid[part], at)
        slope = 0.5 * (over - below) + offset * bend
        store(
            peaks.placed, 2 + part, load_at(mid[part], at) + offset * (slope - 0.5 * offset * bend)
        )
        store(peaks.placed, 4 + part, slope)
        store(peaks.placed, 6 + part, bend)
    for row in (4, 6):
        store(peaks.placed, row, _phase_part(peaks.placed[row:], peaks.placed[2:]))
    for lane in range(count):
        i, placed = first + lane, peaks.placed
        peaks.hz[i], peaks.amplitude[i] = (
            (peaks.bin[i] + placed[0, lane]) * window.bin_hz,
            placed[1, lane],
        )
        peaks.periods[i] = peaks.hz[i] * window.seconds
        peaks.value[i] = complex(placed[2, lane], placed[3, lane])
        peaks.phase_slope[i], peaks.phase_bend[i] = placed[4, lane], placed[6, lane]


@kernel
def _side_lobe(window: Window, bins: Lanes) -> Lanes:
    inverse, lobes = 1 / max(bins, 1), window.side_lobes
    return min(lobes[0], inverse * (lobes[1] + lobes[2] * inverse * inverse))


@kernel
def _drop_side_lobes(window: Window, peaks: Peaks) -> None:
    """Remove what the side lobes of the peaks, and of their images, can account for."""
    for row in range(rows_for(peaks.count)):
        here, least = load(peaks.periods, row), load(peaks.amplitude, row) * HIGHEST_SIDE_LOBE
        total = fill(0)
        for j in range(peaks.count):
            source, there = peaks.amplitude[j], peaks.periods[j]
            if source * window.side_lobes[0] > FAINT_SIDE_LOBE * peaks.noise[j]:
                direct = _side_lobe(window, abs(here - there)) * (1 - (here == there))
                total += (direct + _side_lobe(window, here + there)) * source * (least < source)
        store(peaks.leakage, row, total)
    kept = 0
    for i in range(peaks.count):
        if peaks.amplitude[i] > SIDE_LOBE_MARGIN * peaks.leakage[i]:
            peaks.hz[kept], peaks.amplitude[kept] = peaks.hz[i], peaks.amplitude[i]
            peaks.noise[kept], peaks.leakage[kept] = peaks.noise[i], peaks.leakage[i]
            peaks.bin[kept], peaks.value[kept] = peaks.bin[i], peaks.value[i]
            peaks.phase_slope[kept] = peaks.phase_slope[i]
            peaks.phase_bend[kept], peaks.column[kept] = peaks.phase_bend[i], peaks.column[i]
            kept += 1
    peaks.count, peaks.side_lobes = kept, peaks.count - kept


@kernel
def strongest(peaks: Peaks) -> int:
    best = 0
    for i in range(peaks.count):
        best = i if peaks.amplitude[i] > peaks.amplitude[best] else best
    return best


@stage
def find_peaks(
    spectrum: Spectrum,
    window: Window,
    most: int,
    peaks: Peaks,
    whiten_above: int,
    least_db: int,
    range_db: int,
) -> None:
    """Fill `peaks` with about the `most` strongest peaks of the latest spectrum that stand
    `least_db` over its floor.

    In that ranking, a peak loses half of what the floor under it has over `whiten_above`,
    which is on the scale of `fast_log`.
    """
    estimate_floor(spectrum, window)
    marks = spectrum.scratch[: window.bins - 3]  # The marks are for bins 2 and up.
    bits = spectrum.power.view(np.int32)
    top = _mark_maxima(bits[1:], spectrum.floor[1:], marks, whiten_above, least_db)
    least = cut_off(marks, max(top - range_db * BITS_A_DB, 0), top, most - 3, most)
    peaks.count = count = list_above(marks, least, 2, peaks.bin[0:])
    peaks.omitted = np.sqrt(np.int32(least).view(np.float32))
    for first in range(0, count, LANES):
        for i in range(first, min(first + LANES, count)):
            gather_bins(spectrum, window, peaks.bin[i], peaks.around, i)
            peaks.column[i] = i
            peaks.noise[i] = np.sqrt(spectrum.floor.view(np.float32)[peaks.bin[i]])
        interpolate(window, peaks, first, min(LANES, count - first))
    _drop_side_lobes(window, peaks)
