"""Every open string of a strum, from one spectrum.

Each string tries every pitch and stiffness near its target, and takes the series that holds the
most lines. Those lines are then its own, and count for little with the others. That matters, as
every low partial of a guitar's top two strings lies on one of the bottom two's.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tracker.base.frame import Floats, Samples
from tracker.dsp.narrowband.estimator import SIGMAS
from tracker.dsp.narrowband.offsets import Offsets
from tracker.dsp.narrowband.partials import CENTS
from tracker.dsp.stiffness import partial_ratio
from tracker.strings.expected import BASS_SPREAD, string_series
from tracker.strings.lines import LEAST_SNR_DB, lines_in
from tracker.strings.series import RIVAL_SHARE

CENT_STEP = 0.25
OFFSETS = np.arange(-60, 60.1, 0.5)  # These distances from the target are tried, in cents.
STIFFNESS = np.concatenate([[0], np.geomspace(6e-6, 4e-4, 24)])
NUMBERS = np.arange(1, 17)
_RATIOS = partial_ratio(NUMBERS, STIFFNESS[:, None])
_PLACES = np.rint((OFFSETS[:, None, None] + 1200 * np.log2(_RATIOS)) / CENT_STEP).astype(int)
TOP_HZ = 5000.0
LOWEST_HZ = 16.0
# If the first half is over this many times as loud as the second, the strings were damped.
MOST_DECAY = 10.0
ROUNDS = 2  # Each string chooses its series this many times, in view of the others' choices.

MATCH_CENTS = 2.2  # A real partial lies this near to its string's series.
MATCH_BINS = 0.15  # Its neighbours pull it by this many bins more.
CLEAR_DB = 20.0  # A line's weight rises by 1 for this many dB over the least that makes a line.
RANGE_DB = 60.0  # Its weight falls with its level, to 0 at this far under the strongest line.
FALL = 0.4  # Partial k has a weight of k to the minus this power.
CLAIMED = 0.1  # A line that another string has taken keeps this share of its weight.
LEAST_SCORE = 0.9  # A string that sounded has at least this score.
LEAST_POWER = 1e-3  # It also has at least this share of the power.
# This many low partials must have this weight together, since higher lines may be a low string's,
# beyond those that it claims.
LOW_PARTIALS, LEAST_LOW = 4, 0.5
PULLED_BINS = 0.03  # Its neighbours pull a string's own line this far, and a shared one further.
SAG_CENTS = 0.5  # Partials fade unevenly while the pitch sags, which sets them this far apart.
LEAST_CLAIM = 0.2  # A line that fits a string's series less well than this is not measured.
RIVAL_CENTS = 5.0  # A string has no reading if a pitch this far off has RIVAL_SHARE of its score.


class StringPitch(NamedTuple):
    cents: float
    """Its distance from its target, or NaN if it is unsure or did not sound."""
    uncertainty_cents: float
    """Half the width of a 95 % interval."""
    power: float


class _Series(NamedTuple):
    cents: float
    score: float
    rival: float
    claims: Floats
    """How well each line fits it, from 0 to 1."""
    numbers: NDArray[np.int64]
    """Which partial each line would be."""
    stiffness: float


class _Spectrum:
    def __init__(self, samples: Samples, rate: float) -> None:
        """The decay is undone first, or the sharp start would outweigh the rest."""
        early, late = (half.std() + 1e-9 for half in np.array_split(samples, 2))
        gain = min(early / late, MOST_DECAY) ** 2
        samples = samples * np.geomspace(1, gain, samples.size, dtype=np.float32)
        self.lines = lines = lines_in(samples, rate, min(TOP_HZ, 0.49 * rate))
        self.cents = 1200 * np.log2(np.maximum(lines.hz, LOWEST_HZ) / LOWEST_HZ)
        self.width = np.hypot(MATCH_CENTS, 1731 * MATCH_BINS / lines.seconds / lines.hz)
        loudness = 1 + 10 * np.log10(lines.power / lines.power.max(initial=1e-30)) / RANGE_DB
        clarity = np.minimum((lines.snr_db - LEAST_SNR_DB) / CLEAR_DB + 0.3, 1)
        self.weight = clarity * np.sqrt(np.maximum(loudness, 0))
        reach = np.arange(-60, 61)
        self._cells = np.maximum(np.rint(self.cents / CENT_STEP).astype(int)[:, None] + reach, 0)
        self._shapes = np.exp(-0.5 * (reach * CENT_STEP / self.width[:, None]) ** 2)

    def best_series(self, hz: float, free: Floats) -> _Series:
        if not self.cents.size:
            return _Series(0.0, 0.0, 0.0, self.cents, np.zeros(0, int), 0.0)
        target = 1200 * np.log2(hz / LOWEST_HZ)
        places = _PLACES + round(target / CENT_STEP)
        evidence = np.zeros(max(places.max(), self._cells.max(initial=0)) + 1)
        np.maximum.at(evidence, self._cells, self._shapes * (self.weight * free)[:, None])
        scores = evidence[places] @ NUMBERS**-FALL
        row, column = np.unravel_index(scores.argmax(), scores.shape)
        rival = scores[np.abs(OFFSETS - OFFSETS[row]) > RIVAL_CENTS].max()
        off = self.cents[:, None] - target - OFFSETS[row] - 1200 * np.log2(_RATIOS[column])
        nearest = np.abs(off).argmin(axis=1)
        off = off[np.arange(nearest.size), nearest]
        claims = np.exp(-0.5 * (off / self.width / 1.5) ** 2)
        cents, stiffness = float(OFFSETS[row]), float(STIFFNESS[column])
        return _Series(cents, scores[row, column], rival, claims, nearest + 1, stiffness)

    def measure(self, series: _Series, hz: float, free: Floats) -> tuple[float, float]:
        """A string's cents from `hz` and their uncertainty, as the needle weighs its partials.
        A line is less sure if it is weak, or if another string may have it."""
        lines, cents, weights = self.lines, np.zeros(NUMBERS.size), np.full(NUMBERS.size, 1e-12)
        error_hz = np.hypot(lines.sigma_hz, PULLED_BINS / lines.seconds / free)
        variance = (CENTS * error_hz / lines.hz) ** 2 + SAG_CENTS**2
        precision = (series.claims > LEAST_CLAIM) * self.weight**2 / variance
        for line in precision.argsort():  # The best line for each partial comes last.
            if precision[line]:
                number = series.numbers[line]
                cents[number - 1] = CENTS * np.log(lines.hz[line] / (number * hz))
                weights[number - 1] = precision[line]
        offsets = Offsets(string_series(NUMBERS.size, series.stiffness, BASS_SPREAD))
        for _ in range(2):
            offsets.learn(cents, weights, math.inf)
        pitch, squared_error = offsets.pitch(cents, weights)
        return pitch, SIGMAS * math.sqrt(squared_error)

    def free_of(self, others: list[_Series]) -> Floats:
        claims = [other.claims for other in others if self.sounded(other)]
        return np.asarray(1 - (1 - CLAIMED) * np.max([0 * self.cents, *claims], axis=0))

    def sounded(self, series: _Series) -> bool:
        """Whether a string with this series was played. Partials whose numbers are all multiples of
        one number belong to a string that much higher."""
        held = series.claims * self.weight * series.numbers**-FALL
        return series.score > LEAST_SCORE and all(
            held @ (series.numbers % by > 0) > 0.25 * held.sum() for by in (2, 3, 5)
        )


def read_strum(samples: Samples, rate: float, targets_hz: Sequence[float]) -> list[StringPitch]:
    spectrum, found = _Spectrum(samples, rate), dict[float, _Series]()

    def free(hz: float) -> Floats:
        return spectrum.free_of([series for other, series in found.items() if other != hz])

    for hz in sorted(set(targets_hz)) * ROUNDS:
        found[hz] = spectrum.best_series(hz, free(hz))

    def heard(hz: float) -> StringPitch:
        series = found[hz]
        if not spectrum.sounded(series):
            return StringPitch(np.nan, np.nan, 0.0)
        own = series.claims * free(hz)
        power = float(own @ spectrum.lines.power)
        low = (own * spectrum.weight) @ (series.numbers <= LOW_PARTIALS)
        if power < LEAST_POWER * spectrum.lines.power.sum() or low < LEAST_LOW:
            return StringPitch(np.nan, np.nan, 0.0)
        if series.rival >= RIVAL_SHARE * series.score:
            return StringPitch(np.nan, np.nan, power)
        return StringPitch(*spectrum.measure(series, hz, free(hz)), power)

    return list(map(heard, targets_hz))
