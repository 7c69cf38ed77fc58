"""A piano's survey: its profile, and the commands that change it. It prints and sends nothing."""

from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from tracker.errors import MeasurementError, SettingsError
from tracker.frame import SILENCE_DB
from tracker.music.notes import cents_between, midi_to_hz, note_name, parse_note
from tracker.piano.overpull import advice
from tracker.piano.visits import ENOUGH_KEYS, present_hz
from tracker.profile.document import Profile
from tracker.profile.store import Store
from tracker.settings.commands import TargetSettings
from tracker.strings.result import Inharmonicity

LEAST_FOR_CURVE = 6  # keys, before any is said to stand off the curve
FURTHEST_CENTS = 350.0  # from its pitch, that a key which is named beforehand can be


class Measured(NamedTuple):
    source: str
    time: float
    note: Inharmonicity
    spread_cents: float | None = None
    """Of the unison, where that could be told."""


def _named(measured: Measured, key: int) -> Measured:
    return measured._replace(note=replace(measured.note, midi=key, note=note_name(key)))


class Survey:
    def __init__(
        self, path: Path | None, name: str | None, settings: TargetSettings, first: str | None
    ) -> None:
        """With a `path`, each change is saved there at once. `first` names the first note."""
        self.store = Store(path, creates=True, visit=settings.job.visit)
        self.settings = settings
        self.expected = None if first is None else parse_note(first)
        """The key that the next note is, whatever its pitch."""
        self.latest: Measured | None = None
        self.level_db, self.refusal = SILENCE_DB, ""
        """Of the input; and why the last sound was not taken, if it was not."""
        self.notice = ""
        """What was undone or redone, until the next key is measured."""
        self._trusts_name = first is not None
        self._name = name
        named = path and self.profile.current and self.profile.name != path.stem
        if name and named and name.strip().casefold() != self.profile.name.strip().casefold():
            raise SettingsError(
                f"{path} is the profile of {self.profile.name!r}, not {name!r}; save to another "
                "file, or rename it with `tracker profile --rename`"
            )

    @property
    def profile(self) -> Profile:
        return self.store.profile

    def add(self, measured: Measured) -> Measured:
        """Returns it under the name that it has for now."""
        a4, given = self.settings.pitch.a4, self.settings.tuner.note is not None
        if self.expected is not None:
            self._check_expected(measured.note, self.expected)
            measured, given, self.expected = _named(measured, self.expected), True, None
        note, source, spread = measured.note, measured.source, measured.spread_cents
        key = self.store.add_surveyed(note, source, spread, a4, given=given, name=self._name)
        self._name, self.latest = None, _named(measured, key)
        self.refusal, self.notice, self._trusts_name = "", "", False
        return self.latest

    def _check_expected(self, note: Inharmonicity, key: int) -> None:
        hz, furthest = midi_to_hz(key, self.settings.pitch.a4), FURTHEST_CENTS
        if not self._trusts_name and len(self.store.visit.found) >= ENOUGH_KEYS:
            hz, furthest = present_hz(self.profile.visits).get(key, hz), 50
        if abs(cents := cents_between(note.f0, hz)) > furthest:
            way = "higher" if cents > 0 else "lower"
            raise MeasurementError(
                f"that is a {way} key, not {note_name(key)}; strike that one first"
            )

    def as_now_named(self, earlier: list[Measured]) -> list[Measured]:
        keys = self.store.surveyed_keys()
        return [_named(each, keys.get(each.note.f0, each.note.midi)) for each in earlier]

    def expect(self, key: int) -> None:
        """Wait for this key, or if that is being done, stop waiting."""
        self.expected = None if key == self.expected else key

    def undo(self) -> None:
        self.notice = f"took back {self.store.undo().words(self.settings.pitch.accidentals)}"
        self.latest = None

    def redo(self) -> None:
        self.notice = f"put back {self.store.redo().words(self.settings.pitch.accidentals)}"

    def advice(self) -> str | None:
        visit = self.store.visit
        enough = len(visit.found) >= LEAST_FOR_CURVE and not visit.left
        return advice(visit.found_a4, self.settings.pitch.a4) if enough else None

    def odd_keys(self) -> list[int]:
        """Those whose B stands off a piano's curve."""
        if len(self.profile.notes) < LEAST_FOR_CURVE:
            return []
        from tracker.piano.keyboard import fit_keyboard, is_usable

        usable = [note for _, note in sorted(self.profile.notes.items()) if is_usable(note)]
        model = fit_keyboard(usable) if len(usable) >= LEAST_FOR_CURVE else None
        return [note.midi for note in usable if model and model.stands_off(note)]
