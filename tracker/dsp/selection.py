"""Which window describes each part of the spectrum best?

Only the short window is sure to describe the present, so it is the judge. For each of its peaks, a
longer window's steady partials predict what the peak should be. They replace it if their own errors
and the error of that prediction come to less than the peak's own error. So a moving voice keeps the
short window, while a chord, a bell or a faint tone gets a long one, and no pitch is needed.
"""

import math

from tracker.dsp.elementary import phasor
from tracker.dsp.jit import F32, Record, kernel, record
from tracker.dsp.lanes import Lanes, load, store
from tracker.dsp.peaks import CAPACITY
from tracker.dsp.snapshots import hz_at, rows_for

WINDOWS = 3  # There is a short, a middle and a long one.
SHORT, MIDDLE, LONG = range(WINDOWS)

LEAST_SNR = 3.0  # A longer window's peak is no partial unless it has this many times the floor.
# A prediction may be off by this share of the peak for nothing, as `main_lobe` is no more exact.
FREE_ERROR = 0.05
# A short peak can be replaced only by partials of which one is within this many of its bins.
NEAR_BINS = 1.5
# Further than this from any short peak, a partial is one that the short window has missed. That
# is believed only of a partial with under so many times the short window's floor.
REACH_BINS, HIDDEN_SNR = 2.2, 3.0

_EACH = ("f4", CAPACITY)
SELECTION = record(
    # These have a value for each short peak. The sums are for one longer window at a time.
    real=_EACH,
    imaginary=_EACH,
    error=_EACH,
    nearest_lobe=_EACH,
    least_error=_EACH,
    winner=_EACH,
    # These have a value for each peak of each window.
    chosen=("f4", (WINDOWS, CAPACITY)),  # This is its amplitude if it is chosen, or else 0.
    judge=("i4", (WINDOWS, CAPACITY)),  # This is the nearest short peak.
)
UNSTEADY, MISSED = -2, -1  # These stand in for a judge.


@kernel
def main_lobe(bins: Lanes) -> Lanes:
    """The Hann window's transform, to within 0.03, for lanes or for one number."""
    square = min(bins * bins, F32(4))
    rest = F32(1) - F32(0.0988) * square
    return (F32(1) - F32(0.25) * square) * (rest * rest) * (rest * rest)


@kernel
def _predict(state: Record, short: Record, longer: Record, index: int, time: float) -> None:
    """Add each steady partial to the prediction of the short peaks on either side of it."""
    above = 0
    for j in range(longer.count):
        state.judge[index, j] = UNSTEADY
        if not (longer.steady[j] and longer.snr[j] > LEAST_SNR):
            continue
        hz, nearest = F32(hz_at(longer, j, time)), F32(math.inf)
        while above < short.count and short.top_hz[above] < hz:
            above += 1
        floor = F32(math.inf)
        for i in range(max(above - 1, 0), min(above + 1, short.count)):
            bins = abs(hz - short.top_hz[i]) * F32(short.hann_seconds)
            lobe = main_lobe(bins)
            state.real[i] += lobe * longer.now_real[j]
            state.imaginary[i] += lobe * longer.now_imaginary[j]
            state.error[i] += lobe * lobe * longer.error[j]
            state.nearest_lobe[i] = max(state.nearest_lobe[i], lobe)
            if bins < nearest:
                nearest, floor, state.judge[index, j] = bins, short.floor[i], i
        if nearest > REACH_BINS:
            hidden = longer.now_amplitude[j] < max(HIDDEN_SNR * floor, 1.5 * short.omitted)
            state.judge[index, j] = MISSED if hidden else UNSTEADY


@kernel
def _compare(state: Record, short: Record, index: int, time: float) -> None:
    """Make this window the winner of each short peak where its error is the least so far."""
    for row in range(rows_for(short.count)):
        top, turns = load(short.top_amplitude, row), load(short.top_hz, row) * (time - short.centre)
        cos, sin = phasor(load(short.top_phase, row) + turns)
        real, imaginary = load(state.real, row) - top * cos, load(state.imaginary, row) - top * sin
        wrong = max(real * real + imaginary * imaginary - FREE_ERROR**2 * top * top, 0)
        error, least = load(state.error, row) + wrong, load(state.least_error, row)
        wins = (error < least) * (load(state.nearest_lobe, row) > main_lobe(F32(NEAR_BINS)))
        store(state.least_error, row, wins * error + (1 - wins) * least)
        store(state.winner, row, wins * index + (1 - wins) * load(state.winner, row))


@kernel
def contest(state: Record, short: Record, longer: Record, index: int, time: float) -> None:
    """Let a longer window compete. Both snapshots must have been carried to `time`."""
    for row in range(rows_for(short.count)):
        store(state.real, row, 0)
        store(state.imaginary, row, 0)
        store(state.error, row, 0)
        store(state.nearest_lobe, row, 0)
    _predict(state, short, longer, index, time)
    _compare(state, short, index, time)


@kernel
def begin(state: Record, short: Record) -> None:
    for row in range(rows_for(short.count)):
        store(state.least_error, row, load(short.error, row))
        store(state.winner, row, SHORT)


@kernel
def _has_rival(state: Record, long: Record, hz: float, seconds: float) -> bool:
    """Whether a partial that the short window missed has been taken from the long one already."""
    for j in range(long.count):
        if state.chosen[LONG, j] and abs(long.hz[j] - hz) * seconds < NEAR_BINS:
            return True
    return False


@kernel
def choose(state: Record, snapshot: Record, index: int, long: Record) -> None:
    """Fill this window's row of `chosen`, after all have competed. The long window goes first."""
    for j in range(snapshot.count):
        judge = j if index == SHORT else state.judge[index, j]
        if judge == MISSED:
            wins = index == LONG or not _has_rival(state, long, snapshot.hz[j], snapshot.seconds)
        else:
            wins = judge != UNSTEADY and state.winner[judge] == index
        state.chosen[index, j] = snapshot.now_amplitude[j] if wins else 0
