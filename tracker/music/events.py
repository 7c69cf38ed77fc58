"""What is reported of notes as they begin and end."""

from typing import NamedTuple


class NoteOn(NamedTuple):
    """A note has begun. One that proves too short, or misnamed, gets its `NoteOff` all the same."""

    key: int
    f0: float
    level_db: float


class NoteOff(NamedTuple):
    key: int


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


Event = NoteOn | NoteOff | NoteEvent


def ended_notes(events: list[Event]) -> list[NoteEvent]:
    return [event for event in events if isinstance(event, NoteEvent)]
