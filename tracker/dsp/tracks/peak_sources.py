"""Where the peak tracker's snapshots come from.

With few peaks to report, it shares the transforms that the pitch needs anyway, which costs almost
nothing. Their longer windows are decimated, so they part close partials only in the low band.
Otherwise it takes its own, over the whole band and padded by Table 4.4.
"""

from tracker.dsp.pitch import adaptive, chooser, measurement
from tracker.dsp.pitch.decision import NamedNote
from tracker.dsp.pitch.resolutions import Resolution
from tracker.dsp.qifft.peaks import BY_LEVEL, Peaks, find_peaks
from tracker.dsp.qifft.pyramid import Pyramid, centre_of
from tracker.dsp.qifft.spectrum import Spectrum, Window, transform
from tracker.dsp.runtime.jit import stage
from tracker.dsp.runtime.records import F32, Table
from tracker.dsp.tracks import noise_floor, snapshots
from tracker.dsp.tracks.peak_tracker import (
    MEASURING,
    OWN,
    SHARED,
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
    snapshot = snapshot_at(tracker, index, state.taken[index])
    snapshots.take_strongest(snapshot, state.work, peaks, window, plan.most_partials)
    snapshot.centre = centre / plan.rate
    noise_floor.set_noise(snapshot, window, tracker.lasting_floor.view(F32), plan.floor_window)
    snapshots.measure(snapshot, state.work, window, tracker.curves[window.curves_at], index == LONG)
    noise_floor.allow_for_pitch(state.phrase, plan.rules, snapshot)
    state.taken[index] += 1


@stage
def look(
    tracker: PeakTracker,
    plan: PeakPlan,
    spectrum: Spectrum,
    pyramid: Pyramid,
    resolutions: Table[Resolution],
    note: NamedNote,
    tick: int,
    number: int,
    time: float,
) -> None:
    """Take the snapshots that are due at the pass with this `number`, whose time is in seconds
    since the last gap. The peaks and the note are those of the latest `tick`."""
    state, windows = tracker.state[0], tracker.windows
    noise_floor.hear(state.phrase, plan.rules, note, resolutions, time, plan.pass_seconds)
    for index in range(plan.windows):
        replaced = index == MIDDLE and state.borrows_middle
        if plan.source == SHARED and chooser.is_due(index, tick) and not replaced:
            shared = resolutions[index]
            keep(tracker, plan, index, shared.peaks, shared.window, shared.centre)
        is_due = (number + index) % plan.passes_a_look[index] == 0 or not state.taken[index]
        if plan.source == OWN and is_due:
            row = adaptive.row_of(note.f0) if note.f0 > 0 else windows.shape[0] - 1
            window = windows[row, index]
            least_db = SHORT_SNR_DB if index == SHORT else LONGER_SNR_DB
            transform(spectrum, pyramid, window, 0)
            find_peaks(spectrum, window, plan.most_peaks, state.peaks, BY_LEVEL, least_db)
            keep(tracker, plan, index, state.peaks, window, centre_of(pyramid, 0, window.size))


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
    state, peaks, is_voiced = tracker.state[0], measured.peaks, measured.f0 > 0
    centre = centre_of(pyramid, window.level, window.size) - (back << window.level)
    if plan.source == MEASURING:
        if not is_voiced:
            transform(spectrum, pyramid, window, back)
        if not is_voiced or plan.most_peaks > measurement.MOST_PEAKS:
            peaks = state.peaks
            measurement.take_peaks(spectrum, window, plan.most_peaks, peaks)
        state.phrase.f0 = measured.f0  # With a lookahead, the newest pitch is too new.
        keep(tracker, plan, SHORT, peaks, window, centre)
    state.borrows_middle = is_voiced and window.seconds > plan.borrowed_seconds
    if state.borrows_middle and chooser.is_due(MIDDLE, tick):
        keep(tracker, plan, MIDDLE, peaks, window, centre)
