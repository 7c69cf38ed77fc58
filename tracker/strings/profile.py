"""An instrument's measurements and visits, read from a JSON file. `docs/formats.md` describes it,
and `store` changes it."""

import json
import math
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Any, NamedTuple

from tracker.errors import SettingsError, StorageError
from tracker.music.notes import hz_to_midi, note_name
from tracker.settings import ScaleSettings, StretchSettings
from tracker.settings.checks import shorten
from tracker.strings.result import Inharmonicity, Partial
from tracker.strings.visits import Done, Sighting, Visit
from tracker.system.textfile import read_text

FORMAT = "tracker-profile"
FORMAT_VERSION = 4
MAX_BYTES = 64 << 20
CHANGES = ("replaced", "removed", "undone")
ADDED_IN = {"history": 2, "visits": 3, "by_ear": 3}
MOST_BY_EAR_CENTS = 200.0
KEPT_SETTINGS = ("a4", *ScaleSettings.names(), *StretchSettings.names())

Document = dict[str, Any]


class Entry(NamedTuple):
    note: Inharmonicity
    source: str
    """The file or device that it was measured from."""
    date: str | None
    """Version 1 kept none."""
    status: str = "current"
    """Or what displaced it: one of CHANGES."""
    visit: int | None = None
    """Its place in `visits`; versions 1 and 2 kept none."""


@dataclass
class Profile:
    name: str
    current: dict[int, Entry] = field(default_factory=dict)
    earlier: list[Entry] = field(default_factory=list)
    visits: list[Visit] = field(default_factory=list)
    by_ear: dict[int, float] = field(default_factory=dict)
    """Targets that overrule the curve, in cents from equal temperament."""

    @property
    def notes(self) -> dict[int, Inharmonicity]:
        return {key: entry.note for key, entry in self.current.items()}


def new_document(name: str) -> Document:
    lists: Document = {key: [] for key in ("by_ear", "visits", "notes", "history")}
    return {"format": FORMAT, "version": FORMAT_VERSION, "name": name} | lists


def _upgrade(document: Document, version: int) -> None:
    """What an earlier version measured becomes the first visit."""
    for key in (key for key, since in ADDED_IN.items() if version < since):
        if key in document:  # the user's own, so it must not be ours
            document[f"{key} (version {version})"] = document.pop(key)
    for key in ADDED_IN:
        document.setdefault(key, [])
    notes = [_entry(stored) for stored in document["notes"]] if version < ADDED_IN["visits"] else []
    if notes:
        date = max((entry.date for entry in notes if entry.date), default=None)
        keys = [
            {"midi": e.note.midi, "found": Sighting(e.note.f0, None, "survey", e.date)._asdict()}
            for e in notes
        ]
        document["visits"] = [{"date": date, "changed": None, "settings": {}, "keys": keys}]
    document["version"] = FORMAT_VERSION


def _checked(value: Any, kind: Any, name: str) -> Any:
    if kind is float:
        sound = isinstance(value, int | float) and abs(value) < 1e30
    else:
        sound = kind not in (int, str, bool, list, dict) or type(value) is kind
    if not sound or (kind is int and not 0 <= value <= 150):
        raise ValueError(f"{name} is {shorten(value)}")
    return value


def _values(kind: type[Partial | Inharmonicity], entry: Document) -> Document:
    """The fields of `kind` from a JSON object, each checked against its declared type."""
    return {each.name: _checked(entry[each.name], each.type, each.name) for each in fields(kind)}


def _near(key: int, hz: Any) -> float:
    if not (_checked(hz, float, "hz") > 0 and math.isclose(hz_to_midi(hz), key, abs_tol=24)):
        raise ValueError(f"{note_name(key)} has an impossible frequency")
    return float(hz)


def _date(stored: Document) -> str | None:
    return date if isinstance(date := stored.get("date"), str) else None


