"""Where the peak tracker's snapshots come from.

With few peaks to report, it shares the transforms that the pitch needs anyway, which costs almost
nothing. Their longer windows are decimated, so they part close partials only in the low band.
Otherwise it takes its own, over the whole band and padded by Table 4.4.
"""

from tracker.dsp import adaptive, chooser, phrase, snapshots
from tracker.dsp.jit import F32, Record, inline_kernel
from tracker.dsp.peak_tracker import MEASURING, OWN, SHARED, snapshot_at
from tracker.dsp.peaks import BY_LEVEL, find_peaks
from tracker.dsp.pyramid import centre_of
from tracker.dsp.resolutions import LASTING_FLOOR
from tracker.dsp.selection import LONG, MIDDLE, SHORT
from tracker.dsp.spectrum import transform
from tracker.dsp.state import Engine

# A maximum of the short window may be a partial even so far under the floor, if a note's own
# partials have raised that floor.
SHORT_SNR_DB = -7
NEARLY = 0.9  # A window is as good as another if it has this share of its length.
LONGER_SNR_DB = 6  # A longer window offers only clear peaks, so others are not worth the time.


@inline_kernel
def _keep(engine: Engine, index: int, peaks: Record, window: Record, centre: float) -> None:
    """Keep a snapshot of these peaks, from a window that was centred on this input sample."""
    plan, state = engine.plan[0], engine.peaks.state[0]
    snapshot = snapshot_at(engine.peaks, index, state.taken[index])
    snapshots.take_strongest(snapshot, state.work, peaks, window, plan.peaks.most_partials)
    snapshot.centre = centre / plan.rate
    lasting = engine.chooser.memory[LASTING_FLOOR].view(F32)
    phrase.set_noise(snapshot, window, lasting, engine.chooser.resolutions[0].window)
    curves = engine.peaks.curves[window.curves_at]
    snapshots.measure(snapshot, state.work, window, curves, index == LONG)
    phrase.allow_for_pitch(state.phrase, plan.peaks.rules, snapshot)
    state.taken[index] += 1


@inline_kernel
def _take_own(engine: Engine, index: int, note: Record) -> None:
    windows, peaks = engine.peaks.windows, engine.peaks.state[0].peaks
    window = windows[adaptive.row_of(note.f0) if note.f0 > 0 else windows.shape[0] - 1, index]
    least_db = SHORT_SNR_DB if index == SHORT else LONGER_SNR_DB
    transform(engine.spectrum, engine.pyramid, window, 0)
    find_peaks(engine.spectrum, window, engine.plan[0].peaks.most_peaks, peaks, BY_LEVEL, least_db)
    _keep(engine, index, peaks, window, centre_of(engine.pyramid, 0, window.size))


@inline_kernel
def look(engine: Engine, step: int, time: float) -> None:
    """Take the snapshots that are due at this step, whose time is in seconds since the last gap."""
    plan, state, chosen = engine.plan[0].peaks, engine.peaks.state[0], engine.chooser.state[0]
    if step % plan.steps_a_pass:
        return
    number, resolutions = step // plan.steps_a_pass, engine.chooser.resolutions
    phrase.hear(state.phrase, plan.rules, chosen.note, resolutions, time, plan.pass_seconds)
    ticks = chosen.flux.ticks - 1
    for index in range(plan.windows):
        replaced = index == MIDDLE and state.borrows_middle
        if plan.source == SHARED and chooser.is_due(index, ticks) and not replaced:
            shared = resolutions[index]
            _keep(engine, index, shared.peaks, shared.window, shared.centre)
        is_due = (number + index) % plan.passes_a_look[index] == 0 or not state.taken[index]
        if plan.source == OWN and is_due:
            _take_own(engine, index, chosen.note)


@inline_kernel
def share_measurement(engine: Engine, window: Record, centre: float, f0: float) -> None:
    """Offer the peaks of the window that has just measured a frame, if the tracker has a use for
    them."""
    plan, state, peaks = engine.plan[0], engine.peaks.state[0], engine.state[0].peaks
    if plan.peaks.source == MEASURING:
        state.phrase.f0 = f0  # With a lookahead, the newest pitch is too new.
        _keep(engine, SHORT, peaks, window, centre)
    # A long one stands in for the chooser's middle window. It comes too late for passes that run
    # ahead of the frames, and too seldom at a long hop.
    in_step = plan.peaks.source == SHARED and plan.steps_a_frame == 1 and not plan.lag_steps
    is_long = window.seconds > NEARLY * engine.chooser.resolutions[MIDDLE].window.seconds
    state.borrows_middle = in_step and is_long and f0 > 0
    if state.borrows_middle and chooser.is_due(MIDDLE, engine.chooser.state[0].flux.ticks - 1):
        _keep(engine, MIDDLE, peaks, window, centre)
