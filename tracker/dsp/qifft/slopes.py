"""A peak's slopes of level and frequency, and the bias that they cause (Abe and Smith 2005).

With u running from -½ to ½ across the window, a moving partial is exp(a·u + i·c·u²) times a steady
one. Through a Gaussian window its log spectrum is a parabola with complex terms, so three bins give
a and c in closed form. Through any other window those Gaussian estimates are biased, by amounts
that depend only on themselves and on the peak's offset from its bin. A polynomial in those three,
fitted to the window's own transform, gives the true slopes and corrects the QIFFT peak.

The parabola's width is left over as a check, since a lone partial has only one width for its
slopes. Any other width is a misfit: there are two partials, or one that does not move smoothly.
"""

import math
from functools import lru_cache
from itertools import product

import numpy as np
from numpy.polynomial.polynomial import polyval, polyvander

from tracker.base.frame import Floats
from tracker.dsp.qifft import bias, windows
from tracker.dsp.qifft.spectrum import Window
from tracker.dsp.runtime.elementary import cubic, half_log
from tracker.dsp.runtime.jit import kernel
from tracker.dsp.runtime.records import Array
from tracker.dsp.runtime.simd import Lanes, fill, load, sqrt, store

DEGREE = 5
# These are the powers of the AM estimate, the FM estimate and the offset in each of the terms. No
# term is in the offset alone, so a steady partial stays exactly where QIFFT put it.
POWERS = [
    (am, fm, offset)
    for am, fm, offset in product(range(DEGREE + 1), repeat=3)
    if am + fm > 0 and am + fm + offset <= DEGREE
]
# These name the polynomials. The shift is in window bins, the gain in nepers and the rotation in
# turns. The others are in the units of `_gaussian_estimates`.
AM, FM, SHIFT, GAIN, ROTATION, WIDTH = range(6)
POLYNOMIALS = WIDTH + 1
# Reversing time changes the sign of both slopes, and mirroring the spectrum changes that of the FM
# and the offset. Each polynomial is odd (1) or even (0) under those, which leaves it few terms.
_PARITIES = (1, 0), (1, 1), (0, 1), (0, 0), (1, 1), (0, 0)
_USED = [
    [at for at, (a, f, o) in enumerate(POWERS) if ((a + f) % 2, (f + o) % 2) == parity]
    for parity in _PARITIES
]
TERMS = max(map(len, _USED))
ROWS = np.array([used + [0] * (TERMS - len(used)) for used in _USED])

# The fit covers these slopes. Through a Hann window, they are a change of 26 dB across it, and a
# sweep of eight bins.
STEEPEST_AM, STEEPEST_FM = 0.8, 1.6
# A sweep is extrapolated to this many times that, if it is pure. It then has about this width and
# no AM, each to within the third of these.
FURTHEST, SWEEP_WIDTH, PURE_SWEEP = 3.0, 0.65, 0.4
NODES = 32  # The window's transform is summed over this many points.


def rounded_padding(factor: float) -> float:
    """The polynomials change slowly with 1/L², so windows of nearly the same padding share them."""
    return 4 / math.sqrt(max(round(16 / factor**2), 1))


def _log_spectra(window: str, factor: float, am: Floats, fm: Floats, offset: Floats) -> Array:
    """The complex logarithms of three FFT bins, for partials this many bins off the middle one."""
    u = (np.arange(NODES) + 0.5) / NODES - 0.5
    turns = np.outer(offset, u) / factor
    partials = np.exp(np.outer(am, u) + 1j * (np.outer(fm, u * u) + math.tau * turns))
    bins = np.exp(-1j * math.tau * np.outer([-1, 0, 1], u) / factor)
    return np.asarray(np.log((bins * windows.taper(window, NODES) / 2) @ partials.T + 1e-12))


