"""What the app remembers between runs, in one file beside the pianos. `docs/formats.md` has it."""

import json
import logging
from collections.abc import Callable
from datetime import datetime
from pathlib import Path
from typing import Annotated, Any

from msgspec import Meta, Struct, ValidationError, convert, field, structs

from tracker.base.atomic import PRIVATE, drafting
from tracker.base.errors import SettingsError, StorageError, TrackerError
from tracker.base.locks import locked
from tracker.base.settings.commands import TargetSettings
from tracker.base.textfile import read_text
from tracker.music.instruments import find_instrument, shipped_instruments
from tracker.music.notes import note_name
from tracker.music.temperaments import is_built_in
from tracker.strings.result import Number
from tracker.tuner.practice.tendencies import Table, Tendency
from tracker.tuner.setup import Setup

log = logging.getLogger(__name__)

NAME = "tracker-app.json"
FORMAT, VERSION = "tracker-app", 1
REMEMBERED = ("instrument", "a4", "temperament", "root", "transpose", "damping", "accidentals")
MOST_INSTRUMENTS, MOST_NAME_LETTERS = 100, 40

Stored = dict[str, Any]


_Tendency = tuple[int, int, Annotated[int, Meta(ge=1)], Number, Number, Number]


class _Stored(Struct):
    """What the file must hold. It is kept as it was read, with any keys of the user's."""

    format: str = FORMAT
    version: int = VERSION
    mode: str = ""
    piano: str = ""
    device: str = ""
    steps: Stored = field(default_factory=dict)
    settings: Stored = field(default_factory=dict)
    instruments: dict[str, str] = field(default_factory=dict)
    removed_instruments: list[tuple[str, str]] = field(default_factory=list)
    tendencies: list[_Tendency] = field(default_factory=list)
    before_reset: list[_Tendency] = field(default_factory=list)


def _empty() -> Stored:
    return structs.asdict(_Stored())


def _table(rows: list[_Tendency]) -> Table:
    return tuple(map(Tendency._make, rows))


def _check(stored: _Stored) -> None:
    settings = {name: value for name, value in stored.settings.items() if name in REMEMBERED}
    if not is_built_in(settings.get("temperament", "equal")):
        raise ValueError("its temperament is not one of tracker's own")
    Setup.from_settings(TargetSettings.pick(settings))
    for name, strings in (*stored.instruments.items(), *stored.removed_instruments):
        if not (name.strip() and find_instrument(strings).strings):
            raise ValueError(f"the instrument {name!r} has no strings")


class Preferences:
    """Each change is made to what the file holds now, so two apps on one folder lose nothing."""

    def __init__(self, folder: Path) -> None:
        self._path = folder / NAME
        self.stored = self._read()

    def _read(self) -> Stored:
        """A damaged file is set aside, so that the app starts and the user can still mend it."""
        if self._path.is_symlink():
            raise StorageError(f"{self._path} is a link; the app keeps to its folder, so remove it")
        if not self._path.exists():
            return _empty()
        text = read_text(self._path, "settings file")
        try:
            stored: Stored = _empty() | json.loads(text)
            is_newer = int(stored["version"]) > VERSION
            if not is_newer:
                _check(convert(stored | {"version": VERSION}, _Stored))
        except (
            ValueError,
            TypeError,
            AttributeError,
            ValidationError,
            RecursionError,
            OverflowError,
            TrackerError,
        ) as error:
            aside = self._path.with_name(f"{NAME}.damaged-{datetime.now():%Y-%m-%d-%H%M%S-%f}")
            self._path.rename(aside)
            log.warning("%s is damaged (%s); it is kept as %s", self._path, error, aside.name)
            return _empty()
        if is_newer:
            raise StorageError(
                f"{self._path} has version {stored['version']} and this release reads {VERSION}; "
                "upgrade tracker"
            )
        return stored

    def _change(self, edit: Callable[[Stored], object]) -> None:
        with locked(self._path):
            try:
                stored = self._read()
            except OSError as error:
                raise StorageError(f"cannot read {self._path}: {error.strerror}") from None
            edit(stored)
            with drafting(self._path, mode=PRIVATE) as file:
                file.write(json.dumps(stored, indent=1).encode() + b"\n")
        self.stored = stored

    @property
    def settings(self) -> Stored:
        return {
            name: value for name, value in self.stored["settings"].items() if name in REMEMBERED
        }

    @property
    def tendencies(self) -> tuple[Table, Table]:
        """The table, and the one before the last reset."""
        return _table(self.stored["tendencies"]), _table(self.stored["before_reset"])

    def remember(self, **values: Any) -> None:
        """Replace these values. A table among them is added to the one that is there."""

        def edit(stored: Stored) -> None:
            for name, value in values.items():
                stored[name] = stored[name] | value if isinstance(value, dict) else value

        self._change(edit)

    def keep_instrument(self, name: str, typed: str) -> str:
        """Keep strings under a name, and return them as the setting `instrument` takes them."""
        if not 0 < len(name) <= MOST_NAME_LETTERS:
            raise SettingsError(f"give the strings a name of 1 to {MOST_NAME_LETTERS} letters")
        if not (keys := find_instrument(typed or None).strings):
            raise SettingsError("type the strings' notes, as in D2 G2 D3 G3 B3 D4")
        strings = " ".join(map(note_name, keys))
        find_instrument(strings)  # This raises if they could not be read back.
        self._change(lambda stored: _add_instrument(stored, name, strings))
        return strings

    def remove_instrument(self, name: str) -> None:
        def edit(stored: Stored) -> None:
            if strings := stored["instruments"].pop(name, None):
                stored["removed_instruments"].append([name, strings])

        self._change(edit)

    def restore_instrument(self) -> None:
        """Bring back the one that was removed last."""

        def edit(stored: Stored) -> None:
            if not stored["removed_instruments"]:
                raise SettingsError("no strings have been removed")
            name, strings = stored["removed_instruments"].pop()
            if strings not in stored["instruments"].values():
                taken = name in stored["instruments"]
                _add_instrument(stored, f"{name} ({strings})" if taken else name, strings)

        self._change(edit)


def _add_instrument(stored: Stored, name: str, strings: str) -> None:
    own = stored["instruments"]
    if name.casefold() in map(str.casefold, [*own, *shipped_instruments(), "chromatic"]):
        raise SettingsError(f"there is an instrument called {name!r}; give another name")
    if same := [other for other in own if own[other] == strings]:
        raise SettingsError(f"those strings are already kept as {same[0]!r}")
    if len(own) >= MOST_INSTRUMENTS:
        raise SettingsError(f"{MOST_INSTRUMENTS} sets of strings are kept; remove one first")
    own[name] = strings
