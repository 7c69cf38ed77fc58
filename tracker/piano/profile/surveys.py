"""What a visit's surveys measured, and which keys those were.

A key's name can change as more of a flat piano is heard. The visit's part of the history is then
made again under the new names. A removal or a target by ear goes with the measurement that its key
had at the time, and not with the name.
"""

import cmath
import math
from itertools import groupby
from typing import Any, NamedTuple

from tracker.music.notes import cents_between, note_name
from tracker.piano.naming import common_offset, name_keys
from tracker.piano.profile import history
from tracker.piano.profile.document import BY_EAR, NOTE, Document, parse_visit, subject_of
from tracker.piano.visits import ENOUGH_KEYS, Sighting, interval_cents

COMMON = 0.6  # They have one if their `common_offset` is at least this large.
RETUNED_CENTS = 20.0  # A survey that is further from the last one has found the piano tuned since.
LATEST = 300  # Only so many of a pass's notes are named again; earlier ones are settled.
UNDONE_CENTS = 5.0  # A survey that finds a key so far from its target has it done again.

Identity = tuple[str | None, float]


class Made(NamedTuple):
    """A change, with what the history leaves unsaid."""

    change: Document
    value: Any
    measurement: Document | None
    """The one that the key had just before."""


def identity_of(entry: Document) -> Identity:
    """What a measurement keeps under any name."""
    return entry.get("date"), entry["f0"]


def _follows_names(change: Document) -> bool:
    return subject_of(change) in (NOTE, BY_EAR)


def _made_since(document: Document, visit: int) -> list[Made]:
    """The changes from the visit's first to the profile's last."""
    changes = document["history"]
    start = next((at for at, each in enumerate(changes) if each.get("visit") == visit), None)
    values = {(NOTE, each["midi"]): each for each in document["notes"]}
    values |= {(BY_EAR, each["midi"]): each["cents"] for each in document["by_ear"]}
    made = []
    for change in reversed([] if start is None else changes[start:]):
        place, value = (subject_of(change), change["midi"]), None
        if _follows_names(change) and not change.get("moot"):
            value, values[place] = values.get(place), change["before"]
        had = change["before"] if place[0] == NOTE else values.get((NOTE, change["midi"]))
        made.append(Made(change, value, had))
    return made[::-1]


def _is_surveyed(made: Made, visit: int) -> bool:
    stored = subject_of(made.change) == NOTE and made.change["change"] != "undone" and made.value
    return bool(stored and made.change.get("visit") == visit and stored.get("survey"))


def surveyed(document: Document, visit: int) -> list[Document]:
    """What the visit's surveys measured and has not been undone or removed, oldest first."""
    since = _made_since(document, visit)
    standing = set(map(id, history.Stacks([made.change for made in since]).standing))
    kept: list[Document] = []
    for made in since:
        change = made.change
        if id(change) not in standing or change.get("visit") != visit or change.get("moot"):
            continue
        if change["change"] == "removed":
            kept = [each for each in kept if each["midi"] != change["midi"]]
        elif _is_surveyed(made, visit):
            kept.append(made.value)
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
            and min(len(run), len(passes[-1])) >= ENOUGH_KEYS
            and min(map(abs, (old, new))) > COMMON
        ):
            passes.append(run)
        else:
            passes[-1] += run
    return passes


def _keys_of(entries: list[Document], *, piano: bool) -> list[int]:
    """Notes that may not be of a piano keep their own names until they have a pitch in common."""
    hz, a4 = [entry["f0"] for entry in entries], entries[-1]["survey"]["a4"]
    given = [entry["midi"] if entry["survey"]["given"] else None for entry in entries]
    if not (piano or any(given)) and (len(hz) < ENOUGH_KEYS or abs(common_offset(hz, a4)) < COMMON):
        return [entry["survey"].get("nearest", entry["midi"]) for entry in entries]
    return name_keys(hz, given, a4)


def _named(entry: Document, key: int, *, again: bool) -> Document:
    survey = entry["survey"] | {"again": again}
    return entry | {"midi": key, "note": note_name(key), "survey": survey}


def _shift_near(entry: Document, others: list[Document], renamed: dict[Identity, Document]) -> int:
    """How many keys the name of the nearest of `others` has moved, by choice in the same run."""

    def distance(other: Document) -> tuple[bool, float]:
        elsewhere = other["survey"]["run"] != entry["survey"]["run"]
        return elsewhere, abs(cents_between(other["f0"], entry["f0"]))

    nearest = min(others, key=distance, default=None)
    return renamed.get(identity_of(nearest), nearest)["midi"] - nearest["midi"] if nearest else 0


