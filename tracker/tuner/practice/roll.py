"""The last five minutes of pitch and notes, on a clock that stands still during a pause."""

from typing import NamedTuple

from tracker.music.tuning import Target
from tracker.tuner.vibrato import Vibrato

KEPT_SECONDS = 300
STEP_SECONDS = 0.02  # The pitch is kept this often.
SHEET_STEPS = 250
SHEETS = round(KEPT_SECONDS / STEP_SECONDS / SHEET_STEPS) + 1


class RollNote(NamedTuple):
    start: float
    end: float
    target: Target
    cents: float
    """How far its centre lay from the target."""
    vibrato: Vibrato | None


class Sheet(NamedTuple):
    """Five seconds of the roll. It is replaced and never altered, so any thread may read it, and a
    page need be sent only those that are new."""

    number: int
    pitches: tuple[float, ...] = ()
    """In Hz, with NaN for no pitch."""
    notes: tuple[RollNote, ...] = ()
    """Those that ended in it."""


class Roll:
    def __init__(self) -> None:
        self.sheets: tuple[Sheet, ...] = (Sheet(0),)

    @property
    def seconds(self) -> float:
        last = self.sheets[-1]
        return (last.number * SHEET_STEPS + len(last.pitches)) * STEP_SECONDS

    def add_pitch(self, hz: float) -> None:
        if len((last := self.sheets[-1]).pitches) == SHEET_STEPS:
            self.sheets = (*self.sheets[1 - SHEETS :], Sheet(last.number + 1, (hz,)))
        else:
            self.sheets = (*self.sheets[:-1], last._replace(pitches=(*last.pitches, hz)))

    def add_note(self, note: RollNote) -> None:
        last = self.sheets[-1]
        self.sheets = (*self.sheets[:-1], last._replace(notes=(*last.notes, note)))
