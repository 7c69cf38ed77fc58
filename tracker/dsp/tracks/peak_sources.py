"""Where the peak tracker's snapshots come from.

With few peaks to report, it shares the transforms that the pitch needs anyway, which costs almost
nothing. Their longer windows are decimated, so `close_lines` calls for one over the whole band
where a peak beats. If the user has chosen a padding, the same windows are transformed anew with it.
With many peaks, it takes windows of its own, all over the whole band.
"""

from tracker.base.settings import MAX_PEAKS
from tracker.dsp.pitch import adaptive, chooser, measurement, resolutions
from tracker.dsp.pitch.decision import NamedNote
from tracker.dsp.pitch.resolutions import Resolution
from tracker.dsp.qifft.images import remove_image
from tracker.dsp.qifft.peaks import BY_LEVEL, LEAST_SNR_DB, Peaks, find_peaks
from tracker.dsp.qifft.pyramid import Pyramid, centre_of
from tracker.dsp.qifft.spectrum import Spectrum, Window, transform
from tracker.dsp.runtime.jit import inline_kernel, stage
from tracker.dsp.runtime.records import F32, Table
from tracker.dsp.tracks import close_lines, noise_floor, snapshots
from tracker.dsp.tracks.peak_tracker import (
    MEASURING,
    OWN,
    SHARED,
    SPARE_PEAKS,
    WIDE,
    PeakPlan,
    PeakTracker,
    snapshot_at,
)
from tracker.dsp.tracks.selection import LONG, MIDDLE, SHORT

# A maximum of the short window may be a partial even so far under the floor, if a note's own
# partials have raised that floor.
SHORT_SNR_DB = -7
LONGER_SNR_DB = 6  # A longer window offers only clear peaks, so others are not worth the time.


@stage
def keep(
    tracker: PeakTracker, plan: PeakPlan, index: int, peaks: Peaks, window: Window, centre: float
) -> None:
    """Keep a snapshot of these peaks, from a window that was centred on this input sample."""
    state = tracker.state[0]
    snapshot = state.trial if index == WIDE else snapshot_at(tracker, index, state.taken[index])
    snapshots.take_strongest(snapshot, state.work, peaks, window, plan.most_partials)
    snapshot.centre = centre / plan.rate
    noise_floor.set_noise(snapshot, window, tracker.lasting_floor.view(F32), plan.floor_window)
    snapshots.measure(snapshot, state.work, window, tracker.curves[window.curves_at], index >= LONG)
    noise_floor.allow_for_pitch(state.phrase, plan.rules, snapshot)
    if index != WIDE:
        state.taken[index] += 1


@inline_kernel
def _search(
    spectrum: Spectrum, window: Window, plan: PeakPlan, peaks: Peaks, least_db: int
) -> None:
    """Find the strongest peaks of the latest spectrum. If side lobes take the places that a fainter
    line would need, as they do in a clean sound, make more room."""
    for most in (plan.most_peaks, MAX_PEAKS + SPARE_PEAKS):
        find_peaks(spectrum, window, most, peaks, BY_LEVEL, least_db, plan.range_db)
        is_full = peaks.count + peaks.side_lobes >= most - SPARE_PEAKS
        if not (is_full and peaks.count < min(plan.most_partials, 2 * peaks.side_lobes)):
            break


@inline_kernel
def _look_wide(
    tracker: PeakTracker, plan: PeakPlan, spectrum: Spectrum, pyramid: Pyramid, time: float
) -> None:
    state, window = tracker.state[0], tracker.windows[0, WIDE]
    short = snapshot_at(tracker, SHORT, state.taken[SHORT] - 1)
    if close_lines.is_due(state.watch, plan.watch, short, time):
        transform(spectrum, pyramid, window, 0)
        _search(spectrum, window, plan, state.peaks, LONGER_SNR_DB)
        centre = centre_of(pyramid, 0, window.size)
        keep(tracker, plan, WIDE, state.peaks, window, centre)
        if close_lines.judge(state.watch, plan.watch, state.trial, short.seconds, time):
            keep(tracker, plan, LONG, state.peaks, window, centre)


@stage
def look(
    tracker: PeakTracker,
    plan: PeakPlan,
    spectrum: Spectrum,
    pyramid: Pyramid,
    found: Table[Resolution],
    note: NamedNote,
    tick: int,
    number: int,
    time: float,
) -> None:
    """Take the snapshots that are due at the pass with this `number`, whose time is in seconds
    since the last gap. The note, and the peaks that were `found` for it, are the latest
    `tick`'s."""
    state, windows = tracker.state[0], tracker.windows
    noise_floor.hear(state.phrase, plan.rules, note, found, time, plan.pass_seconds)
    for index in range(plan.windows):
        replaced = (False, state.borrows_middle, state.watch.parts_a_pair)[index]
        if plan.source == SHARED and chooser.is_due(index, tick) and not replaced:
            peaks, window = found[index].peaks, windows[0, index]
            if plan.pads_anew:
                peaks = state.peaks
                resolutions.search(window, spectrum, pyramid, 0, peaks)
            keep(tracker, plan, index, peaks, window, found[index].centre)
        is_due = (number + index) % plan.passes_a_look[index] == 0 or not state.taken[index]
        if plan.source == OWN and is_due:
            row = adaptive.row_of(note.f0) if note.f0 > 0 else windows.shape[0] - 1
            window = windows[row, index]
            transform(spectrum, pyramid, window, 0)
            _search(spectrum, window, plan, state.peaks, LONGER_SNR_DB if index else SHORT_SNR_DB)
            keep(tracker, plan, index, state.peaks, window, centre_of(pyramid, 0, window.size))
    if plan.source == SHARED:
        _look_wide(tracker, plan, spectrum, pyramid, time)


@stage
def look_again(
    tracker: PeakTracker,
    plan: PeakPlan,
    spectrum: Spectrum,
    pyramid: Pyramid,
    measured: measurement.Measurement,
    window: Window,
    back: int,
    tick: int,
) -> None:
    """Use the window that has just measured a frame, and that ends `back` of its samples ago. If
    the frame has a pitch, `spectrum` is still that window's."""
    state, is_voiced = tracker.state[0], measured.f0 > 0
    centre = centre_of(pyramid, window.level, window.size) - (back << window.level)
    if plan.source == MEASURING:
        if not is_voiced:
            transform(spectrum, pyramid, window, back)
        _search(spectrum, window, plan, state.peaks, LEAST_SNR_DB)
        remove_image(window, state.peaks)
        state.phrase.f0 = measured.f0  # With a lookahead, the newest pitch is too new.
        keep(tracker, plan, SHORT, state.peaks, window, centre)
    state.borrows_middle = is_voiced and window.seconds > plan.borrowed_seconds
    if state.borrows_middle and chooser.is_due(MIDDLE, tick):
        keep(tracker, plan, MIDDLE, measured.peaks, window, centre)
