"""A piano's survey: its profile, and the commands that change it. It prints and sends nothing."""

from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from tracker.errors import MeasurementError, SettingsError
from tracker.music.notes import cents_between, midi_to_hz, note_name, parse_note
from tracker.settings.commands import TargetSettings
from tracker.strings.overpull import advice
from tracker.strings.profile import Profile
from tracker.strings.result import Inharmonicity
from tracker.strings.store import Store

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

    def add(self, measured: Measured) -> tuple[Measured, int]:
        """Returns it under the name that it has for now, and how many earlier names it changed."""
        a4, given = self.settings.pitch.a4, self.settings.tuner.note is not None
        if self.expected is not None:
            if abs(cents_between(measured.note.f0, midi_to_hz(self.expected, a4))) > FURTHEST_CENTS:
                raise MeasurementError(
                    f"the note is near {measured.note.note}, not {note_name(self.expected)}; "
                    "strike that one first"
                )
            measured, given, self.expected = _named(measured, self.expected), True, None
        before = self.store.surveyed_keys()
        note, source, spread = measured.note, measured.source, measured.spread_cents
        key = self.store.add_surveyed(note, source, spread, a4, given=given)
        if self._name:
            self.store.rename(self._name)
        self._name, self.latest, after = None, _named(measured, key), self.store.surveyed_keys()
        return self.latest, sum(after.get(f0, old) != old for f0, old in before.items())

    def as_now_named(self, earlier: list[Measured]) -> list[Measured]:
        keys = self.store.surveyed_keys()
        return [_named(each, keys.get(each.note.f0, each.note.midi)) for each in earlier]

    def expect(self, key: int | None) -> None:
        self.expected = key

    def undo(self) -> None:
        self.store.undo()
        self.latest = None

    def advice(self) -> str | None:
        visit = self.store.visit
        enough = len(visit.found) >= LEAST_FOR_CURVE and not visit.left
        return advice(visit.found_a4, self.settings.pitch.a4) if enough else None

    def odd_keys(self) -> list[int]:
        """Those whose B stands off a piano's curve."""
        if len(self.profile.notes) < LEAST_FOR_CURVE:
            return []
        from tracker.strings.keyboard import fit_keyboard, is_usable

        usable = [note for _, note in sorted(self.profile.notes.items()) if is_usable(note)]
        model = fit_keyboard(usable) if len(usable) >= LEAST_FOR_CURVE else None
        return [note.midi for note in usable if model and model.stands_off(note)]
