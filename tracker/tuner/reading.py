"""What the tuner makes of one frame."""

import math
from typing import NamedTuple

from tracker.dsp.narrowband.close import Line, spread_cents
from tracker.dsp.narrowband.estimator import Estimate
from tracker.music.notes import cents_between
from tracker.music.tuning import Target
from tracker.tuner.unison import centre_hz
from tracker.tuner.vibrato import Vibrato

TOO_NOISY = "too noisy to be sure: strike harder, or move closer"
APART_CENTS = 8.0  # Between strings or reeds this far apart, the needle rests at their centre.


def cue_of(cents: float, uncertainty_cents: float, tolerance: float) -> str:
    if abs(cents) > tolerance:
        return "flat" if cents < 0 else "sharp"
    return "in tune" if uncertainty_cents <= tolerance else "unsure"


class StringReading(NamedTuple):
    """One string of a strum. The figures are NaN where it has no reading."""

    target: Target
    cents: float = math.nan
    uncertainty_cents: float = math.nan


class Reading(NamedTuple):
    time: float
    target: Target | None = None
    f0: float = math.nan
    cents: float = math.nan
    uncertainty_cents: float = math.nan
    """Half the width of a 95 % interval."""
    cue: str = ""
    """One of `flat`, `sharp`, `in tune`, `unsure` and `beating`."""
    held: bool = False
    """Whether this is an old reading, of a note that has sunk into the noise."""
    too_noisy: bool = False
    """Whether only its wide interval keeps a settled note from being called in tune or not."""
    lines: tuple[Line, ...] = ()
    """The note's strings or reeds, lowest first; none while that is not known."""
    vibrato: Vibrato | None = None
    strings: tuple[StringReading, ...] = ()
    """Each string's reading, if this is a strum."""
    partials: tuple[tuple[int, float], ...] = ()
    """The number and the cents of each partial that was asked for; NaN where it is not heard."""

    @property
    def in_tune(self) -> bool:
        return self.cue == "in tune" and not self.held

    @property
    def spread_cents(self) -> float:
        return spread_cents(self.lines)

    @property
    def beat_hz(self) -> float:
        """The beat between the first partials of the two strongest lines."""
        strongest = [line.hz for line in sorted(self.lines, key=lambda line: -line.db)[:2]]
        return abs(strongest[0] - strongest[-1]) if strongest else math.nan


def judged(
    time: float, target: Target, found: Estimate, lines: tuple[Line, ...], tolerance: float
) -> Reading:
    """An estimate and the note's close lines, held against a target."""
    hz, uncertainty = found.hz, found.uncertainty_cents
    if spread_cents(lines) > APART_CENTS:
        hz, uncertainty = centre_hz(lines), min(uncertainty, spread_cents(lines) / 2)
    lines = (lines[0]._replace(hz=hz),) if len(lines) == 1 else lines
    cents = cents_between(hz, target.hz)
    cue = cue_of(cents, uncertainty, tolerance)
    if len(lines) > 1:
        low, high = (cents_between(line.hz, target.hz) for line in (lines[0], lines[-1]))
        if max(high - low, -low, high) > tolerance:
            cue = "beating" if low < 0 < high else "flat" if high <= 0 else "sharp"
    unsure = uncertainty > max(tolerance, abs(cents)) and len(lines) < 2
    return Reading(time, target, hz, cents, uncertainty, cue, too_noisy=unsure, lines=lines)
