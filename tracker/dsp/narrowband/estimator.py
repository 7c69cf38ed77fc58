"""The pitch of a note that is known, with its 95 % interval.

It is measured from all the partials together, over a span that grows from the strike for as long as
the pitch stands still. When a shorter span shows one of the `changes`, the span is cut back to it.
"""

import cmath
import math
from typing import NamedTuple

import numpy as np

from tracker.base.frame import LEAD_SECONDS, Floats
from tracker.dsp.narrowband.bank import PartialBank, goertzel
from tracker.dsp.narrowband.changes import choose_span
from tracker.dsp.narrowband.offsets import (
    OVERRULING_PARTIALS,
    ExpectedOffsets,
    Offsets,
    mean_pitch,
    update_offsets,
)
from tracker.dsp.narrowband.partials import CENTS, MOST_PARTIALS, TOP_HZ
from tracker.dsp.narrowband.spans import TINY, Spans, measure_spans, noise_of, spans_of
from tracker.dsp.narrowband.tape import Tape
from tracker.dsp.narrowband.trend import Slope, Trend
from tracker.dsp.runtime.records import (
    Array,
)

LEAST_PARTIALS = 4  # This many are measured even above TOP_HZ, if the sample rate allows.
PLACED = 0.06  # A partial is used once its place is known to within this share of the pitch.
REACH, WIDEST_REACH = 0.035, 0.25  # A partial is followed 60 cents off, or this share of the pitch.
PIECE_PERIODS = 80  # Lines closer than about 30 cents are then one line in the first partial.

ATTACK_SECONDS, ATTACK_PERIODS = 0.05, 40  # A strike's thump is left out for the shorter of these.
# While the room's sound builds up, the span leaves out this share of the note so far. It leaves out
# no more than this many periods, since a high note soon dies.
ATTACK_SHARE, SKIPPED_PERIODS = 0.4, 150

BEFORE_SECONDS = 0.5  # This much of the sound before the strike is the background.
OVER_BACKGROUND = 12.0  # A partial counts half when it has this many times the background's power.
RISEN = 120.0  # A partial with this many times that power has plainly begun with the strike.
RISES_SECONDS = 0.25  # A note that is not over its background by then was there before.

# A note that falls to FADED of its power within BRIEF_SECONDS leaves mostly echoes. It then counts
# as gone, unless its interval is within FADED_CENTS.
FADED, BRIEF_SECONDS, FADED_CENTS = 2e-3, 1.0, 1.0

# A note has been damped if its partials have fallen to this share of their power within this time.
DAMPED, DAMPED_SECONDS = 0.03, 0.3

RECENT_SECONDS = 0.15  # A note still sounds if one of its partials is clear over this time.
STRIDE_SECONDS = 0.05  # Past sound is taken in steps of this length, or half the note so far.
LEARN_SECONDS = 0.035  # The noise and the offsets are brought up to date this often.
PHASE_SECONDS = 0.05  # A partial's phase is averaged over this time.

# The spans that watch for a change have these numbers of values, up to SHORTER of the span in use.
LENGTHS, SHORTER = np.array([2, 3, 5, 8, 13, 21, 34, 55, 89, 144, 233]), 0.7
LEAST_VALUES = 3  # Nothing is measured from fewer values than this.
KEPT_SPANS = 1.5  # The ripple is taken from this many times the longest span.
FLOOR_CENTS = 0.01  # No partial is surer than this, so that none outweighs all the others.
SIGMAS = 2.0  # A 95 % interval reaches this many standard errors to either side.

# Under this pitch, a body or a pickup can pull the first partial so many cents off the rest.
LOW_HZ, PULLED_CENTS = 160.0, 8.0
# The offsets' error is the same from one span to the next, so it cannot pass for a slope. But a
# room makes the pitch wander by up to this many times the error that the partials alone give.
ROOM_WANDER = 2.0
TURNING_SECONDS = 0.6  # A jump that follows another within this time is one fast turn of the peg.
CLUSTER_HZ = 800.0  # Above this, a piano's key is a cluster of lines, whose wander is no slope.

STAGES = update_offsets, measure_spans, mean_pitch, choose_span, goertzel


class Estimate(NamedTuple):
    hz: float
    uncertainty_cents: float
    """Half the width of a 95 % interval."""
    seconds: float
    """The span that it describes."""


class PartialReading(NamedTuple):
    hz: float
    """Its frequency over the estimate's span."""
    error_cents: float
    """The standard error of that."""
    db: float
    turns: float
    """Its phase at the estimator's `end`."""


def partial_count(hz: float, rate: float, wanted: int = 1) -> int:
    """How many partials of a note are measured, if at least so many are `wanted`."""
    count = max(min(int(TOP_HZ / hz), MOST_PARTIALS), LEAST_PARTIALS, wanted)
    return max(min(count, int(0.47 * rate / hz)), 1)


