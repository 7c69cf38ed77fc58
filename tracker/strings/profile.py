"""An instrument's measurements, kept in a JSON file. `docs/formats.md` describes it.

No change loses a measurement: whatever it displaces goes into the history. Each one reads the file
again first, so all else in it is kept.
"""

import json
import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict, dataclass, field, fields
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, NamedTuple

from tracker.errors import SettingsError, StorageError
from tracker.music.notes import hz_to_midi, note_name
from tracker.settings.checks import shorten
from tracker.strings.result import Inharmonicity, Partial
from tracker.system.atomic import check_writable, write_atomically
from tracker.system.textfile import read_text

FORMAT = "tracker-profile"
FORMAT_VERSION = 2
MAX_BYTES = 64 << 20
CHANGES = ("replaced", "removed", "undone")

Document = dict[str, Any]


class Entry(NamedTuple):
    note: Inharmonicity
    source: str
    """The file or device that it was measured from."""
    date: str | None
    """Version 1 kept none."""
    status: str = "current"
    """Or what displaced it: one of CHANGES."""


@dataclass
class Profile:
    name: str
    current: dict[int, Entry] = field(default_factory=dict)
    earlier: list[Entry] = field(default_factory=list)

    @property
    def notes(self) -> dict[int, Inharmonicity]:
        return {key: entry.note for key, entry in self.current.items()}

    def add(self, note: Inharmonicity, source: str) -> None:
        self.current[note.midi] = Entry(note, source, None)


def _read_document(path: Path) -> Document:
    try:
        document = json.loads(read_text(path, "profile", MAX_BYTES))
    except SettingsError as error:
        raise StorageError(str(error)) from None
    except (ValueError, RecursionError) as error:
        raise StorageError(f"{path} is not a profile ({error}); choose another file") from None
    if not isinstance(document, dict) or document.get("format") != FORMAT:
        raise StorageError(f"{path} is not a profile; choose another file")
    if (version := document.get("version")) not in (1, "1", FORMAT_VERSION, str(FORMAT_VERSION)):
        raise StorageError(
            f"{path} is a profile of version {shorten(version)} and this release reads up to "
            f"{FORMAT_VERSION}; upgrade tracker"
        )
    if str(version) == "1" and "history" in document:  # the user's own, so it must not be ours
        document["history (version 1)"] = document.pop("history")
    document.setdefault("history", [])
    return document


def _values(kind: type[Partial | Inharmonicity], entry: Document) -> Document:
    """The fields of `kind` from a JSON object, each checked against its declared type."""
    values = {declared.name: entry[declared.name] for declared in fields(kind)}
    for declared in fields(kind):
        value = values[declared.name]
        if declared.type is float:
            sound = isinstance(value, int | float) and abs(value) < 1e30
        else:
            sound = declared.type not in (int, str, bool) or type(value) is declared.type
        if not sound or (declared.type is int and not 0 <= value <= 150):
            raise ValueError(f"{declared.name} is {shorten(value)}")
    return values


def _entry(stored: Document, status: str = "current") -> Entry:
    partials = tuple(Partial(**_values(Partial, each)) for each in stored["partials"])
    note = Inharmonicity(**_values(Inharmonicity, stored | {"partials": partials}))
    near_its_key = note.f0 > 0 and math.isclose(hz_to_midi(note.f0), note.midi, abs_tol=24)
    if not (near_its_key and abs(note.B) < 1 and note.B_uncertainty >= 0):
        raise ValueError(f"{note_name(note.midi)} has an impossible f0 or B")
    date = stored.get("date")
    return Entry(
        note, str(stored.get("source", "")), date if isinstance(date, str) else None, status
    )


def _profile(document: Document, path: Path) -> Profile:
    profile = Profile(str(document.get("name") or path.stem))
    try:
        if not isinstance(document["notes"], list) or not isinstance(document["history"], list):
            raise ValueError("notes and history must be lists")
        profile.current = {entry.note.midi: entry for entry in map(_entry, document["notes"])}
        for change in document["history"]:
            if change["change"] not in ("added", *CHANGES) or change["midi"] not in range(151):
                raise ValueError(f"its history has {shorten(change)}")
            if change["before"] is not None:
                profile.earlier.append(_entry(change["before"], change["change"]))
    except (KeyError, TypeError, ValueError, OverflowError) as error:
        cause = f"{error} is missing" if isinstance(error, KeyError) else error
        raise StorageError(f"{path} is a damaged profile: {cause}; mend it or start anew") from None
    return profile


def load_profile(path: Path) -> Profile:
    return _profile(_read_document(path), path)


def open_profile(path: Path) -> Profile:
    """The profile that `save_note` will add to, which need not exist yet."""
    check_writable(path)
    return load_profile(path) if path.exists() else Profile(path.stem)


@contextmanager
def _editing(path: Path, *, may_create: bool = False) -> Iterator[Document]:
    document: Document = {"format": FORMAT, "version": 0, "name": "", "notes": [], "history": []}
    if path.exists() or not may_create:
        document = _read_document(path)
        _profile(document, path)
    yield document
    text = json.dumps(document | {"version": FORMAT_VERSION}, indent=1) + "\n"
    if len(text) > MAX_BYTES:
        raise StorageError(f"{path} would be over {MAX_BYTES >> 20} MB; save to a new profile")
    write_atomically(path, text)


def _now() -> str:
    return datetime.now(UTC).strftime("%Y-%m-%dT%H:%M:%SZ")


def _put(document: Document, key: int, stored: Document | None, change: str) -> None:
    before = next((each for each in reversed(document["notes"]) if each["midi"] == key), None)
    others = [each for each in document["notes"] if each["midi"] != key]
    document["notes"] = sorted(others + [stored] * bool(stored), key=lambda each: each["midi"])
    change = "added" if change == "replaced" and not before else change
    document["history"].append({"date": _now(), "midi": key, "change": change, "before": before})


def save_note(path: Path, name: str, note: Inharmonicity, source: str) -> None:
    with _editing(path, may_create=True) as document:
        document["name"] = name
        _put(document, note.midi, {"date": _now(), "source": source, **asdict(note)}, "replaced")


def remove_keys(path: Path, keys: list[int]) -> None:
    with _editing(path) as document:
        for key in keys:
            if not any(each["midi"] == key for each in document["notes"]):
                raise StorageError(f"{path} has no {note_name(key)}; it is unchanged")
            _put(document, key, None, "removed")


def undo_change(path: Path) -> int:
    """Take back the last change that has not been taken back; return its key."""
    with _editing(path) as document:
        standing: list[Document] = []
        for change in document["history"]:
            standing = standing[:-1] if change["change"] == "undone" else [*standing, change]
        if not standing:
            raise StorageError(f"{path} has no change to undo")
        _put(document, standing[-1]["midi"], standing[-1]["before"], "undone")
    return int(standing[-1]["midi"])


def rename(path: Path, name: str) -> None:
    with _editing(path) as document:
        document["name"] = name
