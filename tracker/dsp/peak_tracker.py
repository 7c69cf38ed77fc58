"""The peak tracker: from snapshots of the spectrum to the partials that a frame reports.

Snapshots are taken of the newest sound, and kept for as long as a lookahead needs them. A pass of
the tracker then takes, for each length of window, the snapshot that is centred nearest to its own
time. With a lookahead the passes run some way ahead of the frames, so that a track's trial is over
before its first partial is reported.
"""

from typing import NamedTuple

import numpy as np

from tracker.dsp import crossings, partials, residual, selection, snapshots, tracks
from tracker.dsp.elementary import wrapped
from tracker.dsp.jit import F32, Array, Record, kernel, record
from tracker.dsp.lanes import load, sqrt, store
from tracker.dsp.peaks import CAPACITY, PEAKS, cut_off
from tracker.dsp.pyramid import Pyramid
from tracker.dsp.selection import LONG, SHORT, WINDOWS
from tracker.dsp.snapshots import hz_at
from tracker.dsp.spectrum import Spectrum

LEAST_AMPLITUDE = 1e-6  # This is -120 dBFS.
# The background is the mean of a floor that rises slowly and falls fast, so it lies a little under
# the floor of steady noise. It is taken to be this many times higher.
BACKGROUND_MARGIN = 1.5
# A note's own attack and its unresolved partials fill the valleys between its peaks. So while the
# chooser has this much confidence in a pitch, a peak with this share of the sound's amplitude is
# measured against the background instead.
PITCHED, PROMINENT = 0.1, 0.01
# A window of fewer periods than the first of these does not part a note's partials. With fewer than
# the second, no valley between them reaches the noise, so a peak within `ON_PARTIAL` of the pitch
# from a multiple of it has its SNR multiplied.
UNRESOLVED_PERIODS, CROWDED_PERIODS, ON_PARTIAL, CROWDED_GAIN = 2.5, 6.0, 0.1, 4.0

PEAK_PLAN = record(
    steps_a_pass="i8",
    pass_seconds="f8",
    lead_passes="i8",  # The passes run this far ahead of the frames.
    most_partials="i8",
    nyquist_hz="f8",
    windows="i8",  # This many lengths of window are in use.
    passes_a_look=("i8", WINDOWS),  # Each of its own windows is taken this often.
    source="i8",
    corrects="?",  # This says whether `residual` is used.
)
# The snapshots come from the tracker's own windows, or from those that the pitch needs anyway, or
# from the one window that measures the pitch.
OWN, SHARED, MEASURING = range(3)

PEAK_STATE = record(
    work=snapshots.WORK,
    selection=selection.SELECTION,
    tracks=tracks.TRACKS,
    peaks=PEAKS,
    # These list the chosen partials, each with its window and its place in the snapshot.
    sizes=("f4", WINDOWS * CAPACITY),
    snr=("f4", WINDOWS * CAPACITY),
    place=("i4", (WINDOWS * CAPACITY, 2)),
    taken=("i8", WINDOWS),  # This many snapshots have been taken through each window.
    current=("i8", WINDOWS),  # This is the number of the one that the last pass used.
    passes="i8",  # This is the number of the next pass.
    pitched_at="f8",  # The chooser last had some confidence in a pitch at this time.
    amplitude="f8",  # This is the whole sound's, in the newest short window.
)


class PeakTracker(NamedTuple):
    state: Array
    snapshots: Array
    """A ring for each length of window."""
    waiting: Array
    """A ring of each pass's partials, which stay until their frame is made."""
    windows: Array
    """Its own windows, by row of Table 4.4 and by length."""
    residual_windows: Array
    curves: Array
    """The polynomials of `slopes`, for each padding in use."""


class Context(NamedTuple):
    """What the pitch tracker knows of the newest sound."""

    f0: float
    background: Array
    """The power of the lasting noise, at each bin of this `window`."""
    window: Record


@kernel
def _set_noise(snapshot: Record, peaks: Record, window: Record, context: Context) -> None:
    scale = F32(BACKGROUND_MARGIN**2 * context.window.seconds / window.seconds)
    bins_a_hz, last = 1 / context.window.bin_hz, context.window.bins - 1
    for i in range(peaks.count):
        snapshot.floor[i] = peaks.noise[i]
        snapshot.noise[i] = context.background[min(int(peaks.hz[i] * bins_a_hz), last)]
    for row in range(snapshots.rows_for(peaks.count)):
        background = sqrt(load(snapshot.noise, row) * scale)
        store(snapshot.noise, row, min(background, load(snapshot.floor, row)))


@kernel
def _allow_for_pitch(snapshot: Record, f0: float, amplitude: float) -> None:
    periods = f0 * snapshot.seconds
    for row in range(snapshots.rows_for(snapshot.count) if periods < CROWDED_PERIODS else 0):
        size = load(snapshot.amplitude, row)
        on_partial = abs(wrapped(load(snapshot.top_hz, row) / f0)) < ON_PARTIAL
        gain = 1 + (CROWDED_GAIN - 1) * on_partial * (size > PROMINENT * amplitude)
        store(snapshot.snr, row, load(snapshot.snr, row) * gain)
        if periods < UNRESOLVED_PERIODS:
            store(snapshot.error, row, load(snapshot.error, row) + size * size)


