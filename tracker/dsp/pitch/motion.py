"""Where each candidate's partials are heading, within the short window.

A window's frequency is that of its loudest moment, and a room prolongs the old pitch over the new.
Both put a moving pitch behind its frame's time. The phases around a peak give its rates of
amplitude and frequency modulation (AM and FM; Abe and Smith 2005), and from those the network
judges how far behind it is.
"""

from tracker.dsp.pitch.resolutions import Resolution
from tracker.dsp.qifft.spectrum import soft_sign
from tracker.dsp.runtime.jit import kernel
from tracker.dsp.runtime.records import F32, Array
from tracker.dsp.runtime.simd import Lanes, fill, floor, load, store

PARTIALS = 12  # This many of a candidate's partials are looked at.
# These name the weighted means that describe them. A deviation is a peak's distance from its
# harmonic. The last is the product of the two rates, to which a window's bias is proportional.
DEVIATION, ABSOLUTE_DEVIATION, AM_RATE, FM_RATE, ABSOLUTE_FM_RATE, AM_TIMES_FM = range(6)
MEANS = AM_TIMES_FM + 1
# Each mean is taken over all the partials, and again over the high, growing ones, which are newest.
FEATURES = 2 * MEANS
HALF_DEVIATION = 0.04  # A deviation of this share of a partial's frequency has half the full scale.


@kernel
def _describe(resolution: Resolution, period: Lanes, newest: bool, out: Array) -> None:
    total = deviation = spread = am_sum = fm_sum = fm_size = product = fill(0)
    for i in range(resolution.peaks.count):
        place = period * resolution.peaks.hz[i]
        am, fm = resolution.am_rate[i], resolution.fm_rate[i]
        number = max(floor(place + 0.5), 1)
        off = place - number
        share = max(1 - 9 * off * off, 0) * (number < PARTIALS + 1) * resolution.weight[i]
        if newest:
            share *= number * (am * am)
        off /= abs(off) + HALF_DEVIATION * number
        total, deviation, spread = total + share, deviation + share * off, spread + share * abs(off)
        am_sum, fm_sum = am_sum + share * am, fm_sum + share * fm
        fm_size, product = fm_size + share * abs(fm), product + share * (fm * (am - F32(0.5)))
    mean = 1 / (total + 0.001)
    store(out, DEVIATION, soft_sign(deviation * mean, 0.25))
    store(out, ABSOLUTE_DEVIATION, spread * mean)
    store(out, AM_RATE, am_sum * mean)
    store(out, FM_RATE, soft_sign(fm_sum * mean, 0.25))
    store(out, ABSOLUTE_FM_RATE, fm_size * mean)
    store(out, AM_TIMES_FM, soft_sign(product * mean, 0.05))


@kernel
def describe_motion(resolution: Resolution, f0: Array, out: Array) -> None:
    """Write `FEATURES` rows of values from 0 to 1, for the candidates at these pitches."""
    for part in range(2):
        _describe(resolution, 1 / load(f0, 0), part == 1, out[part * MEANS :])
