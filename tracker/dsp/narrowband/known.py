"""Lines near a pitch that is known beforehand, whatever else sounds."""

import math
from functools import lru_cache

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


def lines_near(tape: Tape, hz: float, seconds: float, end: float) -> list[Line]:
    """The lines that stand clear of the noise, the strongest first, in a window that ends at `end`.
    They lie within three tenths of `hz`, and within 320 Hz of it."""
    rate = min(BAND * min(hz, 1000), (tape.rate / 2 - hz) / USABLE_BAND)
    if rate * seconds < LEAST_VALUES:
        return []
    band = baseband(tape, hz, rate, end - seconds, end)
    if band.seconds < 0.5 * seconds:
        return []
    size = band.values.size - band.values.size % 8 * (band.values.size > 100)  # This is quicker.
    taper, bins, gains = _layout(size)
    spectrum = np.fft.fft(band.values[-size:] * taper, PADDING * size)
    sizes = np.abs(spectrum[bins]) / gains + 1e-12
    clear, inner = 10 ** (CLEAR_DB / 20), sizes[1:-1]
    least = max(clear * _median(sizes), sizes.max() / 10 ** (RANGE_DB / 20))
    tops = 1 + np.flatnonzero((inner > least) & (inner > sizes[:-2]) & (inner >= sizes[2:]))
    apart = np.abs(tops[:, None] - tops) / PADDING
    leaks = windows.side_lobe("hann", apart + 1e-3) * sizes[tops]
    tops = tops[
        sizes[tops]
        > OVER_LEAKS * (leaks * (sizes[tops] > sizes[tops, None])).max(axis=1, initial=0)
    ]
    floors = [max(_median(sizes[:top]), _median(sizes[top + 1 :])) for top in tops]
    tops = tops[sizes[tops] > clear * np.array(floors)]
    offsets, heights = bias.interpolate(
        np.log(sizes[np.add.outer([-1, 0, 1], tops)]), bias.correction("hann", PADDING)
    )
    places = hz + (bins[tops] + offsets) * band.rate / spectrum.size
    return sorted(
        map(Line, places.tolist(), (DB_A_NEPER * heights).tolist()), key=lambda line: -line.db
    )


@lru_cache(maxsize=64)
def _layout(size: int) -> tuple[Floats, Array, Array]:
    """The window, the usable bins of its padded spectrum in order, and the filter's gain at
    each."""
    reach = math.ceil(USABLE_BAND * PADDING * size)
    bins = np.arange(1 - reach, reach)
    return windows.taper("hann", size) / 2, bins, gain(bins / (PADDING * size))


def _median(sizes: Floats) -> float:
    """It takes a tenth of the time of NumPy's."""
    return float(np.sort(sizes)[sizes.size // 2])


def line_near(tape: Tape, hz: float, end: float) -> Line | None:
    """The strongest of those within a semitone of `hz`."""
    lines = lines_near(tape, hz, window_seconds(hz), end)
    return next((line for line in lines if hz / SEMITONE < line.hz < hz * SEMITONE), None)
