"""The lines that were heard beside a watched one. They are never it, and if they all move by one
ratio, the machine has changed its speed."""

from collections.abc import Iterable

from tracker.daemon.watches.spectrum import Line

MOST = 32
REMEMBERED_LOOKS = 600  # A faint one comes and goes, so it is remembered for so many looks.
SAME = 0.003  # A line within this share of its place, or within a bin, has not moved.
ALIKE_DB = 10.0  # One that differs by more than this in level is another.
# The speed is judged by those that are at most this far under the watched line, and that would
# stay within this share of it, where they can be seen.
VOTING_DB, SEEN = 15.0, 0.3
SINKING_DB = 3.0  # One is believed to sink into the noise by at most this much a look.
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
        self._earlier: dict[Line, int] = {}  # These have gone, each at that age.

    @property
    def known(self) -> list[Line]:
        return [line for line, looks in self._looks.items() if looks > self._needed]

    def at(self, lines: Iterable[Line], hz: float) -> Line | None:
        """The line that is at this place, if any is."""
        reach = max(SAME * hz, self._bin_hz)
        for line in lines:
            if -reach < line.hz - hz < reach:
                return line
        return None

    def others_than(self, lines: list[Line]) -> list[Line]:
        taken = {self.at(lines, each.hz) for each in self.known}
        return [line for line in lines if line not in taken]

    def strangers(self, lines: list[Line], own: Line) -> list[Line]:
        """Those that are not known from earlier either, unless they are where the watched one
        was."""
        return [
            line
            for line in self.others_than(lines)
            if self.at([line], own.hz) or not self.at(self._earlier, line.hz)
        ]

    def is_newcomer(self, line: Line) -> bool:
        """Whether it began well after the watched line was taken up."""
        return (
            self._looks.get(self.at(self._looks, line.hz) or line, 0) < self._age - 2 * self._needed
        )

    def are_changing(self, own: Line, lines: list[Line]) -> bool:
        """Whether many have gone, or many others have come."""
        come = sum(
            not self.at(self._looks, line.hz)
            for line in lines
            if line.is_clear and line.db > own.db - VOTING_DB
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
        before: dict[Line | None, tuple[int, float]] = {}
        for each, count in self._looks.items():
            now = self.at(lines, each.hz) or self.at(lines, ratio * each.hz)
            before[now] = max(before.get(now, (0, 0.0)), (count, each.over_noise_db))
        gone = {each: self._age for each in self.known if not self.at(lines, each.hz)}
        if gone or self._age % 60 == 0:
            kept = {
                each: age
                for each, age in self._earlier.items()
                if age > self._age - REMEMBERED_LOOKS and not self.at(gone, each.hz)
            }
            self._earlier = dict(list((kept | gone).items())[-MOST:])
        self._looks = {}
        for line in (each for each in lines[:MOST] if each != own):
            count, stood_db = before.get(line, (0, 0.0))
            # A change of speed smears them all for a moment, and they must still vote after it.
            stands_db = max(line.over_noise_db, stood_db - SINKING_DB)
            self._looks[line._replace(over_noise_db=stands_db)] = count + 1
        self._age += 1

    def heard_alone(self, lines: list[Line]) -> None:
        """Follow those that drift while the watched line is missing, and remember the rest."""
        self._looks = {
            each._replace(hz=(self.at(lines, each.hz) or each).hz): count
            for each, count in self._looks.items()
            if count > self._needed
        }

    def _voters(self, own: Line) -> list[Line]:
        return [each for each in self.known if each.is_clear and each.db > own.db - VOTING_DB]

    def _is_at(self, lines: list[Line], old: Line, ratio: float) -> bool:
        return bool((line := self.at(lines, ratio * old.hz)) and alike(line, old))
