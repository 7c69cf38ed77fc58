"""A steady tone near one of a few known pitches, such as the mains, read from all its harmonics.

A faint one takes many seconds of sound to read, and they must be centred on the frame, as the pitch
drifts. So a frame waits for as much later sound as it needs, and a clear tone's does not wait.
"""

import math
from typing import NamedTuple

import numpy as np

from tracker.base.frame import Tables
from tracker.base.settings import AnalysisSettings
from tracker.dsp.narrowband.baseband import SPAN, baseband, demodulate
from tracker.dsp.narrowband.tape import Tape
from tracker.dsp.runtime.jit import load
from tracker.dsp.runtime.records import Array

HARMONICS = 10  # This many harmonics are read.
REACH = 0.01  # The tone is sought within this share of the known pitch.
# The basebands' rate is this share of the known pitch, which holds REACH at the highest harmonic.
RATE = 0.3
# Windows of these many periods are tried in turn, which is 2 to 16 s of the mains.
PERIODS = (100, 200, 400, 800)
STEP_PERIODS = 25  # A new reading is made after this many periods.
EXACT = 4e-6  # A shorter window will do if its standard error is under this share of the pitch.
PADDING = 4
FLAT_BAND = 0.25  # The noise floor is taken from within this share of the basebands' rate.
# A harmonic is turned down while it has over this many times its median power, as in a bang or a
# word.
LOUD = 3.0
ALIASES = 1e-7  # The filter lets this share of the strongest harmonic's power into the others.

# Evidence is the log of the likelihood ratio of a line, summed over the harmonics.
CHANCE = 1.5  # This much of each harmonic's evidence is discounted, since noise often has as much.
# More evidence than this from one high harmonic counts for little, since a motor's line may lie
# there.
AMPLE = 10.0
# This is the weight of a Cauchy-shaped log prior that favours the nominal frequency.
PRIOR_WEIGHT = 4.0
PRIOR_SCALE = 0.001  # That prior's scale is this share of the nominal frequency.
# It takes the first to find the tone, and the second to keep it where it was.
FOUND, KEPT = 14.0, 7.0
SURE = 0.9  # Another pitch stands if the analyzer has this confidence in it.


class Hum(NamedTuple):
    hz: float
    sigma_hz: float
    evidence: float

    @property
    def confidence(self) -> float:
        return max(-math.expm1(-self.evidence / KEPT), 0.0)


NO_HUM = Hum(math.nan, math.inf, 0.0)


class _Harmonics:
    """The harmonics of one known pitch as baseband signals, for the last window and more."""

    def __init__(self, tape: Tape, hz: float, kept_seconds: float) -> None:
        self._tape, self._hz = tape, hz
        count = min(HARMONICS, max(math.ceil(tape.rate / 2 / hz - RATE / 2) - 1, 1))
        self._numbers = np.arange(1, count + 1)
        self._step = round(tape.rate / (RATE * hz))
        self._kept = round(kept_seconds * tape.rate / self._step)
        self._values = np.empty((count, 0), complex)
        self._next = tape.end  # The next value's filter starts at this sample.

    def catch_up(self) -> None:
        count = (self._tape.end - self._next) // self._step - SPAN + 1
        if count > 0:
            stop = self._next + (count + SPAN - 1) * self._step
            span = self._next / self._tape.rate, stop / self._tape.rate
            rate = self._tape.rate / self._step
            new = [baseband(self._tape, k * self._hz, rate, *span).values for k in self._numbers]
            self._values = np.hstack([self._values[:, -self._kept :], new])
            self._next += count * self._step

    def window(self, start: float, end: float) -> Array:
        first = self._next / self._step - self._values.shape[1]
        low = max(math.ceil(start * self._tape.rate / self._step - first), 0)
        high = math.floor(end * self._tape.rate / self._step - first) - SPAN + 1
        values = self._values[:, low : max(high, low)]
        return values if values.shape[1] >= 2 * SPAN else values[:, :0]

    def read(self, values: Array, least_noise: float) -> Hum:
        if not values.size:
            return NO_HUM
        power, size = np.abs(values) ** 2, values.shape[1]
        usual = LOUD * np.median(power, axis=1, keepdims=True) + least_noise
        values = values * np.sqrt(usual) / np.maximum(power, usual)
        rate, numbers = self._tape.true_rate / self._step, self._numbers[:, None]
        energy = size * np.sum(np.abs(values) ** 2 + least_noise / usual, axis=1, keepdims=True)
        spectra = np.abs(np.fft.fft(values, PADDING * size)) ** 2
        flat = np.abs(np.fft.fftfreq(PADDING * size)) < FLAT_BAND
        floor = np.median(spectra[:, flat], axis=1, keepdims=True) / math.log(2)
        offsets = np.arange(-REACH * self._hz, REACH * self._hz, rate / size / 2 / numbers.size)
        bins = np.rint(numbers * offsets / rate * PADDING * size).astype(int)
        ratios = np.take_along_axis(spectra, bins, axis=1) / (floor + size * least_noise / usual)
        each = np.maximum(ratios - CHANCE, 0)
        ample = np.where(numbers > 2, AMPLE, 4 * AMPLE)
        evidence = np.sum(np.minimum(each, ample) + np.log1p(each / ample), axis=0)
        evidence -= PRIOR_WEIGHT * np.log1p((offsets / (PRIOR_SCALE * self._hz)) ** 2)
        offset, curvature = float(offsets[evidence.argmax()]), 0.0
        turns = 2 * np.pi * numbers * (np.arange(size) - (size - 1) / 2) / rate
        # Refine it by Newton's method, on each harmonic's power over its own noise.
        for _ in range(5):
            terms = values * np.exp(-1j * turns * offset)
            total = terms.sum(axis=1, keepdims=True)
            noise = (energy - np.abs(total) ** 2) / size
            curvature = float(np.sum(2 * np.abs(total) ** 2 / noise * turns**2) / size) + 1e-30
            offset += float(np.sum(2 * (total.conj() * terms * turns).imag / noise)) / curvature
        inside = abs(offset) < REACH * self._hz
        return Hum(self._hz + offset, curvature**-0.5, float(evidence.max()) * inside)


