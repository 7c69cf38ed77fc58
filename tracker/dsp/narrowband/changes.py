"""Has the pitch moved? Shorter spans are held against the one in use, as in the choice of a
bandwidth by Lepski (1990). One that differs by more than its own error takes over."""

import math

from tracker.dsp.narrowband.offsets import HEARD_WEIGHT
from tracker.dsp.narrowband.spans import TINY
from tracker.dsp.runtime.jit import entry_point, kernel
from tracker.dsp.runtime.records import (
    Array,
    DoubleRows,
)

CHANGE_SIGMAS = 4.0  # A short span shows a change if it has moved by this many standard errors.
WITNESSES = 2  # This many partials must show that move, if the note has many.
WITNESS = 0.1  # A partial shows it if its cents that way, times its weight, exceed this.
SWELL = 2.0  # A partial with this many times its span's power cannot show a change.
WANDER_CENTS = 1.0  # One partial can wander this far with no ripple to show for it.
DRIFT_SHARE = 0.5  # This share of the pitch's drift within the span counts as an error.
LAG_SIGMAS = 1.5  # What a short span has moved beyond this many standard errors counts in full.


@kernel
def _weight(weights: Array, power: Array, span: int, k: int) -> float:
    """A partial's weight in a short span's move. A string that moves gets no louder, so a partial
    that does is covered by something else."""
    own = weights[-1, k] > HEARD_WEIGHT and power[span, k] < SWELL * power[-1, k]
    return float(own / (1 / weights[span, k] + WANDER_CENTS**2) + TINY)


@kernel
def _move(cents: Array, weights: Array, power: Array, span: int) -> tuple[float, float, int]:
    """How many cents a span lies from the last one, the standard error of that, and how many
    partials show it."""
    total = mean = scatter = 0.0
    for k in range(cents.shape[1]):
        weight = _weight(weights, power, span, k)
        total, mean = total + weight, mean + weight * (cents[span, k] - cents[-1, k])
    mean, witnesses = mean / total, 0
    for k in range(cents.shape[1]):
        weight, move = _weight(weights, power, span, k), cents[span, k] - cents[-1, k]
        scatter += (weight * (move - mean) / total) ** 2
        witnesses += weight * math.copysign(1, mean) * move > WITNESS
    return mean, math.sqrt(max(1 / total, scatter)), witnesses


@entry_point
def choose_span(
    cents: DoubleRows, weights: DoubleRows, power: DoubleRows, least_cents: float, most_heard: int
) -> tuple[int, float]:
    """The shortest span in which the pitch has moved by `least_cents` or more, or else the longest.
    With it comes the standard error, in cents, that a slower drift adds.

    The arrays have a row for each span, the longest last, and a column for each partial.
    """
    # Of a note with many partials, the last one or two are too easily taken over by noise.
    needed, last = min(most_heard // 3, WITNESSES), cents.shape[0] - 1
    mean = lag = 0.0
    for span in range(last):
        mean, error, witnesses = _move(cents, weights, power, span)
        if abs(mean) > max(CHANGE_SIGMAS * error, least_cents) and witnesses >= needed:
            return span, 0.0
        lag = max(lag, abs(mean) - LAG_SIGMAS * error)
    return last, max(DRIFT_SHARE * abs(mean), lag)
