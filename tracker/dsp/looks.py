"""Where the peak tracker's snapshots come from.

With few peaks to report, it shares the transforms that the pitch needs anyway, which costs almost
nothing. Their longer windows are decimated, so they part close partials only in the low band.
Otherwise it takes its own, over the whole band and padded by Table 4.4.
"""

import math

from tracker.dsp import adaptive, chooser, peak_tracker
from tracker.dsp.jit import F32, Record, kernel
from tracker.dsp.peak_tracker import MEASURING, OWN, PITCHED, SHARED, Context
from tracker.dsp.peaks import BY_LEVEL, LEAST_SNR_DB, find_peaks
from tracker.dsp.pyramid import centre_of
from tracker.dsp.resolutions import LASTING_FLOOR
from tracker.dsp.selection import MIDDLE, SHORT
from tracker.dsp.spectrum import transform
from tracker.dsp.state import Engine

# While a pitch sounds, a maximum of the short window may be a partial even so far under the floor,
# which the note's own partials have raised.
PITCHED_SNR_DB = -7


@kernel
def _offer(
    engine: Engine, index: int, peaks: Record, window: Record, centre: float, f0: float
) -> None:
    """The window was centred on this input sample."""
    short = engine.chooser.resolutions[0].window
    context = Context(f0, engine.chooser.memory[LASTING_FLOOR].view(F32), short)
    peak_tracker.offer(engine.peaks, index, peaks, window, centre / engine.plan[0].rate, context)


@kernel
def _take_own(engine: Engine, index: int, note: Record) -> None:
    windows, peaks = engine.peaks.windows, engine.peaks.state[0].peaks
    window = windows[adaptive.row_of(note.f0) if note.f0 > 0 else windows.shape[0] - 1, index]
    least_db = PITCHED_SNR_DB if index == SHORT and note.confidence > PITCHED else LEAST_SNR_DB
    transform(engine.spectrum, engine.pyramid, window, 0)
    find_peaks(engine.spectrum, window, engine.plan[0].most_peaks, peaks, BY_LEVEL, least_db)
    _offer(engine, index, peaks, window, centre_of(engine.pyramid, 0, window.size), note.f0)


@kernel
def look(engine: Engine, step: int, time: float) -> None:
    """Take the snapshots that are due at this step, whose time is in seconds since the last gap."""
    plan, state, chosen = engine.plan[0].peaks, engine.peaks.state[0], engine.chooser.state[0]
    state.amplitude = math.sqrt(engine.chooser.resolutions[0].power)
    if chosen.note.confidence > PITCHED:
        state.pitched_at = time + plan.pass_seconds / 2
    number = step // plan.steps_a_pass
    for index in range(plan.windows if step % plan.steps_a_pass == 0 else 0):
        if plan.source == SHARED and chooser.is_due(index, chosen.flux.ticks - 1):
            shared = engine.chooser.resolutions[index]
            _offer(engine, index, shared.peaks, shared.window, shared.centre, chosen.note.f0)
        is_due = (number + index) % plan.passes_a_look[index] == 0 or not state.taken[index]
        if plan.source == OWN and is_due:
            _take_own(engine, index, chosen.note)


@kernel
def share_measurement(engine: Engine, window: Record, centre: float, f0: float) -> None:
    """Offer the peaks of the window that has just measured a frame, if the tracker has a use for
    them. They come too late for passes that run ahead of the frames."""
    plan, peaks = engine.plan[0], engine.state[0].peaks
    if plan.peaks.source == MEASURING:
        _offer(engine, SHORT, peaks, window, centre, f0)
    elif plan.peaks.source == SHARED and f0 > 0 and not plan.lag_steps:
        _offer(engine, MIDDLE, peaks, window, centre, f0)
