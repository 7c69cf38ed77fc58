"""What a user can do to a profile, each as one step of its history."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict
from datetime import UTC, datetime, timedelta
from typing import Any, NamedTuple

from tracker.music.notes import note_name
from tracker.piano.profile import history, surveys
from tracker.piano.profile.document import (
    BY_EAR,
    KEY,
    NAME,
    NOTE,
    SETTINGS,
    Document,
    parse_visit,
    stored_settings,
    subject_of,
)
from tracker.piano.visits import Done, Sighting
from tracker.strings.result import Inharmonicity

VISIT_LASTS = timedelta(days=2)  # A visit goes on for this long after its last change.

KeyRecord = Mapping[str, Sighting | Done | None]
"""Any of a key's `found`, `left` and `done`."""


class Author(NamedTuple):
    """One run of a command."""

    id: str
    visit_id: str
    visit_date: str | None = None
    """That of a visit which it resumed."""


def goes_on(visit: Document) -> bool:
    try:
        return datetime.now(UTC) - datetime.fromisoformat(visit.get("changed") or "") < VISIT_LASTS
    except (TypeError, ValueError):
        return False


def edits_held(document: Document, writer: Author) -> int:
    """How many of the writer's edits the document has. They are always its first ones."""
    return next((each["edits"] for each in document["writers"] if each["id"] == writer.id), 0)


