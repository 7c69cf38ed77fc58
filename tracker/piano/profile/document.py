"""An instrument's measurements and visits, read from a JSON file. `docs/formats.md` describes it,
and `store` changes it."""

import hashlib
import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated, Any, NamedTuple

from msgspec import Meta, Struct, ValidationError, convert

from tracker.base.errors import StorageError
from tracker.base.settings import ScaleSettings, StretchSettings
from tracker.base.settings.checks import shorten
from tracker.base.textfile import FileCopy
from tracker.music.notes import hz_to_midi, note_name
from tracker.piano.profile.file import ProfileFile
from tracker.piano.visits import Done, Sighting, Visit
from tracker.strings.result import Count, Inharmonicity, Number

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
ByEarCents = Annotated[float, Meta(ge=-MOST_BY_EAR_CENTS, le=MOST_BY_EAR_CENTS)]


# These say what the parts of a document must hold. It stays as it was read, with the user's keys.
class _Survey(Struct):
    run: str
    a4: Annotated[float, Meta(ge=110, le=1760)]
    given: bool
    again: bool
    spread_cents: Number | None


class _Sighting(Struct):
    hz: Number
    by: Any
    spread_cents: Number | None = None
    uncertainty_cents: Number | None = None
    date: Any = None


class _Done(Struct):
    target_hz: Number
    overpull_cents: Number
    tuned_to: Any
    by_hand: Any = False


class _Key(Struct):
    midi: Count
    found: _Sighting | None = None
    left: _Sighting | None = None
    done: _Done | None = None


class _Change(Struct):
    change: str
    midi: Count | None
    before: Any
    of: str = NOTE
    step: str = ""
    visit_id: str = ""


class _Visit(Struct):
    settings: Document
    keys: list[_Key]
    id: str = ""


class _ByEar(Struct):
    midi: Count
    cents: ByEarCents


class _Writer(Struct):
    id: str
    edits: Annotated[int, Meta(ge=0)]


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
    visits = convert(document["visits"], list[Document])
    document["visits"] = [_identified(visit, place) for place, visit in enumerate(visits)]
    document["version"] = FORMAT_VERSION


def _identified(visit: Document, place: int) -> Document:
    """A visit with no identity gets the same one in every copy of its profile."""
    if "id" in visit:
        return visit
    return {
        "id": hashlib.sha256(ascii((place, _date(visit.get("date")))).encode()).hexdigest()[:12]
    } | visit


def _near(key: int, hz: float) -> float:
    if not (hz > 0 and math.isclose(hz_to_midi(hz), key, abs_tol=24)):
        raise ValueError(f"{note_name(key)} has an impossible frequency")
    return hz


def _date(stored: Any) -> str | None:
    return stored if isinstance(stored, str) else None


def _entry(stored: Document) -> Entry:
    try:
        note = convert(stored, Inharmonicity)
        convert(stored.get("survey") or None, _Survey | None)
    except ValidationError as error:
        raise ValueError(f"in the measurement of {shorten(stored['note'])}, {error}") from None
    _near(note.midi, note.f0)
    visit = visit if type(visit := stored.get("visit")) is int else None
    return Entry(note, str(stored.get("source", "")), _date(stored.get("date")), visit=visit)


def _settings(stored: Document) -> Document:
    settings = {name: stored[name] for name in KEPT_SETTINGS if name in stored}
    for name, text in KEPT_FILES.items():
        if stored.get(text) is not None:
            settings[name] = FileCopy(*convert([stored[name], stored[text]], list[str]))
    return settings


def stored_settings(settings: Mapping[str, Any]) -> Document:
    """The settings as a visit keeps them, with the text of each file that they name."""
    stored = dict(settings)
    for name, text in KEPT_FILES.items():
        if isinstance(copy := settings.get(name), FileCopy):
            stored |= {name: str(copy), text: copy.text}
    return stored


def parse_visit(stored: Document) -> Visit:
    read = convert(stored, _Visit)
    visit = Visit(_date(stored.get("date")), _settings(read.settings))
    for key in read.keys:
        for seen, sightings in ((key.found, visit.found), (key.left, visit.left)):
            if seen:
                hz, when = _near(key.midi, seen.hz), _date(seen.date)
                sightings[key.midi] = Sighting(
                    hz, seen.spread_cents, str(seen.by), when, seen.uncertainty_cents
                )
        if done := key.done:
            hz, by_hand = _near(key.midi, done.target_hz), done.by_hand is True
            visit.done[key.midi] = Done(hz, done.overpull_cents, str(done.tuned_to), by_hand)
    return visit


def _check_change(stored: Document) -> None:
    """An undo puts `before` back, so that must be fit for its place."""
    change = convert(stored, _Change)
    subject, before = change.of, change.before
    kinds = ("added", *CHANGES) if subject == NOTE else ("set", "heard", "marked", "undone")
    if subject not in (NOTE, BY_EAR, KEY, SETTINGS, NAME) or change.change not in kinds:
        kind = shorten(change.change)
        raise ValueError(f"its history has the unknown change {kind} of {shorten(subject)}")
    if change.midi is None and subject not in (SETTINGS, NAME):
        raise ValueError("a change in its history has no midi")
    if before is not None and subject == BY_EAR:
        convert(before, ByEarCents)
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
        return Profile(
            str(document.get("name") or default_name),
            {entry.note.midi: entry for entry in map(self._entry, document["notes"])},
            self._displaced(document["history"]),
            self._parse_visits(document["visits"]),
            {each.midi: each.cents for each in convert(document["by_ear"], list[_ByEar])},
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
            convert([document["notes"], document["history"]], list[list[Any]])
            convert(document["writers"], list[_Writer])
            self.parse(document, path.stem)
        except (ValidationError, KeyError, TypeError, ValueError, OverflowError) as error:
            cause = f"{error} is missing" if isinstance(error, KeyError) else error
            raise StorageError(
                f"{path} is a damaged profile: {cause}; mend it or start anew"
            ) from None
        return document


def load_profile(path: Path) -> Profile:
    with ProfileFile(path).read() as stored:
        parser = Parser()
        return parser.parse(parser.checked(stored, path), path.stem)
