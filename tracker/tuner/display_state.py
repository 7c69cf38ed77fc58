"""Everything that a view shows, kept up to date from the sound."""

import math
from collections import deque
from collections.abc import Iterator
from typing import NamedTuple

from tracker.base.frame import SILENCE_DB, Frame
from tracker.base.samples import Block
from tracker.dsp.narrowband import baseband, estimator, notch
from tracker.music.keyboard import exam_cents
from tracker.music.notes import cents_between
from tracker.music.tuning import Target
from tracker.stream import Stream
from tracker.stream.mode import Moment
from tracker.tuner.model import Tuner
from tracker.tuner.out_of_range import OutOfRange
from tracker.tuner.reading import TOO_NOISY, Reading, StringReading, cue_of
from tracker.tuner.setup import Setup
from tracker.tuner.strobe import Band, Strobe
from tracker.tuner.strum import Strum
from tracker.tuner.target import remark_on

STAGES = (*estimator.STAGES, baseband.demodulate, notch.cancel)
"""What the tuner calls besides the analyzer. They must be loaded before a device starts."""

TRACE_SECONDS = 6.0
FADE_SECONDS = 2.5  # The last reading stays, dimmed, for this long.
WARNING_SECONDS = 2.0
NOTICE_SECONDS = 5.0
SILENT_DB = -100.0  # No working microphone is this quiet.
SILENT_SECONDS = 1.0
LEVEL_FALL_DB = 40.0  # The level meter falls by this much in a second.


class StringDial(NamedTuple):
    """One of the instrument's strings. Only a strum gives it figures and a cue."""

    target: Target
    number: int
    done: bool
    current: bool
    cents: float
    uncertainty_cents: float
    cue: str | None


class DisplayState:
    def __init__(self, setup: Setup, stream: Stream) -> None:
        analysis = stream.settings
        self._tape, self._step = stream.tape, analysis.hop_seconds
        self.tuner = Tuner(setup, self._tape, analysis)
        self.reading = Reading(0.0)
        """The latest reading that had a note, until it has faded."""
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
        self._strobe, self.too_high = Strobe(), OutOfRange(analysis.fmax)
        self._bands = self._strobe.look(setup, None, self.reading)
        self._clipped_at = self._lost_at = self._told_at = self._noisy_at = -math.inf
        self._in_gap, self._notice = False, ""
        self.retune(setup)

    def retune(self, setup: Setup) -> None:
        self.tuner.retune(setup)
        self._remark, self._remarked_at = "", -math.inf
        if not setup.settings.tuner.strum:
            self.strum = None
        elif not self.strum or self.strum.strings != setup.strings:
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
        if self._remark and self.time - self._remarked_at < FADE_SECONDS:
            return self._remark
        if self.time - self._noisy_at < WARNING_SECONDS:
            return TOO_NOISY
        piano = self.tuner.setup.piano
        return self.out_of_range or (piano and piano.advice) or ""

    @property
    def strings(self) -> list[StringDial]:
        setup, strum = self.tuner.setup, self.strum
        current = strum.alone if strum else setup.string_of(self.reading.target)
        tolerance, done = setup.settings.tuner.tolerance_cents, self.tuner.done.strings
        return [
            StringDial(
                *(
                    string,
                    len(setup.strings) - place,
                    string in done,
                    string == current,
                    cents,
                    uncertainty,
                ),
                cue_of(cents, uncertainty, tolerance) if math.isfinite(cents) else None,
            )
            for place, (string, cents, uncertainty) in enumerate(
                strum.readings if strum else map(StringReading, setup.strings)
            )
        ]

    @property
    def piano_key(self) -> int | None:
        """The key that is being tuned: the locked one, or else the one that was last heard."""
        setup = self.tuner.setup
        return setup.lock.key if setup.lock else setup.piano.key if setup.piano else None

    @property
    def by_ear(self) -> bool:
        """Whether the reading's target was set by ear."""
        piano, target = self.tuner.setup.piano, self.reading.target
        return bool(piano and target and target.key in piano.by_ear)

    @property
    def wrong_string(self) -> str:
        """A word on a string that sounds in place of the locked one, if one does."""
        rival = self.tuner.rival
        return remark_on(self.tuner.setup, None, rival) if rival else ""

    @property
    def out_of_range(self) -> str:
        """A word on a tone that lies above `fmax`, if there is one."""
        return self.too_high.words(self.time, WARNING_SECONDS)

    @property
    def bands(self) -> list[Band]:
        """The strobe's bands, which are measured only when they are asked for."""
        if not self.held and (self.sounding or not self.reading.target):
            self._bands = self._strobe.look(
                self.tuner.setup, self.tuner.needle.estimator, self.reading
            )
        return self._bands

    @property
    def warning(self) -> str:
        if (piano := self.tuner.setup.piano) and piano.warning:
            return piano.warning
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

    def take(self, block: Block, moments: list[Moment]) -> Iterator[Reading]:
        """Yield each frame's reading, with the display as it is at that frame."""
        if block.lost:
            self._in_gap = True
            self.tuner.needle.stop()
        yield from map(self._take_moment, moments)
        if self._in_gap:  # The warning runs from the first frame after the loss.
            self._lost_at, self._in_gap = self.time, not moments
        if block.clipped:
            self._clipped_at = self.time

    def _take_moment(self, moment: Moment) -> Reading:
        frame = moment.frame
        reading, self.time = self.tuner.push(moment), frame.time
        self.level_db = max(frame.level_db, self.level_db - LEVEL_FALL_DB * self._step)
        if frame.level_db > SILENT_DB or self.tone:
            self._audible_at = frame.time
        if strum := self.strum:
            if not self.held:
                strum.push(reading, moment.attack)
            reading = reading._replace(strings=strum.readings)
        if not self.held:
            self._show(reading, frame)
        return reading

    def _show(self, reading: Reading, frame: Frame) -> None:
        self.sounding, rival = reading.target is not None and not reading.held, self.tuner.rival
        if (self.sounding or rival) and not self.strum:
            self._remark = remark_on(self.tuner.setup, reading.target, rival)
            self._remarked_at = frame.time
        if not (reading.target and self.sounding):
            self.trace.append(math.nan)
            if rival or frame.time - self.reading.time > FADE_SECONDS:
                self.reading = Reading(frame.time)
            return
        self.reading = reading
        self.trace.append(
            cents_between(frame.f0 if reading.vibrato else reading.f0, reading.target.hz)
        )
        will_do = self.tuner.setup.piano and reading.uncertainty_cents <= exam_cents(
            reading.target.key
        )
        if reading.too_noisy and not will_do and not self.strum:
            self._noisy_at = frame.time
        elif reading.in_tune:
            self._noisy_at = -math.inf
