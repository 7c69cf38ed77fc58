"""Lines near a pitch that is known beforehand, whatever else sounds."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from tracker.base.frame import DB_A_NEPER, Floats
from tracker.dsp.narrowband.baseband import USABLE_BAND, baseband, gain
from tracker.dsp.narrowband.close import Line
from tracker.dsp.narrowband.tape import Tape
from tracker.dsp.qifft import bias, windows
from tracker.dsp.runtime.records import Array

SEMITONE = 2 ** (1 / 12)
PERIODS = 60  # The window holds this many periods, so that a semitone is three and a half bins.
SHORTEST_SECONDS, LONGEST_SECONDS = 0.12, 1.5
# The baseband's rate is this share of the pitch, wide enough to tell a line from a hump of noise.
BAND = 0.8
PADDING = 4
CLEAR_DB = 15.0  # A line must stand this far over the median on its noisier side.
RANGE_DB = 70.0  # Further under the strongest, the filter's own leaks would pass for lines.
OVER_LEAKS = 2.0  # A line stands this many times over a stronger one's sidelobes.
LEAST_VALUES = 12


def window_seconds(hz: float) -> float:
    return min(max(PERIODS / hz, SHORTEST_SECONDS), LONGEST_SECONDS)


class Band(NamedTuple):
    """A spectrum that reaches three tenths of a frequency to either side of it, or 320 Hz."""

    hz: Floats
    sizes: Floats
    """The amplitude at each."""

    def tops(self, clear_db: float) -> tuple[Array, Floats]:
        """The places of the peaks that stand so far over the noise on their noisier side, and that
        noise."""
        sizes, inner, clear = self.sizes, self.sizes[1:-1], 10 ** (clear_db / 20)
        least = max(clear * float(quick_median(sizes)), sizes.max() / 10 ** (RANGE_DB / 20))
        tops = 1 + np.flatnonzero((inner > least) & (inner > sizes[:-2]) & (inner >= sizes[2:]))
        if not tops.size:
            return tops, sizes[tops]
        leaks = windows.side_lobe("hann", np.abs(tops[:, None] - tops) / PADDING) * sizes[tops]
        leaks *= sizes[tops] > sizes[tops, None]
        tops = tops[sizes[tops] > OVER_LEAKS * leaks.max(axis=1, initial=0)]
        floors = np.array(
            [
                max(float(quick_median(side)) for side in (sizes[:top], sizes[top + 1 :]))
                for top in tops
            ]
        )
        is_clear = sizes[tops] > clear * floors
        return tops[is_clear], floors[is_clear]

    def lines(self, tops: Array) -> list[Line]:
        logs = np.log(self.sizes[np.add.outer([-1, 0, 1], tops)])
        offsets, heights = bias.interpolate(logs, bias.correction("hann", PADDING))
        places = self.hz[tops] + offsets * (self.hz[1] - self.hz[0])
        return list(map(Line, places.tolist(), (DB_A_NEPER * heights).tolist()))


def band_near(tape: Tape, hz: float, seconds: float, end: float) -> Band | None:
    """That of a window which ends at `end`, if enough of it has been heard."""
    rate = min(BAND * min(hz, 1000), (tape.rate / 2 - hz) / USABLE_BAND)
    if rate * seconds < LEAST_VALUES:
        return None
    band = baseband(tape, hz, rate, end - seconds, end)
    if band.seconds < 0.5 * seconds:
        return None
    size = band.values.size - band.values.size % 8 * (band.values.size > 100)  # This is quicker.
    taper, bins, gains = _layout(size)
    spectrum = np.fft.fft(band.values[-size:] * taper, PADDING * size)
    return Band(hz + bins * (band.rate / spectrum.size), np.abs(spectrum[bins]) / gains + 1e-12)


@lru_cache(maxsize=64)
def _layout(size: int) -> tuple[Floats, Array, Array]:
    """The window, the usable bins of its padded spectrum in order, and the filter's gain at
    each."""
    reach = math.ceil(USABLE_BAND * PADDING * size)
    bins = np.arange(1 - reach, reach)
    return windows.taper("hann", size) / 2, bins, gain(bins / (PADDING * size))


def quick_median(values: Array) -> Array:
    """The upper median along the last axis, in a tenth of the time that NumPy's takes."""
    return np.sort(values)[..., values.shape[-1] // 2]


def line_near(tape: Tape, hz: float, end: float) -> Line | None:
    """The strongest line within a semitone of `hz`, if it stands clear of the noise."""
    band = band_near(tape, hz, window_seconds(hz), end)
    lines = band.lines(band.tops(CLEAR_DB)[0]) if band else []
    near = (line for line in lines if hz / SEMITONE < line.hz < hz * SEMITONE)
    return max(near, key=lambda line: line.db, default=None)