def _entry(stored: Document) -> Entry:
    partials = tuple(Partial(**_values(Partial, each)) for each in stored["partials"])
    note = Inharmonicity(**_values(Inharmonicity, stored | {"partials": partials}))
    _near(note.midi, note.f0)
    if not (abs(note.B) < 1 and note.B_uncertainty >= 0):
        raise ValueError(f"{note_name(note.midi)} has an impossible B")
    if survey := stored.get("survey"):
        for name, kind in (("run", str), ("a4", float), ("given", bool), ("again", bool)):
            _checked(survey[name], kind, name)
        _checked(survey["spread_cents"] or 0, float, "spread_cents")
        _near(69, survey["a4"])
    visit = visit if type(visit := stored.get("visit")) is int else None
    return Entry(note, str(stored.get("source", "")), _date(stored), visit=visit)


def _sighting(key: int, stored: Document) -> Sighting:
    spread, uncertainty = (
        None if stored.get(name) is None else _checked(stored[name], float, name)
        for name in ("spread_cents", "uncertainty_cents")
    )
    return Sighting(_near(key, stored["hz"]), spread, str(stored["by"]), _date(stored), uncertainty)


def parse_visit(stored: Document) -> Visit:
    settings = _checked(_checked(stored, dict, "a visit")["settings"], dict, "settings")
    visit = Visit(_date(stored), {key: settings[key] for key in KEPT_SETTINGS if key in settings})
    for each in _checked(stored["keys"], list, "keys"):
        key = _checked(each["midi"], int, "midi")
        for name, sightings in (("found", visit.found), ("left", visit.left)):
            if each.get(name) is not None:
                sightings[key] = _sighting(key, each[name])
        if (done := each.get("done")) is not None:
            overpull = _checked(done["overpull_cents"], float, "overpull_cents")
            hz, by_hand = _near(key, done["target_hz"]), done.get("by_hand") is True
            visit.done[key] = Done(hz, overpull, str(done["tuned_to"]), by_hand)
    return visit


class Parser:
    """Remembers each entry that it has read, since a change leaves nearly all as they were."""

    def __init__(self) -> None:
        self._seen: dict[int, tuple[Document, Entry]] = {}

    def _entry(self, stored: Document) -> Entry:
        if id(stored) not in self._seen:
            self._seen[id(stored)] = stored, _entry(stored)
        return self._seen[id(stored)][1]

    def parse(self, document: Document, default_name: str) -> Profile:
        profile = Profile(str(document.get("name") or default_name))
        for key in ("notes", *ADDED_IN):
            _checked(document[key], list, key)
        profile.current = {entry.note.midi: entry for entry in map(self._entry, document["notes"])}
        for change in document["history"]:
            if change["change"] not in ("added", *CHANGES) or change["midi"] not in range(151):
                raise ValueError(f"its history has {shorten(change)}")
            if (before := change["before"]) is not None:
                profile.earlier.append(self._entry(before)._replace(status=change["change"]))
        profile.visits = list(map(parse_visit, document["visits"]))
        for each in document["by_ear"]:
            if not abs(_checked(each["cents"], float, "cents")) <= MOST_BY_EAR_CENTS:
                raise ValueError(f"a target by ear is {each['cents']:g} cents off")
            profile.by_ear[_checked(each["midi"], int, "midi")] = each["cents"]
        return profile

    def read(self, path: Path) -> tuple[Document, Profile]:
        """The file as a document of the present version, and what that says."""
        document = _read_document(path)
        try:
            _upgrade(document, int(document["version"]))
            return document, self.parse(document, path.stem)
        except (KeyError, TypeError, ValueError, OverflowError) as error:
            cause = f"{error} is missing" if isinstance(error, KeyError) else error
            raise StorageError(
                f"{path} is a damaged profile: {cause}; mend it or start anew"
            ) from None


def _read_document(path: Path) -> Document:
    try:
        document = json.loads(read_text(path, "profile", MAX_BYTES))
    except SettingsError as error:
        raise StorageError(str(error)) from None
    except (ValueError, RecursionError) as error:
        raise StorageError(f"{path} is not a profile ({error}); choose another file") from None
    if not isinstance(document, dict) or document.get("format") != FORMAT:
        raise StorageError(f"{path} is not a profile; choose another file")
    known = range(1, FORMAT_VERSION + 1)
    if (version := document.get("version")) not in (*known, *map(str, known)):
        raise StorageError(
            f"{path} is a profile of version {shorten(version)} and this release reads up to "
            f"{FORMAT_VERSION}; upgrade tracker"
        )
    return document


def load_profile(path: Path) -> Profile:
    return Parser().read(path)[1]
