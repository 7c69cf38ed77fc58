"""One pitch from many partials, and what that teaches about where each partial lies.

In cents, partial k reads as the pitch, plus the partial's offset from k times the first partial,
plus an error. The offsets have a prior and are learnt as the note goes on, so the pitch does not
jump when one partial fades and the others take over. The pitch is the generalised least-squares
mean of the partials.

Priors and errors have the heavy tails of Student's t. So where the first partial and the rest
disagree, the surer one decides alone, and a clear first partial is the surer.
"""

import math
from typing import NamedTuple

import numpy as np

from tracker.base.frame import Floats
from tracker.dsp.narrowband.algebra import congruence, dot, invert, weighted_median
from tracker.dsp.narrowband.partials import CENTS, MOST_PARTIALS
from tracker.dsp.runtime.jit import entry_point, kernel
from tracker.dsp.runtime.records import (
    Array,
    Doubles,
    Record,
    Table,
    each,
    new_table,
)
from tracker.dsp.stiffness import partial_ratio, stiff_cents

DEGREES = 3.0  # Stiffness, the pull and the errors have this many degrees of freedom.
MISFIT_DEGREES = 1.5  # Misfits have heavier tails, as pipes and phantom partials are among them.
MEMORY_SECONDS = 1.0  # What was learnt fades, since an organ's pipes can be tuned one by one.
QUORUM = 0.6  # Once fewer than this share of the partials are left, the offsets stay as they are.
ROUNDS = 3  # Each reading takes this many rounds of expectation-maximisation.
APART_CENTS = 2.0  # A string's partials typically miss its series by less than this.
OVERRULING_PARTIALS = 5  # This many partials on one series can overrule the first.
APART_SHARE = 0.3  # That typical miss follows each new reading by this share.
HEARD_WEIGHT = 1e-4  # A partial with less weight than this was not heard.

# The unknowns are the stiffness, the pull, and then each partial's misfit. Each is in units of its
# prior's scale.
STIFFNESS, PULL, MISFITS = range(3)
UNKNOWNS = MISFITS + MOST_PARTIALS

_EACH = each("f8", MOST_PARTIALS)


class OffsetState(Record):
    count: int
    expected: Array = _EACH  # This and the next five are the fields of a `ExpectedOffsets`.
    stiffness: float
    spread: float
    anchor: int
    pull: Array = _EACH
    misfit: Array = _EACH
    cents: Array = _EACH  # These are the offsets as they are now known.
    smooth_cents: Array = _EACH  # These are the same without the pull and the misfits.
    # The unknown stiffness gives each partial's place this standard error.
    series_error: Array = _EACH
    covariance: Array = each("f8", (MOST_PARTIALS, MOST_PARTIALS))  # The offsets' covariance.
    most_heard: int  # This many partials have been heard at once.
    apart: float  # The partials typically miss the series by this many times APART_CENTS.
    weights: Array = _EACH  # This and the next two sum up the readings so far.
    information: Array = each("f8", (MOST_PARTIALS, MOST_PARTIALS))
    evidence: Array = _EACH
    # Each unknown moves each partial by this much.
    basis: Array = each("f8", (MOST_PARTIALS, UNKNOWNS))
    unknowns: Array = each("f8", UNKNOWNS)
    precision: Array = each("f8", UNKNOWNS)  # Each unknown's prior has this precision for now.
    vectors: Array = each("f8", (3, UNKNOWNS))  # This and the next are work space.
    matrices: Array = each("f8", (2, UNKNOWNS, UNKNOWNS))


class ExpectedOffsets(NamedTuple):
    """Where a note's partials are expected, in cents above whole multiples of the first."""

    cents: Floats
    stiffness: float
    spread: float
    """The scale of the prior on B, about `stiffness`."""
    anchor: int
    """The number of the partial that stays in its place if B proves to be another."""
    pull: Floats
    """The scale of a shift that sets the first partial apart from the series of the rest."""
    misfit: Floats
    """The scale of each one's own distance from the series. It is 0 if that defines the pitch."""


_partial_ratio = kernel(partial_ratio)


