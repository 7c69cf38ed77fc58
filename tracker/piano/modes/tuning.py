"""The tuner at a piano: its readings and the strikes go to a job, and it has more commands."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Self

from tracker.base.errors import SettingsError
from tracker.base.frame import Frame
from tracker.music.tuning import Target
from tracker.piano.modes.job import Job
from tracker.stream import Stream
from tracker.stream.mode import Heard
from tracker.stream.strikes import NOTE_SECONDS
from tracker.strings.measure import Meter
from tracker.tuner.mode import TuneMode
from tracker.tuner.reading import Reading
from tracker.tuner.setup import Setup

NUDGE_CENTS = 0.2  # One press of a key moves a target by this much.


class JobMode(TuneMode):
    def __init__(self, stream: Stream, setup: Setup, job: Job, source_name: str) -> None:
        """The job must be the setup's piano. Measurements are stored under `source_name`."""
        super().__init__(stream, setup)
        self.job, self._source_name = job, source_name
        self._meter = Meter(None, 440.0, stream.settings.clock_ppm)
        self.strike_seconds = NOTE_SECONDS if job.measures else None

    def at_the_piano(self) -> Self:
        return self

    def hear(self, heard: Heard) -> list[Reading]:
        with self._changing_targets():
            readings = super().hear(heard)
            for strike in heard.strikes:
                self.job.measure(strike, self._meter, self._source_name)
            self.job.keep_up()
            return readings

    def _act_on(self, reading: Reading, frame: Frame) -> None:
        tuner, locked = self.display.tuner, bool(self.setup.lock)
        of_key = Reading(reading.time) if tuner.is_sung(reading) else reading
        self.job.follow(of_key, frame.level_db, tuner.struck_at, sure=tuner.sure, locked=locked)
        super()._act_on(reading, frame)

    @contextmanager
    def _changing_targets(self) -> Iterator[None]:
        """Afterwards the tuner takes up the job's targets, without starting its note anew."""
        with self.guard:
            yield
            setup, tuning = self.setup, self.job.tuning
            if setup.tuning is not tuning:
                lock = setup.lock and tuning.for_key(setup.lock.key)
                self.display.tuner.setup = replace(setup, tuning=tuning, lock=lock)

    @contextmanager
    def _on_a_key(self) -> Iterator[Target]:
        with self._changing_targets():
            if (key := self.display.piano_key) is None:
                raise SettingsError("strike a key first")
            yield self.job.targets[key]

    def swap_done(self) -> None:
        with self._on_a_key() as target:
            self.job.swap_done(target.key)
            state = "done" if target.key in self.job.done else "not done"
            self.display.tell(f"{self.setup.name(target)} is marked {state}")

    def swap_by_ear(self) -> None:
        """Make the key's present pitch its target, or give it back to the curve."""
        with self._on_a_key() as target:
            was = target.key in self.job.by_ear
            self.job.set_by_ear(target.key, None if was else self.job.course(target.key)[0])
            self.display.tell(
                f"{self.setup.name(target)} is set by {'the curve' if was else 'ear'}"
            )

    def nudge(self, step: int) -> None:
        with self._on_a_key() as target:
            hz = target.hz * 2 ** (step * NUDGE_CENTS / 1200)
            self.job.set_by_ear(target.key, hz)
            self.display.tell(f"the target of {self.setup.name(target)} is now {hz:.3f} Hz, by ear")

    def measure_again(self) -> None:
        with self._on_a_key() as target:
            self.job.measure_again(target.key)
            self.display.tell(f"strike {self.setup.name(target)} and hold it")

    def undo(self) -> None:
        with self._changing_targets():
            self.display.tell(self.job.undo().report(self.setup.settings.pitch.accidentals))

    def redo(self) -> None:
        with self._changing_targets():
            self.display.tell(self.job.redo().report(self.setup.settings.pitch.accidentals))
