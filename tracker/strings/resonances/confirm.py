"""A second look at a tap, which tells its modes from one way among many to draw it.

The Cramér-Rao bound holds if the sound is so many pure exponentials. A real drum's is not, and
another fit of it has other lines. A mode is the same in any part of the ring, so a part is fitted
afresh. What does not come back is no mode, and the rest is no surer than the two fits agree.
"""

import math
from typing import NamedTuple

from tracker.base.frame import Samples
from tracker.strings.resonances.fit import fit_sinusoids
from tracker.strings.resonances.sinusoids import Sinusoid, likeness, sized

LATER_SECONDS, SHARE = 0.01, 0.6  # The part begins this much later, and ends at this share,
LEAST_SECONDS = 0.5  # or after this time, which the lowest modes need.
ALIKE = 0.5  # A sinusoid has come back if a new one has this squared correlation with it.


class Confirmed(NamedTuple):
    sinusoid: Sinusoid
    sigma_hz: float
    sigma_nepers: float
    """The standard error of the logarithm of its decay."""


def _against(first: Sinusoid, second: Sinusoid) -> Confirmed:
    """Two fits differ by the root of two times the error of either."""
    hz = (first.hz - second.hz) / math.sqrt(2)
    nepers = math.log(first.decay / second.decay) / math.sqrt(2)
    return Confirmed(
        first,
        math.hypot(first.sigma / (2 * math.pi), hz),
        math.hypot(first.sigma / first.decay, nepers),
    )


def confirmed(found: list[Sinusoid], samples: Samples, rate: float) -> list[Confirmed]:
    """Those that come back, with the sizes that they have without the others."""
    part = samples[
        round(LATER_SECONDS * rate) : round(max(SHARE * samples.size, LEAST_SECONDS * rate))
    ]
    again = [each for each in fit_sinusoids(part, rate) if each.decay > 0]
    twins = {}
    for each in found:
        alike = [likeness(each, other, samples.size / rate) for other in again]
        if max(alike, default=0) > ALIKE:
            twins[each] = again[alike.index(max(alike))]
    return list(map(_against, sized(samples, rate, list(twins))[0], twins.values()))