class Draft:
    """A copy of a document, to which a writer's next edit is made. The original stays as it is."""

    def __init__(self, document: Document, writer: Author, date: str) -> None:
        self.document = {
            name: list(value) if isinstance(value, list) else value
            for name, value in document.items()
        }
        self._writer, self._date, self._visits_before = writer, date, document["visits"]
        self._number = edits_held(document, writer) + 1
        self._step, self._unasked = f"{writer.id}-{self._number}", False

    def finished(self) -> Document:
        document, unchanged = self.document, set(map(id, self._visits_before))
        others = [each for each in document["writers"] if each["id"] != self._writer.id]
        document["writers"] = [*others, {"id": self._writer.id, "edits": self._number}]
        for index, visit in enumerate(document["visits"]):
            if id(visit) not in unchanged:
                history.update_visit(document, index, found_a4=parse_visit(visit).found_a4)
        return document

    def _own_visit(self) -> int:
        """The place of the writer's visit, which is begun if the document has none such."""
        visits, writer = self.document["visits"], self._writer
        if (index := history.visit_index(self.document, writer.visit_id)) is None:
            index, date = len(visits), writer.visit_date or self._date
            visits.append({"id": writer.visit_id, "date": date, "settings": {}, "keys": []})
        history.update_visit(self.document, index, changed=self._date)
        return index

    def _put(self, subject: str, kind: str, visit: int, key: int | None, value: Any) -> None:
        change = {"date": self._date, "step": self._step, "visit": visit, "change": kind}
        if self._unasked:
            change["unasked"] = True
        if subject != NOTE:
            change["of"] = subject
        if subject in (KEY, SETTINGS):
            change["visit_id"] = self.document["visits"][visit]["id"]
        history.put(self.document, change | {"midi": key}, value)
        changes = self.document["history"]
        last = changes[-1]
        repeated = len(changes) > 1 and changes[-2].get("step") == self._step
        if subject != NOTE and (
            last["before"] == value
            or (repeated and history.place_of(changes[-2]) == history.place_of(last))
        ):
            changes.pop()  # Either nothing changed, or the step already has the earlier value.

    def _add_note(self, visit: int, note: Inharmonicity, source: str, /, **more: Any) -> None:
        entry = {"date": self._date, "visit": visit, "source": source, **asdict(note), **more}
        self._put(NOTE, "added", visit, entry["midi"], entry)

    def _settle(self, index: int, *, piano: bool = True, recorded: bool = True) -> None:
        """Bring a visit's names and keys into line with its surveys.

        Names stay as they are once the tuner has been at work, as the pitch is then mixed. From
        then on a survey can also displace what the tuner wrote, so its changes are recorded.
        """
        visits = self.document["visits"]
        if not (0 <= index < len(visits) and visits[index].get("changed")):
            return
        if not visits[index]["settings"]:
            surveys.correct_names(self.document, index, piano=piano)
        records = surveys.key_records(self.document, index)
        if recorded and visits[index]["settings"]:
            for key in sorted({record["midi"] for record in records + visits[index]["keys"]}):
                self._put(KEY, "set", index, key, history.item_for(records, key))
        else:
            history.update_visit(self.document, index, keys=records)

    def add_surveyed(
        self, note: Inharmonicity, source: str, key: int, survey: Document, *, piano: bool
    ) -> int:
        """Add a note as `key` for now, and return the key that it proves to be."""
        visit = self._own_visit()
        survey = {"run": self._writer.id, "nearest": note.midi, **survey}
        self._add_note(visit, note, source, midi=key, note=note_name(key), survey=survey)
        position = len(self.document["history"]) - 1
        self._settle(visit, piano=piano)
        return int(self.document["history"][position]["midi"])

    def add_tuned(
        self,
        settings: Mapping[str, Any],
        key: int,
        measured: tuple[Inharmonicity, str] | None,
        record: KeyRecord,
        *,
        by_hand: bool,
    ) -> None:
        visit, self._unasked = self._own_visit(), not by_hand
        if not (measured or by_hand):
            self._go_on_with(key)
        self._put(SETTINGS, "set", visit, None, stored_settings(settings))
        old = history.item_for(self.document["visits"][visit]["keys"], key) or {"midi": key}
        new = old | {name: value and value._asdict() for name, value in record.items()}
        if old.get("found"):  # Another writer may have heard the key first.
            new["found"] = old["found"]
        if record:
            self._put(KEY, "marked" if by_hand else "heard", visit, key, new)
        if measured:
            self._add_note(visit, *measured)

    def _go_on_with(self, key: int) -> None:
        """What the tuner hears of a key belongs to the user's last step, if that was on the same
        key. Otherwise a ringing string would always be the last thing to undo."""
        last = self.document["history"][-1] if self.document["history"] else {}
        own = str(last.get("step")).startswith(f"{self._writer.id}-")
        if own and last["midi"] == key and last["change"] != "undone" and subject_of(last) != NOTE:
            self._step = last["step"]

    def remove(self, measurements: Sequence[surveys.Identity]) -> None:
        last = len(self.document["visits"]) - 1
        for entry in self.document["notes"]:
            if surveys.identity_of(entry) in measurements:
                self._put(NOTE, "removed", last, entry["midi"], None)
        self._settle(last)

    def set_by_ear(self, key: int, cents: float | None) -> None:
        """A key that is done in a visit which still goes on is then to be done again."""
        visits, count = self.document["visits"], len(self.document["history"])
        self._put(BY_EAR, "set", len(visits) - 1, key, None if cents is None else round(cents, 3))
        if len(self.document["history"]) == count:
            return
        for index, visit in enumerate(visits):
            present = visit["id"] == self._writer.visit_id or (
                index == len(visits) - 1 and goes_on(visit)
            )
            if present and (record := history.item_for(visit["keys"], key)) and record.get("done"):
                self._put(KEY, "set", index, key, record | {"done": None})

    def choose_settings(self, settings: Mapping[str, Any]) -> None:
        self._put(SETTINGS, "set", self._own_visit(), None, stored_settings(settings))

    def rename(self, name: str) -> None:
        self._put(NAME, "set", len(self.document["visits"]) - 1, None, name)

    def undo(self, step: str | None) -> None:
        self._settle_after(history.undo(self.document, step, self._date))

    def redo(self, step: str | None) -> None:
        self._settle_after(history.redo(self.document, step, self._date))

    def _settle_after(self, changes: Sequence[Document]) -> None:
        """Where a step recorded its changes to a visit's keys, they are already as they must be."""
        subjects = set(map(subject_of, changes))
        if NOTE in subjects and KEY not in subjects and type(changes[0].get("visit")) is int:
            self._settle(changes[0]["visit"], recorded=False)