@kernel
def _moved_cents(state: OffsetState, number: int, size: float) -> float:
    """How far a partial moves if B is larger than expected by `size` times its prior's scale. As
    in `stiff_cents`, a B below zero gives the mirror image of a stiff series."""
    moved = 0.0
    for sign, stiffness in ((1.0, state.stiffness + size * state.spread), (-1.0, state.stiffness)):
        cents = CENTS * math.log(_partial_ratio(number, abs(stiffness)) / number)
        moved += sign * math.copysign(cents, stiffness)
    return moved


@kernel
def _place(state: OffsetState, k: int, size: float) -> float:
    """The offset of the partial at index `k`, on the series of such a B."""
    moved = _moved_cents(state, k + 1, size) - _moved_cents(state, state.anchor, size)
    return float(state.expected[k] + moved)


@kernel
def _add_readings(state: OffsetState, cents: Array, weights: Array, seconds: float) -> None:
    """Fade the sums and add to them, with the pitch that the readings share integrated out."""
    kept, total = math.exp(-seconds / MEMORY_SECONDS), 0.0
    for weight in weights:
        total += weight
    for i in range(state.count):
        state.weights[i] = kept * state.weights[i] + weights[i]
        state.evidence[i] *= kept
        for j in range(state.count):
            information = weights[i] * ((i == j) - weights[j] / total)
            state.information[i, j] = kept * state.information[i, j] + information
            state.evidence[i] += information * cents[j]


@kernel
def _typical_miss(state: OffsetState, cents: Array, weights: Array) -> float:
    """How many cents the partials that are heard lie from one series.

    The first partial's error may last, as hum's does, but only many partials that lie on one series
    can prove that. Where they are few and miss the first, its miss counts as typical.
    """
    misses, sure, agreeing = state.vectors[0, : state.count], state.vectors[1], 0
    for k in range(state.count):
        misses[k] = cents[k] - state.smooth_cents[k]
        sure[k] = (weights[k] > HEARD_WEIGHT) / (1 / weights[k] + APART_CENTS**2)
    middle = weighted_median(misses, sure)
    for k in range(state.count):
        misses[k] = abs(misses[k] - middle)
        agreeing += k > 0 and sure[k] > 0 and misses[k] < APART_CENTS + weights[k] ** -0.5
    typical = weighted_median(misses, sure)
    if sure[0] > 0 and agreeing < OVERRULING_PARTIALS:
        return float(max(typical, misses[0] - 2 * weights[0] ** -0.5))
    return typical


@kernel
def _set_basis(state: OffsetState, cents: Array, weights: Array) -> None:
    """The series is taken as linear in B, around the last estimate of that. The priors are loosened
    if the partials miss it, as on a steel pan, whose partials are tuned apart."""
    if state.misfit[state.anchor - 1] == 0:
        miss = min(_typical_miss(state, cents, weights) / APART_CENTS, 4.0)
        state.apart += APART_SHARE * (miss - state.apart)
    looser = 1 + state.apart**4
    for k in range(state.count):
        stiffer = _place(state, k, state.unknowns[STIFFNESS] + 1)
        state.basis[k, STIFFNESS] = stiffer - state.smooth_cents[k]
        state.basis[k, PULL] = looser * state.pull[k]
        # A partial that defines the pitch has no misfit, so its own error takes that place.
        state.basis[k, MISFITS + k] = looser * state.misfit[k] or (state.weights[k] + 1e-3) ** -0.5


@kernel
def _solve(state: OffsetState, basis: Array, mean: Array, posterior: Array) -> None:
    """Find the unknowns and their covariance, by expectation-maximisation for priors that are scale
    mixtures of normals. `mean` holds the offsets at which every unknown is 0."""
    count, size = basis.shape
    normal, work, projected = state.matrices[0], state.vectors[1], state.vectors[2]
    congruence(basis.T, state.information, work, normal)
    for k in range(count):
        work[k] = state.evidence[k] - dot(mean, state.information[k])
    for j in range(size):
        projected[j] = dot(basis[:, j], work)
    for _ in range(ROUNDS):
        for i in range(size):
            for j in range(size):
                posterior[i, j] = normal[i, j] + (i == j) * state.precision[i]
        invert(posterior)
        for j in range(size):
            state.unknowns[j] = dot(posterior[j], projected)
            degrees = MISFIT_DEGREES if j >= MISFITS and state.misfit[j - MISFITS] else DEGREES
            state.precision[j] = (degrees + 1) / (
                degrees + state.unknowns[j] ** 2 + posterior[j, j]
            )


