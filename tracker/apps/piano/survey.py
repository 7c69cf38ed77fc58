"""A piano's survey: its profile, and the commands that change it. It prints and sends nothing."""

from pathlib import Path
from typing import NamedTuple

from tracker.errors import SettingsError
from tracker.strings.profile import Profile, load_profile, open_profile, save_note
from tracker.strings.result import Inharmonicity

LEAST_FOR_CURVE = 6  # keys, before any is said to stand off the curve


class Measured(NamedTuple):
    source: str
    time: float
    note: Inharmonicity


class Survey:
    def __init__(self, path: Path | None, name: str | None) -> None:
        """With a `path`, each change is saved there at once."""
        self._path = path
        self.profile = open_profile(path) if path else Profile("Instrument")
        named = path and self.profile.current and self.profile.name != path.stem
        if name and named and name.strip().casefold() != self.profile.name.strip().casefold():
            raise SettingsError(
                f"{path} is the profile of {self.profile.name!r}, not {name!r}; save to another "
                "file, or rename it with `tracker profile --rename`"
            )
        self.profile.name = name or self.profile.name

    def add(self, measured: Measured) -> None:
        if self._path:
            save_note(self._path, self.profile.name, measured.note, measured.source)
            self.profile = load_profile(self._path)  # with whatever was undone meanwhile
        else:
            self.profile.add(measured.note, measured.source)

    def odd_keys(self) -> list[int]:
        """Those whose B stands off a piano's curve."""
        if len(self.profile.notes) < LEAST_FOR_CURVE:
            return []
        from tracker.strings.keyboard import fit_keyboard, is_usable

        usable = [note for _, note in sorted(self.profile.notes.items()) if is_usable(note)]
        model = fit_keyboard(usable) if len(usable) >= LEAST_FOR_CURVE else None
        return [note.midi for note in usable if model and model.stands_off(note)]
