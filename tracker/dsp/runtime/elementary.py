"""Elementary functions of lanes, by series that are about as exact as float32.

Angles are in turns, so that taking away the whole ones is all the range reduction needed.
"""

import math

from tracker.dsp.runtime.jit import kernel
from tracker.dsp.runtime.records import Array
from tracker.dsp.runtime.simd import LANES, Lanes, floor, sqrt


@kernel
def rows_for(count: int) -> int:
    """How many rows of lanes hold this many values."""
    return -(-count // LANES)


@kernel
def cubic(terms: Array, x: Lanes) -> Lanes:
    return terms[0] + x * (terms[1] + x * (terms[2] + x * terms[3]))


@kernel
def half_log(ratio: Lanes) -> Lanes:
    """Half the logarithm, by the series for artanh on the eighth root. It is exact to float32 down
    to -25 dB."""
    root = sqrt(sqrt(sqrt(ratio)))
    s = (root - 1) / (root + 1)
    x = s * s
    return 8 * s * (1 + x * (1 / 3 + x * (1 / 5 + x * (1 / 7 + x * (1 / 9)))))


@kernel
def small_exp(x: Lanes) -> Lanes:
    """The exponential, for `x` from -1 to 1."""
    return 1 + x * (1 + x * (1 / 2 + x * (1 / 6 + x * (1 / 24 + x * (1 / 120 + x * (1 / 720))))))


@kernel
def wrapped(turns: Lanes) -> Lanes:
    return turns - floor(turns + 0.5)


@kernel
def cosine(turns: Lanes) -> Lanes:
    x = math.pi / 2 - math.tau * abs(wrapped(turns))
    s = x * x
    return x * (1 + s * (-1 / 6 + s * (1 / 120 + s * (-1 / 5040 + s * (1 / 362880)))))


@kernel
def phasor(turns: Lanes) -> tuple[Lanes, Lanes]:
    """The cosine and the sine."""
    return cosine(turns), cosine(turns - 0.25)


@kernel
def angle(real: Lanes, imaginary: Lanes) -> Lanes:
    """The angle of a complex number, by the series for arctan on a quarter of it."""
    half = imaginary / (sqrt(real * real + imaginary * imaginary) + abs(real) + 1e-30)
    x = half / (1 + sqrt(1 + half * half))
    s = x * x
    series = 1 + s * (-1 / 3 + s * (1 / 5 + s * (-1 / 7 + s * (1 / 9 + s * (-1 / 11 + s / 13)))))
    turns = x * series * (4 / math.tau)
    return turns + (real < 0) * (0.5 - (imaginary < 0) - 2 * turns)


@kernel
def significant_share(power: Lanes, noise_power: Lanes) -> Lanes:
    """The share of an estimate that stands out of its noise (Breiman's non-negative garrote)."""
    return max(1 - noise_power / (power + 1e-30), 0)
