"""The exact pitch of a note that has been named: from a `Request`, a `Measurement`."""

import math

from tracker.dsp.pitch import adaptive, smoothing
from tracker.dsp.pitch.decision import LARGEST_GLIDE, NamedNote, has_jumped
from tracker.dsp.pitch.fit import Fit, fit_f0
from tracker.dsp.qifft.images import remove_image
from tracker.dsp.qifft.peaks import BY_LEVEL, LEAST_SNR_DB, RANGE_DB, Peaks, find_peaks
from tracker.dsp.qifft.pyramid import Pyramid, centre_of
from tracker.dsp.qifft.spectrum import Spectrum, Window, transform
from tracker.dsp.runtime.jit import kernel, stage
from tracker.dsp.runtime.records import Record, Rows

MOST_PEAKS = 20  # The pitch comes from this many peaks, however many are to be reported.
# The measuring window must resolve the partials too, so its length is at least this share of the
# length of the window in which the chooser found the note.
SHORTER = 0.7


class MeterPlan(Record):
    rate: float
    hop_seconds: float
    least_periods: float
    fmin: float
    fmax: float
    adaptive: bool  # True if the window's length follows the pitch.
    centres: bool  # There is a lookahead, so a window can be centred on its frame.


class Request(Record):
    voiced: bool
    onset: bool
    now: float  # The frame's time, in samples since the last gap.
    background: float  # This amplitude has long sounded at the note's pitch, as hum does.


class Measurement(Record):
    f0: float  # NaN unless the frame is voiced and its pitch is within the range.
    smoothed_f0: float
    row: int  # The window's row of Table 4.4, which sets its zero-padding.
    length: int  # The number of its length.
    peaks: Peaks  # These are the window's, if there is a pitch.


class MeasurementState(Record):
    """What the stage keeps from frame to frame."""

    last_f0: float
    hum: float  # The amplitude that sounded at the note's pitch before the note began.
    adaptive: adaptive.Adaptive
    smoothing: smoothing.Smoothing
    fit: Fit


@kernel
def samples_back(plan: MeterPlan, pyramid: Pyramid, window: Window, now: float) -> int:
    """How many of its own samples ago a window ends, if it is centred on the frame as nearly as
    the sound that has been heard allows."""
    if not plan.centres:
        return 0
    late = centre_of(pyramid, window.level, window.size) - now
    spare = pyramid.levels[window.level].count - window.size
    return int(max(min(int(late / (1 << window.level) + 0.5), spare), 0))


@kernel
def _follow_note(
    plan: MeterPlan, meter: MeasurementState, note: NamedNote, request: Request
) -> None:
    """Set the window's padding for the note, and shorten the window if the note has changed."""
    moved_hz = abs(note.f0 - meter.last_f0)  # NaN if the last frame had no pitch.
    meter.adaptive.steady_seconds += plan.hop_seconds
    another = not moved_hz < LARGEST_GLIDE * note.f0
    if another:
        meter.adaptive.row = adaptive.row_of(note.f0)
    if another or request.onset:
        meter.hum = request.background
    # The chooser sees a jump before the longer measuring window does.
    if request.onset or has_jumped(note, meter.last_f0):
        adaptive.restart(meter.adaptive, note.f0)
        meter.smoothing.run = 0
    adaptive.follow_row(meter.adaptive, note.f0, plan.hop_seconds)


@kernel
def _averaged(plan: MeterPlan, meter: MeasurementState, f0: float, seconds: float) -> float:
    """Average f0 over the recent frames that differ from it by no more than their noise."""
    longer, hop = seconds > meter.smoothing.seconds, plan.hop_seconds
    if adaptive.watch_drift(meter.adaptive, f0, meter.fit.residual, longer, hop):
        meter.smoothing.run = 0
    if plan.adaptive and meter.fit.count:
        return smoothing.steady_mean(meter.smoothing, f0, meter.fit.sigma_hz, seconds, hop)
    return f0


@kernel
def _smoothed(
    plan: MeterPlan, meter: MeasurementState, f0: float, ahead_hz: float, onset: bool
) -> float:
    """The pitch to report. A real but small wobble, which `_averaged` leaves, is averaged too, and
    a glide is extrapolated to make up for the window's delay."""
    history, hop = meter.smoothing, plan.hop_seconds
    smoothing.watch_speed(history, f0 / meter.last_f0 - 1, onset, hop)
    if not (plan.adaptive and f0 > 0):
        return f0
    calm = smoothing.without_wobble(history, f0, meter.last_f0 > 0 and not onset, hop)
    return float(min(max(smoothing.extrapolated(history, calm, ahead_hz), plan.fmin), plan.fmax))


@stage
def measure(
    plan: MeterPlan,
    meter: MeasurementState,
    windows: Rows[Window],
    spectrum: Spectrum,
    pyramid: Pyramid,
    note: NamedNote,
    request: Request,
    out: Measurement,
) -> None:
    """`windows` are by row of Table 4.4 and by length. Their last row is for no pitch."""
    out.f0, out.row, out.length, steady = math.nan, windows.shape[0] - 1, 0, meter.adaptive
    if request.voiced:
        _follow_note(plan, meter, note, request)
    while request.voiced:
        least = max(plan.least_periods / steady.anchor_hz, SHORTER * note.seconds)
        row, heard = steady.row, pyramid.levels[0].count / plan.rate
        length = adaptive.choose_length(steady, windows[row], least, 2 * note.holds, heard)
        window = windows[row, length]
        transform(spectrum, pyramid, window, samples_back(plan, pyramid, window, request.now))
        find_peaks(spectrum, window, MOST_PEAKS, out.peaks, BY_LEVEL, LEAST_SNR_DB, RANGE_DB)
        remove_image(window, out.peaks)
        fits = fit_f0(meter.fit, out.peaks, note.f0, note.stiffness, window.seconds, meter.hum)
        f0 = meter.fit.f0 if fits else note.f0
        if not plan.fmin <= f0 <= plan.fmax:
            break
        if adaptive.row_of(f0) <= row:
            out.f0, out.row, out.length = _averaged(plan, meter, f0, window.seconds), row, length
            break
        steady.row = adaptive.row_of(f0)  # The true pitch needs more padding: try again.
    out.smoothed_f0 = _smoothed(plan, meter, out.f0, note.ahead_hz, request.onset)
    meter.last_f0 = out.f0
