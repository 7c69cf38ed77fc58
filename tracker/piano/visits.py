"""A technician's visits to a piano: each key as it was found, and as it was left."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any, NamedTuple

from tracker.music.keyboard import KEYS, exam_cents
from tracker.music.notes import cents_between
from tracker.piano.naming import filled_in, pitch_of

ENOUGH_KEYS = 3  # It takes this many keys to show a common pitch, and so where the others lie.
UNISON_CENTS = 1.0


class Sighting(NamedTuple):
    hz: float
    spread_cents: float | None
    """How far apart the strings of its unison lay, where that was known."""
    by: str
    """`survey` or `tuner`."""
    date: str | None = None
    uncertainty_cents: float | None = None
    """Half the width of its 95 % interval. Profiles before version 4 kept none."""


class Done(NamedTuple):
    target_hz: float
    overpull_cents: float
    """The part of that target which was overpull."""
    tuned_to: str
    """Names the settings of the pass. Under others, the key is still to do."""
    by_hand: bool = False
    """Whether the technician marked it done, and it has not been heard since."""


@dataclass
class Visit:
    date: str | None
    settings: dict[str, Any] = field(default_factory=dict)
    """What it was last tuned to; empty if it was only measured."""
    found: dict[int, Sighting] = field(default_factory=dict)
    left: dict[int, Sighting] = field(default_factory=dict)
    done: dict[int, Done] = field(default_factory=dict)

    @property
    def day(self) -> str:
        """The visit's date, in local time."""
        try:
            return str(datetime.fromisoformat(self.date or "").astimezone().date())
        except (ValueError, OverflowError):
            return "an unknown date"

    @property
    def found_a4(self) -> float | None:
        return pitch_of(found) if (found := _on_the_piano(self.found)) else None

    @property
    def surveyed_again(self) -> dict[int, Sighting]:
        return {key: each for key, each in self.left.items() if each.by == "survey" and key in KEYS}

    @property
    def outdated(self) -> list[int]:
        """The keys of which a second survey knows better: those that the tuner had left before it,
        or all, if the piano was tuned by other means."""
        again = self.surveyed_again
        if len(again) < ENOUGH_KEYS:
            return []
        if not self.settings:
            return list(KEYS)
        ended = max(each.date or "" for each in again.values())
        return [
            key for key, each in self.left.items() if (each.date or "") <= ended and key in KEYS
        ]

    @property
    def checked(self) -> dict[int, Sighting]:
        """The keys that were heard after tuning, surely enough to be held against the exam."""
        return {
            key: each
            for key, each in self.left.items()
            if (each.uncertainty_cents or 0) <= exam_cents(key) and key not in self.marked_by_hand
        }

    @property
    def marked_by_hand(self) -> set[int]:
        return {key for key, done in self.done.items() if done.by_hand}

    @property
    def last(self) -> dict[int, Sighting]:
        """Each key as it was last heard."""
        return self.found | self.left


def interval_cents(hz: float, uncertainty_hz: float) -> float:
    """An uncertainty as a sighting keeps it."""
    return round(cents_between(hz + abs(uncertainty_hz), hz), 2)


def _on_the_piano(sightings: Mapping[int, Sighting]) -> dict[int, float]:
    return {key: each.hz for key, each in sightings.items() if key in KEYS}


def _is_surveyed(visit: Visit) -> bool:
    return len(_on_the_piano(visit.found)) >= ENOUGH_KEYS


def present_hz(visits: Sequence[Visit]) -> dict[int, float]:
    """Where each key is likely to be now; empty if none was ever heard."""
    present: dict[int, float] = {}
    surveyed = (at for at in reversed(range(len(visits))) if _is_surveyed(visits[at]))
    for visit in visits[next(surveyed, 0) :]:  # Nothing from before the last survey is of use.
        found = _on_the_piano(visit.found)
        if _is_surveyed(visit) or (found and not present):
            present = filled_in(found)
        if present:
            present |= _on_the_piano(visit.last)
        if outdated := visit.outdated:
            guessed = filled_in(_on_the_piano(visit.surveyed_again))
            present |= {key: guessed[key] for key in outdated}
    return present
