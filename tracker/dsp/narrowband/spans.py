"""Each partial's frequency and its variance, over the latest spans of a bank's values.

A frequency comes from the ratio of two Hann-tapered sums that lie one step apart, which is exact
for a damped sinusoid. A long span is cut into overlapping pieces, as in Welch's method, and their
frequencies are averaged by power. Close lines then give their centroid, which a room shifts less
than it does their highest peak.

The variance has two parts. One is that of noise. The other is that of whatever disturbs the partial
nearby, such as reverberation or a second string. Such a disturbance moves the logarithm of the
amplitude as much as it moves the phase, while a turning peg moves only the phase. So it is measured
on the amplitude, as the ripple of the partial's decay.
"""

import cmath
import math
from functools import lru_cache
from typing import Annotated, NamedTuple

import numpy as np

from tracker.base.frame import Floats
from tracker.dsp.runtime.jit import entry_point, kernel
from tracker.dsp.runtime.records import (
    Array,
    ComplexRows,
    DoubleRows,
    Doubles,
)

PIECE_OVERLAP = 4  # This many pieces cover each value.
RIPPLE_SPANS = 8  # The ripple is taken over at most this many half-overlapping spans.
RIPPLE_SHARE = 0.4  # Each of those is at most this share of all the values.
NOISE_QUANTILE = 0.3  # This share of a partial's band is taken to hold nothing but noise.
HANN_BANDWIDTH = 1.5  # In bins, this is the band of noise that a Hann taper lets through.
CLEAR_SNR = 12.0  # At this ratio of power to noise, a partial counts half.
STRONG_SNR = 200.0  # At this ratio, noise gives about as much ripple as a room does.
LEAKAGE = 1e-5  # A line this far under the strongest may be a side lobe of the bank's window.
TINY = 1e-30

# The kernels write the fields of `Spans` in these rows.
HZ, VARIANCE, POWER, CLARITY, AGE = range(5)


class Spans(NamedTuple):
    """Each has a row for each span and a column for each partial."""

    hz: Floats
    variance: Floats
    """The variance of `hz`."""
    power: Floats
    clarity: Floats
    """From 0 for a partial that is lost in the noise, to 1."""
    age: Floats
    """How many seconds before the newest value lies the moment that `hz` describes."""


@kernel
def _fill_taper(taper: Array, length: int) -> float:
    """Write the taper for a span of `length` values, which is one shorter; return its sum."""
    for i in range(length - 1):
        taper[i] = math.sin(math.pi * (i + 1) / length) ** 2
    return length / 2


