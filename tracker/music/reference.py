"""The reference pitch that a performance suggests, with its error bar.

A note's cents from equal temperament are an angle, since 50 cents sharp of one key is 50 flat of
the next. The estimate is the circular mean of those angles. The notes of one key share that key's
own error, as those of one open string do, so each key counts as one observation.
"""

import cmath
import math
from collections import defaultdict
from typing import NamedTuple

CENTS_A_RADIAN = 100 / (2 * math.pi)
FULL_SECONDS = 0.5  # A key has its full weight once it has sounded for this long.
# By Rayleigh's test, notes that belong to no scale, such as those of speech, must agree as well as
# these do less often than this.
CHANCE = 0.05
# Fewer keys than this could hardly pass that test. They are given without an error bar, if they add
# up to this much of one full key, and to this share of what they would if they all agreed.
FEWEST_TESTED, AGREEMENT = 4, 0.85


class Reference(NamedTuple):
    hz: float = math.nan
    """The pitch of A4, within 50 cents of the one assumed; NaN if the notes suggest none."""
    uncertainty_cents: float = math.nan
    """Half the width of its 95 % interval."""


def student_t(degrees: int) -> float:
    """The 97.5th percentile of Student's t, by the Cornish-Fisher series. From three degrees of
    freedom it is right to 1 %, and it spares a batch the import of SciPy."""
    return 1.960 + 2.372 / degrees + 2.823 / degrees**2 + 2.556 / degrees**3 + 1.590 / degrees**4


class ReferenceFinder:
    def __init__(self, a4: float) -> None:
        self._a4 = a4
        self._sums = defaultdict[int, complex](complex)
        self._seconds = defaultdict[int, float](float)

    def add(self, key: int, cents: float, seconds: float) -> None:
        self._sums[key] += cmath.rect(seconds, cents / CENTS_A_RADIAN)
        self._seconds[key] += seconds

    def estimate(self) -> Reference:
        keys = [total / max(self._seconds[key], FULL_SECONDS) for key, total in self._sums.items()]
        if not (resultant := sum(keys)):
            return Reference()
        hz = self._a4 * 2 ** (cmath.phase(resultant) * CENTS_A_RADIAN / 1200)
        if len(keys) < FEWEST_TESTED:
            agreed = abs(resultant) >= AGREEMENT * max(sum(map(abs, keys)), 1)
            return Reference(hz) if agreed else Reference()
        if math.exp(-(abs(resultant) ** 2) / sum(abs(key) ** 2 for key in keys)) > CHANCE:
            return Reference()
        # What lies across the mean's direction is each key's pull on its angle.
        across = sum((key / resultant).imag ** 2 for key in keys) * len(keys) / (len(keys) - 1)
        return Reference(hz, student_t(len(keys) - 1) * math.sqrt(across) * CENTS_A_RADIAN)
