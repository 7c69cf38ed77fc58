"""A profile's history: every change with the value that it displaced, so that none loses anything.

A change is made to one place: a key's measurement, its target by ear, its record in a visit, a
visit's settings, or the profile's name. The changes that one action of the user made share a
`step`, and are undone and redone together. Before version 4 there were no steps, and each change
stands for itself.

The functions here replace a document's items and never alter one, so that another thread can go on
saving an earlier copy of the document.
"""

from collections.abc import Sequence
from datetime import UTC, datetime
from typing import Any, NamedTuple

from tracker.music.notes import note_name
from tracker.piano.profile.document import BY_EAR, KEY, NAME, NOTE, SETTINGS, Document, subject_of

Place = tuple[str, int | None, str | None]


def now() -> str:
    return datetime.now(UTC).strftime("%Y-%m-%dT%H:%M:%SZ")


def place_of(change: Document) -> Place:
    return subject_of(change), change["midi"], change.get("visit_id")


def visit_index(document: Document, identity: str | None) -> int | None:
    visits = document["visits"]
    return next((at for at in reversed(range(len(visits))) if visits[at]["id"] == identity), None)


def update_visit(document: Document, index: int, **values: Any) -> None:
    document["visits"][index] = document["visits"][index] | values


def item_for(items: list[Document], key: int | None) -> Document | None:
    return next((each for each in reversed(items) if each["midi"] == key), None)


def _with_item(items: list[Document], key: int | None, item: Document | None) -> list[Document]:
    others = [each for each in items if each["midi"] != key]
    return sorted([*others, item] if item else others, key=lambda each: each["midi"])


def exchange(document: Document, place: Place, value: Any) -> Any:
    """Write a value, or with None remove one, and return what was there. This leaves no record."""
    subject, key, identity = place
    before: Any = None
    if subject == NOTE:
        before = item_for(document["notes"], key)
        document["notes"] = _with_item(document["notes"], key, value)
    elif subject == BY_EAR:
        before = (old := item_for(document["by_ear"], key) or {}).get("cents")
        target = None if value is None else old | {"midi": key, "cents": value}
        document["by_ear"] = _with_item(document["by_ear"], key, target)
    elif subject == NAME:
        before, document["name"] = document.get("name"), value
    elif (index := visit_index(document, identity)) is not None:
        visit = document["visits"][index]
        if subject == SETTINGS:
            before = visit["settings"]
            update_visit(document, index, settings=value or {})
        else:
            before = item_for(visit["keys"], key)
            update_visit(document, index, keys=_with_item(visit["keys"], key, value))
    return before


def put(document: Document, change: Document, value: Any) -> None:
    """Make a change and record it. One that is `moot` is only recorded."""
    if not change.get("moot"):
        change = change | {"before": exchange(document, place_of(change), value)}
        if change["change"] in ("added", "replaced"):
            change["change"] = "replaced" if change["before"] else "added"
    document["history"].append(change)


def _last_of(changes: Sequence[Document], step: str | None) -> int | None:
    places = reversed(range(len(changes)))
    return next((at for at in places if changes[at].get("step") == step), None)


def _of_step(changes: Sequence[Document], step: str | None) -> list[Document]:
    found = [change for change in changes if change.get("step") == step]
    return found if step else found[-1:]


