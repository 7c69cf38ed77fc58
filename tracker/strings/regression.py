"""f0 and B, with their uncertainties, from measured partials.

(f(k)/k)² is a straight line in k², so this is a weighted linear fit. A partial's error has two
parts: the noise, which is known, and the string's own misfit, which is taken to be whatever
makes the residuals as large as they are (Paule and Mandel 1982).
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tracker.base.frame import Floats

# Leakage and the bias correction leave this relative error in a decaying partial.
ARITHMETIC = 5e-8
REJECT_SIGMAS = 4.0  # A partial this many standard errors off the line is an outlier.
FEW = 6  # Fewer partials than this cannot show their own misfit.
USUAL_MISFIT = 9e-4  # For so few, part of a real string's usual misfit of 1.5 cents is assumed.
UNISON_SHARE = 0.22  # The mean of a key's strings can be misjudged by this share of their spread.
MISFITS = np.concatenate([[0.0], np.geomspace(1e-8, 0.03, 160)])


class StringFit(NamedTuple):
    f0: float
    f0_uncertainty: float
    stiffness: float
    stiffness_uncertainty: float
    misfit: float
    """The partials' scatter about the model beyond their noise, as a share of their frequency."""
    unison: float
    """The standard error, in the same terms, that comes of a key's strings being out of tune."""
    used: NDArray[np.bool_]


class _Line(NamedTuple):
    """One fit for each row of variances; the last axis of `residuals` is the partials."""

    intercept: Floats
    slope: Floats
    intercept_variance: Floats
    slope_variance: Floats
    residuals: Floats


def _line(x: Floats, y: Floats, variances: Floats) -> _Line:
    """The weighted line. `variances` are the relative ones of the frequencies, which are a quarter
    of those of `y`."""
    weights = 1 / (4 * y**2 * variances)
    total = weights.sum(axis=-1, keepdims=True)
    mean_x, mean_y = ((weights * v).sum(axis=-1, keepdims=True) / total for v in (x, y))
    spread = (weights * (x - mean_x) ** 2).sum(axis=-1, keepdims=True)
    slope = (weights * (x - mean_x) * (y - mean_y)).sum(axis=-1, keepdims=True) / spread
    intercept = mean_y - slope * mean_x
    residuals = (y - intercept - slope * x) / (2 * y)
    return _Line(intercept, slope, 1 / total + mean_x**2 / spread, 1 / spread, residuals)


def _misfit(x: Floats, y: Floats, noise: Floats) -> float:
    variances = noise + MISFITS[:, None] ** 2
    chi_square = (_line(x, y, variances).residuals ** 2 / variances).sum(axis=1)
    found = MISFITS[np.count_nonzero(chi_square[:-1] > x.size - 2 + 1e-6)]
    return float(max(found, USUAL_MISFIT * (FEW - x.size) / (FEW - 2)))


def _keep(x: Floats, y: Floats, noise: Floats) -> NDArray[np.bool_]:
    """Reject what lies far from the repeated-median line, which half the points cannot move."""
    if x.size < 4:
        return np.ones(x.size, bool)
    others = ~np.eye(x.size, dtype=bool)
    slopes = (y - y[:, None])[others] / (x - x[:, None])[others]
    slope = np.median(np.median(slopes.reshape(x.size, -1), axis=1))
    off = np.abs(y - slope * x - np.median(y - slope * x)) / (2 * y)
    scatter = 1.48 * np.median(off) * (1 + 5 / (x.size - 2))
    limit = REJECT_SIGMAS * np.sqrt(noise + scatter**2)
    return np.asarray(off < np.maximum(limit, 4 * USUAL_MISFIT * (x.size < FEW)))


def _bend(x: Floats, y: Floats, variances: Floats, whole: _Line) -> float:
    """The variance of the slope that comes from its depending on which partials are fitted."""
    lower = slice(2 * x.size // 3)
    if x.size < FEW:
        return 0.0
    part = _line(x[lower], y[lower], variances[lower])
    by_chance = part.slope_variance - whole.slope_variance
    return max(0.0, ((part.slope - whole.slope) ** 2 - 2 * by_chance).item() / 4)


def fit_string(numbers: Floats, hz: Floats, sigma_hz: Floats, spreads: Floats) -> StringFit:
    from scipy.special import stdtrit  # The tuner imports this module, and must start quickly.

    x, y = numbers**2 - 1, (hz / numbers) ** 2
    noise = (sigma_hz / hz) ** 2 + ARITHMETIC**2
    used = _keep(x, y, noise)
    x, y, noise = x[used], y[used], noise[used]
    misfit = _misfit(x, y, noise)
    variances = noise + misfit**2
    line = _line(x, y, variances)
    # The share is B / (1 + B).
    f0, share = np.sqrt(line.intercept.item()), (line.slope / line.intercept).item()
    # Beating strings merge in the low partials and part in the high ones, which can tilt the line.
    unison = UNISON_SHARE * float(np.percentile(spreads[used], 75))
    tilt = 2 * f0**2 * unison / x.max()
    slope_sigma = np.sqrt(line.slope_variance.item() + _bend(x, y, variances, line) + tilt**2)
    f0_sigma = np.hypot(np.sqrt(line.intercept_variance.item()) / (2 * f0), unison * f0)
    coverage = stdtrit(max(x.size - 2, FEW - 2), 0.975)
    stiffness = share / (1 - share)
    return StringFit(
        float(f0),
        float(coverage * f0_sigma),
        stiffness,
        float(coverage * slope_sigma / f0**2 * (1 + stiffness) ** 2),
        misfit,
        unison,
        used,
    )
