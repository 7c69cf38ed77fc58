"""What is reported of notes as they begin and end."""

from dataclasses import dataclass
from typing import NamedTuple

from tracker.music.notes import note_name


class NoteOn(NamedTuple):
    """A note has begun. One that proves too short, or misnamed, gets its `NoteOff` all the same.

    Its `time` is the note's start in seconds, as far as that is known yet.
    """

    time: float
    midi: int
    f0: float
    level_db: float


class NoteOff(NamedTuple):
    """The note that was on has ended, at this `time` in seconds."""

    time: float
    midi: int


@dataclass(frozen=True, slots=True)
class Note:
    """A note that was played or sung, with the values of `tracker track --notes`.

    Its `start` and `duration` are in seconds. Its median pitch gives `note`, a name such as "A4",
    with `midi`, `f0` in Hz, and `cents` from equal temperament. `steadiness` is the standard
    deviation of the pitch in cents, and `level_db` the highest level. A tone that is held for over
    a minute comes in pieces, of which all but the first are `continued`.
    """

    start: float
    duration: float
    note: str
    f0: float
    cents: float
    steadiness: float
    level_db: float
    continued: bool
    midi: int

    @property
    def time(self) -> float:
        """Its `start`."""
        return self.start


class NoteEvent(NamedTuple):
    """A note that has ended."""

    start: float
    duration: float
    key: int
    f0: float
    """The median."""
    cents: float
    steadiness: float
    """The standard deviation of the pitch in cents: 0 is perfectly steady."""
    level_db: float
    """The highest."""
    continued: bool
    """Whether this carries on the tone of the event before it."""

    @property
    def end(self) -> float:
        return self.start + self.duration

    def named(self, accidentals: str) -> Note:
        values = self._asdict()
        key = values.pop("key")
        return Note(**values, note=note_name(key, accidentals), midi=key)


Event = NoteOn | NoteOff | NoteEvent


def ended_notes(events: list[Event]) -> list[NoteEvent]:
    return [event for event in events if isinstance(event, NoteEvent)]
