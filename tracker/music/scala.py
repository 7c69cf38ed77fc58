"""Scala scale (.scl) and keyboard mapping (.kbm) files."""

import math
import re
from collections.abc import Iterator
from pathlib import PureWindowsPath
from typing import NamedTuple

from tracker.base.errors import SettingsError
from tracker.base.faults import warn_once
from tracker.base.settings.checks import shorten
from tracker.base.textfile import FileCopy

MAX_DEGREES = 1200
MAX_CENTS = 24_000  # Twenty octaves.

_PITCH = re.compile(
    r"(?P<cents>[-+]?(?:\d+\.\d*|\.\d+))|\+?(?P<top>\d+)(?:\s*/\s*(?P<bottom>\d+))?"
)


class Scale(NamedTuple):
    name: str
    degrees: tuple[float, ...]
    """In cents above the first, which is 0."""
    period: float = 1200.0

    def cents(self, degree: int) -> float:
        """The cents of any degree, in any period."""
        periods, index = divmod(degree, len(self.degrees))
        return periods * self.period + self.degrees[index]


class KeyMap(NamedTuple):
    first: int
    last: int
    middle: int
    reference: int
    reference_hz: float
    octave_degree: int
    pattern: tuple[int | None, ...]
    """The degree of each key from `middle` up; None is unmapped. Empty maps key for degree."""

    def cents(self, scale: Scale, key: int) -> float | None:
        if not self.pattern:
            return scale.cents(key - self.middle)
        repeats, index = divmod(key - self.middle, len(self.pattern))
        if (degree := self.pattern[index]) is None:
            return None
        return repeats * scale.cents(self.octave_degree or len(scale.degrees)) + scale.cents(degree)


class _Lines:
    """The lines that are not comments, with errors that say where they are."""

    def __init__(self, path: FileCopy) -> None:
        lines = path.text.rstrip().split("\n")
        self._path, self._number, self._total = path, 0, len(lines)
        self._lines: Iterator[tuple[int, str]] = (
            (number, line.strip())
            for number, line in enumerate(lines, 1)
            if not line.lstrip().startswith("!")
        )

    def error(self, cause: str) -> SettingsError:
        return SettingsError(f"{self._path}, line {self._number}: {cause}")

    def next(self, *, blank: bool = False) -> str | None:
        for number, line in self._lines:
            if line or blank:
                self._number = number
                return line
        self._number = self._total
        return None

    def need(self, what: str) -> str:
        if (line := self.next()) is None:
            raise self.error(f"the file ends before {what}; add it")
        return line

    def whole(self, line: str, what: str, low: int, high: int) -> int:
        found = re.match(r"[-+]?\d{1,9}(?![\d.,/])", line)
        if not found or not low <= int(found[0]) <= high:
            raise self.error(f"{what} is {shorten(line)}; give a whole number from {low} to {high}")
        return int(found[0])

    def need_whole(self, what: str, low: int, high: int) -> int:
        return self.whole(self.need(what), what, low, high)

    def pitch(self, line: str) -> float:
        found = _PITCH.match(line[:400].replace("−", "-"))
        if not found or re.match(r"\s*/|[.,]\d|[.:\\]", line[found.end() :]):
            raise self.error(
                f"{shorten(line)} is not a pitch; write cents with a dot, as in 701.955, "
                "or a ratio, as in 3/2"
            )
        if found["cents"]:
            cents = float(found["cents"])
        else:
            top, bottom = int(found["top"]), int(found["bottom"] or 1)
            if not top or not bottom:
                raise self.error(f"the ratio {shorten(line)} has a zero; use positive numbers")
            cents = 1200 * (math.log2(top) - math.log2(bottom))
        if abs(cents) > MAX_CENTS:
            raise self.error(f"{shorten(line)} is over twenty octaves; check the value")
        return cents


def file_name(path: str) -> PureWindowsPath:
    """The last part of a path, which may have been stored on another system."""
    return PureWindowsPath(PureWindowsPath(path).name)


def read_scale(path: FileCopy) -> Scale:
    lines = _Lines(path)
    lines.next(blank=True)  # This line is the description, which may be empty.
    count = lines.need_whole("the number of notes", 1, MAX_DEGREES)
    pitches, last = [], ""
    for number in range(1, count + 1):
        pitches.append(lines.pitch(last := lines.need(f"pitch {number} of {count}")))
    if pitches[-1] < count:
        raise lines.error(
            f"the last pitch is the period at which the scale repeats, and {shorten(last)} leaves "
            f"no room for {count} notes; leave 1/1 out, and end on the period, such as 2/1"
        )
    if found := re.match(r"\d{3,}(?![\d./]| */)", last):
        warn_once(
            f"{path}: a number with no dot is a ratio, so this scale repeats at {found[0]}/1; "
            f"if cents were meant, write them as {found[0]}.0"
        )
    return Scale(file_name(path).stem, (0.0, *pitches[:-1]), pitches[-1])


def read_key_map(path: FileCopy, scale: Scale) -> KeyMap:
    lines = _Lines(path)
    size = lines.need_whole("the map's size", 0, MAX_DEGREES)
    first = lines.need_whole("the first key", 0, 127)
    last = lines.need_whole("the last key", first, 127)
    middle = lines.need_whole("the middle key", 0, 127)
    reference = lines.need_whole("the reference key", 0, 127)
    line = lines.need("the reference frequency")
    found = re.match(r"\d+(\.\d*)?(?![\d,.])", line)
    if not found or not 1 <= float(found[0]) <= 50_000:
        raise lines.error(f"the reference frequency is {shorten(line)}; give Hz, as in 440.0")
    octave_degree = lines.need_whole("the octave's degree", 0, MAX_DEGREES)
    pattern = []
    for _ in range(size):
        entry = lines.next() or "x"  # Unmapped keys at the end may be left out.
        unmapped = entry[0] in "xX"
        pattern.append(None if unmapped else lines.whole(entry, "a degree", -9999, 9999))
    keys = KeyMap(first, last, middle, reference, float(found[0]), octave_degree, tuple(pattern))
    if keys.cents(scale, reference) is None:
        raise SettingsError(
            f"{path}: the reference key {reference} is unmapped, so {found[0]} Hz tunes nothing; "
            f"give entry {(reference - middle) % size + 1} of the map a degree, or name another key"
        )
    return keys
