"""The first partial's frequency, from all the partials.

A stiff string has f(k) = k·f0·√((1 + B·k²)/(1 + B)). So (f(k)/k)² is a straight line in k² − 1
that starts at f0², and weighted least squares gives both. Real strings miss that line by a cent
or so, which the first partial, being f0 itself, cannot. Where it is clear it therefore decides
alone, however far the others lie from it. They stand in for it where it is weak or absent, and
where the line in its place was there before the note, as hum is.
"""

import math

import numpy as np

from tracker.dsp.jit import F32, Record, kernel, record
from tracker.dsp.peaks import CAPACITY, strongest

HIGHEST_PARTIAL = 24
REACH = 0.03  # of a partial's frequency: how far from the guessed series a peak may lie,
WIDEST_REACH = 0.25  # but no more than this share of f0
NOISE_BINS = 0.7  # the standard error of a peak as loud as the noise, in window bins
LEAKAGE_BINS = 1.5  # the same for one as loud as the side lobes under it
SURE_SNR = 9.0  # amplitude over the floor; a lower peak may be no partial at all,
STRONG = 0.25  # unless it is this share of the strongest, as crowded partials show no floor
MISFIT = 6e-4  # of a higher partial's frequency: 1 cent
HIDDEN_BINS = 0.08  # how far an unresolved neighbour can pull a peak, allowed for in a first fit
OUTLIER = 4e-3  # a partial 7 cents off the line is shared with hum or with another string
MOST_DISCORD = 5.0  # times OUTLIER: what one partial can add to the disagreement
CLEAR = 0.1  # A clear first partial has at least this share of the strongest one's amplitude,
OVER_HUM = 3.0  # and this many times that of whatever sounded there before the note.
PULL = 6e-4  # The series of the other partials misses a clear first one by about 1 cent.
BASS_STIFFNESS = 0.0007  # the B of wound strings, from guitars to small pianos
TREBLE_STIFFNESS = 0.007  # the B allowed at 1 kHz; on a piano it grows as f0^1.5

FIT = record(
    count="i8",
    f0="f8",
    sigma_hz="f8",
    discord="f8",  # how far the strong partials disagree, as a share of f0
    peak=("i8", CAPACITY),  # these four describe the peaks that were taken as partials
    x=("f8", CAPACITY),  # k² − 1
    y=("f8", CAPACITY),  # ((f(k) / k / guess)² − 1) / 2, which is near the relative error
    variance=("f8", CAPACITY),  # of y, from noise and leakage
    weight=("f8", CAPACITY),
)


@kernel
def stiffness_spread(f0: F32) -> F32:
    """How stiff a string at this pitch might be."""
    kilohertz = min(f0 * F32(1e-3), F32(5))
    return F32(F32(BASS_STIFFNESS) + F32(TREBLE_STIFFNESS) * kilohertz * np.sqrt(kilohertz))


@kernel
def _gather(fit: Record, peaks: Record, f0: float, stiffness: float, seconds: float) -> None:
    """Take the strongest peak near each partial of the guess."""
    count, last = 0, 0
    strong = STRONG * peaks.amplitude[strongest(peaks)]
    for i in range(peaks.count):
        square = (peaks.hz[i] / f0) ** 2 * (1 + stiffness)
        place = math.sqrt(2 * square / (1 + math.sqrt(1 + 4 * stiffness * square)))
        number = int(place + 0.5)
        if number > HIGHEST_PARTIAL or abs(place - number) > min(REACH * number, WIDEST_REACH):
            continue
        if number == last:
            if count == 0 or peaks.amplitude[i] < peaks.amplitude[fit.peak[count - 1]]:
                continue
            count -= 1
        doubt = 1.0
        if peaks.amplitude[i] < strong:
            doubt += (SURE_SNR * peaks.noise[i] / peaks.amplitude[i]) ** 10
        blur = doubt * (NOISE_BINS * peaks.noise[i]) ** 2 + (LEAKAGE_BINS * peaks.leakage[i]) ** 2
        fit.peak[count], fit.x[count] = i, number * number - 1
        fit.y[count] = ((peaks.hz[i] / (number * f0)) ** 2 - 1) / 2
        fit.variance[count] = blur / (peaks.amplitude[i] * seconds * peaks.hz[i]) ** 2 + 1e-16
        count, last = count + 1, number
    fit.count = count


@kernel
def _line(fit: Record, slope_spread: float) -> tuple[float, float, float]:
    """Intercept, slope and the intercept's variance. The slope, B/2, is never negative."""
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
def _weigh_by_strength(fit: Record, peaks: Record, seconds: float) -> None:
    """For a first fit, which no single partial can carry away."""
    top = peaks.amplitude[strongest(peaks)]
    for i in range(fit.count):
        peak = fit.peak[i]
        pull = HIDDEN_BINS / (seconds * peaks.hz[peak])
        fit.weight[i] = peaks.amplitude[peak] / top / (fit.variance[i] + pull**2 + MISFIT**2)


@kernel
def _weigh_by_error(fit: Record, peaks: Record, intercept: float, slope: float) -> None:
    """For the final fit: by each partial's own error, and less if it strayed from the first."""
    discord = total = 0.0
    for i in range(fit.count):
        off = (fit.y[i] - intercept - slope * fit.x[i]) / OUTLIER
        misfit = MISFIT**2 * (fit.x[i] > 0) + OUTLIER**2 * max(off * off - 1, 0)
        fit.weight[i] = 1 / (fit.variance[i] + misfit)
        power = peaks.amplitude[fit.peak[i]] ** 2
        discord, total = discord + power * min(off * off, MOST_DISCORD**2), total + power
    fit.discord = OUTLIER * math.sqrt(discord / total)


@kernel
def _with_clear_first(fit: Record, spread: float) -> tuple[float, float]:
    """The intercept and its variance, as the mean of the first partial and of the others' line.
    The further these lie apart, the less that line counts."""
    if fit.count == 1:
        return fit.y[0], fit.variance[0]
    fit.weight[0] = 0
    intercept, _, variance = _line(fit, spread)
    apart = intercept - fit.y[0]
    share = fit.variance[0] / (fit.variance[0] + variance + PULL**2 + apart**2)
    return fit.y[0] + share * apart, (1 - share) * fit.variance[0]


@kernel
def _is_clear(fit: Record, peaks: Record, hum: float) -> bool:
    """Whether there is a first partial that decides. An old line is hum only if the strong partials
    above it make a note of their own there, and not if they are those of a higher pipe."""
    first, top = peaks.amplitude[fit.peak[0]], peaks.amplitude[strongest(peaks)]
    divisor = 0
    for i in range(1, fit.count):
        if peaks.amplitude[fit.peak[i]] > STRONG * top:
            divisor = math.gcd(divisor, int(math.sqrt(fit.x[i] + 1) + 0.5))
    return bool(fit.x[0] == 0 and first > CLEAR * top and (first > OVER_HUM * hum or divisor != 1))


@kernel
def fit_f0(
    fit: Record, peaks: Record, guess_hz: float, stiffness: float, seconds: float, hum: float
) -> bool:
    """Refine the chooser's guess from the peaks of a window so long; False if no peak fits it.
    `hum` is the amplitude of what sounded at the guess before the note began."""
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
    if variance > REACH**2:  # they were all noise
        fit.count, fit.discord = 0, 0.0
        return False
    fit.f0 = guess_hz * math.sqrt(1 + 2 * intercept)
    fit.sigma_hz = guess_hz * math.sqrt(variance)
    return True
