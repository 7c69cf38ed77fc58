"""A reading as programs get it, in Python and as the keys of a row."""

import math
from typing import NamedTuple

from tracker.music.notes import cents_between
from tracker.tuner.reading import Reading
from tracker.tuner.setup import Setup


class CloseLine(NamedTuple):
    hz: float
    cents: float
    db: float


class PartialCents(NamedTuple):
    number: int
    cents: float


class StringCents(NamedTuple):
    note: str
    cents: float
    uncertainty_cents: float


class TunerReading(NamedTuple):
    """The keys of `tracker tune`. A missing number is NaN, and a missing note is None.

    `cents` is from the target, and `uncertainty_cents` is half the width of its 95 % interval. A
    `held` reading is an old one, of a note that has sunk into the noise.
    """

    time: float
    note: str | None
    cents: float
    uncertainty_cents: float
    in_tune: bool
    held: bool
    f0: float
    target_hz: float
    overpull_cents: float
    lines: tuple[CloseLine, ...]
    spread_cents: float
    beat_hz: float
    vibrato_hz: float
    vibrato_cents: float
    partials: tuple[PartialCents, ...]
    """Those that the setting `partials` asks for."""
    strings: tuple[StringCents, ...]
    """Each string's reading, with the setting `strum`."""


def named(setup: Setup, reading: Reading) -> TunerReading:
    target, vibrato = reading.target, reading.vibrato
    hz = target.hz if target else math.nan
    return TunerReading(
        time=reading.time,
        note=setup.name(target) if target else None,
        cents=reading.cents,
        uncertainty_cents=reading.uncertainty_cents,
        in_tune=reading.in_tune,
        held=reading.held,
        f0=reading.f0,
        target_hz=hz,
        overpull_cents=target.overpull_cents if target else math.nan,
        lines=tuple(
            CloseLine(each.hz, cents_between(each.hz, hz), each.db) for each in reading.lines
        ),
        spread_cents=reading.spread_cents,
        beat_hz=reading.beat_hz,
        vibrato_hz=vibrato.hz if vibrato else math.nan,
        vibrato_cents=vibrato.cents if vibrato else math.nan,
        partials=tuple(map(PartialCents._make, reading.partials)),
        strings=tuple(StringCents(setup.name(each.target), *each[1:]) for each in reading.strings),
    )
