"""One spectral line, followed as it drifts, and never mistaken for a neighbour."""

from tracker.base.settings import Watch
from tracker.dsp.narrowband.close import Line
from tracker.dsp.narrowband.known import lines_near
from tracker.dsp.narrowband.tape import Tape

PERIODS, LEAST_SECONDS = 40, 2.0  # A window holds at least so many periods, and so long a time.
REACH = 0.05  # A line is sought within this share of the watch's frequency and of its limits.
STEP = 0.03  # From one look to the next, it moves by under this share, or under a bin.
# A line that comes back, or turns up elsewhere, must be seen so many times running; a word is not.
SIGHTINGS = 3
LOOK_SECONDS = 1.0
MOST_NEIGHBOURS = 32


def window_seconds(hz: float, asked: float | None) -> float:
    return max(PERIODS / hz, LEAST_SECONDS, asked or 0)


class LineFollower:
    def __init__(self, watch: Watch, seconds: float) -> None:
        assert watch.hz
        self._asked = self._hz = watch.hz
        limits = [each for each in (watch.hz, watch.low_hz, watch.high_hz) if each]
        self._low, self._high = min(limits) * (1 - REACH), max(limits) * (1 + REACH)
        self._seconds = seconds
        self._found_off: float | None = None  # It was first found this far from what was asked.
        # Each other line has the time for which it was heard beside this one. After a jump, a
        # window holds both places for a while. One that is there for longer is a neighbour, and
        # never it.
        self._others: dict[float, float] = {}
        self._candidate, self._sightings, self._misses = 0.0, 0, 0

    @property
    def is_deciding(self) -> bool:
        """Whether a line is there that may yet prove to be it."""
        return self._sightings > 0 and self._misses < SIGHTINGS

    def look(self, tape: Tape, end: float) -> Line | None:
        lines = lines_near(tape, self._hz, self._seconds, end)
        is_held = self._found_off is not None and self._misses < SIGHTINGS
        own = [
            line
            for line in lines
            if self._is_step(line.hz, self._hz) and not self._is_neighbour(line.hz)
        ]
        line = self._nearest(own, self._hz) if is_held else None
        if other := self._confirmed(self._rival(tape, end, lines, line)):
            if line or self._found_off is None:
                self._found_off = abs(other.hz - self._asked)
            line = other
        if line:
            self._hz = line.hz
            others = [each.hz for each in lines if each != line][:MOST_NEIGHBOURS]
            self._others = {hz: self._beside(hz) + LOOK_SECONDS for hz in others}
        else:
            self._others = {self._moved(hz, lines): time for hz, time in self._others.items()}
        self._misses = 0 if line else self._misses + 1
        return line

    def _rival(self, tape: Tape, end: float, lines: list[Line], line: Line | None) -> Line | None:
        """Another line that may be the one that was meant."""
        if line:  # The true one may have been silent when a far one was taken up.
            nearest = self._nearest(lines, self._asked)
            margin = max(0.01 * self._asked, 1 / self._seconds)
            is_better = nearest and abs(nearest.hz - self._asked) + margin < (self._found_off or 0)
            return nearest if is_better and nearest != line else None
        if abs(self._hz / self._asked - 1) > 2 * REACH:
            lines = lines + lines_near(tape, self._asked, self._seconds, end)
        within = [
            each
            for each in lines
            if self._low < each.hz < self._high or abs(each.hz / self._hz - 1) < REACH
        ]
        return self._nearest([each for each in within if not self._is_neighbour(each.hz)], self._hz)

    def _confirmed(self, rival: Line | None) -> Line | None:
        stays = rival and self._is_step(rival.hz, self._candidate)
        self._sightings = self._sightings + 1 if stays else int(bool(rival))
        self._candidate = rival.hz if rival else 0.0
        if self._sightings < SIGHTINGS:
            return None
        self._sightings = 0
        return rival

    def _is_step(self, hz: float, before: float) -> bool:
        return abs(hz - before) < max(STEP * before, 1 / self._seconds)

    def _beside(self, hz: float) -> float:
        """How long the line that is now here was heard beside it."""
        other = min(self._others, key=lambda other: abs(hz - other), default=0.0)
        is_it = abs(hz - other) < abs(hz - self._hz) and self._is_step(hz, other)
        return self._others.get(other, 0.0) if is_it else 0.0

    def _is_neighbour(self, hz: float) -> bool:
        return self._beside(hz) > self._seconds + LOOK_SECONDS / 2

    def _moved(self, hz: float, lines: list[Line]) -> float:
        line = self._nearest(lines, hz)
        return line.hz if line and self._is_step(line.hz, hz) else hz

    @staticmethod
    def _nearest(lines: list[Line], hz: float) -> Line | None:
        return min(lines, key=lambda line: abs(line.hz - hz), default=None)
