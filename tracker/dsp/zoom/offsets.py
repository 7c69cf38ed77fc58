"""One pitch from many partials, and what that teaches about where each partial lies.

In cents, partial k reads as the pitch, plus the partial's offset from k times the first partial,
plus an error. The offsets have a prior and are learnt as the note goes on, so the pitch does not
jump when one partial fades and the others take over. The pitch is the generalised least-squares
mean of the partials.

Priors and errors have the heavy tails of Student's t. So where the first partial and the rest
disagree, the surer one decides alone, and a clear first partial is the surer.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from tracker.dsp.jit import Array
from tracker.frame import Floats

DEGREES = 3.0  # Stiffness, the pull and the errors have this many degrees of freedom.
MISFIT_DEGREES = 1.5  # Misfits have heavier tails, as pipes and phantom partials are among them.
MEMORY_SECONDS = 1.0  # What was learnt fades, since an organ's pipes can be tuned one by one.
QUORUM = 0.6  # Once fewer than this share of the partials are left, the offsets stay as they are.
ROUNDS = 3  # Each reading takes this many rounds of expectation-maximisation.
APART_CENTS = 2.0  # A string's partials typically miss its series by less than this.
OVERRULING_PARTIALS = 5  # This many partials on one series can overrule the first.
APART_SHARE = 0.3  # That typical miss follows each new reading by this share.
HEARD_WEIGHT = 1e-4  # A partial with less weight than this was not heard.


class Series(NamedTuple):
    """Where a note's partials are expected, in cents above whole multiples of the first."""

    stretched: Callable[[float], Floats]
    """Their places, if the string is stiffer than expected by so many times its prior's scale."""
    pull: Floats
    """The scale of a shift that sets the first partial apart from the series of the rest."""
    misfit: Floats
    """The scale of each one's own distance from the series. It is 0 if that defines the pitch."""

    @property
    def cents(self) -> Floats:
        return self.stretched(0.0)


def _weighted_median(values: Floats, weights: Floats) -> float:
    order = values.argsort()
    sums = weights[order].cumsum()
    return float(values[order[sums.searchsorted(sums[-1] / 2)]])


class Offsets:
    def __init__(self, series: Series) -> None:
        self.series, count = series, series.misfit.size
        self.cents = self.smooth_cents = series.cents
        """The offsets as they are now known, and the same without the pull and the misfits."""
        # The unknowns are the stiffness, the pull and each misfit, in units of their scales.
        self._stiffness, slope = 0.0, series.stretched(1.0) - self.cents
        self._basis = np.column_stack([slope, series.pull, np.diag(series.misfit)])
        self._degrees = np.append([DEGREES] * 2, np.where(series.misfit, MISFIT_DEGREES, DEGREES))
        self._precision = np.ones(self._degrees.size)
        self._information, self._evidence = np.zeros((count, count)), np.zeros(count)
        self._weights, self._apart = np.zeros(count), 0.0
        self.most_heard = 0
        """The most partials that have been heard at once."""
        self.series_error = np.abs(slope)
        """The standard error, in cents, that the unknown stiffness gives each partial's place."""
        self._covariance = self._basis @ self._basis.T

    def learn(self, cents: Floats, weights: Floats, seconds: float) -> None:
        """Take the partials' readings, each with the inverse of its variance, so many seconds
        after the last. The pitch that they have in common is integrated out."""
        heard = weights > HEARD_WEIGHT
        self.most_heard = max(self.most_heard, int(heard.sum()))
        if heard.sum() < max(QUORUM * self.most_heard, 2):
            return
        information = np.diag(weights) - np.outer(weights, weights / weights.sum())
        kept = math.exp(-seconds / MEMORY_SECONDS)
        self._information = kept * self._information + information
        self._evidence = kept * self._evidence + information @ cents
        self._weights = kept * self._weights + weights
        # The series is taken as linear in the stiffness, around the last estimate of that.
        basis = self._basis
        basis[:, 0] = self.series.stretched(self._stiffness + 1) - self.smooth_cents
        mean = self.smooth_cents - self._stiffness * basis[:, 0]
        basis[:, 1:] = self._priors(cents, weights, heard)
        seen = basis.T @ self._information @ basis
        evidence = basis.T @ (self._evidence - self._information @ mean)
        for _ in range(ROUNDS):  # This is expectation-maximisation for a scale mixture of normals.
            covariance = np.linalg.inv(seen + np.diag(self._precision))
            sizes = covariance @ evidence
            squares = sizes**2 + covariance.diagonal()
            self._precision = (self._degrees + 1) / (self._degrees + squares)
        self._covariance, self._stiffness = basis @ covariance @ basis.T, float(sizes[0])
        self.series_error = np.abs(basis[:, 0]) * math.sqrt(covariance[0, 0])
        self.cents, self.smooth_cents = mean + basis @ sizes, self.series.stretched(self._stiffness)

    def _priors(self, cents: Floats, weights: Floats, heard: Array) -> Floats:
        """A column for the pull, and one for each misfit.

        A partial that defines the pitch has no misfit, but its error may last, as hum's does. Only
        many partials that lie on one series can prove that. Where they are few and miss the first,
        or miss each other, as on a steel pan, they were tuned apart and say little of the pitch.
        """
        series = self.series
        if not series.misfit.all():
            off, variance = (cents - self.smooth_cents)[heard], 1 / weights[heard]
            sure = 1 / (variance + APART_CENTS**2)
            misses = np.abs(off - _weighted_median(off, sure))
            apart = _weighted_median(misses, sure)
            if (
                heard[0]
                and np.count_nonzero(misses[1:] < APART_CENTS + variance[1:] ** 0.5)
                < OVERRULING_PARTIALS
            ):
                apart = max(apart, misses[0] - 2 * math.sqrt(variance[0]))
            self._apart += APART_SHARE * (min(apart / APART_CENTS, 4.0) - self._apart)
        looser = 1 + self._apart**4
        misfit = np.where(series.misfit, looser * series.misfit, (self._weights + 1e-3) ** -0.5)
        return np.column_stack([looser * series.pull, np.diag(misfit)])

    def pitch(self, cents: Floats, weights: Floats) -> tuple[float, float]:
        """The pitch in cents that these readings give, and its variance."""
        readings, variance = cents - self.cents, 1 / weights
        expected = variance + self._covariance.diagonal()
        squares = (readings - _weighted_median(readings, 1 / expected)) ** 2 / expected
        variance *= np.maximum((DEGREES + squares) / (DEGREES + 1), 1)
        shares = np.linalg.solve(self._covariance + np.diag(variance), np.ones(cents.size))
        total = shares.sum()
        return float(shares @ readings / total), float(1 / total)
