"""What the engine keeps: its settings as the kernels need them, and its state between frames."""

from typing import NamedTuple

from tracker.dsp.adaptive import ADAPTIVE
from tracker.dsp.chooser import Chooser
from tracker.dsp.fit import FIT
from tracker.dsp.hindsight import Hindsight
from tracker.dsp.jit import Array, record
from tracker.dsp.peak_tracker import PEAK_PLAN, PeakTracker
from tracker.dsp.peaks import PEAKS
from tracker.dsp.pyramid import Pyramid
from tracker.dsp.smoothing import SMOOTHING
from tracker.dsp.spectrum import WINDOW, Spectrum

PLAN = record(
    rate="f8",  # This is the true sample rate, which includes the clock's error.
    hop="f8",  # The hop is in samples, and need not be whole.
    hop_seconds="f8",
    steps_a_frame="i8",  # A step is a hop or a tick of the chooser, whichever is shorter.
    steps_a_tick="i8",
    tick_seconds="f8",
    lag_steps="i8",  # A step waits for this many later ones, which is the lookahead.
    delay="f8",  # A step is taken when the sound has come this many samples past its time.
    chooser_back="i8",  # The chooser's windows end this much earlier, to describe the same time.
    least_periods="f8",
    fmin="f8",
    fmax="f8",
    min_level_db="f8",
    most_peaks="i8",
    reports_peaks="?",
    adaptive="?",  # This is true if the window's length follows the pitch.
    level_window=WINDOW,
    peaks=PEAK_PLAN,
)

STATE = record(
    position="i8",  # This counts the samples since the start, lost ones included.
    start="i8",  # This is the position at the end of the last gap.
    step="i8",  # This is the number of the next step.
    settled="i8",  # This is the number of the oldest step that is still waiting.
    ending="?",  # No step is to wait, once the samples in hand have been taken.
    frame="i8",  # This is the number of the next frame, whose time is that many hops.
    last_f0="f8",
    hum="f8",  # This is the amplitude that sounded at the note's pitch before the note began.
    adaptive=ADAPTIVE,
    smoothing=SMOOTHING,
    peaks=PEAKS,
    fit=FIT,
)


class Engine(NamedTuple):
    plan: Array
    state: Array
    chooser: Chooser
    hindsight: Hindsight | None
    windows: Array
    """The measuring windows, by row of Table 4.4 and by length. The last row is for no pitch."""
    peaks: PeakTracker
    pyramid: Pyramid
    spectrum: Spectrum
