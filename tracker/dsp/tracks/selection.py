"""Which window describes each part of the spectrum best?

Only the short window is sure to describe the present, so it is the judge. For each of its peaks, a
longer window's steady partials predict what the peak should be. They replace it if their own errors
and the error of that prediction come to less than the peak's own error. So a moving voice keeps the
short window, while a chord, a bell or a faint tone gets a long one, and no pitch is needed.
"""

import math

import numpy as np

from tracker.dsp.qifft.peaks import CAPACITY
from tracker.dsp.runtime.elementary import phasor, rows_for
from tracker.dsp.runtime.jit import kernel
from tracker.dsp.runtime.records import F32, Array, Record, each
from tracker.dsp.runtime.simd import Lanes, load, store
from tracker.dsp.tracks.snapshots import Snapshot, hz_at

WINDOWS = 3  # There is a short, a middle and a long one.
SHORT, MIDDLE, LONG = range(WINDOWS)

LEAST_SNR = 3.0  # A longer window's peak is no partial unless it has this many times the floor.
# A prediction may be off by this share of the peak for nothing, as it leaves out the side lobes.
FREE_ERROR = 0.12
# A short peak can be replaced only by partials of which one is within this many of its bins.
NEAR_BINS = 1.5
# Further than this from any short peak, a partial is one that the short window has missed. That
# is believed only of a partial with under so many times the short window's floor.
REACH_BINS, HIDDEN_SNR = 2.2, 3.0
# Out to here, a weaker partial may make no maximum of its own, but only a shoulder on that peak.
SHOULDER_BINS = 3.2

_EACH = each("f4", CAPACITY)


class Selection(Record):
    # These have a value for each short peak. The sums are for one longer window at a time.
    real: Array = _EACH
    imaginary: Array = _EACH
    error: Array = _EACH
    nearest_lobe: Array = _EACH
    least_error: Array = _EACH
    winner: Array = _EACH
    judge: Array = each("i4", (WINDOWS, CAPACITY))  # The nearest short peak to each longer one.


UNSTEADY, MISSED = -2, -1  # These stand in for a judge.


@kernel
def main_lobe(bins: Lanes) -> Lanes:
    """The Hann window's transform, to within 0.03, for lanes or for one number."""
    square = min(bins * bins, F32(4))
    rest = F32(1) - F32(0.0988) * square
    return (F32(1) - F32(0.25) * square) * (rest * rest) * (rest * rest)


@kernel
def _predict(state: Selection, short: Snapshot, longer: Snapshot, index: int, time: float) -> None:
    """Add each steady partial to the prediction of the short peaks that its main lobe reaches."""
    above, lobe_hz = 0, F32(2 / short.hann_seconds)
    for j in range(longer.count):
        state.judge[index, j] = UNSTEADY
        if not (longer.steady[j] and longer.snr[j] > LEAST_SNR):
            continue
        hz, nearest = F32(hz_at(longer, j, time)), F32(math.inf)
        while above < short.count and short.bin_hz[above] < hz:
            above += 1
        judge = MISSED
        first, stop = max(above - 1, 0), min(above + 1, short.count)
        first -= first > 0 and hz - short.bin_hz[first - 1] < lobe_hz
        stop += stop < short.count and short.bin_hz[stop] - hz < lobe_hz
        for i in range(np.uint64(first), np.uint64(stop)):
            bins = abs(hz - short.bin_hz[i]) * F32(short.hann_seconds)
            lobe = main_lobe(bins)
            state.real[i] += lobe * longer.now_real[j]
            state.imaginary[i] += lobe * longer.now_imaginary[j]
            state.error[i] += lobe * lobe * longer.error[j]
            state.nearest_lobe[i] = max(state.nearest_lobe[i], lobe)
            judge = int(np.int64(i)) if bins < nearest else judge
            nearest = min(bins, nearest)
        state.judge[index, j] = judge
        is_shoulder = nearest < SHOULDER_BINS and longer.now_amplitude[j] < short.amplitude[judge]
        if nearest > REACH_BINS and not is_shoulder:
            floor = short.floor[judge] if short.count else math.inf
            hidden = longer.now_amplitude[j] < max(HIDDEN_SNR * floor, 1.5 * short.omitted)
            state.judge[index, j] = MISSED if hidden else UNSTEADY


@kernel
def _compare(state: Selection, short: Snapshot, index: int, time: float) -> None:
    """Make this window the winner of each short peak where its error is the least so far."""
    for row in range(rows_for(short.count)):
        cos, sin = phasor(load(short.bin_hz, row) * (time - short.centre))
        a, b = load(short.bin_real, row), load(short.bin_imaginary, row)
        real = load(state.real, row) - (a * cos - b * sin)
        imaginary = load(state.imaginary, row) - (a * sin + b * cos)
        wrong = max(real * real + imaginary * imaginary - FREE_ERROR**2 * (a * a + b * b), 0)
        error, least = load(state.error, row) + wrong, load(state.least_error, row)
        wins = (error < least) * (load(state.nearest_lobe, row) > main_lobe(F32(NEAR_BINS)))
        store(state.least_error, row, wins * error + (1 - wins) * least)
        store(state.winner, row, wins * index + (1 - wins) * load(state.winner, row))


@kernel
def contest(state: Selection, short: Snapshot, longer: Snapshot, index: int, time: float) -> None:
    """Let a longer window compete. Both snapshots must have been carried to `time`."""
    for row in range(rows_for(short.count)):
        store(state.real, row, 0)
        store(state.imaginary, row, 0)
        store(state.error, row, 0)
        store(state.nearest_lobe, row, 0)
    _predict(state, short, longer, index, time)
    _compare(state, short, index, time)


@kernel
def begin(state: Selection, short: Snapshot) -> None:
    for row in range(rows_for(short.count)):
        store(state.least_error, row, load(short.error, row))
        store(state.winner, row, SHORT)


@kernel
def _has_rival(state: Selection, long: Snapshot, hz: float, seconds: float) -> bool:
    """Whether the long window also has a partial that the short one missed."""
    for j in range(long.count):
        if state.judge[LONG, j] != UNSTEADY and abs(long.hz[j] - hz) * seconds < NEAR_BINS:
            return True
    return False


@kernel
def is_chosen(state: Selection, snapshot: Snapshot, index: int, j: int, long: Snapshot) -> bool:
    """Whether one of this window's peaks is taken as a partial, after all have competed."""
    judge = j if index == SHORT else state.judge[index, j]
    if judge == MISSED:
        return index == LONG or not _has_rival(state, long, snapshot.hz[j], snapshot.seconds)
    return bool((judge != UNSTEADY) & (state.winner[np.uint64(max(judge, 0))] == index))
