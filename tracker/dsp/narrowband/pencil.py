"""Damped exponentials in a baseband signal, by the matrix pencil (Hua and Sarkar 1990).

Shifting a sum of n exponentials by a sample leaves it in the same n-dimensional space, and the
eigenvalues of that shift are their poles. That parts lines much closer than an FFT's bin.
"""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from tracker.dsp.narrowband.baseband import Baseband, gain
from tracker.dsp.runtime.records import Array

MOST_COLUMNS = 40  # A third of the samples would be best, but the time grows as the cube of this.
MOST_STEPS, SETTLED = 4, 0.99  # Refining ends when a step leaves this share of the misfit.
WILDEST_NEPERS = 30.0  # No exponential grows by more than this over the signal.
# Nor does one decay by more than this. A lower bound would have several slow ones draw a quick one.
QUICKEST_NEPERS = 600.0


class Exponentials(NamedTuple):
    """The exponentials of one fit, in order of frequency."""

    hz: Array
    sigma_hz: Array
    """The standard error, were all that is left unexplained white noise."""
    decay: Array
    """The rate of decay, in nepers a second."""
    power: Array
    """The mean square of each one's amplitude."""
    misfit: float
    """The power of what is left."""
    values: Array
    """A column for each: its part of the signal."""


def _described(band: Baseband, poles: Array) -> Exponentials:
    count = band.values.size
    time = np.linspace(-0.5, 0.5, count)[:, None]
    exponents = np.log(poles[np.argsort(np.angle(poles))] + 1e-30) * (count - 1)
    exponents.real = exponents.real.clip(-QUICKEST_NEPERS, WILDEST_NEPERS)
    shapes = np.exp(time * exponents)
    shapes /= np.linalg.norm(shapes, axis=0)
    # These are the derivatives by each amplitude and by each exponent.
    slopes = np.hstack([shapes, time * shapes])
    normal = slopes.conj().T @ slopes + 1e-13 * np.eye(slopes.shape[1])
    sizes = np.linalg.solve(normal[: poles.size, : poles.size], band.values @ shapes.conj())
    misfit = float(np.mean(np.abs(band.values - shapes @ sizes) ** 2))
    energy = np.abs(sizes) ** 2 + 1e-30
    variance = misfit / 2 * np.abs(np.linalg.inv(normal).diagonal()[poles.size :]) / energy
    a_second = band.rate / (count - 1)
    offsets = exponents.imag * a_second / (2 * np.pi)
    return Exponentials(
        hz=band.hz + offsets,
        sigma_hz=np.sqrt(variance) * a_second / (2 * np.pi),
        decay=-exponents.real * a_second,
        power=energy / count / gain(offsets / band.rate) ** 2,
        misfit=misfit,
        values=shapes * sizes,
    )


def refined(band: Baseband, fit: Exponentials) -> Exponentials:
    """The fit after Gauss-Newton steps to the least squares, which the pencil misses in noise."""
    steps = np.arange(band.values.size)[:, None]
    for _ in range(MOST_STEPS):
        slopes = np.hstack([fit.values, steps / steps.size * fit.values])
        moves = np.linalg.lstsq(slopes, band.values - fit.values.sum(axis=1))[0][fit.hz.size :]
        exponents = (2j * np.pi * (fit.hz - band.hz) - fit.decay) / band.rate + moves / steps.size
        if np.abs(moves).max() > WILDEST_NEPERS:
            break
        if not (moved := _described(band, np.exp(exponents))).misfit < SETTLED * fit.misfit:
            return min(fit, moved, key=lambda each: each.misfit)
        fit = moved
    return fit


def fit_exponentials(band: Baseband, most: int) -> list[Exponentials]:
    """The best fit with one, with two, and so on up to `most`."""
    rows = np.ascontiguousarray(
        sliding_window_view(band.values, min(band.values.size // 3, MOST_COLUMNS))
    )
    vectors = np.linalg.eigh(rows.T @ rows.conj())[1][:, ::-1][:, :most]
    before = vectors[:-1].conj().T
    overlap, shifted = before @ vectors[:-1] + 1e-13 * np.eye(most), before @ vectors[1:]
    return [
        _described(band, np.linalg.eigvals(np.linalg.solve(overlap[:n, :n], shifted[:n, :n])))
        for n in range(1, most + 1)
    ]
