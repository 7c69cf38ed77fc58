"""The first partial's frequency, from all the partials.

A stiff string has f(k) = k·f0·√((1 + B·k²)/(1 + B)). So (f(k)/k)² is a straight line in k² − 1
that starts at f0², and weighted least squares gives both. The partials of a real string
miss that line by a cent or so. The first partial is f0 by definition, so where it is clear it
decides alone, however far the others lie from it. They stand in for it where it is weak or absent,
and where the peak in its place was there before the note, as hum is.
"""

import math

import numpy as np

from tracker.dsp.qifft.peaks import CAPACITY, Peaks, strongest
from tracker.dsp.runtime.jit import kernel
from tracker.dsp.runtime.records import F32, Array, Record, each
from tracker.dsp.stiffness import HIGHEST_PARTIAL, partial_number

REACH = 0.03  # A peak may lie this share of its frequency from the guessed series.
WIDEST_REACH = 0.25  # It may never lie further from that series than this share of f0.
NOISE_BINS = 0.7  # A peak as loud as the noise has this standard error, in window bins.
LEAKAGE_BINS = 1.5  # A peak as loud as the side lobes under it has this one.
# A peak with less than this many times the floor's amplitude may be no partial at all.
SURE_SNR = 9.0
# One with this share of the strongest peak's amplitude is trusted anyway, since crowded partials
# hide the true floor.
STRONG = 0.25
MISFIT = 6e-4  # A real partial misses its string's series by this share, which is 1 cent.
HIDDEN_BINS = 0.08  # The first fit allows for an unresolved neighbour pulling a peak this far.
OUTLIER = 4e-3  # A partial this far off the line, 7 cents, is shared with hum or another string.
MOST_RESIDUAL = 5.0  # One partial adds at most this many times OUTLIER to the residual.
CLEAR = 0.1  # A clear first partial has at least this share of the strongest one's amplitude.
OVER_HUM = 3.0  # It also has this many times the amplitude that sounded there before the note.
BASS_STIFFNESS = 0.0007  # Wound strings have up to about this B, from guitars to small pianos.
TREBLE_STIFFNESS = 0.007  # This B is allowed for at 1 kHz. On a piano it grows as f0^1.5.


class Fit(Record):
    count: int
    f0: float
    sigma_hz: float
    residual: float  # The partials' RMS distance from the line, as a share of f0.
    # This and the arrays below describe the peaks that were taken as partials.
    peak: Array = each("i8", CAPACITY)
    x: Array = each("f8", CAPACITY)  # k² − 1.
    # ((f(k) / k / guess)² − 1) / 2, which is near the relative error.
    y: Array = each("f8", CAPACITY)
    variance: Array = each("f8", CAPACITY)  # Noise and leakage give y this variance.
    weight: Array = each("f8", CAPACITY)


_partial_number = kernel(partial_number)


@kernel
def stiffness_spread(f0: F32) -> F32:
    """The standard deviation of the prior on B, for a string at this pitch."""
    kilohertz = min(f0 * F32(1e-3), F32(5))
    return F32(F32(BASS_STIFFNESS) + F32(TREBLE_STIFFNESS) * kilohertz * np.sqrt(kilohertz))


@kernel
def _gather(fit: Fit, peaks: Peaks, f0: float, stiffness: float, seconds: float) -> None:
    """Take the strongest peak near each partial of the guess."""
    count, last = 0, 0
    strong = STRONG * peaks.amplitude[strongest(peaks)]
    for i in range(peaks.count):
        place = _partial_number(peaks.hz[i] / f0, stiffness)
        number = int(place + 0.5)
        if number > HIGHEST_PARTIAL or abs(place - number) > min(REACH * number, WIDEST_REACH):
            continue
        if number == last:
            if count == 0 or peaks.amplitude[i] < peaks.amplitude[fit.peak[count - 1]]:
                continue
            count -= 1
        inflation = 1.0
        if peaks.amplitude[i] < strong:
            inflation += (SURE_SNR * peaks.noise[i] / peaks.amplitude[i]) ** 10
        squared_error = (
            inflation * (NOISE_BINS * peaks.noise[i]) ** 2 + (LEAKAGE_BINS * peaks.leakage[i]) ** 2
        )
        fit.peak[count], fit.x[count] = i, number * number - 1
        fit.y[count] = ((peaks.hz[i] / (number * f0)) ** 2 - 1) / 2
        fit.variance[count] = (
            squared_error / (peaks.amplitude[i] * seconds * peaks.hz[i]) ** 2 + 1e-16
        )
        count, last = count + 1, number
    fit.count = count


