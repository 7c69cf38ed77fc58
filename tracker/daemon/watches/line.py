"""One spectral line, followed as it drifts, and never mistaken for a neighbour."""

import math
from typing import NamedTuple

from tracker.base.settings import Watch
from tracker.daemon.watches.neighbours import ALIKE_DB, Neighbours, alike, nearest
from tracker.dsp.narrowband.close import Line
from tracker.dsp.narrowband.known import lines_near
from tracker.dsp.narrowband.tape import Tape

LOOK_SECONDS = 1.0
PERIODS, LEAST_SECONDS = 40, 2.0  # A window holds at least so many periods, and so long a time.
REACH = 0.05  # A line is sought within this share of the watch's frequency and of its limits.
STEP = 0.03  # From one look to the next, it moves by under this share.
JUMP = 0.25  # A line that comes as it goes, about as loud, is it even this far away.
CHANGING_LOOKS = 5  # A jump or a change of speed shows within so many looks.
# A line must be seen so many times running to be taken up: the first if it is just as expected, and
# the second if not, so that no word or note is.
SIGHTINGS, MORE_SIGHTINGS = 3, 10
DOUBTFUL = 0.02  # One that was first found this share from the watch's frequency may be another.
HIDING_BINS = 3.0  # A neighbour this near hides it.


class Memory(NamedTuple):
    """What the next run needs, so as not to take another line for it."""

    asked_hz: float
    hz: float
    db: float
    first_hz: float
    neighbours: list[tuple[float, float]]


def window_seconds(hz: float, asked: float | None) -> float:
    return max(PERIODS / hz, LEAST_SECONDS, asked or 0)


class LineFollower:
    def __init__(self, watch: Watch, seconds: float, memory: Memory | None = None) -> None:
        assert watch.hz
        limits = [each for each in (watch.hz, watch.low_hz, watch.high_hz) if each]
        self._low, self._high = min(limits) * (1 - REACH), max(limits) * (1 + REACH)
        self._asked, self._seconds = watch.hz, seconds
        if memory and memory.asked_hz != watch.hz:
            memory = None
        self._last = Line(memory.hz, memory.db) if memory else None
        self._first_hz = memory.first_hz if memory else watch.hz
        looks = math.ceil(seconds / LOOK_SECONDS)
        self._neighbours = Neighbours(
            1 / seconds, looks, map(Line._make, memory.neighbours if memory else ())
        )
        self._candidate, self._sightings, self._needed = 0.0, 0, SIGHTINGS
        self._misses = 0
        self.is_unsure = False
        """Whether it may be there, though the last look gave no line."""

    @property
    def memory(self) -> Memory | None:
        known = [(round(hz, 2), round(db, 1)) for hz, db in self._neighbours.known]
        return Memory(self._asked, *self._last, self._first_hz, known) if self._last else None

    def look(self, tape: Tape, end: float) -> Line | None:
        last = self._last
        lines = lines_near(tape, last.hz if last else self._asked, self._seconds, end)
        free = self._neighbours.others_than(lines)
        line, is_changing = None, False
        if last and self._misses < CHANGING_LOOKS:
            line, is_changing = self._continued(last, lines, free)
        if line:
            rival = self._better(line, lines)
        elif last:
            if abs(last.hz / self._asked - 1) > 2 * REACH:
                round_asked = lines_near(tape, self._asked, self._seconds, end)
                free += self._neighbours.others_than(round_asked)
            rival = self._returned(last, lines, free)
        else:
            rival = nearest(self._in_reach(free), self._asked)
        if rival and self._is_confirmed(rival):
            if line or not last:  # A line that takes over from another is not doubted again.
                self._first_hz = self._asked if line else rival.hz
            line = rival
        self._sightings *= bool(rival)
        self._note(line, lines, is_changing=is_changing)
        return line

    def _note(self, line: Line | None, lines: list[Line], *, is_changing: bool) -> None:
        if line:
            self._neighbours.heard_beside(line, lines, line.hz / (self._last or line).hz)
            self._last, self._misses = line, 0
            return
        self._neighbours.heard_alone(lines)
        self._misses += 1
        is_hidden = self._last and any(
            abs(hz - self._last.hz) * self._seconds < HIDING_BINS and self._neighbours.at(lines, hz)
            for hz, _ in self._neighbours.known
        )
        least = 1 if self._misses <= CHANGING_LOOKS else SIGHTINGS
        self.is_unsure = bool(is_changing or is_hidden or self._sightings >= least)

    def _continued(
        self, last: Line, lines: list[Line], free: list[Line]
    ) -> tuple[Line | None, bool]:
        """Where it has gone since the last look, and whether that is yet to be seen."""
        line = nearest(free, last.hz)
        if line and abs(line.hz - last.hz) * self._seconds < 0.5 and abs(line.db - last.db) < 3:
            return line, False
        if moved := self._at_new_speed(last, lines):
            return moved, False
        if free and self._neighbours.are_changing(last, lines):
            return None, True
        if line and self._neighbours.at([line], last.hz):
            # Its level has changed, unless this is only the faint trail of a jump.
            elsewhere = (abs(each.hz / last.hz - 1) < JUMP and alike(each, last) for each in free)
            if line.db > last.db or not any(elsewhere):
                return line, False
        is_step = line and abs(line.hz / last.hz - 1) < STEP and alike(line, last)
        return (line if is_step and self._misses < 2 else None), False

    def _at_new_speed(self, last: Line, lines: list[Line]) -> Line | None:
        votes = {
            line: self._neighbours.agree_on(last, lines, line.hz / last.hz)
            for line in lines
            if abs(line.hz / last.hz - 1) < JUMP and alike(line, last)
        }
        return max(filter(votes.get, votes), key=votes.__getitem__, default=None)

    def _returned(self, last: Line, lines: list[Line], free: list[Line]) -> Line | None:
        """The line that it may have come back as."""
        reach = JUMP if self._misses < CHANGING_LOOKS else REACH
        likely = [line for line in free if abs(line.hz / last.hz - 1) < reach and alike(line, last)]
        near = [line for line in free if abs(line.hz / last.hz - 1) < REACH]
        line = self._at_new_speed(last, lines) or self._neighbours.at(free, last.hz)
        line = line or nearest(likely, last.hz)
        is_expected = line and (
            self._misses < CHANGING_LOOKS or abs(line.hz / last.hz - 1) < STEP / 3
        )
        self._needed = SIGHTINGS if is_expected else MORE_SIGHTINGS
        return line or nearest(near + self._in_reach(free), last.hz)

    def _better(self, line: Line, lines: list[Line]) -> Line | None:
        """The line that was meant may have been silent when another was taken up."""
        off = abs(self._first_hz - self._asked)
        is_doubtful = off > DOUBTFUL * self._asked
        better = [
            each
            for each in self._in_reach(lines)
            if abs(each.hz - self._asked) < off - 1 / self._seconds
            or (is_doubtful and each.db > line.db + ALIKE_DB and self._neighbours.is_newcomer(each))
        ]
        self._needed = MORE_SIGHTINGS
        return nearest([each for each in better if each != line], self._asked)

    def _in_reach(self, lines: list[Line]) -> list[Line]:
        return [line for line in lines if self._low < line.hz < self._high]

    def _is_confirmed(self, rival: Line) -> bool:
        stays = abs(rival.hz - self._candidate) < max(STEP / 3 * rival.hz, 1 / self._seconds)
        self._candidate, self._sightings = rival.hz, 1 + self._sightings * stays
        is_confirmed = self._sightings >= self._needed
        self._sightings *= not is_confirmed
        return is_confirmed