def correct_names(document: Document, visit: int, *, piano: bool) -> None:
    """Name the visit's keys anew, from all that has been heard. A measurement that was removed or
    undone has no part in that, but its name moves as its neighbour's does."""
    standing, renamed = surveyed(document, visit), dict[Identity, Document]()
    for index, entries in enumerate(_passes(standing)):
        latest = entries[-LATEST:]
        for entry, key in zip(latest, _keys_of(latest, piano=piano), strict=True):
            if (key, index > 0) != (entry["midi"], entry["survey"]["again"]):
                renamed[identity_of(entry)] = _named(entry, key, again=index > 0)
    if not renamed:
        return
    since, known = _made_since(document, visit), set(map(identity_of, standing))
    # The newest entry has had no name until now, so it shows no movement.
    neighbours = [entry for entry in standing[:-1] if not entry["survey"]["given"]]
    for entry in (made.value for made in since if _is_surveyed(made, visit)):
        if identity_of(entry) not in known and not entry["survey"]["given"]:
            key = entry["midi"] + _shift_near(entry, neighbours, renamed)
            renamed[identity_of(entry)] = _named(entry, key, again=entry["survey"]["again"])
    _make_again(document, since, renamed)


def _make_again(document: Document, since: list[Made], renamed: dict[Identity, Document]) -> None:
    for change in reversed([made.change for made in since]):
        if _follows_names(change) and not change.get("moot"):
            history.exchange(document, history.place_of(change), change["before"])
    del document["history"][-len(since) :]
    stacks = history.Stacks()
    for made in since:
        change = made.change
        undoes = change["change"] == "undone" and _follows_names(change)
        if undoes and history.take_back(document, stacks, change.get("step"), change.get("date")):
            continue
        if _follows_names(change):
            history.put(document, *_under_new_name(document, made, renamed))
        else:
            document["history"].append(change)
        stacks.follow(document["history"][-1])


def _under_new_name(
    document: Document, made: Made, renamed: dict[Identity, Document]
) -> tuple[Document, Any]:
    """The change to make in place of this one, and its value."""
    change, value, measurement = made
    measurement = measurement and renamed.get(identity_of(measurement), measurement)
    key = measurement["midi"] if measurement else change["midi"]
    if subject_of(change) == BY_EAR:
        return change | {"midi": key}, value
    if change["change"] == "removed":
        # If a renamed key has displaced the measurement meanwhile, nothing is left to remove.
        there = history.item_for(document["notes"], key)
        moot = not (there and measurement and identity_of(there) == identity_of(measurement))
        marks = {"moot": moot, "redone": change.get("redone")}
        return history.again(change, midi=key, before=measurement, **marks), None
    value = value and renamed.get(identity_of(value), value)
    return change | {"midi": value["midi"] if value else change["midi"]}, value


def key_records(document: Document, index: int) -> list[Document]:
    """The visit's keys, with what its surveys now say in place of what they said."""
    visit = document["visits"][index]
    records = {record["midi"]: dict(record) for record in visit["keys"]}
    for record in records.values():
        for name in ("found", "left"):
            if (record.get(name) or {}).get("by") == "survey":
                del record[name]
    latest = {(each["midi"], each["survey"]["again"]): each for each in surveyed(document, index)}
    for (key, _), entry in latest.items():
        _enter(records.setdefault(key, {"midi": key}), entry)
    if visit["settings"]:
        for key in parse_visit(visit | {"keys": list(records.values())}).outdated:
            if (records[key].get("done") or {}).get("overpull_cents"):
                del records[key]["done"]  # It may need a second raise.
    return [record for _, record in sorted(records.items()) if len(record) > 1]


def _enter(record: Document, entry: Document) -> None:
    """Enter a surveyed note in its key's record, unless the tuner has heard the key since."""
    survey, date, done = entry["survey"], entry.get("date"), record.get("done")
    name = "left" if survey["again"] else "found"
    if str((record.get(name) or {}).get("date") or "") > str(date):
        return
    interval = interval_cents(entry["f0"], entry["f0_uncertainty"])
    record[name] = Sighting(entry["f0"], survey["spread_cents"], "survey", date, interval)._asdict()
    if done and survey["again"]:
        record["done"] = done | {"by_hand": False}
        if abs(cents_between(entry["f0"], done["target_hz"])) > UNDONE_CENTS:
            del record["done"]
