"""One tap as a sum of damped sinusoids.

Spectral peaks say where to look, in windows of several lengths, the longest first. Round each, the
matrix pencil fits a baseband signal, which parts doublets that no window does. What it finds is
taken out of the sound, so that weaker and briefer modes appear. Then each is fitted again, with all
the others gone.
"""

import math

import numpy as np

from tracker.base.frame import Samples
from tracker.dsp.narrowband.baseband import SPAN, Baseband, baseband
from tracker.dsp.narrowband.pencil import Exponentials, fit_exponentials, refined
from tracker.dsp.narrowband.tape import Tape
from tracker.dsp.runtime.records import Array
from tracker.strings.lines import lines_in
from tracker.strings.resonances.sinusoids import Sinusoid, add, likeness, sized

LOWEST_HZ, TOP_HZ = 16.0, 20_000.0
SHORTEST_SECONDS = 0.015  # Each window is a third of the one before, down to this.
RANGE_DB = 70.0  # No line is sought this far under the strongest.
MOST_BANDS = 16  # So many of each window's lines are looked at, the strongest first.
MOST_REFITS = 30  # So many of the strongest sinusoids are fitted a second time.
VALUES = 120  # A baseband has about this many values,
LEAST_VALUES = 24
LIVES = 7.0  # over this many times the time in which its mode falls to 1/e.
CENTRE = 0.3  # A mode belongs to a band if it is within this share of its rate from the middle,
QUICKEST = 0.3  # and falls by less than this many nepers in a value.
MOST_LINES = 5
EVIDENCE = 16.0  # One more line must raise the log likelihood by this.
CANCELLING = 3.0  # Lines with this many times the power of their sum only bend one line's course.
# So do two whose decays differ by more than this share of their distance, in radians.
GLIDE = 1.0
ALIKE_NEPERS = 5.0  # That holds unless their powers differ by this, which is 22 dB.
KEPT_SHARE = 0.99  # A new fit must explain this share of what the old one did.
TWINS = 0.9  # Two sinusoids whose squared correlation is over this are one mode, found twice.
SHADOW_DB, SHADOW_LIKENESS = 16.0, 0.35  # One this much weaker needs only this correlation.
NEAR_CYCLES = 3.0  # What is left within so many bins of a mode sets its interval.


def _is_sound(fit: Exponentials, power: float) -> bool:
    """Whether the lines are modes, and not a way to draw a glide or a swell."""
    gliding = np.abs(np.diff(fit.decay)) > GLIDE * 2 * np.pi * np.diff(fit.hz)
    alike = np.abs(np.diff(np.log(fit.power))) < ALIKE_NEPERS
    return bool(fit.power.sum() < CANCELLING * power and not (gliding & alike).any())


def _best_fit(band: Baseband) -> Exponentials | None:
    power, count = float(np.mean(np.abs(band.values) ** 2)) + 1e-30, band.values.size
    best, least = None, count * math.log(power)
    for fit in fit_exponentials(band, MOST_LINES):
        cost = count * math.log(fit.misfit + 1e-9 * power) + EVIDENCE * fit.hz.size
        if cost < least and _is_sound(fit, power):
            best, least = fit, cost
    if best and _is_sound(better := refined(band, best), power):
        return better
    return best


def _excess(left: Array, weights: Array) -> Array:
    """For each row of weights, how much stronger what is left is there than on the whole."""
    power = np.abs(left) ** 2 + 1e-40
    return np.asarray(np.maximum(weights @ power / weights.sum(axis=1) / power.mean(), 1))


def _noise_near(band: Baseband, fit: Exponentials) -> Array:
    """How much more is left near each line, in frequency and in time. The fit itself empties the
    nearest bins, and a real mode that is no pure exponential fills the next ones. And in a real tap
    what is left is mostly other ringing, which fades too."""
    left = band.values - fit.values.sum(axis=1)
    distance = np.fft.fftfreq(left.size, 1 / band.rate) - (fit.hz - band.hz)[:, None]
    reach = NEAR_CYCLES / band.seconds + np.abs(fit.decay)[:, None] / np.pi
    in_frequency = _excess(np.fft.fft(left), 1 / (1 + (distance / reach) ** 4))
    return np.asarray(in_frequency * _excess(left, np.abs(fit.values.T) ** 2 + 1e-40))


