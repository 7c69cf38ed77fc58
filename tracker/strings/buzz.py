"""The exactly harmonic series that can sound beside a string's own.

A fret's buzz repeats once a period, and a pickup's distortion adds the partials' frequencies. So
beside partial k there can be a line at k times the pitch, and a fan of sums from there upwards. The
string's own partial is the top of that fan, and often the first to die. Counting lines would choose
the harmonic series. So its lines are set aside, and a stiff one is sought among those above them.
"""

from typing import NamedTuple

import numpy as np

from tracker.base.frame import Floats
from tracker.dsp.runtime.records import Array
from tracker.dsp.stiffness import partial_ratio, stiffness_from
from tracker.strings.lines import Lines
from tracker.strings.series import MATCH, NUMBERS, UNISON, Series, best_series, evidence

SHIFTS = np.linspace(-0.012, 0.012, 61)  # The harmonics' pitch is sought within 20 cents of f0.
EXACT = 8e-4  # They lie within this share of their places, which is 1.4 cents.
# A line is one of them within this share of its frequency, plus this many of its window's bins.
ON_SHARE, ON_BINS = 1.5e-3, 0.5
PARTED_BINS = 3.5  # A window parts two lines that lie so many of its bins apart.
RANGE_DB = 20.0  # A line this far under the strongest near its partial counts for nothing.
# A smaller B never parts from the harmonics, and no guitar or bass has a larger one.
STIFFNESS_GRID = np.geomspace(2.5e-5, 2e-3, 90)
PULLS = np.linspace(-MATCH, MATCH, 5)
# Evidence is counted in clear lines. A series loses this much for each place that has none,
# and for each that has one above it, as the string's own is the highest.
MISS, OVERSHOT = 0.25, 0.4
# It takes this many to make a harmonic series, each too far off to be the string's second plane.
LEAST_HARMONICS = 2.0
# A stiff series beside it needs this evidence, or far more if the note is bowed or blown.
LEAST_IF_FADING, LEAST_IF_DRIVEN = 1.0, 5.0
RIVAL_SHARE = 0.95  # Another with this share of its score widens the interval of B.
FAN_NUMBERS = range(5, 15)  # Sums are resolved from these partials, and have not yet died.
FAN_WEIGHT, FAN_LINES = 0.3, 3  # The fan's top is reached by so many lines of this weight.
FAN_SHORTFALL = 1.3  # The string's own B can be this many times that of the highest sums.


class TwoSeries(NamedTuple):
    stiff: Series
    views: list[Lines]
    """The lines without the harmonics that are resolved from it."""
    harmonic_db: float
    """The power of those, against that of the string's partials with the same numbers."""


