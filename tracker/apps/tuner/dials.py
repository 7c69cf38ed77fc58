"""Everything that a view shows, kept up to date from the sound."""

import math
from collections import deque
from typing import TYPE_CHECKING

from tracker.apps.tuner.model import Tuner, same_note
from tracker.apps.tuner.reading import Reading
from tracker.apps.tuner.setup import Setup
from tracker.apps.tuner.strobe import Band, Strobe
from tracker.dsp.zoom.baseband import warm_up
from tracker.dsp.zoom.tape import Tape
from tracker.frame import SILENCE_DB, Frame
from tracker.music.tuning import Target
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
        self.tuner = Tuner(setup, self._tape, self._step)
        self.reading = Reading(0.0)
        """The latest that had a note, until it has faded."""
        self.sounding = self.held = self.ended = False
        self.taking_reference = False
        self.tone: Target | None = None
        """The reference tone that is to sound."""
        self.strum: Strum | None = None
        self.trace: deque[float] = deque(maxlen=math.ceil(TRACE_SECONDS / self._step))
        self.level_db = SILENCE_DB
        self.time = self._audible_at = 0.0
        self._strobe, self._strobe_began = Strobe(self._tape, self._step), -math.inf
        self._bands = self._strobe.look(self.reading)
        self._clipped_at = self._lost_at = self._told_at = -math.inf
        self._in_gap, self._notice = False, ""
        self.retune(setup)
        warm_up()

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
        return (self.tuner.setup.job and self.tuner.setup.job.advice) or ""

    @property
    def bands(self) -> list[Band]:
        """Measured when they are asked for."""
        if not self.held and (self.sounding or not self.reading.target):
            self._bands = self._strobe.look(self.reading)
        return self._bands

    @property
    def warning(self) -> str:
        if self.ended:
            return "the input has ended"
        if self.time - self._lost_at < WARNING_SECONDS:
            return "LOSING SAMPLES: the machine is busy"
        if self.time - self._clipped_at < WARNING_SECONDS:
            return "CLIPPING: turn the input down"
        if self.time - self._audible_at > SILENT_SECONDS:
            return "SILENT: is the microphone muted or forbidden?"
        return ""

    def take(self, block: Block, frames: list[Frame]) -> list[Reading]:
        self._tape.append(block.samples, block.lost)
        self._in_gap |= block.lost > 0
        readings = [self._take_frame(frame) for frame in frames]
        if self._in_gap:  # the warning runs from the first frame after it
            self._lost_at, self._in_gap = self.time, not frames
        if block.clipped:
            self._clipped_at = self.time
        return readings

    def _take_frame(self, frame: Frame) -> Reading:
        reading, self.time = self.tuner.push(frame), frame.time
        self.level_db = max(frame.level_db, self.level_db - LEVEL_FALL_DB * self._step)
        if frame.level_db > SILENT_DB:
            self._audible_at = frame.time
        if strum := self.strum:
            if not self.held:
                strum.push(reading, self.tuner.attacks.last)
            reading = reading._replace(strings=tuple(zip(strum.strings, strum.cents, strict=True)))
        if self.held:
            return reading
        self.sounding = reading.target is not None
        self.trace.append(reading.cents)
        if reading.target:
            struck_at = self.tuner.unison.struck_at
            if (
                not same_note(reading.target, self.reading.target)
                or struck_at != self._strobe_began
            ):
                self._strobe.restart()
            self.reading, self._strobe_began = reading, struck_at
            if not reading.target.stiffness and abs(frame.f0 / reading.f0 - 1) < 0.03:
                self._strobe.learn(frame)
        elif frame.time - self.reading.time > FADE_SECONDS:
            self.reading = Reading(frame.time)
        return reading