@kernel
def _ripple(sizes: Array, taper: Array, length: int) -> float:
    """The variance of the decay in one step, among the latest spans of this length."""
    total = squares = 0.0
    hop = max(length // 2, 1)
    count = min(RIPPLE_SPANS, (sizes.size - length) // hop + 1)
    for back in range(count):
        piece, before, after = sizes[sizes.size - length - back * hop :], TINY, TINY
        for i in range(length - 1):
            before += taper[i] * piece[i]
            after += taper[i] * piece[i + 1]
        decay = 2 * (after - before) / (after + before)
        total, squares = total + decay, squares + decay * decay
    return max(squares - total * total / count, 0.0) / (count - 1) if count > 1 else 0.0


@kernel
def _mean_turn(values: Array, taper: Array, length: int) -> tuple[float, float, float, float]:
    """The mean step of phase in radians, its variance from the scatter of pieces of this length,
    the pieces' mean squared sum, and how many steps before the end their weight is centred.

    The earlier half fades in, or the loud start of a decaying note would rule. The last fifth fades
    out, or the noise in the last phase would.
    """
    spare = values.size - length
    count = 1 + math.ceil(PIECE_OVERLAP * spare / length)
    weights = weight_squares = total = squares = power = start = 0.0
    for index in range(count):
        first = spare * index // max(count - 1, 1)
        piece, before, after = values[first:], 0j, 0j
        for i in range(length - 1):
            before += taper[i] * piece[i]
            after += taper[i] * piece[i + 1]
        product = after * before.conjugate()
        size, turn = abs(product) + TINY, cmath.phase(product)
        weight = size * min((index + 1) / (count / 2 + 1), (count - index) / (count / 5 + 1), 1.0)
        weights, weight_squares = weights + weight, weight_squares + weight * weight
        total, squares, power = total + weight * turn, squares + weight * turn * turn, power + size
        start += weight * first
    mean = total / weights
    scatter = max(squares / weights - mean * mean, 0.0) * weight_squares / weights**2
    return mean, scatter, power / count, spare - start / weights + (length - 1) / 2


@kernel
def _shift(values: Array, radians: float, shifted: Array, sizes: Array) -> None:
    turn, phasor = cmath.exp(-1j * radians), 1 + 0j
    for i in range(values.size):
        shifted[i], sizes[i] = (
            values[i] * phasor,
            math.sqrt(values[i].real ** 2 + values[i].imag ** 2),
        )
        phasor *= turn


class _Room(NamedTuple):
    """The kernel's working space."""

    shifted: ComplexRows
    sizes: DoubleRows
    taper: Doubles


@kernel
def _measure(room: _Room, length: int, piece: int, out: Array) -> None:
    """Write each partial's extra radians a step, their variance from scatter and ripple, and its
    power, over the latest `length` values."""
    partials, count = room.shifted.shape
    part = min(length, piece)
    gain = _fill_taper(room.taper, part)
    for k in range(partials):
        turn, scatter, power, age = _mean_turn(room.shifted[k, count - length :], room.taper, part)
        out[AGE, k] = age
        out[HZ, k], out[VARIANCE, k], out[POWER, k] = turn, scatter, power / gain**2
    part = max(min(length, int(RIPPLE_SHARE * count)), 2)
    _fill_taper(room.taper, part)
    for k in range(partials):
        out[VARIANCE, k] += _ripple(room.sizes[k], room.taper, part) * (part / length) ** 2


@kernel
def _weigh(noise: Array, length: int, piece: int, leakage: float, out: Array) -> None:
    """Write each partial's clarity, and add the noise and the pooled ripple to its variance.

    One partial's ripple can be small by chance, so each also takes the geometric mean of those
    whose ripple is not mere noise.
    """
    gain, top = math.sqrt(length * min(length, piece)) / HANN_BANDWIDTH, 0.0
    for k in range(noise.size):
        top = max(top, out[POWER, k])
    logs = weights = 0.0
    for k in range(noise.size):
        snr = gain * out[POWER, k] / noise[k] + 1e-9
        out[CLARITY, k] = (out[POWER, k] > leakage * top) / (1 + (CLEAR_SNR / snr) ** 4) + TINY
        strong = out[CLARITY, k] * snr / (snr + STRONG_SNR) + TINY
        logs, weights = logs + strong * math.log(out[VARIANCE, k] + TINY), weights + strong
        out[VARIANCE, k] += 2 * math.pi**2 / 3 / length**2 / snr
    for k in range(noise.size):
        out[VARIANCE, k] += math.exp(logs / weights)


@entry_point
def measure_spans(
    values: ComplexRows,
    step_seconds: float,
    hz: Doubles,
    lengths: Annotated[Array, "i8", 1],
    piece: int,
    noise: Doubles,
    room: _Room,
    out: Annotated[Array, "f8", 3],
) -> None:
    """Fill `out` with the fields of `Spans`, for each of the lengths."""
    to_hz = 1 / (2 * math.pi * step_seconds)
    # The side lobes fall by 18 dB an octave, so they matter less where a step holds many periods.
    leakage = LEAKAGE / max(hz[0] * step_seconds, 1.0) ** 6
    for k in range(hz.size):
        _shift(values[k], hz[k] / to_hz, room.shifted[k], room.sizes[k])
    for span in range(lengths.size):
        _measure(room, lengths[span], piece, out[span])
        _weigh(noise, lengths[span], piece, leakage, out[span])
        for k in range(hz.size):
            out[span, HZ, k] = hz[k] + to_hz * out[span, HZ, k]
            out[span, VARIANCE, k] *= to_hz**2
            out[span, AGE, k] *= step_seconds


@lru_cache(maxsize=8)
def _noise_taper(size: int) -> Floats:
    """A Hann taper, scaled so that the quantile of its power spectrum is the noise's mean power."""
    taper = np.hanning(size + 2)[1:-1]
    return np.asarray(taper / math.sqrt(-math.log1p(-NOISE_QUANTILE) * (taper @ taper)))


def noise_of(values: Array) -> Floats:
    """The power of the noise in one value of each partial, from the spectrum around it."""
    sizes = np.abs(np.fft.fft(values * _noise_taper(values.shape[1])))
    rank = int(NOISE_QUANTILE * values.shape[1])
    sizes.partition(rank)
    return np.asarray(sizes[:, rank] ** 2 + TINY)


def spans_of(
    values: Array, step_seconds: float, hz: Floats, lengths: Array, piece: int, noise: Floats
) -> Spans:
    """Measure the partials that lie near `hz`, over each of these numbers of the latest values,
    in pieces of at most `piece` values."""
    out = np.empty((lengths.size, len(Spans._fields), hz.size))
    room = _Room(np.empty(values.shape, complex), np.empty(values.shape), np.empty(values.shape[1]))
    measure_spans(np.ascontiguousarray(values), step_seconds, hz, lengths, piece, noise, room, out)
    return Spans(*out.swapaxes(0, 1).copy())
