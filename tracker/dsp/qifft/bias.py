"""The bias of quadratic interpolation, and the curve that removes it.

A parabola through the log magnitudes of three bins puts a peak at an offset p from the middle
one. The window's true shape is no parabola, so p and the height are off by fixed curves that
depend on the window and the padding alone. Abe and Smith (2004) correct them by a cubic and a
parabola. Here each has more terms, which are fitted to the window's own transform:

    true offset = p + p · (p² − ¼) · polynomial(p²)
    true ln height = ln height + p² · polynomial(p²)
"""

from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.polynomial.polynomial import polyfit, polyvander

from tracker.base.frame import Floats
from tracker.dsp.qifft import windows

TERMS = 4  # This many leave under 1e-6 of a bin for a tapered window, which is float32's own error.
# A vertex is at most this many nepers, or 4 dB, over its top bin. More would mean that a
# neighbouring bin fell on a null.
STEEPEST_RISE = 0.46


class Correction(NamedTuple):
    offset: tuple[float, ...]
    log_height: tuple[float, ...]
    width: Floats
    """The α of the Gaussian window exp(-α·u²) whose parabola has the same curvature, with u from
    -½ to ½. It is a polynomial in the square of the true offset."""


# Its width is that of the rectangular window.
NO_CORRECTION = Correction((0.0,) * TERMS, (0.0,) * TERMS, np.pad([6.0], (0, TERMS - 1)))


def parabola(log_magnitudes: Any) -> tuple[Any, Any]:
    """Offset and height of the vertex through three equally spaced values, or rows of them."""
    before, middle, after = log_magnitudes
    offset = (before - after) / (2 * (before - 2 * middle + after))
    return offset, middle - (before - after) * offset / 4


def _log_magnitudes(window: str, factor: float, true_offset: Floats) -> Floats:
    """A row for each of the three bins around sinusoids at these offsets from the middle one."""
    bins = (np.array([[-1], [0], [1]]) - true_offset) / factor
    return np.asarray(np.log(np.abs(windows.transform(window, bins))))


@lru_cache(maxsize=256)
def correction(window: str, factor: float) -> Correction:
    """The polynomials for this window, padded by `factor`."""
    true_offset = np.linspace(0.005, 0.495, 50)
    if window == "rectangular" and factor < 1.5:
        # A neighbour falls on the main lobe's null, so no smooth curve exists.
        return NO_CORRECTION
    logs = _log_magnitudes(window, factor, true_offset)
    offset, log_height = parabola(logs)
    width = -2 * np.pi**2 / (np.diff(logs, 2, axis=0)[0] * factor**2)
    powers = polyvander(offset**2, TERMS - 1)

    def fitted(factor_in_front: Floats, error: Floats) -> tuple[float, ...]:
        return tuple(np.linalg.lstsq(powers * factor_in_front[:, None], error)[0].tolist())

    return Correction(
        fitted(offset**3 - offset / 4, true_offset - offset),
        fitted(offset**2, -log_height),
        polyfit(true_offset**2, width, TERMS - 1),
    )


def interpolate(log_magnitudes: Any, curve: Correction | None) -> tuple[Any, Any]:
    """The vertex of `parabola`, corrected by `curve` if there is one."""
    offset, log_height = parabola(log_magnitudes)
    if curve:
        square, (a, b, c, d), (e, f, g, h) = offset * offset, curve.offset, curve.log_height
        offset = offset + offset * (square - 0.25) * (a + square * (b + square * (c + square * d)))
        log_height = log_height + square * (e + square * (f + square * (g + square * h)))
    return offset, log_height


def worst_bias(window: str, factor: float, *, corrected: bool) -> float:
    """The worst error in frequency, in units of fs/M, as a complex sinusoid sweeps across a bin."""
    true_offset = np.linspace(0.001, 0.499, 250)
    logs = _log_magnitudes(window, factor, true_offset)
    offset, _ = interpolate(logs, correction(window, factor) if corrected else None)
    return float(np.abs(offset - true_offset).max() / factor)
