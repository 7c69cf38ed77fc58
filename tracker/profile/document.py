"""An instrument's measurements and visits, read from a JSON file. `docs/formats.md` describes it,
and `store` changes it."""

import hashlib
import math
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Any, NamedTuple

from tracker.errors import StorageError
from tracker.music.notes import hz_to_midi, note_name
from tracker.piano.visits import Done, Sighting, Visit
from tracker.profile.file import ProfileFile
from tracker.settings import ScaleSettings, StretchSettings
from tracker.settings.checks import shorten
from tracker.strings.result import Inharmonicity, Partial
from tracker.system.textfile import FileCopy

FORMAT = "tracker-profile"
FORMAT_VERSION = 4
CHANGES = ("replaced", "removed", "undone")
ADDED_IN = {"history": 2, "visits": 3, "by_ear": 3, "writers": 4}
MOST_BY_EAR_CENTS = 200.0
KEPT_SETTINGS = ("a4", *ScaleSettings.names(), *StretchSettings.names())
KEPT_FILES = {"temperament": "temperament_text", "kbm": "kbm_text"}
"""The settings that may name a file, and where a visit keeps that file's text."""

# These are the things that a change in the history can be made to.
NOTE, BY_EAR, KEY, SETTINGS, NAME = "note", "by_ear", "key", "settings", "name"

Document = dict[str, Any]


class Entry(NamedTuple):
    note: Inharmonicity
    source: str
    """The file or device that it was measured from."""
    date: str | None
    """When it was measured. Version 1 kept no date."""
    status: str = "current"
    """Either "current", or what displaced it, which is one of CHANGES."""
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

    def renamed_since(self, before: "Profile") -> dict[int, int]:
        """For each measurement whose key has another name now, the old one and the new."""
        keys = {(entry.date, entry.note.f0): key for key, entry in self.current.items()}
        now = {key: keys.get((e.date, e.note.f0), key) for key, e in before.current.items()}
        return {old: new for old, new in now.items() if old != new}

    def measurements(self) -> list[Entry]:
        """Every measurement, by key and the newest first. One that was undone and redone is not
        listed again for that."""
        listed = list(self.current.values())
        seen = {(entry.date, entry.note, "undone") for entry in listed}
        for entry in reversed(self.earlier):
            if (mark := (entry.date, entry.note, entry.status)) not in seen:
                listed.append(entry)
                seen.add(mark)
        return sorted(listed, key=lambda entry: entry.note.midi)


def subject_of(change: Document) -> str:
    return str(change.get("of", NOTE))


def new_document(name: str) -> Document:
    lists: Document = {key: [] for key in ("by_ear", "visits", "notes", "history", "writers")}
    return {"format": FORMAT, "version": FORMAT_VERSION, "name": name} | lists


def _upgrade(document: Document, version: int) -> None:
    """What an earlier version measured becomes the first visit."""
    for key in (key for key, since in ADDED_IN.items() if version < since):
        # The user has added a key of that name, which must be kept apart from ours.
        if key in document:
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
    visits = _checked(document["visits"], list, "visits")
    document["visits"] = [_identified(visit, place) for place, visit in enumerate(visits)]
    document["version"] = FORMAT_VERSION


def _identified(visit: Document, place: int) -> Document:
    """A visit with no identity gets the same one in every copy of its profile."""
    if "id" in _checked(visit, dict, "a visit"):
        return visit
    return {"id": hashlib.sha256(ascii((place, _date(visit))).encode()).hexdigest()[:12]} | visit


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
        if survey["spread_cents"] is not None:
            _checked(survey["spread_cents"], float, "spread_cents")
        _near(69, survey["a4"])
    visit = visit if type(visit := stored.get("visit")) is int else None
    return Entry(note, str(stored.get("source", "")), _date(stored), visit=visit)


def _sighting(key: int, stored: Document) -> Sighting:
    spread, uncertainty = (
        None if stored.get(name) is None else _checked(stored[name], float, name)
        for name in ("spread_cents", "uncertainty_cents")
    )
    return Sighting(_near(key, stored["hz"]), spread, str(stored["by"]), _date(stored), uncertainty)


def _settings(stored: Document) -> Document:
    settings = {name: stored[name] for name in KEPT_SETTINGS if name in stored}
    for name, text in KEPT_FILES.items():
        if stored.get(text) is not None:
            path = _checked(stored[name], str, name)
            settings[name] = FileCopy(path, _checked(stored[text], str, text))
    return settings


def stored_settings(settings: Mapping[str, Any]) -> Document:
    """The settings as a visit keeps them, with the text of each file that they name."""
    stored = dict(settings)
    for name, text in KEPT_FILES.items():
        if isinstance(copy := settings.get(name), FileCopy):
            stored |= {name: str(copy), text: copy.text}
    return stored


