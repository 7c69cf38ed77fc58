"""What the tuner makes of one frame."""

import math
from typing import NamedTuple

from tracker.dsp.zoom.close import Line, spread_cents
from tracker.music.tuning import Target


def cue_of(cents: float, tolerance: float) -> str:
    return "in tune" if abs(cents) <= tolerance else "flat" if cents < 0 else "sharp"


class Reading(NamedTuple):
    time: float
    target: Target | None = None
    f0: float = math.nan
    cents: float = math.nan
    in_tune: bool = False
    lines: tuple[Line, ...] = ()
    """The note's strings or reeds, lowest first; none while that is not known."""
    strings: tuple[tuple[Target, float], ...] = ()
    """For a strum: each string and its cents, which are NaN where it has no sure reading."""

    @property
    def cue(self) -> str:
        if self.in_tune:
            return "in tune"
        if self.target and self.lines[1:] and self.lines[0].hz < self.target.hz < self.lines[-1].hz:
            return "beating"
        return "flat" if self.cents < 0 else "sharp"

    @property
    def spread_cents(self) -> float:
        return spread_cents(self.lines)

    @property
    def beat_hz(self) -> float:
        """Between the first partials of the two strongest lines."""
        strongest = [line.hz for line in sorted(self.lines, key=lambda line: -line.db)[:2]]
        return abs(strongest[0] - strongest[-1]) if strongest else math.nan
