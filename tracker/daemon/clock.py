"""From seconds of audio to UTC.

A sound card's clock drifts by seconds a day, so counting samples will not do; and blocks arrive
late by varying amounts, so their arrival times will not do either. This follows the earliest
arrivals: it rises slowly, which lateness cannot exploit, and falls quickly.
"""

import time

# The offset rises by at most these seconds a second, ten times a poor crystal's drift.
FASTEST_RISE = 0.002
FASTEST_FALL = 0.05
STEP_SECONDS = 0.1  # A sudden change of this much in the system clock is a step, and not a slew.


def _skew() -> float:
    """The system clock less the monotonic one, read when nothing came between the two."""
    while True:
        before, now, after = time.monotonic(), time.time(), time.monotonic()
        if after - before < STEP_SECONDS / 10:
            return now - after


class SystemClock:
    """Notices when the system clock is set, or the machine has slept."""

    def __init__(self) -> None:
        self.skew = _skew()

    def stepped(self) -> float:
        """The seconds by which it has stepped since the last call, or 0."""
        before, self.skew = self.skew, _skew()
        return self.skew - before if abs(self.skew - before) > STEP_SECONDS else 0.0


class AudioClock:
    def __init__(self, offset: float) -> None:
        self.offset = offset
        """The UTC time of the stream's first sample, as it now seems."""
        self._seconds = 0.0

    def observe(self, seconds: float, utc: float) -> None:
        """The audio up to `seconds` had arrived by `utc`."""
        elapsed, self._seconds = seconds - self._seconds, seconds
        error = utc - seconds - self.offset
        if error < -STEP_SECONDS:  # No sound comes before its time, so a backlog was misjudged.
            self.offset += error
        else:
            self.offset += max(-FASTEST_FALL * elapsed, min(error, FASTEST_RISE * elapsed))
