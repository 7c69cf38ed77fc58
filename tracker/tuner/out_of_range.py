"""Noticing a tone that lies above the highest pitch that is sought."""

import math

from tracker.base.frame import Frame
from tracker.music.notes import nearest_key, note_name

STRONG_DB = -4.0  # Such a line holds about half of the sound's power.
LEAST_DB = -75.0  # It is louder than a faint whine.
LASTS_SECONDS = 0.2  # It lasts for this long.
SAME_LINE = 0.01  # It may move by this share of its frequency.
PARTIAL_DB = -25.0  # A note that really sounds under the line has a partial at least so strong.
PARTIAL_REACH = 0.06  # That partial lies within this share of the pitch from a multiple of it.


class OutOfRange:
    def __init__(self, fmax: float) -> None:
        self._fmax, self._hz = fmax, math.nan
        self._since = self._heard_at = -math.inf

    def exceeded(self, frame: Frame) -> bool:
        """Take each frame. True if it holds such a line, so that any pitch it has is wrong."""
        if not frame.peaks:
            return False
        top = frame.peaks[0]
        if top.hz <= self._fmax or top.db < max(frame.level_db + STRONG_DB, LEAST_DB):
            return False
        if frame.f0 > 0 and any(
            peak.hz < 0.9 * top.hz
            and peak.db > top.db + PARTIAL_DB
            and abs(math.remainder(peak.hz / frame.f0, 1)) < PARTIAL_REACH
            for peak in frame.peaks
        ):
            return False
        if (
            not abs(top.hz / self._hz - 1) < SAME_LINE
            or frame.time - self._heard_at > LASTS_SECONDS
        ):
            self._hz, self._since = top.hz, frame.time
        self._heard_at = frame.time
        return True

    def words(self, time: float, shown_seconds: float) -> str:
        """What to say, if such a line was heard within the last `shown_seconds`."""
        if (
            not self._heard_at - self._since >= LASTS_SECONDS
            or time - self._heard_at > shown_seconds
        ):
            return ""
        name, enough = note_name(nearest_key(self._hz, 440.0)[0]), math.ceil(self._hz / 900) * 1000
        return f"{name} is above the range: start with --fmax {enough}"
