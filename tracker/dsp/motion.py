"""Where each candidate's partials are heading, within the short window.

A window's frequency is that of its loudest moment, and a room prolongs the old pitch over the new.
Both put a moving pitch behind its frame's time. The phases around a peak say whether it swells and
whether it sweeps (Abe and Smith's AM and FM rates), and from those the network judges how far.
"""

from tracker.dsp.jit import F32, Array, Record, kernel
from tracker.dsp.lanes import Lanes, fill, floor, load, store
from tracker.dsp.spectrum import squeezed

PARTIALS = 12
MEANS = 6
FEATURES = 2 * MEANS  # over all the partials, and over the high, swelling ones, which are newest
STRAY = 0.04  # of a partial's frequency: half way to the furthest that is described


@kernel
def _describe(seen: Record, period: Lanes, newest: bool, out: Array) -> None:
    total = stray = spread = swell = sweep = blur = bias = fill(0)
    for i in range(seen.peaks.count):
        place, rising, sweeping = period * seen.peaks.hz[i], seen.swell[i], seen.sweep[i]
        number = max(floor(place + 0.5), 1)
        off = place - number
        share = max(1 - 9 * off * off, 0) * (number < PARTIALS + 1) * seen.weight[i]
        if newest:
            share *= number * (rising * rising)
        off /= abs(off) + STRAY * number
        total, stray, spread = total + share, stray + share * off, spread + share * abs(off)
        swell, sweep = swell + share * rising, sweep + share * sweeping
        blur, bias = blur + share * abs(sweeping), bias + share * (sweeping * (rising - F32(0.5)))
    mean = 1 / (total + 0.001)
    store(out, 0, squeezed(stray * mean, 0.25))
    store(out, 1, spread * mean)
    store(out, 2, swell * mean)
    store(out, 3, squeezed(sweep * mean, 0.25))
    store(out, 4, blur * mean)
    store(out, 5, squeezed(bias * mean, 0.05))


@kernel
def describe_motion(seen: Record, f0: Array, out: Array) -> None:
    """Write `FEATURES` rows from 0 to 1."""
    for part in range(2):
        _describe(seen, 1 / load(f0, 0), part == 1, out[part * MEANS :])
