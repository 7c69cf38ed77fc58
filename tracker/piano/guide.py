"""Which key a survey should strike next, and whether it has enough."""

from collections.abc import Collection
from typing import NamedTuple

from tracker.piano.keyboard import BASS_END, ENOUGH_KEYS, MIDDLE_END

# A curve wants each A, beginning with the easiest. A0 is the end of the keyboard, and so tells a
# very flat piano from a sharp one.
FOR_A_CURVE = (69, 57, 45, 81, 33, 93, 21)
# A pitch raise wants to know how flat each part of the keyboard is, from three keys in an octave.
FOR_A_RAISE = (*range(53, 102, 4), *range(49, 24, -4))
# A key stands in for a wanted one that is this near, since a key may be broken or hard to measure.
CURVE_REACH, RAISE_REACH = 3, 1


class Guidance(NamedTuple):
    wanted: int | None
    """The key that would help most, if any would help much."""
    is_enough: bool
    """Whether the keys so far make a sound curve."""


def _missing(wanted: Collection[int], measured: Collection[int], reach: int) -> list[int]:
    return [key for key in wanted if all(abs(key - each) > reach for each in measured)]


def guide(heard: Collection[int], stiff: Collection[int], *, needs_raise: bool) -> Guidance:
    """Of the keys that were `heard`, only those whose stiffness was clear count towards a curve.
    Yet none is asked for again, as another strike in the same room would seldom do better."""
    enough = len(stiff) >= ENOUGH_KEYS and min(stiff) < BASS_END < MIDDLE_END < max(stiff)
    missing = _missing(FOR_A_CURVE, heard, CURVE_REACH)
    if needs_raise or not enough:
        missing += _missing(FOR_A_RAISE, heard, RAISE_REACH)
    return Guidance(missing[0] if missing else None, enough)
