"""The tuner's readings: which target the steadied pitch is aiming at, and how far off it is."""

from dataclasses import replace

from tracker.apps.tuner.attacks import Attacks
from tracker.apps.tuner.locked import LockedLine
from tracker.apps.tuner.reading import Reading
from tracker.apps.tuner.setup import Setup
from tracker.apps.tuner.steadier import NoteGate, Smoother
from tracker.apps.tuner.unison import UnisonWatch, centre_hz
from tracker.dsp.zoom.close import Line
from tracker.dsp.zoom.known import SEMITONE
from tracker.dsp.zoom.tape import Tape
from tracker.frame import Frame, Peak
from tracker.music.notes import cents_between
from tracker.music.tuning import Target
from tracker.strings.physics import partial_ratio

LOYALTY = 1.5  # a target is kept until another is this many times nearer: 60 cents against 40
SHARP_COST = 1.6  # a string is more often far flat, being new, than far sharp
DONE_REACH_CENTS = 100.0  # further than this from a finished string, another is being played
DONE_SECONDS = 0.5  # in tune for this long marks a string done, and out of tune unmarks it
UNDONE_TOLERANCES = 5  # a pluck starts a little sharp, which must not unmark it
PARTIAL_REACH = 0.15  # of f0: how far from its place a partial is sought
CHOOSING_SECONDS = 0.25  # after this long of a strike, a piano's key stays the target
STEP_KEYS = 3


def find_partial(frame: Frame, f0: float, ratio: float) -> Peak | None:
    """The strongest peak near `ratio` times `f0`."""
    return next((peak for peak in frame.peaks if abs(peak.hz / f0 - ratio) < PARTIAL_REACH), None)


def same_note(target: Target, other: Target | None) -> bool:
    """A piano key's target can move a little while it sounds."""
    return other is not None and (target.key, target.degree) == (other.key, other.degree)


class Tuner:
    def __init__(self, setup: Setup, tape: Tape, hop_seconds: float) -> None:
        """The tape must hold each frame's sound before the frame is pushed."""
        self.setup, self.attacks = setup, Attacks(hop_seconds)
        self.unison = UnisonWatch(tape, self.attacks, hop_seconds)
        self.done: set[Target] = set()
        """The strings that have been brought in tune."""
        self._tape, self._step = tape, hop_seconds
        self._locked = setup.lock and LockedLine(tape, setup.lock.hz)
        self._gate = NoteGate(hop_seconds)
        self._smoother: Smoother | None = None
        self._last = Reading(0.0)
        self._verdict_seconds = self._fresh_at = 0.0
        self._key: int | None = None  # of the last note that lasted

    def retune(self, setup: Setup) -> None:
        self.setup, self._smoother, self._last = setup, None, Reading(0.0)
        self._locked = setup.lock and LockedLine(self._tape, setup.lock.hz)
        self._key = None
        self.done &= set(setup.strings)

    def push(self, frame: Frame) -> Reading:
        passed = self._gate.passes(frame)
        self.attacks.push(frame)
        self.unison.push(frame, of_the_note=passed)
        self._fresh_at = frame.time if self._gate.fresh else self._fresh_at
        struck_at = max(self._fresh_at, self.attacks.last)
        sure = frame.time - struck_at > CHOOSING_SECONDS
        if passed:
            self._last = self._within_reach(self._read(frame, sure=sure), sure=sure)
        reading = self._last if self._gate.sounding(frame.time) else Reading(frame.time)
        if self._locked and (lock := self.setup.lock):
            near = 1 / SEMITONE < reading.f0 / lock.hz < SEMITONE
            if not near and (hz := self._locked.read(frame, masked=bool(reading.target))):
                reading, passed = self._reading(frame.time, lock, hz), True
        if passed:
            self._mark_done(reading)
        reading = reading._replace(time=frame.time)
        if job := self.setup.job:
            locked = bool(self.setup.lock)
            job.follow(reading, frame.level_db, struck_at, sure=sure and passed, locked=locked)
        return reading

    def _within_reach(self, reading: Reading, *, sure: bool) -> Reading:
        assert reading.target
        key, follow = reading.target.key, self.setup.settings.tuner.follow
        if follow == "lock" and sure and not self.setup.lock:
            self.setup = replace(self.setup, lock=reading.target)
            self._locked = LockedLine(self._tape, reading.target.hz)
        if follow == "step" and self._key is not None and abs(key - self._key) > STEP_KEYS:
            return Reading(reading.time)
        self._key = key if sure else self._key
        return reading

    def _reading(
        self, time: float, target: Target, hz: float, lines: tuple[Line, ...] = ()
    ) -> Reading:
        lines = (lines[0]._replace(hz=hz),) if len(lines) == 1 else lines
        errors = [cents_between(each, target.hz) for each in (hz, *(line.hz for line in lines))]
        worst = max(max(errors) - min(errors), *map(abs, errors))
        in_tune = worst <= self.setup.settings.tuner.tolerance_cents
        return Reading(time, target, hz, errors[0], in_tune, lines)

    def _read(self, frame: Frame, *, sure: bool) -> Reading:
        held, lines = self._last.target, self.unison.lines
        if len(lines) > 1:  # the pitch of their sum swings outside them
            self._smoother, hz = None, centre_hz(lines)
            return self._reading(frame.time, self._choose(hz, held, sure=sure), hz, lines)
        if self._gate.fresh and not abs(cents_between(frame.f0, self._last.f0)) < 30:
            held = None
        target = self._choose(frame.f0, held, sure=sure)
        heard = self._listen(frame, target)
        if self._smoother is None or self._gate.fresh or not same_note(target, held):
            self._smoother, self._verdict_seconds = Smoother(heard or frame.f0), 0.0
        elif heard:
            self._smoother.update(heard, self._step)
        elif abs(cents_between(frame.f0, self._smoother.hz)) > 15:  # it moved with no such partial
            self._smoother.update(frame.f0, self._step)
        return self._reading(frame.time, target, self._smoother.hz, lines)

    def _listen(self, frame: Frame, target: Target) -> float | None:
        """The first partial's frequency, as told by the partial that the target names."""
        if target.partial == 1:
            return frame.f0
        ratio = partial_ratio(target.partial, target.stiffness)
        peak = find_partial(frame, frame.f0, ratio)
        return peak.hz / ratio if peak else None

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
