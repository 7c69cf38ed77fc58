"""The lines that were heard beside a watched one. They are never it, and if they all move by one
ratio, the machine has changed its speed."""

from collections.abc import Iterable

from tracker.dsp.narrowband.close import Line

MOST = 32
SAME = 0.003  # A line within this share of its place, or within a bin, has not moved.
ALIKE_DB = 10.0  # One that differs by more than this in level is another.
# The speed is judged by those that are at most this far under the watched line, and that would
# stay within this share of it, where they can be seen.
VOTING_DB, SEEN = 15.0, 0.3
AGREEING = 0.6  # A new speed must explain this share of those that have left their places.


def nearest(lines: Iterable[Line], hz: float) -> Line | None:
    return min(lines, key=lambda line: abs(line.hz - hz), default=None)


def alike(line: Line, other: Line) -> bool:
    return abs(line.db - other.db) < ALIKE_DB


class Neighbours:
    def __init__(self, bin_hz: float, looks: int, known: Iterable[Line]) -> None:
        """After a jump, a window holds a line's old place and its new one. So a neighbour must be
        heard beside it in more `looks` than that lasts."""
        self._bin_hz, self._needed, self._age = bin_hz, looks, 0
        self._looks = dict.fromkeys(known, looks + 1)

    @property
    def known(self) -> list[Line]:
        return [line for line, looks in self._looks.items() if looks > self._needed]

    def at(self, lines: Iterable[Line], hz: float) -> Line | None:
        """The line that is at this place, if any is."""
        reach = max(SAME * hz, self._bin_hz)
        return next((line for line in lines if abs(line.hz - hz) < reach), None)

    def others_than(self, lines: list[Line]) -> list[Line]:
        taken = {self.at(lines, each.hz) for each in self.known}
        return [line for line in lines if line not in taken]

    def is_newcomer(self, line: Line) -> bool:
        """Whether it began well after the watched line was taken up."""
        return (
            self._looks.get(self.at(self._looks, line.hz) or line, 0) < self._age - 2 * self._needed
        )

    def are_changing(self, own: Line, lines: list[Line]) -> bool:
        """Whether many have gone, or many others have come."""
        come = sum(
            not self.at(self._looks, line.hz) for line in lines if line.db > own.db - VOTING_DB
        )
        voters = self._voters(own)
        gone = sum(not self._is_at(lines, each, 1) for each in voters)
        return len(voters) > 1 and max(gone, come - 1) >= max(2, len(voters) / 3)

    def agree_on(self, own: Line, lines: list[Line], ratio: float) -> int:
        """How many have moved by this ratio, or 0 if too few have."""
        moved = [
            self._is_at(lines, each, ratio)
            for each in self._voters(own)
            if abs(ratio * each.hz / own.hz - 1) < SEEN and not self._is_at(lines, each, 1)
        ]
        return sum(moved) if sum(moved) >= max(2, AGREEING * len(moved)) else 0

    def heard_beside(self, own: Line, lines: list[Line], ratio: float) -> None:
        """`ratio` is how far the watched line has moved, which they may or may not have."""
        looks = {
            self.at(lines, each.hz) or self.at(lines, ratio * each.hz): count
            for each, count in self._looks.items()
        }
        self._looks = {line: looks.get(line, 0) + 1 for line in lines[:MOST] if line != own}
        self._age += 1

    def heard_alone(self, lines: list[Line]) -> None:
        """Follow those that drift while the watched line is missing, and remember the rest."""
        self._looks = {
            each._replace(hz=(self.at(lines, each.hz) or each).hz): count
            for each, count in self._looks.items()
            if count > self._needed
        }

    def _voters(self, own: Line) -> list[Line]:
        return [each for each in self.known if each.db > own.db - VOTING_DB]

    def _is_at(self, lines: list[Line], old: Line, ratio: float) -> bool:
        return bool((line := self.at(lines, ratio * old.hz)) and alike(line, old))
