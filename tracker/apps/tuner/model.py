"""The tuner's readings: which target the steadied pitch is aiming at, and how far off it is."""

import math
from typing import NamedTuple

from tracker.apps.tuner.setup import Setup
from tracker.apps.tuner.steadier import NoteGate, Smoother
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


class Reading(NamedTuple):
    time: float
    target: Target | None = None
    f0: float = math.nan
    cents: float = math.nan
    in_tune: bool = False

    @property
    def cue(self) -> str:
        return "in tune" if self.in_tune else "flat" if self.cents < 0 else "sharp"


def find_partial(frame: Frame, f0: float, ratio: float) -> Peak | None:
    """The strongest peak near `ratio` times `f0`."""
    return next((peak for peak in frame.peaks if abs(peak.hz / f0 - ratio) < PARTIAL_REACH), None)


class Tuner:
    def __init__(self, setup: Setup, hop_seconds: float) -> None:
        self.setup = setup
        self.done: set[Target] = set()
        """The strings that have been brought in tune."""
        self._step = hop_seconds
        self._gate = NoteGate(hop_seconds)
        self._smoother: Smoother | None = None
        self._last = Reading(0.0)
        self._verdict_seconds = 0.0

    def retune(self, setup: Setup) -> None:
        self.setup, self._smoother, self._last = setup, None, Reading(0.0)
        self.done &= set(setup.strings)

    def push(self, frame: Frame) -> Reading:
        if self._gate.passes(frame):
            self._last = self._read(frame)
            self._mark_done(self._last)
        elif not self._gate.sounding(frame.time):
            return Reading(frame.time)
        return self._last._replace(time=frame.time)

    def _read(self, frame: Frame) -> Reading:
        held = self._last.target
        if self._gate.fresh and not abs(cents_between(frame.f0, self._last.f0)) < 30:
            held = None
        target = self._choose(frame.f0, held)
        hz = self._listen(frame, target)
        if self._smoother is None or self._gate.fresh or target != held:
            self._smoother, self._verdict_seconds = Smoother(hz or frame.f0), 0.0
        elif hz:
            self._smoother.update(hz, self._step)
        elif abs(cents_between(frame.f0, self._smoother.hz)) > 15:  # it moved with no such partial
            self._smoother.update(frame.f0, self._step)
        cents = cents_between(self._smoother.hz, target.hz)
        in_tune = abs(cents) <= self.setup.settings.tuner.tolerance_cents
        return Reading(frame.time, target, self._smoother.hz, cents, in_tune)

    def _listen(self, frame: Frame, target: Target) -> float | None:
        """The first partial's frequency, as told by the partial that the target names."""
        if target.partial == 1:
            return frame.f0
        ratio = partial_ratio(target.partial, target.stiffness)
        peak = find_partial(frame, frame.f0, ratio)
        return peak.hz / ratio if peak else None

    def _choose(self, hz: float, held: Target | None) -> Target:
        def distance(target: Target) -> float:
            cents = cents_between(hz, target.hz)
            if not self.setup.strings:
                return abs(cents)
            finished = target in self.done and abs(cents) > DONE_REACH_CENTS
            return max(SHARP_COST * cents, -cents) * (3 if finished else 1)

        if self.setup.lock:
            return self.setup.lock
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
