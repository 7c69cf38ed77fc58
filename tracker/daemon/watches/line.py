"""One spectral line, followed as it drifts, and never mistaken for a neighbour."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from tracker.base.settings import Watch
from tracker.daemon.watches.neighbours import ALIKE_DB, Neighbours, alike, nearest
from tracker.daemon.watches.spectrum import Line, level_db_at, lines_in
from tracker.dsp.narrowband.known import band_near
from tracker.dsp.narrowband.tape import Tape

LOOK_SECONDS = 1.0
PERIODS, LEAST_SECONDS = 40, 2.0  # A window holds at least so many periods, and so long a time.
REACH = 0.05  # A line is sought within this share of the watch's frequency and of its limits.
STEP = 0.03  # From one look to the next, it moves by under this share.
# If it stood this far over the noise, it cannot have merely faded. A line that comes as it goes,
# about as loud, is then it, even this share away.
SOLID_DB, JUMP = 22.0, 0.25
SETTLING = 0.25  # The level that is expected of it moves this share of the way to each reading.
# Within these bins and dB of the last it is plainly the same line. While its neighbours change,
# another may land on its place, so it takes the second pair.
UNMOVED, UNTOUCHED = (0.5, 3.0), (0.15, 0.7)
CHANGING_LOOKS = 5  # A jump or a change of speed shows within so many looks.
# A line must be seen so many times running to be taken up: the first if it is just as expected, and
# the second if not, so that no word or note is.
SIGHTINGS, MORE_SIGHTINGS = 3, 10
DOUBTFUL = 0.02  # One that was first found this share from the watch's frequency may be another.
COVERING_DB = 6.0  # Other sound at its place can hide it, if that is at most this much weaker.


class Memory(NamedTuple):
    """What the next run needs, so as not to take another line for it."""

    asked_hz: float
    last: Sequence[float]
    first_hz: float
    neighbours: Sequence[Sequence[float]]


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
        self._last = Line(*memory.last) if memory else None
        self._first_hz = memory.first_hz if memory else watch.hz
        looks = math.ceil(seconds / LOOK_SECONDS)
        self._neighbours = Neighbours(
            1 / seconds, looks, map(Line._make, memory.neighbours if memory else ())
        )
        self._candidate, self._sightings, self._needed = Line(0, 0), 0, SIGHTINGS
        self._misses = 0
        self.is_unsure = False
        """Whether it may be there, though the last look gave no line."""

    @property
    def memory(self) -> Memory | None:
        if not self._last:
            return None
        last, *known = (
            [round(value, 2) for value in each] for each in (self._last, *self._neighbours.known)
        )
        return Memory(self._asked, last, self._first_hz, known)

    def look(self, tape: Tape, end: float) -> Line | None:
        last = self._last
        lines = lines_in(
            band := band_near(tape, last.hz if last else self._asked, self._seconds, end)
        )
        line, is_changing = None, False
        if last and self._misses < CHANGING_LOOKS:
            line, is_changing = self._continued(last, lines)
        if line:
            rival = self._better(line, lines)
        elif last:
            is_far = abs(last.hz / self._asked - 1) > 2 * REACH
            round_asked = (
                lines_in(band_near(tape, self._asked, self._seconds, end)) if is_far else []
            )
            rival = self._returned(last, lines, round_asked)
        else:
            # The peaks beside a wobbling line come and go, so the one that stays is preferred.
            staying = [each for each in self._in_reach(lines) if self._stays(each)]
            rival = nearest(staying or self._in_reach(lines), self._asked)
        if rival and self._is_confirmed(rival):
            if line or not last:  # A line that takes over from another is not doubted again.
                self._first_hz = self._asked if line else rival.hz
            line = rival
        self._sightings *= bool(rival)
        is_covered = bool(
            band and last and not line and level_db_at(band, last.hz) > last.db - COVERING_DB
        )
        self._note(line, lines, may_be_there=is_changing or is_covered)
        return line

    def _note(self, line: Line | None, lines: list[Line], *, may_be_there: bool) -> None:
        if line:
            self._neighbours.heard_beside(line, lines, line.hz / (self._last or line).hz)
            old = self._last or line
            expected = [a + SETTLING * (b - a) for a, b in zip(old[1:], line[1:], strict=True)]
            self._last, self._misses = Line(line.hz, *expected) if alike(line, old) else line, 0
            return
        self._neighbours.heard_alone(lines)
        self._misses += 1
        least = 1 if self._misses <= CHANGING_LOOKS else SIGHTINGS
        self.is_unsure = may_be_there or self._sightings >= least

    def _continued(self, last: Line, lines: list[Line]) -> tuple[Line | None, bool]:
        """Where it has gone since the last look, and whether that is yet to be seen."""
        free = self._neighbours.others_than(lines)
        there = self._neighbours.at(free, last.hz)
        if self._is_within(there, last, *UNTOUCHED):
            return there, False
        is_changing = last.over_noise_db > SOLID_DB and self._neighbours.are_changing(last, lines)
        if not is_changing and self._is_within(there, last, *UNMOVED):
            return there, False
        if moved := self._at_new_speed(last, lines):
            return moved, False
        if free and is_changing:
            return None, True
        if there and there.db > last.db - ALIKE_DB:  # If it is much louder, that must last.
            return (there if alike(there, last) else None), False
        likely = self._likely(last, free) if self._misses < 2 else []
        steps = [each for each in likely if abs(each.hz / last.hz - 1) < STEP]
        return _likest(steps, last), False

    def _is_within(self, line: Line | None, last: Line, bins: float, db: float) -> bool:
        return bool(
            line and abs(line.hz - last.hz) * self._seconds < bins and abs(line.db - last.db) < db
        )

    def _likely(self, last: Line, free: list[Line]) -> list[Line]:
        """The clear lines that are about as loud, and as near as it can be by now."""
        may_jump = last.over_noise_db > SOLID_DB and self._misses < CHANGING_LOOKS
        reach = JUMP if may_jump else REACH if last.over_noise_db > SOLID_DB else STEP
        return [
            each
            for each in free
            if each.is_clear and abs(each.hz / last.hz - 1) < reach and alike(each, last)
        ]

    def _at_new_speed(self, last: Line, lines: list[Line]) -> Line | None:
        votes = {
            line: self._neighbours.agree_on(last, lines, line.hz / last.hz)
            for line in lines
            if last.over_noise_db > SOLID_DB
            and abs(line.hz / last.hz - 1) < JUMP
            and alike(line, last)
        }
        return max(filter(votes.get, votes), key=votes.__getitem__, default=None)

    def _returned(self, last: Line, lines: list[Line], round_asked: list[Line]) -> Line | None:
        """The line that it may have come back as."""
        free = self._neighbours.strangers(lines + round_asked, last)
        line = self._at_new_speed(last, lines) or self._neighbours.at(free, last.hz)
        line = line or _likest(self._likely(last, free), last)
        is_expected = line and (
            self._misses < CHANGING_LOOKS or abs(line.hz / last.hz - 1) < STEP / 3
        )
        self._needed = SIGHTINGS if is_expected else MORE_SIGHTINGS
        near = [each for each in free if each.is_clear and abs(each.hz / last.hz - 1) < REACH]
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
        return [line for line in lines if line.is_clear and self._low < line.hz < self._high]

    def _stays(self, line: Line) -> bool:
        reach = max(STEP * line.hz, 1 / self._seconds)
        return abs(line.hz - self._candidate.hz) < reach and alike(line, self._candidate)

    def _is_confirmed(self, rival: Line) -> bool:
        self._candidate, self._sightings = rival, 1 + self._sightings * self._stays(rival)
        is_confirmed = self._sightings >= self._needed
        self._sightings *= not is_confirmed
        return is_confirmed


def _likest(lines: list[Line], last: Line) -> Line | None:
    """A step in frequency counts as much as a decibel."""
    return min(
        lines,
        key=lambda line: abs(line.hz / last.hz - 1) / STEP + abs(line.db - last.db),
        default=None,
    )