@entry_point
def update_offsets(
    states: Table[OffsetState], cents: Doubles, weights: Doubles, seconds: float
) -> None:
    state, heard = states[0], 0
    for weight in weights:
        heard += weight > HEARD_WEIGHT
    state.most_heard = max(state.most_heard, heard)
    if heard < max(QUORUM * state.most_heard, 2):
        return
    _add_readings(state, cents, weights, seconds)
    _set_basis(state, cents, weights)
    count, size = state.count, MISFITS + state.count
    basis, posterior = state.basis[:count, :size], state.matrices[1, :size, :size]
    mean = state.vectors[0, :count]
    for k in range(count):
        mean[k] = state.smooth_cents[k] - state.unknowns[STIFFNESS] * basis[k, STIFFNESS]
    _solve(state, basis, mean, posterior)
    congruence(basis, state.matrices[1], state.vectors[1], state.covariance)
    for k in range(count):
        state.cents[k] = mean[k] + dot(basis[k], state.unknowns)
        state.smooth_cents[k] = _place(state, k, state.unknowns[STIFFNESS])
        state.series_error[k] = abs(basis[k, STIFFNESS]) * math.sqrt(posterior[0, 0])


@entry_point
def mean_pitch(states: Table[OffsetState], cents: Doubles, weights: Doubles) -> tuple[float, float]:
    state, count = states[0], cents.size
    readings, precision = state.vectors[0, :count], state.vectors[1]
    matrix = state.matrices[0, :count, :count]
    for k in range(count):
        readings[k] = cents[k] - state.cents[k]
        precision[k] = 1 / (1 / weights[k] + state.covariance[k, k])
    middle = weighted_median(readings, precision)
    for k in range(count):  # An outlier's variance is raised, as Student's t asks.
        for j in range(count):
            matrix[k, j] = state.covariance[k, j]
        square = (readings[k] - middle) ** 2 * precision[k]
        matrix[k, k] += max((DEGREES + square) / (DEGREES + 1), 1.0) / weights[k]
    invert(matrix)
    total = weighted = 0.0
    for k in range(count):
        for j in range(count):
            total, weighted = total + matrix[k, j], weighted + matrix[k, j] * readings[k]
    return weighted / total, 1 / total


class Offsets:
    def __init__(self, series: ExpectedOffsets) -> None:
        self.series, count = series, series.cents.size
        self._states = new_table(OffsetState)
        state = self._state = self._states[0]
        state["count"], state["precision"] = count, 1
        state["stiffness"], state["spread"], state["anchor"] = series[1:4]
        state["pull"][:count], state["misfit"][:count] = series.pull, series.misfit
        self.cents, self.smooth_cents, self.series_error, expected = (
            state[name][:count] for name in ("cents", "smooth_cents", "series_error", "expected")
        )
        self.cents[:] = self.smooth_cents[:] = expected[:] = series.cents
        stiffer, usual = (stiff_cents(series.stiffness + by, count) for by in (series.spread, 0))
        slope = stiffer - usual - (stiffer - usual)[series.anchor - 1]
        basis = np.column_stack([slope, series.pull, np.diag(series.misfit)])
        self.series_error[:], state["covariance"][:count, :count] = np.abs(slope), basis @ basis.T

    @property
    def most_heard(self) -> int:
        return int(self._state["most_heard"])

    def learn(self, cents: Floats, weights: Floats, seconds: float) -> None:
        """Take the partials' readings, each with the inverse of its variance, so many seconds
        after the last."""
        update_offsets(self._states, cents, weights, seconds)

    def pitch(self, cents: Floats, weights: Floats) -> tuple[float, float]:
        """The pitch in cents that these readings give, and its variance."""
        return mean_pitch(self._states, cents, weights)