class Stacks:
    """What can be undone and redone after some changes."""

    def __init__(self, changes: Sequence[Document] = ()) -> None:
        self.standing: list[Document] = []
        """The changes that have not been undone, oldest first."""
        self.undone: list[Document] = []
        """The others, in the order of their undoing, each with the value that it had as `after`."""
        self._stale = 0  # So many of those were undone before something else was done.
        self._beneath: dict[int, Any] = {}  # Keyed by a standing change's `id`.
        for change in changes:
            self.follow(change)

    def beneath(self, change: Document) -> Any:
        """The value that a standing change hides: the one before it, unless that was undone."""
        return self._beneath.get(id(change), change["before"])

    def covering(self, at: int) -> Document | None:
        """The next change that stands in the same place. Only a second writer can have made one
        by the time that the first is undone."""
        place, later = place_of(self.standing[at]), self.standing[at + 1 :]
        return next((c for c in later if place_of(c) == place and not c.get("moot")), None)

    def _undo(self, at: int, after: Any) -> None:
        change = self.standing[at]
        if not change.get("moot") and (cover := self.covering(at)):
            after, self._beneath[id(cover)] = self.beneath(cover), self.beneath(change)
        self.undone.append(self.standing.pop(at) | {"after": after})

    def follow(self, change: Document) -> None:
        step = change.get("step")
        if change["change"] == "undone":
            at = _last_of(self.standing, step)
            if at is not None and subject_of(self.standing[at]) == subject_of(change):
                self._undo(at, change["before"])
            return
        self.standing.append(change)
        if change.get("redone") and (at := _last_of(self.undone, step)) is not None:
            del self.undone[at]
            self._stale -= at < self._stale
        elif not change.get("unasked"):
            self._stale = len(self.undone)

    def to_undo(self) -> list[Document]:
        """The changes of the last step that stands."""
        return _of_step(self.standing, self.standing[-1].get("step")) if self.standing else []

    def to_redo(self) -> list[Document]:
        """The changes of the last undone step, unless the user has done something else since.
        What the tuner records `unasked` does not count, or a ringing string would prevent it."""
        fresh = self.undone[self._stale :]
        return _of_step(fresh, fresh[-1].get("step"))[::-1] if fresh else []


def again(change: Document, /, **values: Any) -> Document:
    """The makings of another change to the same place, in the same step."""
    own = ("after", "moot", "redone")
    kept = {name: value for name, value in change.items() if name not in own}
    return kept | {name: value for name, value in values.items() if value or name not in own}


def take_back(document: Document, stacks: Stacks, step: str | None, date: str | None) -> bool:
    """Undo the step's last change that stands, and return whether it had one. Where another writer
    has changed the same place since, that writer's value stays."""
    if (at := _last_of(stacks.standing, step)) is None:
        return False
    change = stacks.standing[at]
    moot = bool(change.get("moot") or stacks.covering(at))
    undoing = again(change, date=date, change="undone", before=None, moot=moot)
    put(document, undoing, stacks.beneath(change))
    stacks.follow(document["history"][-1])
    return True


def undo(document: Document, step: str | None, date: str) -> list[Document]:
    """Take a step back, and return the changes that it had made."""
    stacks = Stacks(document["history"])
    changes = _of_step(stacks.standing, step)
    for _ in changes:
        take_back(document, stacks, step, date)
    return changes


def redo(document: Document, step: str | None, date: str) -> list[Document]:
    """Make an undone step again, and return its changes."""
    changes = _of_step(Stacks(document["history"]).undone, step)[::-1]
    for change in changes:
        redoing = again(change, date=date, redone=True, moot=change.get("moot"))
        put(document, redoing, change["after"])
    return changes


class Step(NamedTuple):
    """What the user did at one time."""

    measured: list[int]
    removed: list[int]
    by_ear: list[int]
    renamed: bool
    tuned: list[int]
    marked: list[int]
    redone: bool = False

    @classmethod
    def of(cls, changes: Sequence[Document]) -> "Step":
        def keys(subject: str, *kinds: str) -> list[int]:
            chosen = (each for each in changes if subject_of(each) == subject)
            return list(dict.fromkeys(each["midi"] for each in chosen if each["change"] in kinds))

        return cls(
            measured=keys(NOTE, "added", "replaced"),
            removed=keys(NOTE, "removed"),
            by_ear=keys(BY_EAR, "set"),
            renamed=bool(keys(NAME, "set")),
            tuned=keys(KEY, "heard"),
            marked=keys(KEY, "marked"),
        )

    def report(self, accidentals: str) -> str:
        """What to tell the user once the step has been undone or redone."""
        return f"{'put' if self.redone else 'took'} back {self.words(accidentals)}"

    def words(self, accidentals: str = "sharps") -> str:
        """Such as "the removal of A3 and B3"."""
        kinds = (
            ("the measurement of", self.measured),
            ("the removal of", self.removed),
            ("the target by ear for", self.by_ear),
            ("the done mark of", self.marked),
        )
        parts = [f"{what} {_listed(keys, accidentals)}" for what, keys in kinds if keys]
        if self.renamed:
            parts.append("the change of name")
        if self.tuned and not parts:
            return f"the tuning of {_listed(self.tuned, accidentals)}"
        return ", and ".join(parts) or "a change of settings"


def _listed(keys: Sequence[int], accidentals: str) -> str:
    *others, last = (note_name(key, accidentals) for key in keys)
    return f"{', '.join(others)} and {last}" if others else last
