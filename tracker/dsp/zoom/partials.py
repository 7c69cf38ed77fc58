"""The partials of a known note, each as a baseband signal."""

import math
from typing import NamedTuple

import numpy as np

from tracker.dsp.zoom.baseband import USABLE_BAND, Baseband, baseband
from tracker.dsp.zoom.tape import Tape

CENTS = 1200 / math.log(2)  # in a small ratio's distance from 1

MOST_PARTIALS = 16
TOP_HZ = 5500.0  # but for the first two
REACH = 0.03  # 50 cents on either side of a partial
LEAST_RATE = 100.0  # a slower baseband's filter would use up too much of the note,
NEIGHBOUR = 0.7  # but a rate over this share of f0 would let in the next partial
LEAST_VALUES = 12
NOISY, CLEAR = 0.6, 0.9  # correlation of one value with the next
RANGE_DB = 45.0  # under the strongest partial, where one's say has fallen to nothing


class Zoomed(NamedTuple):
    number: int
    band: Baseband
    hz: float
    """The centre of its power."""
    power: float
    weight: float
    """Its say, from 0 to 1: less if it is weak or noisy."""

    def cycles(self, cents: float) -> float:
        """Of the beat between lines so far apart, in the stretch that was heard."""
        return self.hz * cents / CENTS * self.band.seconds


def zoom_partials(tape: Tape, f0: float, start: float, end: float) -> list[Zoomed]:
    """Each is sought where those below it point, since a stiff string's lie ever sharper."""
    found, stretch = [], 0.0
    for number in range(1, MOST_PARTIALS + 1):
        hz = number * f0 * (1 + stretch * (number**2 - 1))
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
            stretch = max(hz / (number * f0) - 1, 0.0) / (number**2 - 1)
    top = max((partial.power for partial in found), default=0)
    loudness = [1 + 10 * math.log10(partial.power / top) / RANGE_DB for partial in found]
    return [
        partial._replace(weight=partial.weight * loud)
        for partial, loud in zip(found, loudness, strict=True)
        if partial.weight > 0 and loud > 0
    ]
