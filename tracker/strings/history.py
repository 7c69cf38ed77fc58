"""Changes to a profile's measurements. None loses one: what it displaces goes into the history.

Within a visit they can also be taken back and made again, when the keys prove to have other names.
"""

import cmath
import math
from datetime import UTC, datetime
from itertools import groupby

from tracker.music.notes import note_name
from tracker.strings.naming import common_offset, name_keys
from tracker.strings.profile import Document

LEAST_NOTES = 3  # for a pitch that they have in common,
COMMON = 0.6  # which shows in their `common_offset` being so large
RETUNED_CENTS = 20.0  # a later survey that is further from the last has found it tuned since
LATEST = 300  # notes of a pass: the names of earlier ones are settled

Step = tuple[Document, Document | None]


def now() -> str:
    return datetime.now(UTC).strftime("%Y-%m-%dT%H:%M:%SZ")


def stored_note(document: Document, key: int) -> Document | None:
    return next((each for each in reversed(document["notes"]) if each["midi"] == key), None)


def _set(document: Document, key: int, stored: Document | None) -> None:
    others = [each for each in document["notes"] if each["midi"] != key]
    document["notes"] = sorted(others + [stored] * bool(stored), key=lambda each: each["midi"])


def put(document: Document, key: int, stored: Document | None, change: Document) -> None:
    before, kind = stored_note(document, key), change["change"]
    if kind in ("added", "replaced"):
        kind = "replaced" if before else "added"
    _set(document, key, stored)
    made = {"date": now(), "visit": len(document["visits"]) - 1} | change
    document["history"].append(made | {"midi": key, "change": kind, "before": before})


def standing(history: list[Document]) -> list[Document]:
    """The changes that have not been undone."""
    kept: list[Document] = []
    for change in history:
        if change["change"] == "undone":
            del kept[-1:]
        else:
            kept.append(change)
    return kept


def undo(document: Document, change: Document) -> int | None:
    """Take back the last change that stands, and return its key."""
    if not (changes := standing(document["history"])):
        return None
    put(document, changes[-1]["midi"], changes[-1]["before"], change)
    return int(changes[-1]["midi"])


def _steps(document: Document) -> tuple[list[Step], dict[int, Document | None]]:
    """This visit's changes, oldest first, each with what it stored; and the notes before them."""
    steps, notes = [], {each["midi"]: each for each in document["notes"]}
    for change in reversed(document["history"]):
        if change.get("visit") != len(document["visits"]) - 1:
            break
        steps.append((change, notes.get(change["midi"])))
        notes[change["midi"]] = change["before"]
    return steps[::-1], notes


def surveyed(document: Document) -> list[Document]:
    """What this visit's surveys measured and has not been undone or removed, oldest first."""
    steps, _ = _steps(document)
    stand = {id(change) for change in standing([change for change, _ in steps])}
    kept: list[Document] = []
    for change, stored in steps:
        if id(change) in stand and change["change"] == "removed":
            kept = [each for each in kept if each["midi"] != change["midi"]]
        elif id(change) in stand and stored and stored.get("survey"):
            kept.append(stored)
    return kept


def _passes(entries: list[Document]) -> list[list[Document]]:
    """Surveys belong together unless the piano was tuned between them."""
    passes: list[list[Document]] = []
    for _, same in groupby(entries, lambda entry: entry["survey"]["run"]):
        run = list(same)
        if not passes:
            passes.append(run)
            continue
        old, new = (common_offset([entry["f0"] for entry in each]) for each in (passes[-1], run))
        moved = abs(cmath.phase(new * old.conjugate())) * 50 / math.pi > RETUNED_CENTS
        if (
            moved
            and min(len(run), len(passes[-1])) >= LEAST_NOTES
            and min(map(abs, (old, new))) > COMMON
        ):
            passes.append(run)
        else:
            passes[-1] += run
    return passes


def _renamed(entries: list[Document], *, again: bool, piano: bool) -> list[Document]:
    """Notes that may not be of a piano keep their own names until they have a pitch in common."""
    hz, a4 = [entry["f0"] for entry in entries], entries[-1]["survey"]["a4"]
    given = [entry["midi"] if entry["survey"]["given"] else None for entry in entries]
    if not (piano or any(given)) and (len(hz) < LEAST_NOTES or abs(common_offset(hz, a4)) < COMMON):
        keys = [entry["survey"].get("nearest", entry["midi"]) for entry in entries]
    else:
        keys = name_keys(hz, given, a4)
    return [
        entry
        if (key, again) == (entry["midi"], entry["survey"]["again"])
        else entry
        | {"midi": key, "note": note_name(key), "survey": entry["survey"] | {"again": again}}
        for entry, key in zip(entries, keys, strict=True)
    ]


def correct_names(document: Document, *, piano: bool) -> None:
    """Name this visit's keys anew, from all that has been heard."""
    fresh = {}
    for index, entries in enumerate(_passes(surveyed(document))):
        latest = entries[-LATEST:]
        for old, new in zip(latest, _renamed(latest, again=index > 0, piano=piano), strict=True):
            if new is not old:
                fresh[id(old)] = new
    if fresh:
        _replay(document, fresh)


def _replay(document: Document, fresh: dict[int, Document]) -> None:
    """Make this visit's changes anew, with other entries in place of those with these ids."""
    steps, before = _steps(document)
    del document["history"][-len(steps) :]
    document["notes"] = [stored for _, stored in sorted(before.items()) if stored]
    for change, stored in steps:
        if change["change"] == "undone":
            undo(document, change)
        elif change["change"] == "removed":
            put(document, change["midi"], None, change)
        elif stored:
            stored = fresh.get(id(stored), stored)
            put(document, stored["midi"], stored, change)