class NoteEstimator:
    def __init__(
        self,
        tape: Tape,
        hz: float,
        series: ExpectedOffsets,
        struck_at: float,
        span_seconds: float,
        change_cents: float,
        ringing: "NoteEstimator | None" = None,
    ) -> None:
        """Measure a note near `hz`.

        The span grows up to `span_seconds`, and a move of less than `change_cents` never cuts it.
        If the note was struck while it was still `ringing`, the background is what came before
        the earlier strike.
        """
        self.hz = self.first_hz = hz
        self.struck_at, self.change_cents = struck_at, change_cents
        self.offsets, self._numbers = Offsets(series), np.arange(1.0, series.misfit.size + 1)
        self.estimate: Estimate | None = None
        """None while no partial is clear."""
        self.sounds = False
        """Whether the note can still be heard at the end of the span."""
        self._heard_until, self._partial_hz = struck_at, self._expected_hz()
        self._bank = PartialBank(
            tape,
            hz,
            struck_at + min(ATTACK_PERIODS / hz, ATTACK_SECONDS),
            KEPT_SPANS * span_seconds,
        )
        if ringing and ringing._numbers.size == self._numbers.size:
            self._before: PartialBank | None = ringing._before
        else:
            self._before = PartialBank(tape, hz, struck_at - BEFORE_SECONDS, BEFORE_SECONDS)
            self._before.extend(self._partial_hz, struck_at - LEAD_SECONDS)
        self._rose, self._brief, self._jumped_at = False, False, -math.inf
        self._peak_power, self._trend, self._slope = 0.0, Trend(), Slope()
        self._step = self._bank.step_seconds
        self._longest = max(round(span_seconds / self._step), LEAST_VALUES)
        self._piece = max(round(PIECE_PERIODS / hz / self._step), LEAST_VALUES)
        self._length = self._unlearnt = self._count = 0
        self._noise = self._background = np.zeros(0)
        self._heard, self._variance = np.zeros(series.misfit.size, bool), np.zeros(0)

    @property
    def end(self) -> float:
        """The time of the newest sound that has been measured, in true seconds."""
        return self._bank.time

    @property
    def is_damped(self) -> bool:
        """Whether the note has just been stopped, so that its span now ends in other sounds."""
        latest = self._bank.values[self._heard, -math.ceil(DAMPED_SECONDS / self._step) :]
        power = (np.abs(latest) ** 2).sum(axis=0)
        return bool(power[-1] < DAMPED * power.max())

    def partial(self, number: int) -> PartialReading | None:
        """One partial, if it can be heard now."""
        if number > self._heard.size or not self._heard[number - 1]:
            return None
        hz = float(self._partial_hz[number - 1])
        latest = self._bank.values[number - 1, -math.ceil(PHASE_SECONDS / self._step) :].tolist()
        turn, value = cmath.exp(2j * math.pi * hz * self._step), 0j
        for each in latest:  # Each earlier value is turned on to the time of the newest.
            value = value * turn + each / len(latest)
        error, db = math.sqrt(self._variance[number - 1]), 20 * math.log10(abs(value) + TINY)
        return PartialReading(hz, error, db, cmath.phase(value) / (2 * math.pi))

    def heard_partials(self) -> tuple[Floats, Floats]:
        """The frequency and the power of each partial that can be heard now."""
        if not self._heard.any():
            return np.zeros(0), np.zeros(0)
        return self._partial_hz[self._heard], np.abs(self._bank.values[self._heard, -1]) ** 2

    def seek(self, hz: float, *, moved: bool) -> None:
        """Look for the partials of this pitch. If it has `moved` there, begin a new span."""
        self.hz, self._length = hz, min(self._length, LEAST_VALUES) if moved else self._length
        if moved:
            self._trend, self._slope = Trend(), Slope()
        self._partial_hz = self._expected_hz()

    def update(self, end: float) -> None:
        """Take the sound up to this time."""
        while self._heard_until < end:  # A long stretch is taken in steps, to follow the partials.
            stride = max(STRIDE_SECONDS, (self._heard_until - self.struck_at) / 2)
            self._heard_until = min(end, self._heard_until + stride)
            if added := self._bank.extend(self._partial_hz, self._heard_until):
                self._count, self._unlearnt = self._count + added, self._unlearnt + added
                held = self._bank.values.shape[1]
                skipped = min(ATTACK_SHARE * self._count, SKIPPED_PERIODS / self.hz / self._step)
                settled = max(round(self._count - skipped), LEAST_VALUES)
                self._length = min(self._length + added, self._longest, settled, held)
                if held >= LEAST_VALUES:
                    self._look()

    def _expected_hz(self) -> Floats:
        return np.asarray(self.hz * self._numbers * np.exp(self.offsets.cents / CENTS))

    def _spans(self, bank: PartialBank, lengths: Array) -> Spans:
        hz, seconds = self._partial_hz, bank.step_seconds
        return spans_of(bank.values, seconds, hz, lengths, self._piece, self._noise)

    def _look(self) -> None:
        learns = not self._noise.size or self._unlearnt * self._step >= LEARN_SECONDS
        if learns:
            self._measure_noise()
        lengths = np.append(LENGTHS[: LENGTHS.searchsorted(SHORTER * self._length)], self._length)
        spans = self._spans(self._bank, lengths)
        cents = CENTS * np.log(np.maximum(spans.hz, 1) / (self._numbers * self.hz))
        cents += self._slope.value * spans.age
        presence = self._presence(spans)
        # A high partial waits until the lower ones have shown where it lies among its neighbours.
        placed = self._numbers * self.offsets.series_error < PLACED * CENTS
        variance = spans.variance * (CENTS / self._partial_hz) ** 2 + FLOOR_CENTS**2
        weights = placed * presence / variance + 1e-12
        chosen, drift = choose_span(
            cents, weights, spans.power, self.change_cents, self.offsets.most_heard
        )
        if self._goes_by_overtones:
            weights[chosen, 0] = 1 / (1 / weights[chosen, 0] + PULLED_CENTS**2)
        recent = int(lengths[:-1].searchsorted(RECENT_SECONDS / self._step))
        self._length, found = int(lengths[chosen]), presence[chosen] > 0.5
        self._variance = variance[chosen]
        self._heard = found & (presence[min(recent, chosen)] > 0.5)
        power = float(spans.power[recent] @ self._heard)
        self._peak_power, self.sounds = max(self._peak_power, power), power > 0
        if not (found & placed).any():
            self.estimate, self._partial_hz = None, self._expected_hz()
            return
        if learns:  # Successive spans overlap, so each brings only this share of its information.
            share = min(self._unlearnt / self._length, 1)
            self.offsets.learn(cents[chosen], share * weights[chosen], self._unlearnt * self._step)
            self._unlearnt = 0
        moved, squared_error = self.offsets.pitch(cents[chosen], weights[chosen])
        self.hz *= math.exp(moved / CENTS)
        sigma = min(math.sqrt(squared_error), ROOM_WANDER / math.sqrt(weights[chosen].sum()))
        age = float(spans.age[chosen] @ weights[chosen] / weights[chosen].sum())
        unsure = self._follow_slope(age, sigma, jumped=chosen < lengths.size - 1)
        uncertainty = SIGMAS * math.sqrt(squared_error + drift**2 + unsure**2)
        if power < FADED * self._peak_power:
            self._brief |= self._count * self._step < BRIEF_SECONDS
            self.sounds &= uncertainty <= FADED_CENTS or not self._brief
        self.estimate = Estimate(self.hz, uncertainty, self._length * self._step)
        self._follow(spans.hz[chosen], found)

    @property
    def _goes_by_overtones(self) -> bool:
        """Whether this is a low string with many, whose first partial's pull was not measured. Else
        the reading would leap between the two, as the room made one or the other the surer."""
        low = self.hz < LOW_HZ and self.offsets.most_heard > OVERRULING_PARTIALS
        return low and bool(self.offsets.series.pull.any())

    def _follow_slope(self, age: float, sigma: float, *, jumped: bool) -> float:
        """Learn from the pitch just found, whose span describes a moment so many seconds ago.
        Return the standard error that its movement adds."""
        then = CENTS * math.log(self.hz / self.first_hz) - self._slope.value * age
        if jumped and self.end - self._jumped_at > TURNING_SECONDS:
            self._trend = Trend()
        if jumped:
            self._jumped_at = self.end
        if self.hz > CLUSTER_HZ and not self.offsets.series.pull.any():
            return 0.0
        self._slope = self._trend.push(self.end - age, then, sigma)
        return self._slope.sigma * age

    def _follow(self, hz: Floats, found: Array) -> None:
        """Tune the bank to the partials that were found near their places, and else to those."""
        expected = self._expected_hz()
        found &= np.abs(hz - expected) < np.minimum(REACH * expected, WIDEST_REACH * self.hz)
        self._partial_hz, self._heard = np.where(found, hz, expected), self._heard & found

    def _measure_noise(self) -> None:
        self._noise = noise_of(self._bank.values[:, -self._longest :])
        self._background = np.zeros(self._numbers.size)
        if self._before and (count := self._before.values.shape[1]) >= LEAST_VALUES:
            lengths = np.array([min(count, max(self._length, LEAST_VALUES))])
            self._background = self._spans(self._before, lengths).power[0]

    def _presence(self, spans: Spans) -> Floats:
        """How far each partial stands over the noise and over the background, from 0 to 1.

        The background counts only once some partial has risen well over it. If none does, the
        note itself was there before, and the background is forgotten.
        """
        share = np.minimum(OVER_BACKGROUND * self._background / spans.power, 1e9)
        self._rose |= bool(
            ((share[-1] < OVER_BACKGROUND / RISEN) & (spans.clarity[-1] > 0.5)).any()
        )
        if self._rose:
            return np.asarray(spans.clarity / (1 + share**4))
        if self._count * self._step > RISES_SECONDS:
            self._before = None
        return spans.clarity
