"""A profile that is being changed. Each change is saved at once, over whatever the file holds by
then, so two programs can work on it in turn."""

import json
import threading
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import asdict
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Any

from tracker.errors import SettingsError, StorageError
from tracker.music.notes import cents_between, note_name
from tracker.strings import history
from tracker.strings.profile import (
    MAX_BYTES,
    MOST_BY_EAR_CENTS,
    Document,
    Parser,
    new_document,
    parse_visit,
)
from tracker.strings.result import Inharmonicity
from tracker.strings.visits import Done, Sighting, Visit, interval_cents, present_hz
from tracker.system.atomic import check_writable, write_atomically

VISIT_LASTS = timedelta(days=2)  # after its last change
UNDONE_CENTS = 5.0  # a survey that finds a key so far from where it was tuned has it done again


def _text(document: Document) -> str:
    """A line an item: far quicker to write than an indent for each number."""

    def value(each: Any) -> str:
        if isinstance(each, list) and each:
            return "[\n  " + ",\n  ".join(map(json.dumps, each)) + "\n ]"
        return json.dumps(each)

    lines = (f" {json.dumps(key)}: {value(each)}" for key, each in document.items())
    return "{\n" + ",\n".join(lines) + "\n}\n"


def _key_record(visit: Document, key: int) -> Document:
    if not any(each["midi"] == key for each in visit["keys"]):
        visit["keys"] = sorted([*visit["keys"], {"midi": key}], key=lambda each: each["midi"])
    return next(each for each in visit["keys"] if each["midi"] == key)  # type: ignore[no-any-return]


def _enter_survey(document: Document) -> None:
    """Write what the surveys now say into the visit, in place of what they said."""
    visit = document["visits"][-1]
    for record in visit["keys"]:
        for name in ("found", "left"):
            if (record.get(name) or {}).get("by") == "survey":
                del record[name]
    latest = {(each["midi"], each["survey"]["again"]): each for each in history.surveyed(document)}
    for entry in latest.values():
        record, survey = _key_record(visit, entry["midi"]), entry["survey"]
        name = "left" if survey["again"] else "found"
        if str((record.get(name) or {}).get("date") or "") <= str(entry.get("date")):
            interval = interval_cents(entry["f0"], entry["f0_uncertainty"])
            date, spread = entry.get("date"), survey["spread_cents"]
            seen = Sighting(entry["f0"], spread, "survey", date, interval)
            record[name], done = seen._asdict(), record.get("done")
            if (
                done
                and survey["again"]
                and abs(cents_between(seen.hz, done["target_hz"])) > UNDONE_CENTS
            ):
                del record["done"]
            elif done and survey["again"]:
                done["by_hand"] = False
    for key in parse_visit(visit).outdated if visit["settings"] else ():
        record = _key_record(visit, key)
        if (record.get("done") or {}).get("overpull_cents"):  # it may need a second raise
            del record["done"]
    visit["keys"] = [record for record in visit["keys"] if len(record) > 1]


