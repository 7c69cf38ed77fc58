"""What the engine keeps: its settings as the kernels need them, and its state between frames."""

from typing import NamedTuple

from tracker.dsp.pitch.chooser import Chooser
from tracker.dsp.pitch.lookahead import Lookahead
from tracker.dsp.pitch.measurement import Measurement, MeasurementState, MeterPlan, Request
from tracker.dsp.qifft.pyramid import Pyramid
from tracker.dsp.qifft.spectrum import Spectrum, Window
from tracker.dsp.runtime.records import Record, Rows, Table
from tracker.dsp.tracks.peak_tracker import PeakPlan, PeakTracker


class EnginePlan(Record):
    rate: float  # The true sample rate, which includes the clock's error.
    hop: float  # The hop is in samples, and need not be whole.
    hop_seconds: float
    steps_a_frame: int  # A step is a hop or a tick of the chooser, whichever is shorter.
    steps_a_tick: int
    tick_seconds: float
    lag_steps: int  # A step waits for this many later ones, which is the lookahead.
    delay: float  # A step is taken when the sound has come this many samples past its time.
    chooser_back: int  # The chooser's windows end this much earlier, to describe the same time.
    min_level_db: float
    reports_peaks: bool
    level_window: Window
    meter: MeterPlan
    peaks: PeakPlan


class State(Record):
    position: int  # This counts the samples since the start, lost ones included.
    start: int  # The position at the end of the last gap.
    step: int  # The number of the next step.
    settled: int  # The number of the oldest step that is still waiting.
    ending: bool  # No step is to wait, once the samples in hand have been taken.
    frame: int  # The number of the next frame, whose time is that many hops.
    request: Request
    meter: MeasurementState
    measured: Measurement


class Engine(NamedTuple):
    plan: Table[EnginePlan]
    state: Table[State]
    chooser: Chooser
    lookahead: Lookahead
    windows: Rows[Window]
    """The measuring windows, by row of Table 4.4 and by length. The last row is for no pitch."""
    peaks: PeakTracker
    pyramid: Pyramid
    spectrum: Spectrum
