"""A tone near a known pitch, in one window of all its harmonics.

It is found where the harmonics together stand highest over their noise. Its phase is then fitted
as a parabola in time, which gives a frequency and a slope, so a drift does not smear the window.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import fft

from tracker.dsp.narrowband.baseband import SPAN, USABLE_BAND, baseband
from tracker.dsp.narrowband.known import quick_median
from tracker.dsp.narrowband.phase_fit import PhaseFit, turned
from tracker.dsp.narrowband.tape import Tape
from tracker.dsp.runtime.records import Array

HARMONICS = 10  # This many harmonics are read.
REACH = 0.05  # The tone is sought within this share of the known pitch.
RATE = 0.8  # The basebands' rate is this share of the pitch, which holds REACH up to harmonic 6.
PADDING = 3
FLAT_BAND = 0.25  # The noise floor is taken from within this share of the basebands' rate.
LOUD = 3.0  # A harmonic is turned down while it has over this many times its median power.
ALIASES = 1e-5  # The filter lets this share of the strongest harmonic's power into the others.

# Evidence is the log of a likelihood ratio, so noise gives more than x with a chance of exp(-x).
STRENGTH = 8.0  # Each harmonic is as likely absent as there with this many times its noise's power.
AMPLE = 10.0  # More than this from one high harmonic counts for little, as a motor's may lie there.
PRIOR_WEIGHT, FARTHEST = 4.0, 16.0  # A Cauchy-shaped log prior has this weight, and this limit.

POINTS = 32  # The fit works on about this many averages of each harmonic.
# The mains wander, and in a window of n periods the bend shifts a reading by about n² times this
# share of the pitch.
WANDER = 7e-11
USUAL_SLOPE = 4e-7  # They drift by about this share in a period.
# It takes the first evidence to show a faster drift than theirs, and the second a sharper bend.
CLEAR, STRONG = 14.0, 25.0
SMEAR = 8  # A drifting line's power lies within so many bins of its peak.


class Line(NamedTuple):
    evidence: float
    hz: float
    slope: float


class Tone(NamedTuple):
    time: float
    hz: float
    hz_per_second: float
    sigma_hz: float
    sigma_slope: float
    evidence: float

    def hz_at(self, time: float) -> float:
        return self.hz + self.hz_per_second * (time - self.time)

    def sigma_at(self, time: float) -> float:
        return math.hypot(self.sigma_hz, self.sigma_slope * (time - self.time))


class Harmonics:
    """The harmonics of one known pitch as baseband signals, for the last window and more."""

    def __init__(self, tape: Tape, hz: float, kept_seconds: float, period: float) -> None:
        """Times are counted in that `period`, whichever the pitch."""
        self._tape, self.hz, self.period = tape, hz, period
        count = min(HARMONICS, max(math.ceil(tape.rate / 2 / hz - 0.15) - 1, 1))
        self.numbers = np.arange(1, count + 1)[:, None]
        self._step = round(tape.rate / (RATE * hz))
        self.rate = tape.true_rate / self._step
        self._kept = round(kept_seconds * tape.rate / self._step)
        self._values = np.empty((count, 0), np.complex64)
        self._next = tape.end  # The next value's filter starts at this sample.

    def catch_up(self) -> None:
        count = (self._tape.end - self._next) // self._step - SPAN + 1
        if count > 0:
            stop = self._next + (count + SPAN - 1) * self._step
            span = self._next / self._tape.rate, stop / self._tape.rate
            rate = self._tape.rate / self._step
            new = [baseband(self._tape, k * self.hz, rate, *span).values for k in self.numbers.flat]
            self._values = np.hstack([self._values[:, -self._kept :], new], dtype=np.complex64)
            self._next += count * self._step

    def around(self, time: float, seconds: float) -> tuple[Array, Array]:
        """As much of that window as there is, and its values' times from its centre."""
        first = self._next / self._step - self._values.shape[1] + SPAN / 2
        centre, half = (each * self._tape.rate / self._step for each in (time, seconds / 2))
        low = max(math.ceil(centre - half + SPAN / 2 - first), 0)
        values = self._values[:, low : max(math.floor(centre + half - SPAN / 2 - first), low)]
        return values, (first + low - centre + np.arange(values.shape[1])) / self.rate


