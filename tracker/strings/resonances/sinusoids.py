"""Sums of damped sinusoids, and their least-squares fit to a sound.

An exponential is its value at the start of each piece of the sound times its course within a piece.
So one product of matrices makes, or projects on, any number of them.
"""

import math
from typing import NamedTuple

import numpy as np

from tracker.base.frame import Samples
from tracker.dsp.runtime.records import Array

GONE_NEPERS = 12.0  # A sinusoid that has fallen this far, 104 dB, has ended.


class Sinusoid(NamedTuple):
    """The sound Re(size · exp(exponent · time))."""

    exponent: complex
    sigma: float
    """The standard error of either part of the exponent."""
    size: complex = 0j

    @property
    def hz(self) -> float:
        return self.exponent.imag / (2 * math.pi)

    @property
    def decay(self) -> float:
        """In nepers a second."""
        return -self.exponent.real

    @property
    def energy(self) -> float:
        return abs(self.size) ** 2 / max(self.decay, 0.1)


def likeness(first: Sinusoid, second: Sinusoid, seconds: float) -> float:
    """Their squared correlation. The end of the sound counts as a decay."""
    a, b = (max(each.decay, 0) + 1 / seconds for each in (first, second))
    return 4 * a * b / ((a + b) ** 2 + (2 * math.pi * (first.hz - second.hz)) ** 2)


def _pieces(exponents: Array, count: int, rate: float) -> tuple[Array, Array]:
    """Their values at each piece's start, and within a piece as real and then imaginary rows."""
    count = min(count, math.ceil(GONE_NEPERS * rate / max(-exponents.real.max(), 1e-3)))
    piece = math.isqrt(count)
    starts = np.exp(np.outer(np.arange(count // piece) * piece / rate, exponents))
    within = np.exp(np.outer(exponents, np.arange(piece) / rate))
    return starts, np.vstack([within.real, within.imag]).astype(np.float32)


def add(samples: Samples, rate: float, sinusoids: list[Sinusoid], sign: int) -> None:
    """Add them to the samples, or take them out. Less than a piece at the end is left as it is."""
    if sinusoids:
        exponents, _, sizes = np.array(sinusoids, complex).T
        starts, within = _pieces(exponents, samples.size, rate)
        starts *= sign * sizes
        sound = (np.hstack([starts.real, -starts.imag]).astype(np.float32) @ within).ravel()
        samples[: sound.size] += sound


def projections(samples: Array, rate: float, exponents: Array) -> tuple[Array, int]:
    """For each exponent, the sum of the samples times its exponential; and how many were summed."""
    starts, within = _pieces(exponents, samples.size, rate)
    count = len(starts) * within.shape[1]
    real, imaginary = np.split(samples[:count].reshape(len(starts), -1) @ within.T, 2, axis=1)
    return np.sum(starts * (real + 1j * imaginary), axis=0), count


def sized(samples: Samples, rate: float, sinusoids: list[Sinusoid]) -> tuple[list[Sinusoid], float]:
    """The sinusoids with the sizes that best fit the samples, and the energy that they explain."""
    if not sinusoids:
        return [], 0.0
    exponents = np.array([each.exponent for each in sinusoids])
    found, count = projections(samples, rate, exponents)
    # A real sinusoid is an exponential and its conjugate, and their products are geometric series.
    both, found = np.append(exponents, exponents.conj()) / rate, np.append(found.conj(), found)
    sums = both.conj()[:, None] + both - 1e-12
    halves = np.linalg.solve(np.expm1(count * sums) / np.expm1(sums), found)
    fitted = zip(sinusoids, (2 * halves).tolist(), strict=False)
    return [each._replace(size=size) for each, size in fitted], float(np.vdot(found, halves).real)