@lru_cache(maxsize=64)
def polynomials(window: str, factor: float) -> Array:
    """The coefficients for this window padded by `factor`, with a row for each polynomial."""
    curve = bias.correction(window, factor)
    fitted = np.zeros((POLYNOMIALS, TERMS), np.float32)
    if curve is bias.NO_CORRECTION:
        return fitted
    steady_width = curve.width[0]
    grid = np.meshgrid(np.linspace(0, 1, 4), np.linspace(0, 1, 7), np.linspace(-1.5, 1.5, 31))
    am, fm, true_offset = (axis.ravel() for axis in grid)
    am, fm = STEEPEST_AM * am * (0.5 + 0.5 * am), STEEPEST_FM * fm * (0.3 + 0.7 * fm)
    logs = _log_spectra(window, factor, am * steady_width**0.5, fm * steady_width, true_offset)
    is_peak = logs.real.argmax(axis=0) == 1
    logs, am, fm, true_offset = logs[:, is_peak], am[is_peak], fm[is_peak], true_offset[is_peak]

    offset, log_height = bias.interpolate(logs.real, curve)
    slope, bend = (logs[2] - logs[0]) / 2, logs[0] + logs[2] - 2 * logs[1]
    width = -2 * math.pi**2 / (bend * factor**2) / steady_width
    am_estimate = -(slope + offset * bend).imag * factor * width.real * steady_width**0.5 / math.pi
    phase = (logs[1] + offset * (slope + offset * bend / 2)).imag
    wanted = (
        *(am, fm, (true_offset - offset) / factor, -log_height, -phase / math.tau),
        width.real - polyval(offset**2, curve.width) / steady_width,
    )
    weight = 1 / (1 + 4 * am**2 + 25 * fm**2)  # Gentle slopes are the commonest.
    powers = polyvander(np.array([am_estimate, -width.imag, offset]), DEGREE)
    terms = weight * powers[[0, 1, 2], :, np.array(POWERS)].prod(axis=1)
    for row, used, values in zip(fitted, _USED, wanted, strict=True):
        row[: len(used)] = np.linalg.lstsq(terms[used].T, weight * values, rcond=1e-7)[0]
    return fitted


@kernel
def _gaussian_estimates(
    window: Window, phase_slope: Lanes, level_bend: Lanes, phase_bend: Lanes
) -> tuple[Lanes, Lanes, Lanes]:
    """The slopes, and the width, from the derivatives of the log spectrum per FFT bin.

    The width is α for the Gaussian window exp(-α·u²) that would give this curvature. It and c are
    in units of a steady partial's α, and a is in units of its root.
    """
    factor, steady_width = window.fft_size / window.size, window.width_curve[0]
    scale = (-2 * math.pi**2 / (factor * factor * steady_width)) / (
        level_bend * level_bend + phase_bend * phase_bend + 1e-12
    )
    width = scale * level_bend
    am = phase_slope * width * (-factor * math.sqrt(steady_width) / math.pi)
    return am, scale * phase_bend, width


@kernel
def _write_terms(am: Lanes, fm: Lanes, offset: Lanes, terms: Array) -> None:
    """Write a row for each of `POWERS`."""
    row, am_power = 0, fill(1)
    for am_degree in range(DEGREE + 1):
        both = am_power
        for fm_degree in range(DEGREE + 1 - am_degree):
            term, degree = both, am_degree + fm_degree
            for _ in range(DEGREE + 1 - degree if degree else 0):
                store(terms, row, term)
                row, term = row + 1, term * offset
            both *= fm
        am_power *= am


@kernel
def evaluate(
    window: Window,
    coefficients: Array,
    offset: Lanes,
    derivatives: tuple[Lanes, Lanes, Lanes],
    terms: Array,
    out: Array,
) -> None:
    """Write a row of `out` for each polynomial, with the misfit in the row for `WIDTH`.

    `derivatives` are the phase's slope at the peak, and the curvatures of the log magnitude and of
    the phase. `terms` is work space.
    """
    am, fm, width = _gaussian_estimates(window, derivatives[0], derivatives[1], derivatives[2])
    # Slopes that are steeper than the fit covers are drawn back to its edge.
    steepness = sqrt(am * am * (0.5 / STEEPEST_AM**2) + fm * fm * (1 / STEEPEST_FM**2))
    within = 1 / max(steepness, 1)
    _write_terms(am * within, fm * within, offset, terms)
    for index in range(POLYNOMIALS):
        total = fill(0)
        for at in range(TERMS):
            total += coefficients[index, at] * load(terms, ROWS[index, at])
        store(out, index, total)
    steady_width = cubic(window.width_curve, offset * offset) / window.width_curve[0]
    store(out, WIDTH, width - steady_width - load(out, WIDTH))
    # Beyond the edge, a pure sweep's rate grows as its estimate does, and its peak falls as the
    # root of that rate.
    is_pure = (abs(width - SWEEP_WIDTH) < PURE_SWEEP) * (abs(am) < PURE_SWEEP)
    beyond = 1 + is_pure * (min(1 / within, FURTHEST) - 1)
    store(out, FM, load(out, FM) * beyond)
    store(out, GAIN, load(out, GAIN) + half_log(beyond))