class _Remainder:
    """The tap, less the sinusoids that have been found."""

    def __init__(self, samples: Samples, rate: float) -> None:
        self._tape = Tape.holding(samples, rate)
        self._rate, self.seconds = rate, samples.size / rate
        self.samples = self._tape.between(0, self.seconds)[1]
        self.found: list[Sinusoid] = []

    def band_rate(self, hz: float, seconds: float) -> float:
        """A faster band would hold its own mirror image, from below 0 Hz or above half the rate."""
        return min(VALUES / seconds, 1.5 * hz, 1.5 * (self._rate / 2 - hz))

    def refit(self, hz: float, seconds: float, old: list[Sinusoid]) -> None:
        """Put the `old` sinusoids back, and take out those that then lie round `hz`."""
        add(self.samples, self._rate, old, 1)
        tries = (sized(self.samples, self._rate, each) for each in (self._fit(hz, seconds), old))
        (new, explained), (kept, before) = tries
        new = new if explained > KEPT_SHARE * before else kept
        add(self.samples, self._rate, new, -1)
        self.found = [each for each in self.found if each not in old] + new

    def _fit(self, hz: float, seconds: float) -> list[Sinusoid]:
        rate = self.band_rate(hz, seconds)
        step = max(round(self._rate / rate), 1)
        steps = min(max(round(seconds * rate), LEAST_VALUES + SPAN), self.samples.size // step)
        band = baseband(self._tape, hz, rate, 0, steps * step / self._rate)
        if band.values.size < LEAST_VALUES or not (fit := _best_fit(band)):
            return []
        exponents = 2j * np.pi * fit.hz - fit.decay
        sigmas = 2 * np.pi * fit.sigma_hz * np.sqrt(_noise_near(band, fit))
        own = (np.abs(fit.hz - hz) < CENTRE * rate) & (fit.decay < QUICKEST * rate)
        own &= fit.decay * self.seconds > -1  # What swells is some later sound.
        rows = zip(exponents[own].tolist(), sigmas[own].tolist(), strict=True)
        return [Sinusoid(*row) for row in rows]


def _search(left: _Remainder, rate: float) -> None:
    seconds, strongest = left.seconds, 0.0
    while seconds > SHORTEST_SECONDS:
        lines = lines_in(left.samples[: round(seconds * rate)], rate, min(TOP_HZ, 0.48 * rate))
        strongest = max(strongest, lines.power.max(initial=0))
        lines = lines.where(
            (lines.hz > LOWEST_HZ) & (lines.power > strongest / 10 ** (RANGE_DB / 10))
        )
        span, tried = min(3 * seconds, left.seconds), list[float]()
        for hz in lines.hz[np.argsort(-lines.power)].tolist():
            reach = CENTRE * left.band_rate(hz, span)
            if len(tried) < MOST_BANDS and all(abs(hz - other) > 0.8 * reach for other in tried):
                left.refit(hz, span, _members(left, hz, span))
                tried.append(hz)
        seconds /= 3


def _members(left: _Remainder, hz: float, seconds: float) -> list[Sinusoid]:
    """The sinusoids that a fit round `hz` would find again. Those that last much longer are better
    known already."""
    rate = left.band_rate(hz, seconds)
    return [
        each
        for each in left.found
        if abs(each.hz - hz) < 0.9 * CENTRE * rate
        and each.decay < 0.8 * QUICKEST * rate
        and _span(left, each) < 2 * seconds
    ]


def _span(left: _Remainder, sinusoid: Sinusoid) -> float:
    return min(LIVES / max(sinusoid.decay, 1e-3), left.seconds)


def _is_shadow(weak: Sinusoid, strong: Sinusoid, seconds: float) -> bool:
    """Whether the one only mends the shape of the other, which is never quite an exponential."""
    faint = weak.energy < strong.energy / 10 ** (SHADOW_DB / 10)
    return faint and likeness(weak, strong, seconds) > SHADOW_LIKENESS


def fit_sinusoids(samples: Samples, rate: float) -> list[Sinusoid]:
    """The sinusoids in a sound that rings freely from its first sample, steady ones included."""
    left = _Remainder(samples, rate)
    _search(left, rate)
    for each in sorted(left.found, key=lambda each: -each.energy)[:MOST_REFITS]:
        if each in left.found:
            seconds = _span(left, each)
            others = [other for other in _members(left, each.hz, seconds) if other != each]
            left.refit(each.hz, seconds, [each, *others])
    distinct: list[Sinusoid] = []
    for each in sorted(left.found, key=lambda each: each.sigma):
        if all(likeness(each, other, left.seconds) < TWINS for other in distinct):
            distinct.append(each)
    return [
        each
        for each in distinct
        if not any(_is_shadow(each, other, left.seconds) for other in distinct)
    ]
