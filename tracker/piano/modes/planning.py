"""The steps of a piano's job that need no sound: its pitch, its stretch and its report."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any, NamedTuple

from tracker.base.errors import MeasurementError
from tracker.base.settings.commands import TargetSettings
from tracker.music.keyboard import KeyState
from tracker.music.temperaments import TEMPERAMENTS
from tracker.piano.plan import key_states
from tracker.piano.profile import passes
from tracker.piano.profile.document import Profile
from tracker.piano.profile.store import Store
from tracker.piano.stretch import StretchedKey, stretch_curve
from tracker.stream.mode import Plain
from tracker.tuner.setup import Setup


class Plan(NamedTuple):
    """What follows from one state of the profile."""

    profile: Profile
    setup: Setup
    curve: dict[int, StretchedKey]
    """It is empty until a key has been measured."""
    states: list[KeyState]


def piano_targets(profile: Profile, defaults: Mapping[str, Any]) -> TargetSettings:
    return TargetSettings.pick({**defaults, **passes.last_settings(profile.visits)})


class PlanMode(Plain):
    """Its settings live in the profile, so they follow an undo and another program's changes."""

    def __init__(self, store: Store, defaults: Mapping[str, Any]) -> None:
        super().__init__()
        self.store, self._defaults = store, defaults
        self.notice = ""
        self._plan = self._planned(store.profile, piano_targets(store.profile, defaults))
        self._own_scale = self.setup.settings.scale.temperament

    def _planned(self, profile: Profile, settings: TargetSettings) -> Plan:
        setup, curve, visit = Setup.from_settings(settings), {}, self.store.visit
        with suppress(MeasurementError):
            curve = stretch_curve(profile, setup.tuning, settings.stretch)
        targets = {key: each.hz for key, each in curve.items()}
        done = passes.done_keys(visit, settings)
        states = key_states(profile.visits, visit, profile.current, targets, done, setup.tuning.a4)
        return Plan(profile, setup, curve, states)

    @property
    def plan(self) -> Plan:
        if (profile := self.store.profile) is not self._plan.profile:
            self._plan = self._planned(profile, piano_targets(profile, self._defaults))
        return self._plan

    @property
    def setup(self) -> Setup:
        return self.plan.setup

    @property
    def temperaments(self) -> list[str]:
        scales = *TEMPERAMENTS, self._own_scale, self.setup.settings.scale.temperament
        return list(dict.fromkeys(scales))

    def keys_done(self, kind: str) -> int:
        """How many keys were last done in a pass of this kind, `raise` or `fine`."""
        return sum(done.tuned_to.startswith(kind) for done in self.store.visit.done.values())

    def change(self, **changes: Any) -> None:
        settings = self.setup.settings.changed(**changes)
        self._planned(self.store.profile, settings)  # This raises if they do not suit a piano.
        self.store.choose_settings(passes.curve_settings(settings))
        lapsed = self.keys_done("fine") - sum(state.done for state in self.plan.states)
        words = f"keys that were tuned to other settings are to do again: {lapsed}; Undo goes back"
        self.notice = words if lapsed > 0 else ""

    def undo(self) -> None:
        self.notice = self.store.undo().report(self.setup.settings.pitch.accidentals)

    def redo(self) -> None:
        self.notice = self.store.redo().report(self.setup.settings.pitch.accidentals)
