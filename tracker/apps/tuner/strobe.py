"""The strobe: each partial's measured phase against that partial's target."""

import math
from typing import NamedTuple

import numpy as np

from tracker.apps.tuner.model import find_partial
from tracker.apps.tuner.reading import Reading
from tracker.dsp.zoom.baseband import SPAN, baseband
from tracker.dsp.zoom.partials import LEAST_RATE, NEIGHBOUR, NOISY, REACH
from tracker.dsp.zoom.tape import Tape
from tracker.frame import SILENCE_DB, Frame
from tracker.music.notes import cents_between
from tracker.strings.physics import partial_ratio

BANDS = 4
FIGURE_SECONDS = 0.35  # over which a band's speed is measured
BAND, SLOWEST = 0.25, 25.0  # its rate, as a share of f0 and in Hz: narrow, yet quick
RANGE_DB = 36.0  # from full brightness to none
WEAK_DB = 24.0  # a partial further than this under the strongest never gets fully bright
RECOVERY_DB = 2.0  # a second, so that a note held softly gets bright again
STIFFNESS_SECONDS = 1.0
STIFFNESS_PARTIALS = range(2, 7)


class Band(NamedTuple):
    number: int
    turns: float = 0.0
    """The phase, from 0 to 1. It grows while the partial is sharp."""
    turns_a_second: float = 0.0
    cents: float = math.nan
    """From the partial's target."""
    db: float = math.nan
    brightness: float = 0.0
    """From 0 to 1."""


class Strobe:
    def __init__(self, tape: Tape, hop_seconds: float) -> None:
        self._tape, self._memory = tape, math.exp(-hop_seconds / STIFFNESS_SECONDS)
        self.restart()

    def restart(self) -> None:
        self._moment = self._weight = self._looked_at = 0.0
        self._peaks_db = [SILENCE_DB] * BANDS

    def learn(self, frame: Frame) -> None:
        """Fit the string's stiffness, for when the target does not give it."""
        self._moment, self._weight = self._moment * self._memory, self._weight * self._memory
        stiffness = self._stiffness()
        for number in STIFFNESS_PARTIALS:
            if peak := find_partial(frame, frame.f0, partial_ratio(number, stiffness)):
                weight, x = math.pow(10, peak.db / 20), number**2 - 1
                self._moment += weight * ((peak.hz / frame.f0 / number) ** 2 - 1)
                self._weight += weight * x

    def _stiffness(self) -> float:
        slope = max(self._moment / self._weight, 0.0) if self._weight else 0.0
        return slope / (1 - slope)

    def _measure(self, number: int, reading: Reading) -> Band:
        assert reading.target
        ratio = partial_ratio(number, reading.target.stiffness or self._stiffness())
        tape, rate = (
            self._tape,
            min(max(BAND * reading.f0, SLOWEST), LEAST_RATE, NEIGHBOUR * reading.f0),
        )
        hz, target_hz, now = ratio * reading.f0, ratio * reading.target.hz, tape.end / tape.rate
        band = baseband(tape, hz, rate, now - FIGURE_SECONDS - SPAN / rate, now)
        values = band.values
        turn = np.vdot(values[:-1], values[1:])
        if hz > tape.rate / 2 or not abs(turn) > NOISY * np.vdot(values[1:], values[1:]).real:
            return Band(number)
        measured_hz = hz + np.angle(turn) * band.rate / (2 * math.pi)
        if abs(measured_hz / hz - 1) > REACH:
            return Band(number)
        seconds = tape.end / tape.true_rate - SPAN / 2 / band.rate
        turns = np.angle(values[-1]) / (2 * math.pi) + (hz - target_hz) * seconds
        db = 20 * math.log10(abs(values[-1]) + 1e-9)
        cents = cents_between(measured_hz, target_hz)
        return Band(number, float(turns % 1), float(measured_hz - target_hz), cents, db)

    def look(self, reading: Reading) -> list[Band]:
        """The bands now. In a piano's bass, they end at the partial that is listened to."""
        if not reading.target:
            return [Band(number + 1) for number in range(BANDS)]
        first = max(1, reading.target.partial - BANDS + 1)
        bands = [self._measure(first + index, reading) for index in range(BANDS)]
        fall, self._looked_at = RECOVERY_DB * (reading.time - self._looked_at), reading.time
        pairs = zip(self._peaks_db, bands, strict=True)
        self._peaks_db = [max(peak - fall, band.db) for peak, band in pairs]
        least = max(self._peaks_db) - WEAK_DB
        return [
            band._replace(brightness=max(0.0, 1 + (band.db - max(peak, least)) / RANGE_DB))
            for peak, band in zip(self._peaks_db, bands, strict=True)
        ]