class HumReader:
    """Takes the analyzer's frames, and gives them back, later, with this tone as their pitch."""

    def __init__(self, rate: float, settings: AnalysisSettings, empty: Tables) -> None:
        self._known, self._period = settings.known_hz, 1 / min(settings.known_hz)
        self._least_db = -math.inf if settings.min_level_db is None else settings.min_level_db
        self._tape = Tape(rate, 2 * SPAN * self._period / RATE, settings.clock_ppm)
        self._held, self._ready = empty, 0
        self.skip(0)
        load([demodulate])

    def skip(self, lost: int) -> None:
        """Note a loss. A `final` push comes first, so that no frame is waiting."""
        self._tape.append(np.empty(0, np.float32), lost)
        kept_seconds = 2 * PERIODS[-1] * self._period
        self._series = [_Harmonics(self._tape, hz, kept_seconds) for hz in self._known]
        self._last: Hum | None = None
        self._good_until, self._tried = -math.inf, 0

    def push(self, samples: Array, tables: Tables, *, final: bool = False) -> Tables:
        self._tape.append(samples)
        for series in self._series:
            series.catch_up()
        self._held = self._held.followed_by(tables)
        self._fill(final=final)
        held, count, self._ready = self._held, self._ready, 0
        self._held = Tables(*(table[count:] for table in held))
        return Tables(*(table[:count] for table in held))

    def _fill(self, *, final: bool) -> None:
        for frame in self._held.readings[self._ready :]:
            if not self._read(frame["time"], final=final):
                return
            self._ready += 1
            hum = self._last if self._last and frame["level_db"] > self._least_db else NO_HUM
            sure = frame["f0"] > 0 and frame["confidence"] > SURE
            if not sure or abs(frame["f0"] / hum.hz - 1) < 2 * REACH:
                frame["f0"], frame["confidence"] = hum.hz, hum.confidence

    def _best(self, start: float, end: float) -> Hum | None:
        """The likeliest tone between these times. The sixth harmonic of 50 Hz is the fifth of 60,
        so a new tone must lead its rival clearly."""
        windows = {series: series.window(start, end) for series in self._series}
        least = ALIASES * max(np.abs(each).max(initial=1e-9) for each in windows.values()) ** 2
        found = [series.read(values, least) for series, values in windows.items()]
        found.sort(key=lambda hum: -hum.evidence)
        for hum in found:
            goes_on = self._last and abs(hum.hz / self._last.hz - 1) < PRIOR_SCALE
            if goes_on and hum.evidence > max(KEPT, found[0].evidence - FOUND):
                return hum
        rival = max((hum.evidence for hum in found[1:]), default=0.0)
        return found[0] if found[0].evidence > max(FOUND, rival + KEPT) else None

    def _read(self, time: float, *, final: bool) -> bool:
        """Bring the last reading up to `time`, unless that needs sound that is still to come."""
        while time >= self._good_until:
            half = PERIODS[self._tried] * self._period / 2
            if (time + half) * self._tape.rate > self._tape.end + 0.5 and not final:
                return False
            hum = self._best(time - half, time + half)
            self._tried += 1
            if self._tried == len(PERIODS) or (hum and hum.sigma_hz < EXACT * hum.hz):
                self._last, self._tried = hum, 0
                self._good_until = time + (STEP_PERIODS - 0.01) * self._period
        return True
