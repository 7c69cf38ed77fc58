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
DROPOUT_SECONDS = 0.15  # After this long with no frame of the note, it must prove itself again.


class NoteGate:
    """Passes the frames that belong to the note being tuned."""

    def __init__(self) -> None:
        self.fresh = False
        """Whether the frame just passed is the first of a new note."""
        self.began = -math.inf
        """When that note began."""
        self._hz, self._peak_db, self._heard_at = math.nan, SILENCE_DB, -math.inf
        self._struck_at = -math.inf  # The onset of the note that is shown.
        self._unanswered_at = -math.inf  # An onset that has brought no new note yet.

    def passes(self, moment: Moment) -> bool:
        frame, note, self.fresh = moment.frame, moment.note, False
        self._unanswered_at = frame.time if frame.onset else self._unanswered_at
        if not (note and frame.f0 > 0):
            return False
        same = abs(cents_between(frame.f0, self._hz)) < SAME_CENTS
        if not (same and frame.time - self._heard_at <= DROPOUT_SECONDS):
            belongs = abs(cents_between(frame.f0, midi_to_hz(note.midi))) < SAME_CENTS
            if not belongs or note.seconds < self._seconds_needed(frame, note, same):
                return False
            self.fresh, self._peak_db, self._unanswered_at = True, frame.level_db, -math.inf
            self.began = note.start
        if note.onset > self._struck_at and note.is_note:
            self._struck_at, self._peak_db = note.onset, frame.level_db
        self._hz, self._heard_at = frame.f0, frame.time
        self._peak_db = max(self._peak_db, frame.level_db)
        return True

    def _seconds_needed(self, frame: Frame, note: Sounding, same: bool) -> float:
        """For how long this note must have lasted, before it is shown."""
        sure = max(SURE_SECONDS, SURE_PERIODS / frame.f0)
        # The note has emerged from under a ringing string.
        emerges = note.start - self._unanswered_at < SWITCH_SECONDS
        if same or math.isnan(self._hz) or note.onset > self._struck_at or emerges:
            return sure
        return (
            DYING_SECONDS
            if frame.level_db < self._peak_db - DYING_DB
            else max(sure, SWITCH_SECONDS)
        )
