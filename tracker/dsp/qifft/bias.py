"""The bias of quadratic interpolation, and the curve that removes it.

A parabola through the log magnitudes of three bins puts a peak at an offset p from the middle
one. The window's true shape is no parabola, so p and the height are off by fixed curves that
depend on the window and the padding alone. Abe and Smith (2004) correct them by a cubic and a
parabola. Here each has more terms, which are fitted to the window's own transform:

    true offset = p + p · (p² − ¼) · polynomial(p²)
    true ln height = ln height + p² · polynomial(p²)
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.polynomial.polynomial import polyfit, polyval, polyvander

from tracker.base.frame import Floats
from tracker.dsp.qifft import windows

TERMS = 4  # This many leave under 1e-6 of a bin for a tapered window, which is float32's own error.


class Correction(NamedTuple):
    offset: Floats
    log_height: Floats
    width: Floats
    """The α of the Gaussian window exp(-α·u²) whose parabola has the same curvature, with u from
    -½ to ½. It is a polynomial in the square of the true offset."""


# Its width is that of the rectangular window.
NO_CORRECTION = Correction(np.zeros(TERMS), np.zeros(TERMS), np.pad([6.0], (0, TERMS - 1)))


def parabola(log_magnitudes: Floats) -> tuple[Floats, Floats]:
    """Offset and height of the vertex through three equally spaced rows of values."""
    before, middle, after = log_magnitudes
    offset = (before - after) / (2 * (before - 2 * middle + after))
    return offset, middle - (before - after) * offset / 4


@lru_cache(maxsize=256)
def correction(window: str, factor: float) -> Correction:
    """The polynomials for this window, padded by `factor`."""
    true_offset = np.linspace(0.005, 0.495, 50)
    bins = (np.array([[-1], [0], [1]]) - true_offset) / factor
    if window == "rectangular" and factor < 1.5:
        # A neighbour falls on the main lobe's null, so no smooth curve exists.
        return NO_CORRECTION
    logs = np.log(np.abs(windows.transform(window, bins)))
    offset, log_height = parabola(logs)
    width = -2 * np.pi**2 / (np.diff(logs, 2, axis=0)[0] * factor**2)
    powers = polyvander(offset**2, TERMS - 1)

    def fitted(factor_in_front: Floats, error: Floats) -> Floats:
        return np.linalg.lstsq(powers * factor_in_front[:, None], error)[0].astype(float)

    return Correction(
        fitted(offset**3 - offset / 4, true_offset - offset),
        fitted(offset**2, -log_height),
        polyfit(true_offset**2, width, TERMS - 1),
    )


def interpolate(log_magnitudes: Floats, curve: Correction) -> tuple[Floats, Floats]:
    """The vertex of `parabola`, corrected by `curve`."""
    offset, log_height = parabola(log_magnitudes)
    square = offset**2
    return (
        offset + offset * (square - 0.25) * polyval(square, curve.offset),
        log_height + square * polyval(square, curve.log_height),
    )


def measure_bias(window: str, factor: float, *, corrected: bool) -> float:
    """The worst error in frequency, in units of fs/M, as a complex sinusoid sweeps across a bin."""
    size = 1000
    fft_size = round(factor * size)
    true_bin = fft_size // 4 + np.linspace(-0.499, 0.499, 200)
    sinusoids = np.exp(2j * np.pi * np.outer(true_bin, np.arange(size)) / fft_size)
    spectra = np.abs(np.fft.fft(sinusoids * windows.taper(window, size), fft_size))
    top = spectra.argmax(axis=1)
    around = spectra[np.arange(top.size), top + np.array([[-1], [0], [1]])]
    curve = correction(window, fft_size / size) if corrected else NO_CORRECTION
    offset, _ = interpolate(np.log(around), curve)
    return float(np.abs(top + offset - true_bin).max() * size / fft_size)
