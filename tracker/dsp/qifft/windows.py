"""The analysis windows, all sums of cosines. A bin here is one cycle a window: fs/M."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from tracker.base.frame import Floats


class Shape(NamedTuple):
    cosines: tuple[float, ...]
    """Weights of the cosines of 0, 1, ... cycles a window, taken about its centre."""
    side_lobes: tuple[float, float, float]
    """(top, a, b): at d bins from a peak no side lobe exceeds min(top, a/d + b/d³) of it."""
    least_periods: float
    """The shortest window, in periods of f0, in which the partials do not mask each other."""


WINDOWS = {
    "rectangular": Shape((1.0,), (0.22, 0.32, 0.0), 8.0),
    "hann": Shape((0.5, 0.5), (0.027, 0.0, 0.39), 3.2),
    "hamming": Shape((0.54, 0.46), (0.0075, 0.048, 0.0), 3.2),
    "blackman": Shape((0.42, 0.5, 0.08), (0.0013, 0.0, 0.14), 3.3),
}


SIDE_LOBE_MARGIN = 2.0  # A peak must have this many times the side lobes that reach it.


@lru_cache(maxsize=8)
def taper(window: str, size: int) -> Floats:
    """The window's samples, scaled so that a sine of amplitude 1 makes a peak of height 1."""
    angle = 2 * np.pi * (np.arange(size) - (size - 1) / 2) / size
    shape = np.sum([a * np.cos(k * angle) for k, a in enumerate(WINDOWS[window].cosines)], axis=0)
    return np.asarray(2 * shape / shape.sum())


def side_lobe(window: str, bins: Floats) -> Floats:
    """A bound on the side lobes at `bins` from a peak of height 1."""
    top, first, third = WINDOWS[window].side_lobes
    inverse = 1 / np.maximum(bins, 1)
    return np.minimum(top, first * inverse + third * inverse**3)


def duration(window: str) -> float:
    """The window's RMS duration, as a share of its length. Its main lobe is the narrower for it."""
    first, *others = WINDOWS[window].cosines
    moments = (a * (-1) ** k / (2 * np.pi**2 * k * k) for k, a in enumerate(others, 1))
    return float(np.sqrt(1 / 12 + sum(moments) / first))


def transform(window: str, bins: Floats) -> Floats:
    """The window's spectrum at `bins` from its peak, where it is 1."""
    cosines = WINDOWS[window].cosines
    lobes = [a * (np.sinc(bins - k) + np.sinc(bins + k)) for k, a in enumerate(cosines)]
    return np.asarray(np.sum(lobes, axis=0) / (2 * cosines[0]))
