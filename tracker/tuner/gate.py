"""Which of the analyzer's frames belong to the note that is being tuned.

The analyzer reports what it hears in each instant. A tuner must wait until it is sure of a note,
follow that note wherever its peg takes it, and let it fade without turning to what remains.
"""

import math

from tracker.base.frame import SILENCE_DB, Frame
from tracker.music.notes import cents_between, midi_to_hz
from tracker.stream.mode import Moment
from tracker.stream.segmenter import Sounding

# A peg moves a note by less than this from one frame to the next, but rumble can move further.
SAME_CENTS = 50.0
SURE_SECONDS = 0.08  # A note is shown once it has lasted this long.
# It must also last this many periods, as a bass note is slow to show its partials.
SURE_PERIODS = 8.0
SWITCH_SECONDS = 0.2  # It must last this long to replace a shown note when nothing has been struck.
DYING_DB = 10.0  # What outlasts a note this far under its peak is hum or another string.
DYING_SECONDS = 2.5  # Such a sound is shown only once it has lasted this long.
UNDER_SECONDS = 1.2  # A weak first partial is named within this time of its note's start,
OVER_ROOM_DB = 10.0  # while the sound is still this far over the room's, as hum is not.
ROOM_RISE_DB = 0.02  # The room's level is the lowest of late. It creeps up by this in each frame.
DROPOUT_SECONDS = 0.15  # After this long with no frame of the note, it must prove itself again.


def is_multiple(hz: float, lower_hz: float) -> bool:
    """Whether the one is the second, third or fourth partial of the other."""
    return any(abs(cents_between(hz, number * lower_hz)) < SAME_CENTS for number in (2, 3, 4))


class NoteGate:
    """Passes the frames that belong to the note being tuned."""

    def __init__(self) -> None:
        self.fresh = False
        """Whether the frame just passed is the first of a new note."""
        self.began = -math.inf
        """When that note began."""
        self._hz, self._peak_db, self._heard_at = math.nan, SILENCE_DB, -math.inf
        self._room_db = 0.0
        self._struck_at = -math.inf  # The onset of the note that is shown.
        self._unanswered_at = -math.inf  # An onset that has brought no new note yet.

    def passes(self, moment: Moment, null_seconds: float = 0.0) -> bool:
        """A note that beats can sound like one of its partials for `null_seconds`."""
        frame, note, self.fresh = moment.frame, moment.note, False
        self._unanswered_at = frame.time if frame.onset else self._unanswered_at
        self._room_db = min(self._room_db + ROOM_RISE_DB, frame.level_db)
        if not (note and frame.f0 > 0):
            return False
        same = abs(cents_between(frame.f0, self._hz)) < SAME_CENTS
        in_a_null = moment.attack <= self._heard_at and frame.time < self._heard_at + null_seconds
        if in_a_null and is_multiple(frame.f0, self._hz):
            return False
        if not (same and (in_a_null or frame.time - self._heard_at <= DROPOUT_SECONDS)):
            belongs = abs(cents_between(frame.f0, midi_to_hz(note.midi))) < SAME_CENTS
            if not belongs or note.seconds < self._seconds_needed(frame, note, same):
                return False
            self._peak_db = self._peak_db if self._is_under(frame, note) else frame.level_db
            self.fresh, self._unanswered_at, self.began = True, -math.inf, note.start
        if note.onset > self._struck_at and note.is_note:
            self._struck_at, self._peak_db = note.onset, frame.level_db
        self._hz, self._heard_at = frame.f0, frame.time
        self._peak_db = max(self._peak_db, frame.level_db)
        return True

    def _is_under(self, frame: Frame, note: Sounding) -> bool:
        """Whether the note that is shown was only a partial of this one, which is the louder at
        first on a marimba's low bar. A string that rings in sympathy shows much later."""
        young = 0 < note.start - self.began < UNDER_SECONDS and note.onset <= self._struck_at
        return (
            young
            and frame.level_db > self._room_db + OVER_ROOM_DB
            and is_multiple(self._hz, frame.f0)
        )

    def _seconds_needed(self, frame: Frame, note: Sounding, same: bool) -> float:
        """For how long this note must have lasted, before it is shown."""
        sure = max(SURE_SECONDS, SURE_PERIODS / frame.f0)
        # The note has emerged from under a ringing string.
        emerges = note.start - self._unanswered_at < SWITCH_SECONDS
        if same or math.isnan(self._hz) or note.onset > self._struck_at or emerges:
            return sure
        if self._is_under(frame, note):
            return max(sure, SWITCH_SECONDS)
        return (
            DYING_SECONDS
            if frame.level_db < self._peak_db - DYING_DB
            else max(sure, SWITCH_SECONDS)
        )
