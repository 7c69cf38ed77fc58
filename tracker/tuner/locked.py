"""The line at a locked note, for a sound that has no pitch or seems to have another."""

import math

from tracker.base.frame import Frame
from tracker.dsp.narrowband.close import Line
from tracker.dsp.narrowband.known import line_near
from tracker.dsp.narrowband.tape import Tape
from tracker.music.notes import cents_between

EVERY_SECONDS = 0.05
# A line is ignored if it lies this far under the level. The second bound holds while another pitch
# is named.
FAINT_DB, MASKED_DB = 40.0, 20.0
# A weaker line that lies further than this from the last is only what outlasts the note.
SAME_CENTS = 35.0
FORGET_SECONDS = 1.5  # That holds for this long after the last line was heard.


class LockedLine:
    def __init__(self, tape: Tape, hz: float) -> None:
        self._tape, self._hz = tape, hz
        self._line: Line | None = None
        self._last = Line(hz, -math.inf)
        self._looked_at = self._last_at = -math.inf

    def read(self, frame: Frame, *, masked: bool) -> float | None:
        if frame.time - self._looked_at > 0.99 * EVERY_SECONDS:
            self._looked_at, self._line = frame.time, self._look(frame.time)
        least = -MASKED_DB if masked else -FAINT_DB
        line = self._line
        return line.hz if line and line.db - frame.level_db > least else None

    def _look(self, time: float) -> Line | None:
        if not (line := line_near(self._tape, self._hz, time)):
            return None
        another = abs(cents_between(line.hz, self._last.hz)) > SAME_CENTS
        if another and line.db < self._last.db and time - self._last_at < FORGET_SECONDS:
            return None
        self._last = Line(line.hz, line.db if another else max(line.db, self._last.db))
        self._last_at = time
        return line
