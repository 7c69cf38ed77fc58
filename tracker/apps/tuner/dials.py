"""Everything that a view shows, kept up to date from the sound."""

import math
from collections import deque
from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING

from tracker.apps.tuner.ceiling import Ceiling
from tracker.apps.tuner.model import Tuner
from tracker.apps.tuner.reading import TOO_NOISY, Reading
from tracker.apps.tuner.setup import Setup
from tracker.apps.tuner.strobe import Band, Strobe
from tracker.dsp.zoom import baseband, estimator, notch
from tracker.dsp.zoom.tape import Tape
from tracker.frame import SILENCE_DB, Frame
from tracker.music.notes import cents_between
from tracker.music.tuning import Target
from tracker.piano.visits import exam_cents
from tracker.settings import AnalysisSettings
from tracker.sources.base import Block

if TYPE_CHECKING:
    from tracker.apps.tuner.strum import Strum

TAPE_SECONDS = 2.5
TRACE_SECONDS = 6.0
FADE_SECONDS = 2.5  # the last reading stays, dimmed, for this long
WARNING_SECONDS = 2.0
NOTICE_SECONDS = 5.0
SILENT_DB = -100.0  # no working microphone is this quiet
SILENT_SECONDS = 1.0
LEVEL_FALL_DB = 40.0  # a second


class Dials:
    def __init__(self, setup: Setup, rate: float, analysis: AnalysisSettings) -> None:
        self._step = analysis.hop_seconds
        self._tape = Tape(rate, TAPE_SECONDS + (analysis.window_seconds or 0), analysis.clock_ppm)
        self.tuner = Tuner(setup, self._tape, analysis)
        self.reading = Reading(0.0)
        """The latest that had a note, until it has faded."""
        self.sounding = self.ended = False
        self.held = False
        """Whether the user has frozen the display."""
        self.taking_reference = False
        self.tone: Target | None = None
        """The reference tone that is to sound."""
        self.strum: Strum | None = None
        self.trace: deque[float] = deque(maxlen=math.ceil(TRACE_SECONDS / self._step))
        """The cents of the last seconds. Under a vibrato they are each frame's own."""
        self.level_db = SILENCE_DB
        self.time = self._audible_at = 0.0
        self._strobe, self._ceiling = Strobe(), Ceiling(analysis.fmax)
        self._bands = self._strobe.look(setup, None, self.reading)
        self._clipped_at = self._lost_at = self._told_at = self._noisy_at = -math.inf
        self._in_gap, self._notice = False, ""
        self.retune(setup)
        for kernels in (baseband, estimator, notch):
            kernels.warm_up()

    def retune(self, setup: Setup) -> None:
        self.tuner.retune(setup)
        if not setup.settings.tuner.strum:
            self.strum = None
        elif not self.strum or self.strum.strings != setup.strings:
            from tracker.apps.tuner.strum import Strum

            self.strum = Strum(self._tape, setup.strings)

    def tell(self, notice: str) -> None:
        self._notice, self._told_at = notice, self.time

    @property
    def notice(self) -> str:
        if self.taking_reference:
            return "hold the note to take as the reference"
        if self.time - self._told_at < NOTICE_SECONDS:
            return self._notice
        if self.tone and self.time - self.tuner.under_tone_at < WARNING_SECONDS:
            return "too near the tone to tell: stop the tone to check"
        if self.time - self._noisy_at < WARNING_SECONDS:
            return TOO_NOISY
        return self.out_of_range or (self.tuner.setup.job and self.tuner.setup.job.advice) or ""

    @property
    def out_of_range(self) -> str:
        """A word on a tone that lies above `fmax`, if there is one."""
        return self._ceiling.words(self.time, WARNING_SECONDS)

    @property
    def bands(self) -> list[Band]:
        """Measured when they are asked for."""
        if not self.held and (self.sounding or not self.reading.target):
            self._bands = self._strobe.look(
                self.tuner.setup, self.tuner.needle.estimator, self.reading
            )
        return self._bands

    @property
    def warning(self) -> str:
        if (job := self.tuner.setup.job) and job.store.warning:
            return job.store.warning
        if self.ended:
            return "the input has ended"
        if self.time - self._lost_at < WARNING_SECONDS:
            return "LOSING SAMPLES: the machine is busy"
        if self.time - self._clipped_at < WARNING_SECONDS:
            return "CLIPPING: turn the input down"
        answering = self.time - self._told_at < WARNING_SECONDS  # A command's answer comes first.
        if self.time - self._audible_at > SILENT_SECONDS and not answering:
            return "SILENT: is the microphone muted or forbidden?"
        return ""

    def take(self, block: Block, frames: list[Frame]) -> Iterator[Reading]:
        """Each frame's reading, with the dials as they are at that frame."""
        self._tape.append(block.samples, block.lost)
        if block.lost:
            self._in_gap = True
            self.tuner.needle.stop()
        yield from map(self._take_frame, frames)
        if self._in_gap:  # the warning runs from the first frame after it
            self._lost_at, self._in_gap = self.time, not frames
        if block.clipped:
            self._clipped_at = self.time

    def _take_frame(self, frame: Frame) -> Reading:
        if self._ceiling.exceeded(frame):
            frame = replace(frame, f0=math.nan)
        reading, self.time = self.tuner.push(frame), frame.time
        self.level_db = max(frame.level_db, self.level_db - LEVEL_FALL_DB * self._step)
        if frame.level_db > SILENT_DB or self.tone:
            self._audible_at = frame.time
        if strum := self.strum:
            if not self.held:
                strum.push(reading, self.tuner.attacks.last)
            reading = reading._replace(strings=strum.readings)
        if not self.held:
            self._show(reading, frame)
        return reading

    def _show(self, reading: Reading, frame: Frame) -> None:
        self.sounding = reading.target is not None and not reading.held
        if not (reading.target and self.sounding):
            self.trace.append(math.nan)
            if frame.time - self.reading.time > FADE_SECONDS:
                self.reading = Reading(frame.time)
            return
        self.reading = reading
        self.trace.append(
            cents_between(frame.f0 if reading.vibrato else reading.f0, reading.target.hz)
        )
        will_do = self.tuner.setup.job and reading.uncertainty_cents <= exam_cents(
            reading.target.key
        )
        if reading.too_noisy and not will_do and not self.strum:
            self._noisy_at = frame.time
        elif reading.in_tune:
            self._noisy_at = -math.inf
