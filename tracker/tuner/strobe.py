"""The strobe: each partial's phase against that partial's target, from the needle's estimator."""

import math
from typing import NamedTuple

from tracker.base.frame import SILENCE_DB
from tracker.dsp.narrowband.estimator import NoteEstimator, PartialReading
from tracker.music.notes import cents_between
from tracker.music.tuning import Target
from tracker.tuner.reading import Reading
from tracker.tuner.setup import Setup

BANDS = 4
RANGE_DB = 36.0  # A band goes from full brightness to none over this range.
WEAK_DB = 24.0  # A partial further than this under the strongest never gets fully bright.
# Full brightness needs this much less each second, so a soft note gets bright again.
RECOVERY_DB = 2.0
SURE_CENTS = 0.7  # A partial with a smaller standard error than this is believed.
OWN_CENTS = 3.0  # A partial this far from its string's series is no misfit, but is tuned apart.


class Band(NamedTuple):
    number: int
    turns: float = 0.0
    """The phase, from 0 to 1. It grows while the partial is sharp."""
    turns_a_second: float = 0.0
    cents: float = math.nan
    """Its distance from the partial's target."""
    db: float = math.nan
    brightness: float = 0.0
    """From 0 to 1."""


def band_numbers(setup: Setup, target: Target | None) -> tuple[int, ...]:
    """The partials that were chosen, or else the first four. In a piano's bass, they end at the
    partial that is listened to."""
    first = max(1, target.partial - BANDS + 1) if target else 1
    return setup.settings.tuner.partials or tuple(range(first, first + BANDS))


def _target_hz(setup: Setup, estimator: NoteEstimator, target: Target, number: int) -> float:
    """Where a partial belongs.

    A band takes its partial's own place in the series as the needle does, so the two agree. But a
    partial that lies far off the series shows its distance. Chosen partials are held against exact
    multiples, or on a piano against the profile.
    """
    offsets, index = estimator.offsets, number - 1
    if setup.settings.tuner.partials:
        cents = offsets.series.cents[index] if setup.piano else 0.0
    else:
        misfit = offsets.cents[index] - offsets.smooth_cents[index]
        cents = offsets.smooth_cents[index] + misfit / (1 + (misfit / OWN_CENTS) ** 4)
    return number * target.hz * math.pow(2, cents / 1200)


def _partial(estimator: NoteEstimator, reading: Reading, number: int) -> PartialReading | None:
    """Under a vibrato, or between close lines, its frequency goes to the centre with the needle."""
    partial = estimator.partial(number)
    if partial and (reading.vibrato or len(reading.lines) > 1):
        return partial._replace(hz=partial.hz * reading.f0 / estimator.hz)
    return partial


def with_chosen_partials(setup: Setup, estimator: NoteEstimator, reading: Reading) -> Reading:
    """The reading, with the cents of each partial that `--partials` names."""

    def cents(number: int) -> float:
        if not (reading.target and (partial := _partial(estimator, reading, number))):
            return math.nan
        return cents_between(partial.hz, _target_hz(setup, estimator, reading.target, number))

    chosen = setup.settings.tuner.partials or ()
    return reading._replace(partials=tuple((number, cents(number)) for number in chosen))


class Strobe:
    def __init__(self) -> None:
        self._estimator: NoteEstimator | None = None
        self._peaks_db: dict[int, float] = {}
        self._target_turns: dict[int, float] = {}
        self._time = 0.0

    def _band(self, number: int, partial: PartialReading, target_hz: float, seconds: float) -> Band:
        """The target's phase is summed from look to look, as its place is still being learnt."""
        turns = (self._target_turns.get(number, 0.0) + target_hz * seconds) % 1
        peak_db = self._peaks_db.get(number, SILENCE_DB) - RECOVERY_DB * seconds
        self._target_turns[number], self._peaks_db[number] = turns, max(peak_db, partial.db)
        speed, cents = partial.hz - target_hz, cents_between(partial.hz, target_hz)
        return Band(number, (partial.turns - turns) % 1, speed, cents, partial.db)

    def _shown(
        self, setup: Setup, estimator: NoteEstimator, reading: Reading, number: int, seconds: float
    ) -> Band:
        """Unless it was chosen, a band is dark if it contradicts the needle and is not sure of
        that, or is a first partial that the needle has overruled. The room has then spoilt it."""
        if not (reading.target and (partial := _partial(estimator, reading, number))):
            return Band(number)
        hz = _target_hz(setup, estimator, reading.target, number)
        band = self._band(number, partial, hz, seconds)
        unsure = number == 1 or partial.error_cents > SURE_CENTS
        contradicts = abs(band.cents - reading.cents) > max(OWN_CENTS, reading.uncertainty_cents)
        return (
            Band(number) if unsure and contradicts and not setup.settings.tuner.partials else band
        )

    def _lit(self, band: Band) -> Band:
        if math.isnan(band.db):
            return band
        full_db = max(self._peaks_db[band.number], max(self._peaks_db.values()) - WEAK_DB)
        return band._replace(brightness=max(0.0, 1 + (band.db - full_db) / RANGE_DB))

    def look(self, setup: Setup, estimator: NoteEstimator | None, reading: Reading) -> list[Band]:
        numbers = band_numbers(setup, reading.target)
        if not (reading.target and estimator):
            return [Band(number) for number in numbers]
        if estimator is not self._estimator:
            self._estimator, self._peaks_db, self._target_turns = estimator, {}, {}
        seconds, self._time = max(estimator.end - self._time, 0.0), estimator.end
        bands = [self._shown(setup, estimator, reading, number, seconds) for number in numbers]
        late = reading.time - estimator.end  # A long span is not measured at every frame.
        return [
            self._lit(band._replace(turns=(band.turns + late * band.turns_a_second) % 1))
            for band in bands
        ]