class Store:
    """Any thread may change it."""

    def __init__(
        self, path: Path | None, *, saves: bool = True, creates: bool = False, visit: str = "auto"
    ) -> None:
        """With no `path`, or if it never `saves`, changes last as long as it does."""
        self._path, self.saves, self._wanted = path, saves and path is not None, visit
        self._default_name = path.stem if path else "Instrument"
        self._run, self._guard = datetime.now(UTC).isoformat(), threading.RLock()
        self._parser, self._stamp = Parser(), None
        self._document = new_document(self._default_name)
        if path and self.saves:
            check_writable(path)
        if path and (path.exists() or not creates):
            self._read(path)
        else:
            self.profile = self._parser.parse(self._document, self._default_name)
        self._in_visit = self._resumes()

    def _stamp_of(self, path: Path) -> Any:
        with suppress(OSError):
            status = path.stat()
            return status.st_mtime_ns, status.st_size, status.st_ino
        return None

    def _read(self, path: Path) -> None:
        stamp, parser = self._stamp_of(path), Parser()
        self._document, self.profile = parser.read(path)
        self._stamp, self._parser = stamp, parser

    def _resumes(self) -> bool:
        visits = self._document["visits"]
        if self._wanted == "new" or not visits or not (changed := visits[-1].get("changed")):
            return False
        with suppress(TypeError, ValueError):
            recent = datetime.now(UTC) - datetime.fromisoformat(changed) < VISIT_LASTS
            return recent or self._wanted == "resume"
        return False

    @property
    def visit(self) -> Visit:
        """This one, which is empty until something is added to it."""
        return self.profile.visits[-1] if self._in_visit and self.profile.visits else Visit(None)

    @contextmanager
    def _editing(self, *, visiting: bool = False) -> Iterator[Document]:
        with self._guard:
            if self.saves and self._path and self._stamp_of(self._path) not in (None, self._stamp):
                self._read(self._path)
            document = self._document
            if visiting and not (self._in_visit and document["visits"]):
                document["visits"].append({"date": history.now(), "settings": {}, "keys": []})
                self._in_visit = True
            yield document
            if visiting:
                document["visits"][-1]["changed"] = history.now()
            if document["visits"]:
                last = document["visits"][-1]
                last["found_a4"] = parse_visit(last).found_a4
            self.profile = self._parser.parse(document, self._default_name)
            if self.saves and self._path:
                if len(text := _text(document)) > MAX_BYTES:
                    raise StorageError(
                        f"{self._path} would be over {MAX_BYTES >> 20} MB; save to a new profile"
                    )
                write_atomically(self._path, text)
                self._stamp = self._stamp_of(self._path)

    def _stored(self, note: Inharmonicity, source: str) -> Document:
        visit = len(self._document["visits"]) - 1
        return {"date": history.now(), "visit": visit, "source": source, **asdict(note)}

    def _settle(self, document: Document, *, piano: bool = True) -> None:
        """Names stay as they are once the tuner has been at work, as the pitch is then mixed."""
        if document["visits"] and document["visits"][-1].get("changed", True):
            if not document["visits"][-1]["settings"]:
                history.correct_names(document, piano=piano)
            _enter_survey(document)

    def add_surveyed(
        self, note: Inharmonicity, source: str, spread: float | None, a4: float, *, given: bool
    ) -> int:
        """Add a note whose key may yet prove to be another, unless that was `given`. Returns it."""
        with self._editing(visiting=True) as document:
            key, again = note.midi, False
            if document["visits"][-1]["settings"]:
                present = present_hz(self.profile.visits)
                if present and not given:
                    key = min(present, key=lambda each: abs(cents_between(note.f0, present[each])))
                again = key in self.visit.left or key in self.visit.done
            survey = {"run": self._run, "a4": a4, "given": given, "again": again}
            survey |= {"nearest": note.midi, "spread_cents": spread}
            stored = self._stored(note, source) | {"midi": key, "note": note_name(key)}
            history.put(document, key, stored | {"survey": survey}, {"change": "added"})
            self._settle(document, piano=self._path is not None)
            return int(document["history"][-1]["midi"])

    def surveyed_keys(self) -> dict[float, int]:
        """By f0, the key that each note of this visit's surveys now has."""
        with self._guard:
            return {entry["f0"]: entry["midi"] for entry in history.surveyed(self._document)}

    def add_tuned(
        self,
        settings: Mapping[str, Any],
        key: int,
        measured: tuple[Inharmonicity, str] | None,
        record: Mapping[str, Sighting | Done | None],
    ) -> None:
        """What the tuner learnt of a key: B with its source, or `found`, `left` and `done`."""
        with self._editing(visiting=True) as document:
            visit = document["visits"][-1]
            visit["settings"] = dict(settings)
            for name, value in record.items():
                _key_record(visit, key)[name] = value and value._asdict()
            if measured:
                history.put(document, key, self._stored(*measured), {"change": "added"})

    def set_by_ear(self, key: int, cents: float | None) -> None:
        if cents is not None and not abs(cents) <= MOST_BY_EAR_CENTS:
            raise SettingsError(f"a target by ear must be within {MOST_BY_EAR_CENTS:g} cents")
        with self._editing() as document:
            document["by_ear"] = [each for each in document["by_ear"] if each["midi"] != key]
            if cents is not None:
                document["by_ear"].append({"midi": key, "cents": round(cents, 3)})

    def remove(self, keys: list[int]) -> None:
        with self._editing() as document:
            if missing := [key for key in keys if not history.stored_note(document, key)]:
                name = self._path or self._default_name
                raise StorageError(f"{name} has no {note_name(missing[0])}; it is unchanged")
            for key in keys:
                history.put(document, key, None, {"change": "removed"})
            self._settle(document)

    def undo(self) -> int:
        """Take back the last measurement or removal that stands; return its key."""
        with self._editing() as document:
            if (key := history.undo(document, {"change": "undone"})) is None:
                raise StorageError(f"{self._path or self._default_name} has no change to undo")
            self._settle(document)
        return key

    def rename(self, name: str) -> None:
        with self._editing() as document:
            document["name"] = name
