"""An instrument's measurements, kept in a JSON file. `docs/formats.md` describes it."""

import json
import math
from dataclasses import asdict, dataclass, field, fields
from pathlib import Path
from typing import Any

from tracker.errors import SettingsError, StorageError
from tracker.strings.result import Inharmonicity, Partial
from tracker.system.atomic import check_writable, write_atomically
from tracker.system.textfile import read_text

FORMAT = "tracker-profile"
FORMAT_VERSION = 1
MAX_BYTES = 8 << 20


@dataclass
class Profile:
    name: str
    notes: dict[int, Inharmonicity] = field(default_factory=dict)
    sources: dict[int, str] = field(default_factory=dict)
    """The file or device that each key was measured from."""

    def add(self, note: Inharmonicity, source: str) -> None:
        self.notes[note.midi], self.sources[note.midi] = note, source


def _read_document(path: Path) -> dict[str, Any]:
    try:
        document = json.loads(read_text(path, "profile", MAX_BYTES))
    except SettingsError as error:
        raise StorageError(str(error)) from None
    except (ValueError, RecursionError) as error:
        raise StorageError(f"{path} is not a profile ({error}); choose another file") from None
    if not isinstance(document, dict) or document.get("format") != FORMAT:
        raise StorageError(f"{path} is not a profile; choose another file")
    if (version := document.get("version")) not in (FORMAT_VERSION, str(FORMAT_VERSION)):
        raise StorageError(
            f"{path} is a profile of version {version!r} and this release reads "
            f"{FORMAT_VERSION}; upgrade tracker"
        )
    return document


def _values(kind: type[Partial | Inharmonicity], entry: dict[str, Any]) -> dict[str, Any]:
    """The fields of `kind` from a JSON object, each checked against its declared type."""
    values = {declared.name: entry[declared.name] for declared in fields(kind)}
    for declared in fields(kind):
        value = values[declared.name]
        if declared.type is float:
            sound = isinstance(value, int | float) and math.isfinite(value)
        else:
            sound = declared.type not in (int, str, bool) or type(value) is declared.type
        if not sound:
            raise ValueError(f"{declared.name} is {value!r}")
    return values


def _profile(document: dict[str, Any], path: Path) -> Profile:
    profile = Profile(str(document.get("name") or path.stem))
    try:
        for entry in document["notes"]:
            partials = tuple(Partial(**_values(Partial, each)) for each in entry["partials"])
            note = Inharmonicity(**_values(Inharmonicity, entry | {"partials": partials}))
            if not (note.f0 > 0 and abs(note.B) < 1 and note.B_uncertainty >= 0):
                raise ValueError(f"{note.note} has an impossible f0 or B")
            profile.add(note, str(entry.get("source", "")))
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


def save_note(path: Path, name: str, note: Inharmonicity, source: str) -> None:
    """Add or replace one key. The file is read again first, so all else in it is kept."""
    document: dict[str, Any] = {
        "format": FORMAT,
        "version": FORMAT_VERSION,
        "name": name,
        "notes": [],
    }
    if path.exists():
        document = _read_document(path) | {"name": name}
        _profile(document, path)
    notes = [entry for entry in document["notes"] if entry["midi"] != note.midi]
    notes.append({"source": source, **asdict(note)})
    document["notes"] = sorted(notes, key=lambda entry: entry["midi"])
    write_atomically(path, json.dumps(document, indent=1) + "\n")
