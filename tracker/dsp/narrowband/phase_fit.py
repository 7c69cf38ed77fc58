"""The frequency and slope of a tone whose harmonics have been brought to nearly 0 Hz.

Each harmonic has an amplitude and a phase of its own, and harmonic k turns k times as fast as the
tone. Gauss-Newton steps fit that turning as a parabola in time. One more step allows a bend in the
frequency's course, which is believed as far as it stands out of the noise.
"""

import math

import numpy as np

from tracker.dsp.runtime.records import Array

STEPS = 4
PRESENT = 7.0  # A harmonic with this many times the power of its noise has half its weight.
BENT = 2.0  # A slope or bend larger than usual is believed beyond this many standard errors.
ALIKE = 0.3  # Noise alone gives neighbouring residuals a correlation of up to this.
LEAST_LEVEL = 6.0  # The tone must have this many times the power of what the fit leaves,
SHARE = 0.35  # and this share of its mean amplitude on either side of time 0,
MIDDLE = 4  # and in so many values round it, as far as the noise lets one see.


def turned(values: Array, cycles: Array) -> Array:
    """The harmonics, less a tone that has turned by so many cycles at each value."""
    first = np.exp(-2j * np.pi * cycles).astype(values.dtype)
    return np.asarray(values * np.cumprod(np.broadcast_to(first, values.shape), axis=0))


class PhaseFit:
    def __init__(
        self,
        values: Array,
        gains: Array,
        times: Array,
        least_noise: Array,
        wander_hz: float,
        usual_slope: float,
        may_slope: bool,
        may_bend: bool,
    ) -> None:
        """`values` has a row for each harmonic, and was turned down by `gains` at some `times`.
        The usual bend would shift the frequency at time 0 by `wander_hz`, and the slope is expected
        to lie within `usual_slope` of 0. With `may_slope` or `may_bend`, the tone is strong enough
        to show otherwise."""
        self._values = values
        self._gains = gains
        self._times = times
        self._least_noise = least_noise
        courses = np.array([times, times**2 / 2, times**3 / 6])
        self._courses = courses - np.average(courses, 1, gains**2, keepdims=True)
        gram = (self._courses * gains**2) @ self._courses.T
        found, free = np.zeros(2), np.linalg.inv(gram[:2, :2])
        for _ in range(STEPS):
            pull, variance = self._linearised(found)
            shown = (found[1] + free[1] @ pull[:2]) ** 2 - BENT**2 * variance * free[1, 1]
            prior = np.diag([0, variance / max(usual_slope**2, may_slope * BENT**2 * shown), 0])
            pull -= prior[1] * found[1]
            found += (move := (straight := np.linalg.inv((gram + prior)[:2, :2])) @ pull[:2])
            if np.all(move**2 < 0.1 * variance * straight.diagonal()):
                break
        bent = np.linalg.inv(gram + prior)[0]
        shift, doubt = float(bent @ pull - move[0]), variance * (bent[0] - straight[0, 0])
        expected = max(wander_hz**2, may_bend * (shift**2 - BENT**2 * doubt))
        share, variance = expected / (expected + doubt), variance * self._redundancy()
        self.hz, self.slope = float(found[0] + share * shift), float(found[1])
        # A course is no parabola either, so part of the bend's shift stays in doubt.
        unknown = share * doubt + (2 * wander_hz**2 + (share * shift) ** 2) / 4
        self.sigma_hz = math.sqrt(variance * straight[0, 0] + unknown)
        self.sigma_slope = math.sqrt(variance * straight[1, 1])

    def _linearised(self, found: Array) -> tuple[Array, float]:
        """The error in cycles, projected on each course; and its variance in one value."""
        terms, gains = turned(self._values, found @ self._courses[:2]), self._gains
        sizes = terms @ gains / (energy := gains @ gains)
        left = abs(terms - sizes[:, None] * gains) ** 2
        noise = left.sum(axis=1) / (gains.size - 2) + self._least_noise
        turns, levels = 2 * np.pi * np.arange(1, sizes.size + 1), energy * abs(sizes) ** 2 / noise
        weights = levels**2 / (levels**2 + PRESENT**2)
        matched = (weights * sizes.conj() / noise)[:, None] * terms
        self._along, self._across = matched.sum(axis=0).real, turns @ matched.imag
        stiffness = weights * turns**2 @ levels / energy + 1e-30
        # Noise alone gives each harmonic a level of 1, which only seems to tell of the phase.
        true = weights * turns**2 @ np.maximum(levels - 1, 0) / energy + 1e-30
        variance = (weights * turns) ** 2 @ levels / energy / true**2 / 2
        return self._courses @ (gains * self._across) / stiffness, float(variance) + 1e-30

    def _redundancy(self) -> float:
        """So many residuals count as one, where they are a smooth misfit and no noise."""
        left = self._across
        alike = max(left[1:] @ left[:-1] / (left @ left + 1e-30) - ALIKE, 0) / (1 - ALIKE)
        return float((1 + alike) / (1 - alike))

    def sounds_at_centre(self) -> bool:
        """Each half is tapered, so that a strong tone nearby does not leak into it."""
        along, gains = self._along, self._gains
        whole = along @ gains / (gains @ gains)
        if not whole * (gains @ gains) > LEAST_LEVEL:
            return False
        excess = (along - SHARE * whole * gains) * gains
        halves = np.split(excess, [int(np.sum(self._times < 0))])
        sides = all(
            np.hanning(half.size + 2)[1:-1] @ half > 0 for half in halves if half.size >= MIDDLE
        )
        middle = excess[np.argsort(abs(self._times))[:MIDDLE]].mean()
        return sides and bool(middle > -math.sqrt(2 * whole / MIDDLE))
