"""The tuner's readings: when a note is measured anew, and what is said of it at each frame."""

import math
from dataclasses import replace

import numpy as np

from tracker.base.frame import Frame
from tracker.base.settings import AnalysisSettings
from tracker.dsp.layout import SHORT_SECONDS
from tracker.dsp.narrowband.estimator import Estimate, partial_count
from tracker.dsp.narrowband.known import SEMITONE
from tracker.dsp.narrowband.tape import Tape
from tracker.music.notes import cents_between
from tracker.music.tuning import Target
from tracker.stream.mode import Moment
from tracker.strings.checks import HIGHEST_VOICE_HZ
from tracker.strings.expected import expected_series
from tracker.tuner.feedback import Feedback
from tracker.tuner.gate import NoteGate
from tracker.tuner.locked import LockedLine
from tracker.tuner.needle import DAMPING, Damping, Needle
from tracker.tuner.reading import Reading, judged
from tracker.tuner.setup import Setup
from tracker.tuner.strobe import with_chosen_partials
from tracker.tuner.target import Rival, StringsDone, choose_target, rival_string
from tracker.tuner.unison import UnisonWatch
from tracker.tuner.vibrato import PitchHistory, Vibrato

CHOOSING_SECONDS = 0.25  # After this much of a strike, a piano's key stays the target.
STEP_KEYS = 3  # With `--follow step`, a note may be this many semitones from the last.
SAME_CENTS = 30.0  # A note that comes back this near to the last is the same note.
RETUNED_CENTS = 150.0  # The estimator's windows suit the pitch at its start, and this far from it.
NAMING_SECONDS = 0.4  # A note is named within this time of its attack.
SETTLED_SECONDS = 0.6  # An interval that has been wide for this long will not narrow much more.
VIBRATO_SECONDS = 0.4  # A vibrato is fitted over this much more than the needle's longest span.
REPLUCKED_CENTS = 100.0  # A string that is plucked again this near its last pitch is the same one.
JUST_NOW_SECONDS = 0.1  # A pitch that has glided far is measured anew from this long ago.


def same_note(target: Target, other: Target | None) -> bool:
    """A piano key's target can move a little while it sounds."""
    return other is not None and (target.key, target.degree) == (other.key, other.degree)


