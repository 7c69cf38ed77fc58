"""The partials of a known note, each as a baseband signal."""

import math
from typing import NamedTuple

import numpy as np

from tracker.dsp.narrowband.baseband import USABLE_BAND, Baseband, baseband
from tracker.dsp.narrowband.tape import Tape
from tracker.dsp.stiffness import partial_ratio, stiffness_from

CENTS = 1200 / math.log(2)  # A ratio has this many cents for each unit of its natural logarithm.

MOST_PARTIALS = 16
TOP_HZ = 5500.0  # No partial above this is used, but for the first two.
REACH = 0.03  # A partial is sought within this share of its frequency, which is 50 cents.
LEAST_RATE = 100.0  # The filter of a slower baseband would use up too much of the note.
NEIGHBOUR = 0.7  # A baseband with a rate over this share of f0 would let in the next partial.
LEAST_VALUES = 12
# A partial's weight runs from 0 to 1 as its lag-one autocorrelation runs between these.
NOISY, CLEAR = 0.6, 0.9
RANGE_DB = 45.0  # Its weight also falls with its level, to 0 at this far under the strongest.


class Zoomed(NamedTuple):
    number: int
    band: Baseband
    hz: float
    """The centre of its power."""
    power: float
    weight: float
    """From 0 to 1, and less if it is weak or noisy."""

    def cycles(self, cents: float) -> float:
        """How many cycles of the beat between lines so far apart this partial holds."""
        return self.hz * cents / CENTS * self.band.seconds


def zoom_partials(tape: Tape, f0: float, start: float, end: float) -> list[Zoomed]:
    """The partials between these times. Each is sought where the last clear one points, since a
    stiff string's partials lie ever sharper."""
    found, stiffness = [], 0.0
    for number in range(1, MOST_PARTIALS + 1):
        hz = f0 * partial_ratio(number, stiffness)
        if hz * (1 + REACH) > tape.rate / 2 or (hz > TOP_HZ and number > 2):
            break
        rate = min(max(REACH * hz / USABLE_BAND, LEAST_RATE), NEIGHBOUR * f0)
        band = baseband(tape, hz, rate, start, end)
        energy = np.vdot(band.values, band.values).real
        if band.values.size < LEAST_VALUES or not energy:
            continue
        turn = np.vdot(band.values[:-1], band.values[1:]) / energy
        hz += float(np.angle(turn)) * band.rate / (2 * math.pi)
        clarity = min((abs(turn) - NOISY) / (CLEAR - NOISY), 1.0)
        found.append(Zoomed(number, band, hz, energy / band.values.size, clarity))
        if number > 2 and clarity == 1:
            stiffness = max(stiffness_from(hz / f0, number), 0.0)
    top = max((partial.power for partial in found), default=0)
    loudness = [1 + 10 * math.log10(partial.power / top) / RANGE_DB for partial in found]
    return [
        partial._replace(weight=partial.weight * loud)
        for partial, loud in zip(found, loudness, strict=True)
        if partial.weight > 0 and loud > 0
    ]
