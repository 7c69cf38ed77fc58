"""The tuner's state and every command that changes it. A view holds one and draws its dials."""

import threading
from dataclasses import replace
from typing import Any

from tracker.apps.tuner.dials import Dials
from tracker.apps.tuner.model import Reading, Tuner
from tracker.apps.tuner.setup import Setup
from tracker.frame import Frame
from tracker.music.instruments import shipped_instruments
from tracker.music.notes import A4, parse_pitch_class, pitch_class_name
from tracker.music.temperaments import TEMPERAMENTS
from tracker.music.tuning import Target
from tracker.settings.commands import TargetSettings
from tracker.sources.base import Block


def _next(choices: list[Any], current: Any, step: int) -> Any:
    unique = list(dict.fromkeys(choices))
    return unique[(unique.index(current) + step) % len(unique)]


class Controls:
    """Any thread may call these. One that is past a limit raises `TrackerError`, and changes
    nothing. Hold `guard` while reading the dials."""

    def __init__(self, setup: Setup, hop_seconds: float) -> None:
        self.dials = Dials(Tuner(setup, hop_seconds), hop_seconds)
        self.guard = threading.RLock()
        self._first: TargetSettings = setup.settings

    @property
    def setup(self) -> Setup:
        return self.dials.tuner.setup

    def hear(self, block: Block, frames: list[Frame]) -> list[Reading]:
        with self.guard:
            return self.dials.take(block, frames)

    def change(self, **changes: Any) -> None:
        with self.guard:
            setup = Setup.from_settings(self.setup.settings.changed(**changes))
            old = None if "instrument" in changes else self.setup.lock
            self.dials.tuner.retune(replace(setup, lock=old and setup.tuning.for_key(old.key)))

    def lock_to(self, target: Target | None) -> None:
        with self.guard:
            self.dials.tuner.retune(replace(self.setup, lock=target))

    def hold(self) -> None:
        self.dials.held = not self.dials.held

    def step_reference(self, hz: int) -> None:
        self.change(a4=self.setup.tuning.a4 + hz)

    def step_temperament(self, step: int) -> None:
        choices = [*TEMPERAMENTS, self._first.scale.temperament]
        self.change(temperament=_next(choices, self.setup.settings.scale.temperament, step))

    def step_instrument(self, step: int) -> None:
        choices = [None, *shipped_instruments(), self._first.tuner.instrument]
        self.change(instrument=_next(choices, self.setup.settings.tuner.instrument, step))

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

    def lock_string(self, index: int) -> None:
        if index < len(self.setup.strings):
            string = self.setup.strings[index]
            self.lock_to(None if self.setup.lock == string else string)