@kernel
def _line(fit: Fit, slope_spread: float) -> tuple[float, float, float]:
    """The weighted line's intercept, its slope and the intercept's variance. The slope is B/2,
    which has a prior of this spread and is never negative."""
    w = wx = wy = wxy = 0.0
    wxx = 1 / slope_spread**2
    for i in range(fit.count):
        weight, x, y = fit.weight[i], fit.x[i], fit.y[i]
        w, wx, wy = w + weight, wx + weight * x, wy + weight * y
        wxx, wxy = wxx + weight * x * x, wxy + weight * x * y
    determinant = w * wxx - wx * wx
    slope = max((w * wxy - wx * wy) / determinant, 0.0)
    return (wy - slope * wx) / w, slope, wxx / determinant


@kernel
def _weigh_by_strength(fit: Fit, peaks: Peaks, seconds: float) -> None:
    """Weigh the partials for a first fit, which no single one of them can carry away."""
    top = peaks.amplitude[strongest(peaks)]
    for i in range(fit.count):
        peak = fit.peak[i]
        pull = HIDDEN_BINS / (seconds * peaks.hz[peak])
        fit.weight[i] = peaks.amplitude[peak] / top / (fit.variance[i] + pull**2 + MISFIT**2)


@kernel
def _weigh_by_error(fit: Fit, peaks: Peaks, intercept: float, slope: float) -> None:
    """Weigh each partial for the final fit by its own error, and less if it is an outlier from the
    first fit."""
    residual = total = 0.0
    for i in range(fit.count):
        off = (fit.y[i] - intercept - slope * fit.x[i]) / OUTLIER
        misfit = MISFIT**2 * (fit.x[i] > 0) + OUTLIER**2 * max(off * off - 1, 0)
        fit.weight[i] = 1 / (fit.variance[i] + misfit)
        power = peaks.amplitude[fit.peak[i]] ** 2
        residual, total = residual + power * min(off * off, MOST_RESIDUAL**2), total + power
    fit.residual = OUTLIER * math.sqrt(residual / total)


@kernel
def _with_clear_first(fit: Fit, spread: float) -> tuple[float, float]:
    """The intercept and its variance, as the mean of the first partial and of the others' line.
    The further these lie apart, the less that line counts."""
    if fit.count == 1:
        return fit.y[0], fit.variance[0]
    fit.weight[0] = 0
    intercept, _, variance = _line(fit, spread)
    apart = intercept - fit.y[0]
    share = fit.variance[0] / (fit.variance[0] + variance + MISFIT**2 + apart**2)
    return fit.y[0] + share * apart, (1 - share) * fit.variance[0]


@kernel
def _is_clear(fit: Fit, peaks: Peaks, hum: float) -> bool:
    """Whether there is a first partial that decides alone.

    A peak that was there before the note is hum only if the strong partials above it make a note of
    that pitch by themselves. If their numbers share a divisor, they are those of a higher pipe.
    """
    first, top = peaks.amplitude[fit.peak[0]], peaks.amplitude[strongest(peaks)]
    divisor = 0
    for i in range(1, fit.count):
        if peaks.amplitude[fit.peak[i]] > STRONG * top:
            divisor = math.gcd(divisor, int(math.sqrt(fit.x[i] + 1) + 0.5))
    return bool(fit.x[0] == 0 and first > CLEAR * top and (first > OVER_HUM * hum or divisor != 1))


@kernel
def fit_f0(
    fit: Fit, peaks: Peaks, guess_hz: float, stiffness: float, seconds: float, hum: float
) -> bool:
    """Refine the chooser's guess from the peaks of a window of so many seconds, and return whether
    any of them fits it. `hum` is the amplitude that sounded at the guess before the note began."""
    _gather(fit, peaks, guess_hz, stiffness, seconds)
    if fit.count == 0:
        return False
    spread = float(stiffness_spread(F32(guess_hz)))
    _weigh_by_strength(fit, peaks, seconds)
    intercept, slope, _ = _line(fit, spread)
    _weigh_by_error(fit, peaks, intercept, slope)
    intercept, _, variance = _line(fit, spread)
    if _is_clear(fit, peaks, hum):
        intercept, variance = _with_clear_first(fit, spread)
    if variance > REACH**2:  # The peaks were all noise.
        fit.count, fit.residual = 0, 0.0
        return False
    fit.f0 = guess_hz * math.sqrt(1 + 2 * intercept)
    fit.sigma_hz = guess_hz * math.sqrt(variance)
    return True