@kernel
def offer(
    tracker: PeakTracker, index: int, peaks: Record, window: Record, centre: float, context: Context
) -> None:
    """Keep a snapshot of these peaks, from a window centred so many seconds after the last gap."""
    state = tracker.state[0]
    snapshot = tracker.snapshots[index, state.taken[index] % tracker.snapshots.shape[1]]
    snapshot.count, snapshot.centre, snapshot.omitted = peaks.count, centre, peaks.omitted
    _set_noise(snapshot, peaks, window, context)
    curves, cancels = tracker.curves[window.curves_at], index == LONG
    snapshots.measure(snapshot, state.work, peaks, window, curves, cancels)
    _allow_for_pitch(snapshot, context.f0, state.amplitude)
    state.taken[index] += 1


@kernel
def _snapshot(tracker: PeakTracker, index: int, number: int) -> Record:
    return tracker.snapshots[index, number % tracker.snapshots.shape[1]]


@kernel
def _current(tracker: PeakTracker, index: int) -> Record:
    return _snapshot(tracker, index, tracker.state[0].current[index])


@kernel
def _move_to(tracker: PeakTracker, state: Record, index: int, time: float) -> None:
    """Make current the snapshot that is centred nearest to this time, and carry it there."""
    number = max(state.current[index], state.taken[index] - tracker.snapshots.shape[1])
    while number + 1 < state.taken[index]:
        here, later = _snapshot(tracker, index, number), _snapshot(tracker, index, number + 1)
        if here.centre + later.centre > 2 * time:
            break
        number += 1
    state.current[index] = number
    snapshots.carry_to(_current(tracker, index), time)


@kernel
def _snr(state: Record, snapshot: Record, j: int, time: float) -> float:
    amplitude = snapshot.now_amplitude[j]
    if state.pitched_at >= time and amplitude > PROMINENT * state.amplitude:
        return float(max(snapshot.snr[j], amplitude / snapshot.noise[j]))
    return float(snapshot.snr[j])


@kernel
def _select(tracker: PeakTracker, plan: Record, state: Record, time: float) -> None:
    """Mark the partials that are chosen and clear of the noise, in `selection.chosen`."""
    for index in range(plan.windows):
        _move_to(tracker, state, index, time)
        if index == SHORT:
            selection.begin(state.selection, _current(tracker, SHORT))
        else:
            short, longer = _current(tracker, SHORT), _current(tracker, index)
            selection.contest(state.selection, short, longer, index, time)
    for index in range(plan.windows - 1, -1, -1):
        selection.choose(state.selection, _current(tracker, index), index, _current(tracker, LONG))


@kernel
def _gather(tracker: PeakTracker, plan: Record, state: Record, found: Record, time: float) -> None:
    """Fill `found` with the strongest of the chosen partials that are clear of the noise."""
    count, found.omitted = 0, 0.0
    for index in range(plan.windows):
        snapshot, chosen = _current(tracker, index), state.selection.chosen[index]
        found.omitted = max(found.omitted, snapshot.omitted)
        for j in range(snapshot.count):
            if chosen[j] > LEAST_AMPLITUDE and 0 < hz_at(snapshot, j, time) < plan.nyquist_hz:
                snr = _snr(state, snapshot, j, time)
                state.sizes[count], state.snr[count] = chosen[j], snr
                state.place[count, 0], state.place[count, 1] = index, j
                count += snr > tracks.CONTINUING_SNR
    sizes, most = state.sizes.view(np.int32)[:count], plan.most_partials
    least = cut_off(sizes, 0, 0x7F000000, most - 2, most)
    found.count = 0
    for at in range(count):
        if sizes[at] > least:
            snapshot = _current(tracker, state.place[at, 0])
            partials.add(found, snapshot, state.place[at, 1], state.snr[at], time)
        else:
            found.omitted = max(found.omitted, state.sizes[at])


@kernel
def make_pass(
    tracker: PeakTracker, plan: Record, pyramid: Pyramid, spectrum: Spectrum, time: float
) -> None:
    """Find the partials at this time, in seconds since the last gap, and link them."""
    state = tracker.state[0]
    found = tracker.waiting[state.passes % tracker.waiting.size]
    _select(tracker, plan, state, time)
    _gather(tracker, plan, state, found, time)
    crossings.bridge(state.tracks, found, plan.pass_seconds)
    if plan.corrects and found.count:
        residual.correct(found, tracker.residual_windows, pyramid, spectrum, time)
    tracks.link(state.tracks, found, plan.pass_seconds)
    tracks.confirm(state.tracks, tracker.waiting, plan.lead_passes * plan.pass_seconds)
    state.passes += 1
