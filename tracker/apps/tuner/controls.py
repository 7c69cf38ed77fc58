"""The tuner's state and every command that changes it. A view holds one and draws its dials."""

import threading
from dataclasses import replace
from statistics import median
from typing import Any

from tracker.apps.tuner.dials import Dials
from tracker.apps.tuner.model import Reading
from tracker.apps.tuner.setup import Setup
from tracker.errors import SettingsError
from tracker.frame import Frame
from tracker.music.instruments import find_instrument, shipped_instruments
from tracker.music.notes import A4, parse_pitch_class, pitch_class_name
from tracker.music.temperaments import TEMPERAMENTS
from tracker.music.tuning import Target
from tracker.settings import AnalysisSettings
from tracker.settings.commands import TargetSettings
from tracker.sources.base import Block

REFERENCE_SECONDS = 1.0  # the later half of this is taken, as a pluck starts sharp


def _next(choices: list[Any], current: Any, step: int) -> Any:
    unique = list(dict.fromkeys(choices))
    return unique[(unique.index(current) + step) % len(unique)]


class Controls:
    """Any thread may call these. One that is past a limit raises `TrackerError`, and changes
    nothing. Hold `guard` while reading the dials."""

    def __init__(self, setup: Setup, rate: float, analysis: AnalysisSettings) -> None:
        self.dials = Dials(setup, rate, analysis)
        self.guard = threading.RLock()
        self._first: TargetSettings = setup.settings
        self._held: list[Reading] = []  # of the note that is being taken as the reference
        self.dials.taking_reference = setup.settings.tuner.take_reference
        if setup.settings.tuner.tone:
            self.dials.tone = setup.lock or setup.tuning.for_key(A4)

    @property
    def setup(self) -> Setup:
        return self.dials.tuner.setup

    def hear(self, block: Block, frames: list[Frame]) -> list[Reading]:
        with self.guard:
            readings = self.dials.take(block, frames)
            for reading in readings:
                if self.dials.taking_reference:
                    self._weigh_reference(reading)
            return readings

    def _weigh_reference(self, reading: Reading) -> None:
        same = self._held and self._held[0].target == reading.target
        self._held = [*self._held, reading] if same else [reading]
        if reading.target and reading.time - self._held[0].time >= REFERENCE_SECONDS:
            cents = median(each.cents for each in self._held[len(self._held) // 2 :])
            self.dials.taking_reference, self._held = False, []
            try:
                self.change(a4=round(self.setup.tuning.a4 * 2 ** (cents / 1200), 3))
                self.dials.tell(f"A4 is now {self.setup.tuning.a4:g} Hz")
            except SettingsError as error:
                self.dials.tell(str(error))

    def _retune(self, setup: Setup) -> None:
        self.dials.retune(setup)
        if tone := self.dials.tone:
            self.dials.tone = setup.lock or setup.tuning.for_key(tone.key)

    def change(self, **changes: Any) -> None:
        with self.guard:
            if "instrument" in changes and not find_instrument(changes["instrument"]).strings:
                changes["strum"] = False
            setup = Setup.from_settings(self.setup.settings.changed(**changes))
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
        self.dials.taking_reference, self._held = not self.dials.taking_reference, []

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
