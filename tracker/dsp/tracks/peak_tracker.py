"""The peak tracker: from snapshots of the spectrum to the partials that a frame reports.

Snapshots are taken of the newest sound, and kept for as long as a lookahead needs them. A pass of
the tracker then takes, for each length of window, the snapshot that is centred nearest to its own
time. With a lookahead the passes run some way ahead of the frames, so that a track's trial is over
before its first partial is reported.
"""

from typing import Annotated, NamedTuple

from tracker.dsp.qifft.peaks import CAPACITY, Peaks, largest_left_out
from tracker.dsp.qifft.pyramid import Pyramid
from tracker.dsp.qifft.spectrum import Spectrum, Window
from tracker.dsp.runtime.elementary import rows_for
from tracker.dsp.runtime.jit import inline_kernel, kernel, stage
from tracker.dsp.runtime.records import Array, Levels, Record, Rows, Table, each
from tracker.dsp.runtime.simd import load, store
from tracker.dsp.tracks import (
    close_lines,
    crossings,
    linking,
    noise_floor,
    partials,
    residual,
    selection,
    snapshots,
)
from tracker.dsp.tracks.partials import Partials
from tracker.dsp.tracks.selection import LONG, SHORT, WINDOWS
from tracker.dsp.tracks.snapshots import Snapshot

LEAST_AMPLITUDE = 1e-6  # -120 dBFS.
SPARE_PEAKS = 4  # This many more are sought than are followed, as some are side lobes.


class PeakPlan(Record):
    rate: float
    steps_a_pass: int
    pass_seconds: float
    lead_passes: int  # The passes run this far ahead of the frames.
    longest_trial: float  # A clear track is kept on trial for no more than this many seconds.
    most_partials: int
    most_peaks: int
    nyquist_hz: float
    windows: int  # This many lengths of window are in use.
    passes_a_look: Array = each("i8", WINDOWS)  # Each of its own windows is taken this often.
    source: int
    pads_anew: bool  # The shared windows have another padding here than they have for the pitch.
    range_db: int
    rules: noise_floor.Rules
    watch: close_lines.WatchPlan
    borrowed_seconds: float  # A measuring window over this length stands in for the middle one.
    floor_window: Window  # The lasting floor has a value for each of its bins.
    corrects: bool  # This says whether `residual` is used.


# The snapshots come from the tracker's own windows, or from those that the pitch needs anyway, or
# from the one window that measures the pitch.
OWN, SHARED, MEASURING = range(3)
WIDE = WINDOWS  # After the shared windows comes the long one again, over the whole band.


class PeakState(Record):
    work: snapshots.WorkSpace
    selection: selection.Selection
    tracks: linking.Tracks
    peaks: Peaks
    # These list the chosen partials, each with its window and its place in that one's snapshot.
    sizes: Array = each("f4", WINDOWS * CAPACITY)
    window: Array = each("i4", WINDOWS * CAPACITY)
    place: Array = each("i4", WINDOWS * CAPACITY)
    taken: Array = each("i8", WINDOWS)  # This many snapshots have been taken through each window.
    current: Array = each("i8", WINDOWS)  # The number of the one that the last pass used.
    passes: int  # The number of the next pass.
    borrows_middle: bool  # The window that measures the pitch is serving as the middle one.
    phrase: noise_floor.Phrase
    watch: close_lines.Watch
    trial: Snapshot  # The last through the wide window.


class PeakTracker(NamedTuple):
    state: Table[PeakState]
    snapshots: Rows[Snapshot]
    """A ring for each length of window. Its size is a power of two."""
    waiting: Table[Partials]
    """A ring of each pass's partials, which stay until their frame is made."""
    lasting_floor: Levels
    windows: Rows[Window]
    """Its own windows, by row of Table 4.4 and by length; or one row of the shared ones."""
    residual_windows: Table[Window]
    curves: Annotated[Array, "f4", 3]
    """The polynomials of `slopes`, for each padding in use."""


@inline_kernel
def snapshot_at(tracker: PeakTracker, index: int, number: int) -> Snapshot:
    return tracker.snapshots[index, number & (tracker.snapshots.shape[1] - 1)]