class Harmonics:
    """The best harmonic series in a note's lines, whether or not there is one."""

    def __init__(self, views: list[Lines], f0: float) -> None:
        self._views = views
        weights = [_prominence(lines, f0) for lines in views]
        places = f0 * (1 + SHIFTS[:, None]) * NUMBERS
        found = np.max(
            [evidence(*each, places, EXACT) for each in zip(views, weights, strict=True)], 0
        )
        best = found.sum(axis=1).argmax()
        self.hz, self._found = float(places[best, 0]), found[best]
        self._off = [self._are_off(lines) for lines in views]
        self._others = [
            (lines.where(off), each[off])
            for lines, each, off in zip(views, weights, self._off, strict=True)
        ]
        """Each window's lines that are no harmonics, with their weights."""

    def _are_off(self, lines: Lines) -> Array:
        distance = np.abs(lines.hz - np.maximum(np.round(lines.hz / self.hz), 1) * self.hz)
        return np.asarray(distance > ON_SHARE * lines.hz + ON_BINS / lines.seconds)

    def _overshoot(self, places: Floats) -> Floats:
        """How many of each series' places have a line above them."""
        lowest = places * (1 + 1.5 * MATCH)
        highest, above = np.maximum(self.hz * (NUMBERS + 0.6), lowest), np.zeros_like(places)
        for lines, weights in self._others:
            total = np.append(0, np.cumsum(weights))
            above = np.maximum(
                above, np.ptp(total[np.searchsorted(lines.hz, [lowest, highest])], 0)
            )
        return np.asarray(np.minimum(above, 1).sum(axis=2))

    def stiff_beside(self, *, fades: bool) -> TwoSeries | None:
        """The string's own series, if both it and the harmonics are there."""
        places = (
            self.hz * (1 + PULLS[:, None, None]) * partial_ratio(NUMBERS, STIFFNESS_GRID[:, None])
        )
        found = np.max([evidence(*each, places) for each in self._others], axis=0)
        runs = np.cumsum((found - MISS) * self._are_apart(places), axis=2)
        scores = runs - OVERSHOT * self._overshoot(places)[..., None]
        stiff = best_series(places, STIFFNESS_GRID, scores, RIVAL_SHARE)
        own = stiff.f0 * partial_ratio(NUMBERS, stiff.stiffness)
        apart = self._are_apart(own)
        found = np.max([evidence(*each, own) for each in self._others], axis=0)
        enough = LEAST_IF_FADING if fades else LEAST_IF_DRIVEN
        if (
            self._found @ (own > self.hz * NUMBERS * (1 + UNISON + MATCH)) < LEAST_HARMONICS
            or np.cumsum((found - MISS) * apart).max() < enough
        ):
            return None
        parted_hz = self.hz * (apart.argmax() + 0.5)
        views = [
            lines.where(off | (lines.hz < parted_hz))
            for lines, off in zip(self._views, self._off, strict=True)
        ]
        return TwoSeries(stiff, views, self._level_db(own[apart], self.hz * NUMBERS[apart]))

    def _are_apart(self, places: Floats) -> Array:
        return np.asarray(places > self.hz * NUMBERS * (1 + MATCH))

    def _level_db(self, own_hz: Floats, harmonic_hz: Floats) -> float:
        """Each line counts with its greatest power in the windows that part it from the other."""
        powers = np.full((2, own_hz.size), 1e-40)
        # A stiff string's high partial can lie on the next harmonic, and then neither is known.
        distance = np.abs(own_hz[:, None] - harmonic_hz)
        nearest = np.minimum(distance.min(axis=0), distance.min(axis=1))
        for lines, off in zip(self._views, self._off, strict=True):
            parted = nearest > np.maximum(PARTED_BINS / lines.seconds, MATCH * own_hz)
            found = _power_at(lines.where(off), own_hz), _power_at(lines.where(~off), harmonic_hz)
            powers = np.maximum(powers, parted * np.array(found))
        return float(10 * np.log10(powers[1].sum() / powers[0].sum()))

    def hidden_stiffness(self) -> float:
        """How large a B the fan of sums points to, where the string's own series was not found."""
        tops = dict.fromkeys(FAN_NUMBERS, 0.0)
        for lines, weights in self._others:
            clear = lines.where(weights > FAN_WEIGHT)
            for number, hz in zip(clear.numbers(self.hz).tolist(), clear.hz, strict=True):
                if number in tops:
                    tops[number] = max(tops[number], stiffness_from(hz / self.hz, number))
        return float(FAN_SHORTFALL * sorted(tops.values())[-FAN_LINES])


def _prominence(lines: Lines, f0: float) -> Floats:
    """1 for the strongest line near each partial, and less for those under it."""
    numbers = lines.numbers(f0)
    tops = np.zeros(numbers.max(initial=0) + 1)
    np.maximum.at(tops, numbers, lines.power)
    return np.asarray(np.maximum(1 + 10 * np.log10(lines.power / tops[numbers]) / RANGE_DB, 0))


def _power_at(lines: Lines, places: Floats) -> Floats:
    near = np.abs(lines.hz - places[:, None]) < 2 * MATCH * places[:, None]
    return np.asarray(near @ lines.power + 1e-40)
