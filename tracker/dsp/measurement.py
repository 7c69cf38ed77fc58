"""Measuring the note that the chooser has named: its window, its peaks and its exact pitch."""

import math

from tracker.dsp import adaptive, looks, smoothing
from tracker.dsp.decision import LARGEST_GLIDE, has_jumped
from tracker.dsp.fit import fit_f0
from tracker.dsp.images import remove_image
from tracker.dsp.jit import Record, inline_kernel, kernel
from tracker.dsp.peak_tracker import MEASURING
from tracker.dsp.peaks import BY_LEVEL, LEAST_SNR_DB, find_peaks
from tracker.dsp.pyramid import centre_of
from tracker.dsp.resolutions import FILLING, background_near
from tracker.dsp.spectrum import transform
from tracker.dsp.state import Engine

# The measuring window must resolve the partials too, so its length is at least this share of the
# length of the window in which the chooser found the note.
SHORTER = 0.7


@inline_kernel
def _now(engine: Engine) -> float:
    """The frame's time, in samples since the last gap."""
    return float(engine.state[0].frame * engine.plan[0].hop - engine.state[0].start)


@inline_kernel
def samples_back(engine: Engine, window: Record) -> int:
    """How many of its own samples ago a window ends, if it is centred on the frame as nearly as
    the sound that has been heard allows."""
    if not engine.plan[0].lag_steps:
        return 0
    late = centre_of(engine.pyramid, window.level, window.size) - _now(engine)
    spare = engine.pyramid.levels[window.level].count - window.size
    return int(max(min(int(late / (1 << window.level) + 0.5), spare), 0))


@inline_kernel
def _background(engine: Engine, f0: float) -> float:
    """The amplitude that the spectrum had at f0 before the note began, as from mains hum. It is
    taken as 0 until enough of the room has been heard."""
    longest = engine.chooser.resolutions[engine.chooser.resolutions.size - 1]
    heard = (_now(engine) + engine.plan[0].delay) / engine.plan[0].rate
    known = heard > 2 * FILLING * longest.window.seconds
    return background_near(longest, engine.chooser.memory, f0) if known else 0.0


@inline_kernel
def _follow_note(engine: Engine, note: Record, onset: bool) -> None:
    """Set the window's padding for the note, and shorten the window if the note has changed."""
    plan, state = engine.plan[0], engine.state[0]
    moved_hz = abs(note.f0 - state.last_f0)  # This is NaN if the last frame had no pitch.
    state.adaptive.steady_seconds += plan.hop_seconds
    another = not moved_hz < LARGEST_GLIDE * note.f0
    if another:
        state.adaptive.row = adaptive.row_of(note.f0)
    if another or onset:
        state.hum = _background(engine, note.f0)
    # The chooser sees a jump before the longer measuring window does.
    if onset or has_jumped(note, engine.chooser.resolutions, state.last_f0):
        adaptive.restart(state.adaptive, note.f0)
        state.smoothing.run = 0
    adaptive.follow_row(state.adaptive, note.f0, plan.hop_seconds)


@inline_kernel
def _window_length(engine: Engine, note: Record) -> int:
    plan, steady = engine.plan[0], engine.state[0].adaptive
    shown_seconds = engine.chooser.resolutions[note.resolution].window.seconds
    least = max(plan.least_periods / steady.anchor_hz, SHORTER * shown_seconds)
    heard = engine.pyramid.levels[0].count / plan.rate
    return adaptive.choose_length(steady, engine.windows[steady.row], least, 2 * note.holds, heard)


@inline_kernel
def _find_peaks(engine: Engine, window: Record) -> None:
    peaks = engine.state[0].peaks
    transform(engine.spectrum, engine.pyramid, window, samples_back(engine, window))
    find_peaks(engine.spectrum, window, engine.plan[0].most_peaks, peaks, BY_LEVEL, LEAST_SNR_DB)
    remove_image(window, peaks)


@kernel
def _averaged(plan: Record, state: Record, f0: float, seconds: float) -> float:
    """Average f0 over the recent frames that differ from it by no more than their noise."""
    longer, hop = seconds > state.smoothing.seconds, plan.hop_seconds
    if adaptive.watch_drift(state.adaptive, f0, state.fit.residual, longer, hop):
        state.smoothing.run = 0
    if plan.adaptive and state.fit.count:
        return smoothing.steady_mean(state.smoothing, f0, state.fit.sigma_hz, seconds, hop)
    return f0


@inline_kernel
def measure(engine: Engine, note: Record, voiced: bool, onset: bool) -> tuple[int, int, float]:
    """Find the frame's peaks, and return two indices into `engine.windows` and f0.

    The indices are the row of Table 4.4, which sets the zero-padding, and the number of the
    window's length. f0 is NaN unless the frame is `voiced` and its pitch is within the range.
    """
    plan, state, unvoiced_row = engine.plan[0], engine.state[0], engine.windows.shape[0] - 1
    if voiced:
        _follow_note(engine, note, onset)
    while voiced:
        row, length = state.adaptive.row, _window_length(engine, note)
        window = engine.windows[row, length]
        _find_peaks(engine, window)
        fits = fit_f0(state.fit, state.peaks, note.f0, note.stiffness, window.seconds, state.hum)
        f0 = state.fit.f0 if fits else note.f0
        if not plan.fmin <= f0 <= plan.fmax:
            break
        if adaptive.row_of(f0) <= row:
            return row, length, _averaged(plan, state, f0, window.seconds)
        state.adaptive.row = adaptive.row_of(f0)  # The true pitch needs more padding: try again.
    if plan.reports_peaks and plan.peaks.source == MEASURING:
        _find_peaks(engine, engine.windows[unvoiced_row, 0])
    return unvoiced_row, 0, math.nan


@kernel
def smoothed(plan: Record, state: Record, f0: float, ahead_hz: float, onset: bool) -> float:
    """The pitch to report. A real but small wobble, which `_averaged` leaves, is averaged too, and
    a glide is extrapolated to make up for the window's delay."""
    history, hop = state.smoothing, plan.hop_seconds
    smoothing.watch_speed(history, f0 / state.last_f0 - 1, onset, hop)
    if not (plan.adaptive and f0 > 0):
        return f0
    calm = smoothing.without_wobble(history, f0, state.last_f0 > 0 and not onset, hop)
    return float(min(max(smoothing.extrapolated(history, calm, ahead_hz), plan.fmin), plan.fmax))


@inline_kernel
def share_peaks(engine: Engine, window: Record, f0: float) -> None:
    """Pass the peaks that `measure` has just found on to the peak tracker."""
    back = samples_back(engine, window) << window.level
    centre = centre_of(engine.pyramid, window.level, window.size) - back
    looks.share_measurement(engine, window, centre, f0)