class Window:
    """Each harmonic is scaled to its usual power, and turned down in a bang or a word."""

    def __init__(
        self, harmonics: Harmonics, time: float, cut: tuple[Array, Array], least_noise: float
    ) -> None:
        values, self._times = cut
        self._harmonics, self._time = harmonics, time
        power = values.real**2 + values.imag**2
        usual = LOUD * quick_median(power)[:, None] + least_noise
        gains = usual / np.maximum(power, usual)
        self._values = values * (gains / np.sqrt(usual))
        self._gains = gains.mean(axis=0, dtype=float)
        self._least_noise = least_noise / usual
        self._known_spectra: dict[float, tuple[Array, Array]] = {}

    def peak(self, centre_hz: float, reach: float, scale: float, slope: float) -> Line:
        """The likeliest tone with this slope. Its `reach` from the centre, and the `scale` of the
        prior that favours the centre, are shares of the known pitch."""
        hz, rate, numbers = self._harmonics.hz, self._harmonics.rate, self._harmonics.numbers
        spectra, floor = self._spectra(slope)
        size, count = self._times.size, spectra.shape[1]
        step = rate / size / numbers.size / 2
        away = step * np.arange(-int(reach * hz / step) - 1, int(reach * hz / step) + 2)
        places = numbers * ((centre_hz - hz + away) / rate)
        bins = np.rint(count * places).astype(int) % count
        # A strong line's sidelobes are no lines.
        top = spectra.argmax(axis=1)[:, None]
        round_top = (top + np.arange(-SMEAR * PADDING, SMEAR * PADDING)) % count
        line = (np.take_along_axis(spectra, round_top, axis=1) - floor).sum(axis=1) / PADDING
        apart = (
            np.maximum(abs((bins - top + count // 2) % count - count // 2) - 0.5, 0) * size / count
        )
        leaks = np.maximum(line, 0)[:, None] * (apart > 0.8) / (np.pi * apart + 1e-9) ** 2
        ratios = np.take_along_axis(spectra, bins, axis=1) / (floor + leaks)
        # The floor is itself an estimate, from about a quarter of the bins.
        each = size / 4 * np.log1p(4 / size * ratios) * (STRENGTH / (1 + STRENGTH)) - math.log(
            1 + STRENGTH
        )
        excess = np.maximum(each - np.where(numbers > 2, AMPLE, 4 * AMPLE), 0)
        each = np.log((1 + np.exp(each - excess)) / 2) + np.log1p(excess)
        evidence = each.sum(axis=0, where=abs(places) < USABLE_BAND)
        odds = evidence - np.minimum(PRIOR_WEIGHT * np.log1p((away / scale / hz) ** 2), FARTHEST)
        best = odds.argmax()
        if ratios[strongest := ratios[:, best].argmax(), best] > STRONG:
            # Evidence levels off, so the top of a clear line is found from the powers themselves.
            on_lobe = abs(away - away[best]) * (strongest + 1) < rate / size
            best = (ratios.sum(axis=0) * on_lobe).argmax()
        return Line(float(odds.max()), centre_hz + float(away[best]), slope)

    def _spectra(self, slope: float) -> tuple[Array, Array]:
        """Each harmonic's power spectrum with that slope taken out, and its noise floor."""
        if slope not in self._known_spectra:
            size, values = self._times.size, self._values
            values = turned(values, slope * self._times**2 / 2) if slope else values
            spectra = np.abs(fft.fft(values, fft.next_fast_len(PADDING * size))) ** 2
            flat = round(FLAT_BAND * spectra.shape[1])
            floor = quick_median(spectra[:, np.arange(-flat, flat, PADDING)])[:, None] / math.log(2)
            self._known_spectra[slope] = spectra, floor + size * self._least_noise
        return self._known_spectra[slope]

    def tone(self, line: Line) -> Tone | None:
        """The tone near a peak, if it is there at the window's centre."""
        evidence, offset, slope = line.evidence, line.hz - self._harmonics.hz, line.slope
        hz, rate, numbers = self._harmonics.hz, self._harmonics.rate, self._harmonics.numbers
        group, period = max(self._times.size // POINTS, 1), self._harmonics.period
        count = max(np.count_nonzero(numbers * abs(offset) < USABLE_BAND * rate), 1)
        values = turned(self._values[:count], (offset + slope / 2 * self._times) * self._times)
        fit = PhaseFit(
            _averaged(values.astype(complex), group),
            _averaged(self._gains, group),
            _averaged(self._times, group),
            least_noise=self._least_noise[:count, 0] / group,
            wander_hz=WANDER * hz * (self._times.size / rate / period) ** 2,
            usual_slope=USUAL_SLOPE * hz / period if slope == 0 else math.inf,
            may_slope=evidence > CLEAR,
            may_bend=evidence > STRONG,
        )
        if not fit.sounds_at_centre() or abs(offset + fit.hz) > 1.01 * REACH * hz:
            return None
        sigmas = fit.sigma_hz, fit.sigma_slope
        return Tone(self._time, hz + offset + fit.hz, slope + fit.slope, *sigmas, evidence)


def windows_around(series: list[Harmonics], time: float, seconds: float) -> dict[float, Window]:
    """A window for each known pitch of which enough has been heard."""
    cuts = {each: each.around(time, seconds) for each in series}
    cuts = {each: cut for each, cut in cuts.items() if cut[1].size > 4 * SPAN}
    loudest = max((float(np.abs(values).max()) for values, _ in cuts.values()), default=0)
    least_noise = ALIASES * loudest**2 + 1e-24
    return {each.hz: Window(each, time, cut, least_noise) for each, cut in cuts.items()}


def _averaged(values: Array, group: int) -> Array:
    count = values.shape[-1] // group
    return np.asarray(
        values[..., : count * group].reshape(*values.shape[:-1], count, group).mean(-1)
    )
