"""The tuner's state and every command that changes it. A view holds one and draws its dials."""

import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from tracker.apps.tuner.dials import Dials
from tracker.apps.tuner.reading import Reading
from tracker.apps.tuner.setup import Setup
from tracker.errors import SettingsError
from tracker.frame import Frame
from tracker.music.instruments import find_instrument, shipped_instruments
from tracker.music.notes import A4, parse_pitch_class, pitch_class_name
from tracker.music.temperaments import TEMPERAMENTS
from tracker.music.tuning import Target
from tracker.settings import DAMPINGS, FOLLOWING, AnalysisSettings
from tracker.sources.base import Block

if TYPE_CHECKING:
    from tracker.apps.piano.job import Job

NUDGE_CENTS = 0.2
REFERENCE_SECONDS = 1.0  # A note must be held for this long, as a pluck starts sharp,
REFERENCE_CENTS = 2.0  # and be known to within this, or the tolerance if that is more.


def _next(choices: Sequence[Any], current: Any, step: int) -> Any:
    return choices[(choices.index(current) + step) % len(choices)]


class Controls:
    """Any thread may call these. One that is past a limit raises `TrackerError`, and changes
    nothing. Hold `guard` while reading the dials."""

    def __init__(self, setup: Setup, rate: float, analysis: AnalysisSettings) -> None:
        self.dials = Dials(setup, rate, analysis)
        self.guard = threading.RLock()
        self.temperaments = list(dict.fromkeys([*TEMPERAMENTS, setup.settings.scale.temperament]))
        self.instruments = list(
            dict.fromkeys([None, *shipped_instruments(), setup.settings.tuner.instrument])
        )
        self._asked_at = 0.0  # when the user asked for the reference to be taken
        self.dials.taking_reference = setup.settings.tuner.take_reference
        if setup.settings.tuner.tone:
            self.dials.tone = setup.lock or setup.tuning.for_key(A4)

    @property
    def setup(self) -> Setup:
        return self.dials.tuner.setup

    def without_tone(self, block: Block) -> Block:
        """The next block as it is to be analysed and heard, without the reference tone."""
        with self.guard:
            return self.dials.tuner.feedback.without(self.dials.tone, block)

    def hear(self, block: Block, frames: list[Frame]) -> list[Reading]:
        with self.guard:
            readings = []
            for reading in self.dials.take(block, frames):
                readings.append(reading)
                if self.dials.taking_reference:
                    self._weigh_reference(reading)
            if job := self.setup.job:
                job.hear(block, frames)
                job.keep_up()
                self._keep_up()
            return readings

    def finish(self) -> None:
        """At any kind of ending, measure the key that is still sounding."""
        with self.guard:
            if self.setup.job:
                self.setup.job.finish()
            self.dials.ended, self.dials.sounding = True, False

    def _keep_up(self) -> None:
        """With the piano's targets, which move as keys are measured and done."""
        setup = self.setup
        if setup.job and setup.tuning is not setup.job.tuning:
            lock = setup.lock and setup.job.tuning.for_key(setup.lock.key)
            self.dials.tuner.setup = replace(setup, tuning=setup.job.tuning, lock=lock)

    def _weigh_reference(self, reading: Reading) -> None:
        held_for = reading.time - max(self.dials.tuner.struck_at, self._asked_at)
        widest = max(REFERENCE_CENTS, self.setup.settings.tuner.tolerance_cents)
        if held_for < REFERENCE_SECONDS or reading.held or not reading.uncertainty_cents <= widest:
            return
        self.dials.taking_reference = False
        try:
            self.change(a4=round(self.setup.tuning.a4 * 2 ** (reading.cents / 1200), 3))
        except SettingsError as error:
            self.dials.tell(str(error))
        else:
            a4, within = self.setup.tuning.a4, reading.uncertainty_cents
            self.dials.tell(f"A4 is now {a4:g} Hz, ± {within:.1f} cents")

    def _retune(self, setup: Setup) -> None:
        self.dials.retune(setup)
        if tone := self.dials.tone:
            self.dials.tone = setup.lock or setup.tuning.for_key(tone.key)

    def change(self, **changes: Any) -> None:
        with self.guard:
            if "instrument" in changes and not find_instrument(changes["instrument"]).strings:
                changes["strum"] = False
            setup = Setup.from_settings(self.setup.settings.changed(**changes), self.setup.job)
            old = None if "instrument" in changes else self.setup.lock
            self._retune(replace(setup, lock=old and setup.tuning.for_key(old.key)))

    def lock_to(self, target: Target | None) -> None:
        with self.guard:
            self._retune(replace(self.setup, lock=target))

    def hold(self) -> None:
        self.dials.held = not self.dials.held

    def swap_tone(self) -> None:
        self.dials.tone = None if self.dials.tone else self._current()

    def swap_strum(self) -> None:
        self.change(strum=not self.setup.settings.tuner.strum)

    def take_reference(self) -> None:
        """From the next note that is held. A second call gives up."""
        self.dials.taking_reference = not self.dials.taking_reference
        self._asked_at = self.dials.time

    def follow(self, how: str) -> None:
        self.change(follow=how)
        self.lock_to(None)

    def step_follow(self) -> None:
        self.follow(_next(FOLLOWING, self.setup.settings.tuner.follow, 1))

    def step_damping(self) -> None:
        self.change(damping=_next(DAMPINGS, self.setup.settings.tuner.damping, 1))

    def swap_raise(self) -> None:
        self.change(pitch_raise=not self.setup.settings.raising.pitch_raise)

    def step_reference(self, hz: int) -> None:
        self.change(a4=self.setup.tuning.a4 + hz)

    def step_temperament(self, step: int) -> None:
        now = self.setup.settings.scale.temperament
        self.change(temperament=_next(self.temperaments, now, step))

    def step_instrument(self, step: int) -> None:
        self.change(instrument=_next(self.instruments, self.setup.settings.tuner.instrument, step))

    def step_root(self, step: int) -> None:
        self.change(root=pitch_class_name(parse_pitch_class(self.setup.settings.scale.root) + step))

    def swap_accidentals(self) -> None:
        self.change(
            accidentals=_next(["sharps", "flats"], self.setup.settings.pitch.accidentals, 1)
        )

    def _current(self) -> Target:
        default = self.setup.strings[0] if self.setup.strings else self.setup.tuning.for_key(A4)
        return self.setup.lock or self.dials.reading.target or default

    def lock(self) -> None:
        self.lock_to(None if self.setup.lock else self._current())

    def step_lock(self, step: int) -> None:
        targets, now = self.setup.strings or self.setup.tuning.targets, self._current()
        index = min(range(len(targets)), key=lambda i: abs(targets[i].hz - now.hz))
        self.lock_to(targets[(index + step) % len(targets)])

    def lock_key(self, key: int) -> None:
        target = self.setup.tuning.for_key(key)
        self.lock_to(None if self.setup.lock == target else target)

    def lock_string(self, index: int) -> None:
        if index < len(self.setup.strings):
            string = self.setup.strings[index]
            self.lock_to(None if self.setup.lock == string else string)

    @contextmanager
    def _on_the_piano(self) -> Iterator["Job"]:
        with self.guard:
            if not (job := self.setup.job):
                raise SettingsError("that is for a piano; start with --profile or --save")
            yield job
            self._keep_up()

    @contextmanager
    def _on_a_key(self) -> Iterator[tuple["Job", Target]]:
        with self._on_the_piano() as job:
            if not self.setup.lock and job.key is None:
                raise SettingsError("strike a key first")
            yield job, job.targets[self.setup.lock.key if self.setup.lock else job.key or A4]

    def swap_done(self) -> None:
        with self._on_a_key() as (job, target):
            job.swap_done(target.key)

    def swap_by_ear(self) -> None:
        """Make the key's present pitch its target, or give it back to the curve."""
        with self._on_a_key() as (job, target):
            was = target.key in job.store.profile.by_ear
            job.set_by_ear(target.key, None if was else job.course(target.key)[0])
            self.dials.tell(f"{self.setup.name(target)} is set by {'the curve' if was else 'ear'}")

    def nudge(self, step: int) -> None:
        with self._on_a_key() as (job, target):
            job.set_by_ear(target.key, target.hz * 2 ** (step * NUDGE_CENTS / 1200))

    def measure_again(self) -> None:
        with self._on_a_key() as (job, target):
            job.measure_again(target.key)
            self.dials.tell(f"strike {self.setup.name(target)} and hold it")

    def undo(self) -> None:
        with self._on_the_piano() as job:
            self.dials.tell(f"took back {job.undo().words(self.setup.settings.pitch.accidentals)}")

    def redo(self) -> None:
        with self._on_the_piano() as job:
            self.dials.tell(f"put back {job.redo().words(self.setup.settings.pitch.accidentals)}")
