"""The tuner's readings: which target a note is aiming at, how far off it is, and how surely."""

import math
from dataclasses import replace

import numpy as np

from tracker.apps.tuner.attacks import Attacks
from tracker.apps.tuner.feedback import Feedback
from tracker.apps.tuner.gate import NoteGate
from tracker.apps.tuner.locked import LockedLine
from tracker.apps.tuner.needle import DAMPING, Damping, Needle
from tracker.apps.tuner.reading import Reading, cue_of
from tracker.apps.tuner.setup import Setup
from tracker.apps.tuner.strobe import chosen_cents
from tracker.apps.tuner.unison import UnisonWatch, centre_hz
from tracker.apps.tuner.vibrato import PitchHistory, Vibrato
from tracker.dsp.zoom.close import spread_cents
from tracker.dsp.zoom.estimator import Estimate, partial_count
from tracker.dsp.zoom.known import SEMITONE
from tracker.dsp.zoom.tape import Tape
from tracker.frame import Frame
from tracker.music.notes import cents_between
from tracker.music.tuning import Target
from tracker.settings import AnalysisSettings
from tracker.strings.expected import expected_series

LOYALTY = 1.5  # a target is kept until another is this many times nearer: 60 cents against 40
SHARP_COST = 1.6  # a string is more often far flat, being new, than far sharp
DONE_REACH_CENTS = 100.0  # further than this from a finished string, another is being played
DONE_SECONDS = 0.5  # in tune for this long marks a string done, and out of tune unmarks it
UNDONE_TOLERANCES = 5  # a pluck starts a little sharp, which must not unmark it
CHOOSING_SECONDS = 0.25  # after this long of a strike, a piano's key stays the target
STEP_KEYS = 3
SAME_CENTS = 30.0  # A note that comes back this near to the last is the same note.
RETUNED_CENTS = 150.0  # The estimator's windows suit the pitch at its start, and this far from it.
NAMING_SECONDS = 0.4  # A note is named within this time of its attack.
SETTLED_SECONDS = 0.6  # After this long of a strike, its interval will not narrow much more.
LINES_CENTS = 8.0  # Strings or reeds this far apart are measured apart, and the needle is between.
HIGHEST_VOICE_HZ = 1050.0
VIBRATO_SECONDS = 0.4  # A vibrato is fitted over this much more than the needle's longest span.
JUST_NOW_SECONDS = 0.1  # A pitch that has glided far is measured anew from this long ago.
FRAME_DELAY_SECONDS = 0.02  # The tape reaches at least this far beyond a frame's time.


def same_note(target: Target, other: Target | None) -> bool:
    """A piano key's target can move a little while it sounds."""
    return other is not None and (target.key, target.degree) == (other.key, other.degree)


