"""How the short window's level and spectrum are changing, which is the evidence for an onset.

An attack raises the level. It also fills the valleys between the partials with noise, which shows
even when a ringing string is struck again no louder. The spectral flux is taken against the highest
nearby bin, so that vibrato adds none (Böck and Widmer 2013).
"""

import numpy as np

from tracker.dsp.pitch.resolutions import RANGE_DB
from tracker.dsp.qifft.spectrum import BITS_A_DB, Spectrum, db_to_unit, fast_log
from tracker.dsp.runtime.jit import kernel
from tracker.dsp.runtime.records import F32, Array, Record, each

# The bands end at these bins, which are near 400, 1200, 3200 and 8000 Hz.
EDGES = (1, 18, 52, 140, 350)
BANDS = len(EDGES) - 1
# This many ticks are remembered. That is more than two periods of A0, whose level flutters in a
# short window.
TICKS = 8
PEAK_FALL_DB = 0.015  # The loudest recent level falls by this much at each tick.
QUIET_RISE_DB = 0.02  # The quietest rises by this much.
FEATURES = 6 + 3 * BANDS


class Flux(Record):
    """Its levels are on the scale of `spectrum.fast_log`."""

    ticks: int
    loudest: float
    quietest: float
    # The first row is the whole level, and the rest are each band's mean.
    levels: Array = each("f8", (1 + BANDS, TICKS))
    spectra: Array = each("i4", (3, EDGES[-1] + 2))


@kernel
def _compare(history: Array, ticks: int, level: float) -> tuple[float, float]:
    """Add a level; return its rise over that of two ticks ago, and over the highest before."""
    if ticks == 0:
        for at in range(TICKS):
            history[at] = level
    highest = history[ticks % TICKS]
    for back in range(3, TICKS):
        highest = max(highest, history[(ticks - back) & (TICKS - 1)])
    history[ticks % TICKS] = level
    return level - history[(ticks - 2) & (TICKS - 1)], level - highest


@kernel
def _band(bits: Array, now: Array, before: Array, least: int) -> tuple[float, float]:
    """A band's mean level, and its mean rise over the highest nearby bin of an older spectrum."""
    level = rise = F32(0)
    for k in range(bits.size):
        now[k] = here = max(bits[k], np.int32(least))
        level += F32(here)
        rise += F32(max(np.int32(here - max(before[k], before[k + 1], before[k + 2])), np.int32(0)))
    return float(level / max(bits.size, 1)), float(rise / max(bits.size, 1))


@kernel
def measure_flux(flux: Flux, spectrum: Spectrum, bins: int, power: float, out: Array) -> None:
    """Write `FEATURES` values from 0 to 1, for the latest spectrum.

    Six describe the whole level, against the last ticks and against the loudest and quietest of the
    last seconds. Three for each band describe its step, its rise and its flux.
    """
    level, ticks = float(fast_log(F32(power + 1e-14))), flux.ticks
    flux.loudest = max(level, flux.loudest - PEAK_FALL_DB * BITS_A_DB)
    flux.quietest = min(level, flux.quietest + QUIET_RISE_DB * BITS_A_DB) if ticks else level
    flux.quietest = max(flux.quietest, flux.loudest - RANGE_DB * BITS_A_DB)
    step, rise = _compare(flux.levels[0], ticks, level)
    out[0], out[1], out[2] = (
        db_to_unit(step, -6.0, 6.0),
        db_to_unit(rise, -6.0, 6.0),
        db_to_unit(rise, -30.0, 30.0),
    )
    out[3] = db_to_unit(level - flux.levels[0, (ticks - 1) & (TICKS - 1)], -4.0, 4.0)
    out[4], out[5] = (
        db_to_unit(level - flux.loudest, -60.0, 0.0),
        db_to_unit(level - flux.quietest, 0.0, 50.0),
    )
    now, before = flux.spectra[ticks % 3], flux.spectra[(ticks + 1) % 3]
    for band in range(BANDS):
        low, high = EDGES[band], min(EDGES[band + 1], bins)
        bits = spectrum.power.view(np.int32)[low:high]
        mean, fresh = _band(bits, now[low:], before[low - 1 :], int(level) - RANGE_DB * BITS_A_DB)
        step, rise = _compare(flux.levels[1 + band], ticks, mean)
        at = 6 + 3 * band
        out[at], out[at + 1] = db_to_unit(step, -16.0, 16.0), db_to_unit(rise, -20.0, 20.0)
        out[at + 2] = np.sqrt(db_to_unit(fresh * (ticks > 1), 0.0, 20.0))
    flux.ticks += 1