class Tuner:
    def __init__(self, setup: Setup, tape: Tape, analysis: AnalysisSettings) -> None:
        self._tape, self._step = tape, analysis.hop_seconds
        self.setup, self._attack = setup, -math.inf
        self.sure = False
        """Whether the note has sounded for long enough that its target is settled."""
        self.needle = Needle(tape, SHORT_SECONDS / 2)
        self.feedback = Feedback(tape.rate, analysis.clock_ppm)
        self.done = StringsDone(self._step)
        self.under_tone_at = -math.inf
        """When a note was last kept back because it could not be told from the reference tone."""
        self.rival: Rival | None = None
        """The string that sounds in place of the locked one, at the latest frame."""
        self._last_string = Reading(0.0)
        self._unison = UnisonWatch(tape, self._step)
        self._locked = setup.lock and LockedLine(tape, setup.lock.hz)
        self._gate, self._history = NoteGate(), PitchHistory()
        self._last = Reading(0.0)
        self._fresh_at = self._sure_at = 0.0
        self._key: int | None = None  # The key of the last note that lasted.

    def retune(self, setup: Setup) -> None:
        self.setup, self._last, self._key = setup, Reading(0.0), None
        self._locked = setup.lock and LockedLine(self._tape, setup.lock.hz)
        self._last_string = Reading(0.0)
        self.done.strings &= set(setup.strings)
        self.needle.stop()

    def push(self, moment: Moment) -> Reading:
        frame, self._attack, self.rival = moment.frame, moment.attack, None
        passed = self._gate.passes(moment, self._unison.null_seconds)
        self._unison.push(moment, of_the_note=passed)
        self._history.push(frame, frame.time - self._damping.span_seconds - VIBRATO_SECONDS)
        if self._gate.fresh:
            self._fresh_at = frame.time
            self._history.begin(self._gate.began)
        struck_at = max(self._fresh_at, self._attack)
        self.sure = sure = frame.time - struck_at > CHOOSING_SECONDS
        reading = self._last = self._read(frame, passed=passed, sure=sure)
        if reading.target and self._is_own_tone(reading):
            reading, self.under_tone_at = Reading(frame.time), frame.time
        elif passed and reading.target:
            reading = self._last = self._within_reach(reading, sure=sure)
        self.done.push(self.setup, reading)
        if reading.target in self.setup.strings:
            self._last_string = reading
        return reading

    @property
    def struck_at(self) -> float:
        """When the note that is being measured began."""
        return self.needle.estimator.struck_at if self.needle.estimator else -math.inf

    @property
    def _damping(self) -> Damping:
        return DAMPING[self.setup.settings.tuner.damping]

    def _vibrato(self) -> Vibrato | None:
        """The note's vibrato. The pitch of close lines swings too, but that is only their beat."""
        return self._history.vibrato() if len(self._unison.lines) < 2 else None

    def is_sung(self, reading: Reading) -> bool:
        """Whether the note has a vibrato, which at a piano means that someone is singing."""
        return reading.f0 < HIGHEST_VOICE_HZ and bool(self._vibrato())

    def _is_own_tone(self, reading: Reading) -> bool:
        assert self.needle.estimator
        if not self.feedback.sounds:
            return False
        hz, power = self.needle.estimator.heard_partials()
        if not hz.size:
            hz, power = np.array([reading.f0]), np.ones(1)
        within = self.setup.settings.tuner.tolerance_cents + reading.uncertainty_cents
        return self.feedback.explains(hz, power, within)

    def _within_reach(self, reading: Reading, *, sure: bool) -> Reading:
        assert reading.target
        key, follow = reading.target.key, self.setup.settings.tuner.follow
        if follow == "lock" and sure and not self.setup.lock:
            self.setup = replace(self.setup, lock=reading.target)
            self._locked = LockedLine(self._tape, reading.target.hz)
        if follow == "step" and self._key is not None and abs(key - self._key) > STEP_KEYS:
            self.needle.stop()
            return Reading(reading.time)
        self._key = key if sure else self._key
        return reading

    def _read(self, frame: Frame, *, passed: bool, sure: bool) -> Reading:
        lock = self.setup.lock
        near = lock and passed and 1 / SEMITONE < frame.f0 / lock.hz < SEMITONE
        seeks = not (
            near or self.feedback.leaves(frame) or self._may_be_another(frame, passed=passed)
        )
        if lock and self._locked and seeks and (hz := self._locked.read(frame, masked=passed)):
            return self._read_line(frame, lock, hz)
        return self._read_named(frame, sure=sure) if passed else self._read_unnamed(frame.time)

    def _may_be_another(self, frame: Frame, *, passed: bool) -> bool:
        """Whether a line at the locked string could belong to a lower one, as a guitar's top E is
        the fourth partial of its lowest. While no note is named, any line could, or be hum."""
        if not (lock := self.setup.lock) or lock not in self.setup.strings:
            return False
        ratio = lock.hz / frame.f0
        return not passed or (ratio > 1.5 and 1 / SEMITONE < ratio / round(ratio) < SEMITONE)

    def _read_line(self, frame: Frame, lock: Target, hz: float) -> Reading:
        """There is a line at `hz` near the locked note, though the analyzer does not name it."""
        if self._is_stale(hz) or not abs(cents_between(hz, self._last.f0)) < SAME_CENTS:
            self._start(frame.time, hz, lock, frame.time - NAMING_SECONDS / 2, alone=True)
        return self._reading(frame.time, lock, self.needle.named(frame.time, hz, frame.level_db))

    def _read_unnamed(self, time: float) -> Reading:
        """The frame is not of the note, which may yet ring on under other sounds."""
        last, found = self._last, self.needle.unnamed(time, self._attack)
        if not (last.target and found):
            return Reading(time)
        if last.vibrato or self.needle.held:
            return last._replace(time=time, held=True)
        return self._reading(time, last.target, found)

    def _read_named(self, frame: Frame, *, sure: bool) -> Reading:
        hz, last, estimator = self._history.mean_hz(), self._last, self.needle.estimator
        known_hz = estimator.hz if estimator and not last.target else last.f0
        another = self._gate.fresh and not abs(cents_between(hz, known_hz)) < SAME_CENTS
        kept = None if another else last.target
        aimed_hz = last.f0 if kept and last.held else hz
        self.rival = rival_string(self.setup, aimed_hz)
        if self.rival and self.rival.is_certain:
            self.needle.stop()
            return Reading(frame.time)
        is_replucked = abs(cents_between(hz, self._last_string.f0)) < REPLUCKED_CENTS
        loyal_to = kept or (self._last_string.target if is_replucked else None)
        target = choose_target(self.setup, self.done.strings, aimed_hz, loyal_to, sure=sure)
        another_key = self.setup.piano and kept and not same_note(target, kept)
        if another or another_key or self._is_stale(hz):
            self._start(frame.time, frame.f0, target, self._gate.began, alone=False)
        found = self.needle.named(frame.time, frame.f0, frame.level_db)
        if not self.setup.piano and (vibrato := self._vibrato()):
            centre = Estimate(vibrato.centre_hz, vibrato.uncertainty_cents, math.inf)
            return self._reading(frame.time, target, centre, vibrato)
        return self._reading(frame.time, target, found)

    def _is_stale(self, hz: float) -> bool:
        """Whether the estimator must start anew, for a new strike or a pitch far from its own."""
        if not (estimator := self.needle.estimator) or self._attack > estimator.struck_at:
            return True
        return abs(cents_between(hz, estimator.first_hz)) > RETUNED_CENTS

    def _start(self, time: float, hz: float, target: Target, began: float, *, alone: bool) -> None:
        """Measure a note from its attack if it had one lately, and else from when it `began`. A
        line that is `alone` may have no other partials."""
        piano, start = self.setup.piano, self._attack
        if time - start > NAMING_SECONDS:
            reach = NAMING_SECONDS if began > self.struck_at else JUST_NOW_SECONDS
            start = max(began, time - reach)
        chosen = max(self.setup.settings.tuner.partials or (1,))
        count = 1 if alone and not piano else partial_count(hz, self._tape.rate, chosen)
        series = expected_series(
            count, hz, target, piano.measurement(target.key) if piano else None
        )
        self.needle.start(hz, series, start, self._damping)

    def _reading(
        self, time: float, target: Target, found: Estimate | None, vibrato: Vibrato | None = None
    ) -> Reading:
        if not (found and self.needle.estimator):
            return Reading(time)
        tolerance = self.setup.settings.tuner.tolerance_cents
        lines = self._unison.lines
        if (
            lines
            and abs(cents_between(lines[0].hz, self.needle.estimator.first_hz)) > RETUNED_CENTS
        ):
            lines = ()  # They belong to another note than the line at the locked one.
        reading = judged(time, target, found, lines, tolerance)
        moving = 0 < found.seconds < NAMING_SECONDS
        settled = (
            time - max(self.struck_at, self._sure_at) > SETTLED_SECONDS
            and not moving
            and not vibrato
        )
        if found.uncertainty_cents <= tolerance:
            self._sure_at = time
        reading = reading._replace(
            held=self.needle.held and not vibrato,
            too_noisy=reading.too_noisy and settled,
            vibrato=vibrato,
        )
        return with_chosen_partials(self.setup, self.needle.estimator, reading)