def parse_visit(stored: Document) -> Visit:
    visit = Visit(_date(stored), _settings(_checked(stored["settings"], dict, "settings")))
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


def _cents_by_ear(cents: Any) -> float:
    if not abs(_checked(cents, float, "cents")) <= MOST_BY_EAR_CENTS:
        raise ValueError(f"a target by ear is {cents:g} cents off")
    return cents  # type: ignore[no-any-return]


def _check_change(change: Document) -> None:
    """An undo puts `before` back, so that must be fit for its place."""
    subject, before = subject_of(_checked(change, dict, "a change")), change["before"]
    kinds = ("added", *CHANGES) if subject == NOTE else ("set", "heard", "marked", "undone")
    if subject not in (NOTE, BY_EAR, KEY, SETTINGS, NAME) or change["change"] not in kinds:
        kind = shorten(change["change"])
        raise ValueError(f"its history has the unknown change {kind} of {shorten(subject)}")
    if change["midi"] is not None or subject not in (SETTINGS, NAME):
        _checked(change["midi"], int, "midi")
    for name in ("step", "visit_id"):
        _checked(change.get(name, ""), str, name)
    if before is not None and subject == BY_EAR:
        _cents_by_ear(before)
    elif before is not None and subject == KEY:
        parse_visit({"settings": {}, "keys": [before]})
    elif before is not None and subject == SETTINGS:
        parse_visit({"settings": before, "keys": []})


class Parser:
    """It remembers what it has read, since a change leaves nearly every item as it was."""

    def __init__(self) -> None:
        # An item is kept beside what was read from it, so that its `id` stays its own.
        self._entries: dict[int, tuple[Document, Entry]] = {}
        self._visits: dict[int, tuple[Document, Visit]] = {}
        self._history: tuple[list[Document], list[Entry]] = [], []

    def _entry(self, stored: Document) -> Entry:
        if id(stored) not in self._entries:
            self._entries[id(stored)] = stored, _entry(stored)
        return self._entries[id(stored)][1]

    def _parse_visits(self, visits: list[Document]) -> list[Visit]:
        parsed = [self._visits.get(id(each)) or (each, parse_visit(each)) for each in visits]
        self._visits = {id(each[0]): each for each in parsed}
        return [visit for _, visit in parsed]

    def _displaced(self, history: list[Document]) -> list[Entry]:
        known, entries = self._history
        if history[: len(known)] != known:
            known, entries = [], []
        entries = list(entries)
        for change in history[len(known) :]:
            _check_change(change)
            if subject_of(change) == NOTE and change["before"] is not None:
                entry = self._entry(change["before"])._replace(status=change["change"])
                entries += [] if change.get("moot") else [entry]
        self._history = history, entries
        return entries

    def parse(self, document: Document, default_name: str) -> Profile:
        for key in ("notes", *ADDED_IN):
            _checked(document[key], list, key)
        return Profile(
            str(document.get("name") or default_name),
            {entry.note.midi: entry for entry in map(self._entry, document["notes"])},
            self._displaced(document["history"]),
            self._parse_visits(document["visits"]),
            {
                _checked(each["midi"], int, "midi"): _cents_by_ear(each["cents"])
                for each in document["by_ear"]
            },
        )

    def checked(self, document: Any, path: Path) -> Document:
        """A file's JSON as a document of the present version, which `parse` will take."""
        if not isinstance(document, dict) or document.get("format") != FORMAT:
            raise StorageError(f"{path} is not a profile; choose another file")
        known = range(1, FORMAT_VERSION + 1)
        if (version := document.get("version")) not in (*known, *map(str, known)):
            raise StorageError(
                f"{path} is a profile of version {shorten(version)} and this release reads up to "
                f"{FORMAT_VERSION}; upgrade tracker"
            )
        try:
            _upgrade(document, int(document["version"]))
            self.parse(document, path.stem)
            for visit in document["visits"]:
                _checked(visit["id"], str, "a visit's id")
            for writer in document["writers"]:
                _checked(writer["id"], str, "a writer's id")
                if type(writer["edits"]) is not int or writer["edits"] < 0:
                    raise ValueError(f"edits is {shorten(writer['edits'])}")
        except (AttributeError, KeyError, TypeError, ValueError, OverflowError) as error:
            cause = f"{error} is missing" if isinstance(error, KeyError) else error
            raise StorageError(
                f"{path} is a damaged profile: {cause}; mend it or start anew"
            ) from None
        return document


def load_profile(path: Path) -> Profile:
    with ProfileFile(path).read() as stored:
        parser = Parser()
        return parser.parse(parser.checked(stored, path), path.stem)
