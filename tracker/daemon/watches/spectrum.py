"""A machine's lines round a frequency. One that wobbles or is noisy is a hump, and counts as
one."""

import math
from typing import NamedTuple

import numpy as np

from tracker.dsp.narrowband.known import CLEAR_DB, PADDING, Band

FAINT_DB = 10.0  # A line that is expected need only stand this far over the noise.
SKIRT, SKIRT_OVER_NOISE = 0.2, 2.5  # A hump ends at this share of its height, or so near the noise.
HUMP_BINS = 4.0  # It is wider than this there, where a steady line is three bins wide.
SKIRT_WIDTHS = 3  # Lower peaks within so many of its widths are its skirt, and no lines.
NOISE_BINS = 1.5  # A Hann window spreads a line's power over so many bins.


class Line(NamedTuple):
    hz: float
    db: float
    over_noise_db: float = 0.0

    @property
    def is_clear(self) -> bool:
        return self.over_noise_db > CLEAR_DB


def level_db_at(band: Band, hz: float) -> float:
    """The highest within a bin of that frequency, whether or not it is a line."""
    place = int(np.searchsorted(band.hz, hz))
    return 20 * math.log10(band.sizes[max(place - PADDING, 0) : place + PADDING].max())


def _span_over(sizes: list[float], top: int, least: float) -> range:
    start, stop = top, top + 1
    while start > 0 and sizes[start - 1] >= least:
        start -= 1
    while stop < len(sizes) and sizes[stop] >= least:
        stop += 1
    return range(start, stop)


def lines_in(band: Band | None) -> list[Line]:
    """The strongest comes first."""
    if not band:
        return []
    tops, floors = band.tops(FAINT_DB)
    if not tops.size:
        return []
    found = zip(
        band.sizes[tops].tolist(), tops.tolist(), floors.tolist(), band.lines(tops), strict=True
    )
    sizes = band.sizes.tolist()
    lines, humps = [], list[tuple[range, range, float]]()
    for size, top, floor, (place, db) in sorted(found, reverse=True):
        if any(top in span or (top in skirt and size < least) for span, skirt, least in humps):
            continue
        span = _span_over(sizes, top, max(SKIRT * size, SKIRT_OVER_NOISE * floor))
        # A line on the flank of a stronger one is no part of a hump.
        if len(span) > HUMP_BINS * PADDING and max(sizes[span.start : span.stop]) <= size:
            reach = SKIRT_WIDTHS * len(span)
            humps.append((span, range(span.start - reach, span.stop + reach), SKIRT * size))
            power = band.sizes[span] ** 2
            place = float(band.hz[span] @ power / power.sum())
            db = 10 * math.log10(power.sum() / PADDING / NOISE_BINS)
        lines.append(Line(place, db, 20 * math.log10(size / floor)))
    return lines