@inline_kernel
def _current(tracker: PeakTracker, index: int) -> Snapshot:
    return snapshot_at(tracker, index, tracker.state[0].current[index])


@inline_kernel
def _move_to(tracker: PeakTracker, state: PeakState, index: int, time: float) -> None:
    """Make current the snapshot that is centred nearest to this time, and carry it there."""
    number = max(state.current[index], state.taken[index] - tracker.snapshots.shape[1])
    while number + 1 < state.taken[index]:
        here, later = snapshot_at(tracker, index, number), snapshot_at(tracker, index, number + 1)
        if here.centre + later.centre > 2 * time:
            break
        number += 1
    state.current[index] = number
    snapshots.carry_to(_current(tracker, index), time)


@inline_kernel
def _select(tracker: PeakTracker, plan: PeakPlan, state: PeakState, time: float) -> None:
    """Let the windows compete for each part of the spectrum."""
    for index in range(plan.windows):
        _move_to(tracker, state, index, time)
        if index == SHORT:
            selection.begin(state.selection, _current(tracker, SHORT))
        else:
            short, longer = _current(tracker, SHORT), _current(tracker, index)
            selection.contest(state.selection, short, longer, index, time)


@kernel
def _update_snr(snapshot: Snapshot, prominent: float, nyquist_hz: float, time: float) -> None:
    """Set each partial's present SNR, which is 0 if it is inaudible or out of the band."""
    for row in range(rows_for(snapshot.count)):
        amplitude, sweep = load(snapshot.now_amplitude, row), load(snapshot.hz_per_second, row)
        hz = load(snapshot.near_hz, row) + sweep * (time - snapshot.centre)
        over_background = amplitude / (load(snapshot.noise, row) + 1e-18) * (amplitude > prominent)
        snr = max(load(snapshot.snr, row), over_background) * (amplitude > LEAST_AMPLITUDE)
        store(snapshot.now_snr, row, snr * (hz > 0.5) * (hz < nyquist_hz - 0.5))


@inline_kernel
def _gather(
    tracker: PeakTracker, plan: PeakPlan, state: PeakState, found: Partials, time: float
) -> None:
    """Fill `found` with the strongest of the chosen partials that are clear of the noise."""
    count, found.omitted = 0, 0.0
    prominent = noise_floor.prominent_amplitude(
        state.phrase, plan.rules, _current(tracker, SHORT), time
    )
    for index in range(plan.windows):
        snapshot, long = _current(tracker, index), _current(tracker, LONG)
        found.omitted = max(found.omitted, snapshot.omitted)
        _update_snr(snapshot, prominent, plan.nyquist_hz, time)
        for j in range(snapshot.count):
            state.sizes[count] = snapshot.now_amplitude[j]
            state.window[count], state.place[count] = index, j
            chosen = selection.is_chosen(state.selection, snapshot, index, j, long)
            count += chosen & (snapshot.now_snr[j] > linking.CONTINUING_SNR)
    left_out = largest_left_out(state.sizes[0:], count, plan.most_partials)
    found.count, found.omitted = 0, max(found.omitted, left_out)
    for at in range(count):
        if state.sizes[at] > left_out and found.count < CAPACITY:
            partials.add(found, _current(tracker, state.window[at]), state.place[at], time)


@stage
def make_pass(
    tracker: PeakTracker, plan: PeakPlan, pyramid: Pyramid, spectrum: Spectrum, time: float
) -> None:
    """Find the partials at this time, in seconds since the last gap, and link them."""
    state = tracker.state[0]
    found = tracker.waiting[state.passes % tracker.waiting.size]
    _select(tracker, plan, state, time)
    _gather(tracker, plan, state, found, time)
    crossings.bridge(state.tracks, found, plan.pass_seconds)
    if plan.corrects and found.count:
        residual.correct(found, tracker.residual_windows, pyramid, spectrum, time)
    linking.link(state.tracks, found, plan.pass_seconds)
    linking.confirm(state.tracks, tracker.waiting, plan.longest_trial)
    state.passes += 1