class Tuner:
    def __init__(self, setup: Setup, tape: Tape, analysis: AnalysisSettings) -> None:
        """The tape must hold each frame's sound before the frame is pushed."""
        self._tape, self._step = tape, analysis.hop_seconds
        self.setup, self.attacks = setup, Attacks(self._step)
        self.needle = Needle(tape, FRAME_DELAY_SECONDS)
        self.feedback = Feedback(tape.rate, analysis.clock_ppm)
        self.done: set[Target] = set()
        """The strings that have been brought in tune."""
        self._unison = UnisonWatch(tape, self.attacks, self._step)
        self._locked = setup.lock and LockedLine(tape, setup.lock.hz)
        self._gate, self._history = NoteGate(self._step), PitchHistory()
        self._last = Reading(0.0)
        self._verdict_seconds = self._fresh_at = 0.0
        self._key: int | None = None  # of the last note that lasted

    def retune(self, setup: Setup) -> None:
        self.setup, self._last, self._key = setup, Reading(0.0), None
        self._locked = setup.lock and LockedLine(self._tape, setup.lock.hz)
        self.done &= set(setup.strings)
        self.needle.stop()

    def push(self, frame: Frame) -> Reading:
        frame = self.feedback.screened(frame)
        passed = self._gate.passes(frame)
        self.attacks.push(frame)
        self._unison.push(frame, of_the_note=passed)
        self._history.push(frame, frame.time - self._damping.span_seconds - VIBRATO_SECONDS)
        if self._gate.fresh:
            self._fresh_at = frame.time
            self._history.begin(self._gate.began)
        struck_at = max(self._fresh_at, self.attacks.last)
        sure = frame.time - struck_at > CHOOSING_SECONDS
        reading = self._last = self._read(frame, passed=passed, sure=sure)
        if reading.target and self._is_own_tone(reading):
            reading = Reading(frame.time)
        elif passed and reading.target:
            reading = self._last = self._within_reach(reading, sure=sure)
        if not reading.held:
            self._mark_done(reading)
        if job := self.setup.job:
            of_key = Reading(frame.time) if self._is_sung(reading) else reading
            locked = bool(self.setup.lock)
            job.follow(of_key, frame.level_db, self.struck_at, sure=sure, locked=locked)
        return reading

    @property
    def struck_at(self) -> float:
        """When the note that is being measured began."""
        return self.needle.estimator.struck_at if self.needle.estimator else -math.inf

    @property
    def _damping(self) -> Damping:
        return DAMPING[self.setup.settings.tuner.damping]

    def _vibrato(self) -> Vibrato | None:
        """The pitch of close lines swings too, but that is their beat."""
        return self._history.vibrato() if len(self._unison.lines) < 2 else None

    def _is_sung(self, reading: Reading) -> bool:
        return reading.f0 < HIGHEST_VOICE_HZ and bool(self._vibrato())

    def _is_own_tone(self, reading: Reading) -> bool:
        assert self.needle.estimator
        if not self.feedback.sounds:
            return False
        hz, power = self.needle.estimator.heard_partials()
        if not hz.size:
            hz, power = np.array([reading.f0]), np.ones(1)
        return self.feedback.explains(hz, power, self.setup.settings.tuner.tolerance_cents)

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
        time, last, lock = frame.time, self._last, self.setup.lock
        near = lock and passed and 1 / SEMITONE < frame.f0 / lock.hz < SEMITONE
        if lock and self._locked and not near and (hz := self._locked.read(frame, masked=passed)):
            if self._is_stale(hz) or not abs(cents_between(hz, last.f0)) < SAME_CENTS:
                self._start(time, hz, lock, time - NAMING_SECONDS / 2, alone=True)
            found = self.needle.named(time, hz, frame.level_db)
            return self._reading(time, lock, found) if found else Reading(time)
        if not passed:
            found = self.needle.unnamed(time, self.attacks.last)
            if not (last.target and found):
                return Reading(time)
            if last.vibrato or self.needle.held:
                return last._replace(time=time, held=True)
            return self._reading(time, last.target, found)
        hz, kept, estimator = self._history.mean_hz(), last.target, self.needle.estimator
        known_hz = last.f0 if kept else estimator.hz if estimator else math.nan
        another = self._gate.fresh and not abs(cents_between(hz, known_hz)) < SAME_CENTS
        target = self._choose(
            last.f0 if last.held and kept and not another else hz,
            None if another else kept,
            sure=sure,
        )
        if (
            another
            or self._is_stale(hz)
            or (self.setup.job and kept and not same_note(target, kept))
        ):
            self._start(time, frame.f0, target, self._gate.began, alone=False)
        found = self.needle.named(time, frame.f0, frame.level_db)
        if not self.setup.job and (vibrato := self._vibrato()):
            return self._reading(time, target, Estimate(*vibrato[:2], math.inf), vibrato)
        return self._reading(time, target, found) if found else Reading(time)

    def _is_stale(self, hz: float) -> bool:
        """Whether the estimator must start anew, for a new strike or a pitch far from its own."""
        if not (estimator := self.needle.estimator) or self.attacks.last > estimator.struck_at:
            return True
        return abs(cents_between(hz, estimator.first_hz)) > RETUNED_CENTS

    def _start(self, time: float, hz: float, target: Target, began: float, *, alone: bool) -> None:
        """Measure a note from its attack, if it had one lately. A line that is `alone` may have
        no other partials."""
        job, attack = self.setup.job, self.attacks.last
        if time - attack > NAMING_SECONDS:
            attack = max(
                began,
                time - (NAMING_SECONDS if began > self.struck_at else JUST_NOW_SECONDS),
                attack,
            )
        entry = job.store.profile.current.get(target.key) if job else None
        chosen = max(self.setup.settings.tuner.partials or (1,))
        count = 1 if alone and not job else partial_count(hz, self._tape.rate, chosen)
        series = expected_series(count, hz, target, entry.note if entry else None)
        self.needle.start(hz, series, attack, self._damping)
        self._verdict_seconds = 0.0

    def _reading(
        self, time: float, target: Target, found: Estimate, vibrato: Vibrato | None = None
    ) -> Reading:
        assert self.needle.estimator
        tolerance, lines = self.setup.settings.tuner.tolerance_cents, self._unison.lines
        hz, uncertainty, _ = found
        if lines and abs(cents_between(lines[0].hz, hz)) > 100:
            lines = ()  # They belong to another note than the locked line.
        if spread_cents(lines) > LINES_CENTS:
            hz = centre_hz(lines)
        lines = (lines[0]._replace(hz=hz),) if len(lines) == 1 else lines
        cents = cents_between(hz, target.hz)
        cue = cue_of(cents, uncertainty, tolerance)
        if len(lines) > 1:
            low, high = (cents_between(line.hz, target.hz) for line in (lines[0], lines[-1]))
            if max(high - low, -low, high) > tolerance:
                cue = "beating" if low < 0 < high else "flat" if high <= 0 else "sharp"
        doubtful = tolerance < uncertainty > abs(cents) and not vibrato and cue != "beating"
        settled = time - self.struck_at > SETTLED_SECONDS and not 0 < found.seconds < NAMING_SECONDS
        return Reading(
            *(time, target, hz, cents, uncertainty, cue),
            held=self.needle.held and not vibrato,
            too_noisy=doubtful and settled,
            lines=lines,
            vibrato=vibrato,
            partials=chosen_cents(self.setup, self.needle.estimator, target),
        )

    def _choose(self, hz: float, held: Target | None, *, sure: bool) -> Target:
        def distance(target: Target) -> float:
            cents = cents_between(hz, target.hz)
            if not self.setup.strings:
                return abs(cents)
            finished = target in self.done and abs(cents) > DONE_REACH_CENTS
            return max(SHARP_COST * cents, -cents) * (3 if finished else 1)

        if self.setup.lock:
            return self.setup.lock
        if (job := self.setup.job) and not self.setup.strings:
            return job.targets[held.key] if held and sure else job.choose(hz)
        best = min(self.setup.strings or [self.setup.tuning.nearest(hz)], key=distance)
        return held if held and distance(held) < LOYALTY * distance(best) else best

    def _mark_done(self, reading: Reading) -> None:
        if reading.target is None or reading.target not in self.setup.strings:
            return
        changing = reading.in_tune
        if reading.target in self.done:
            least = UNDONE_TOLERANCES * self.setup.settings.tuner.tolerance_cents
            changing = least < abs(reading.cents) < DONE_REACH_CENTS
        self._verdict_seconds = self._verdict_seconds + self._step if changing else 0.0
        if self._verdict_seconds >= DONE_SECONDS:
            self.done ^= {reading.target}
            self._verdict_seconds = 0.0
