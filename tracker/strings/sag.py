"""How a note's pitch moves as it rings, and the note with that movement taken out.

A wide swing stretches the string, so a hard pluck starts sharp, and a finger on a fret is never
quite still. All partials move together, but the high ones die first and so are heard sharper on
the whole, which would pass for stiffness. Playing the note back at a speed that undoes the movement
makes every partial a steady line again.
"""

import math
from typing import NamedTuple

import numpy as np

from tracker.base.frame import Floats, Samples
from tracker.dsp.narrowband.baseband import SPAN, baseband
from tracker.dsp.narrowband.partials import CENTS
from tracker.dsp.narrowband.tape import Tape
from tracker.stream.strikes import Strike
from tracker.strings.lines import noise_power

STEP_SECONDS = 0.05  # The pitch is read this often, which follows a vibrato.
LEAST_PARTIALS = 4  # Fewer cannot tell a common movement from their own beats.
LEAST_STEPS = 6
LEAST_SNR = 4.0  # Under this ratio of powers, the turning of a phase says little.
UNHEARD = 1e12  # Such a reading is given this variance.
ROUNDS = 5  # The weights and the course are found from each other this many times.
LEAST_WOBBLE = 0.25  # No partial is trusted beyond these cents, or one would take all the weight.
AGREEMENT = 0.5  # Two halves of the partials must share this much of their movement.
LEAST_CENTS = 0.3  # A course that spans less than this is left alone.
QUICKEST_SECONDS = 0.08  # A sag takes at least this long to fall to 1/e,
SLOWEST_SHARE = 0.5  # and at most this share of the note, or its end could not be told.
# A free string's pitch strays from its sag, or rises, by less than this plus this share of the sag.
WANDER_CENTS, WANDER_SHARE = 2.0, 0.1
WAVERING_CENTS = 3.0  # A note wavers if half its frames lie this far from their median,
FURTHEST_CENTS = 150.0  # and a frame that lies this far is of some other sound.
RIVAL = 1.2  # A fit with up to this many times the least misfit is as likely.


class Course(NamedTuple):
    times: Floats
    cents: Floats
    """How far the pitch lies above the one at which it settles, or above its mean if it does not
    settle."""
    sigma_cents: float
    """The standard error of that pitch."""
    sag_cents: float | None = None
    """How far above it a fading note began."""
    sag_sigma: float = 0.0
    sag_seconds: float = 0.0
    """The time in which the sag falls to 1/e."""


def _readings(tape: Tape, hz: float, rate: float) -> tuple[Floats, Floats, Floats]:
    """Times, a partial's distance from `hz` in cents at each, and its variance from noise."""
    band = baseband(tape, hz, rate, 0, tape.end / tape.rate)
    each = max(1, round(STEP_SECONDS * band.rate))
    turns = band.values[1:] * band.values[:-1].conj()
    turns = turns[: turns.size // each * each].reshape(-1, each).mean(axis=1)
    first = tape.end / tape.true_rate - (band.values.size + SPAN / 2 - 1) / band.rate
    times = first + each * (np.arange(turns.size) + 0.5) / band.rate
    cents_a_radian = CENTS * band.rate / (2 * np.pi * hz)
    snr = (np.abs(turns) + 1e-30) / noise_power(band.values)
    variance = cents_a_radian**2 * (1 / (each**2 * snr) + 1 / (each * snr**2))
    return times, cents_a_radian * np.angle(turns), np.where(snr > LEAST_SNR, variance, UNHEARD)


def _mean(values: Floats, weights: Floats, axis: int) -> Floats:
    total = (values * weights).sum(axis, keepdims=True)
    return np.asarray(total / weights.sum(axis, keepdims=True))


def _shared(cents: Floats, noise: Floats) -> tuple[Floats, Floats]:
    """Each row is a partial: one course, plus an offset of its own, plus its own wobble, as from a
    beat. Return the rows without their offsets, and a weight for each reading."""
    weights, course = 1 / (noise + 1), np.zeros(cents.shape[1])
    for _ in range(ROUNDS):
        for _ in range(3):
            level = cents - _mean(cents - course, weights, 1)
            course = _mean(level, weights, 0)
        strays = (level - course) ** 2
        wobble = _mean(strays, weights, 1) + LEAST_WOBBLE**2
        weights = 1 / (noise + wobble + strays / 2)
    return level, weights


def _disagreement(cents: Floats, noise: Floats) -> float | None:
    """How many cents alternate partials, each half taken alone, lie from their mean course. None if
    they share no movement."""
    halves = [_shared(cents[first::2], noise[first::2]) for first in (0, 1)]
    weights = 1 / np.sum([1 / each.sum(axis=0) for _, each in halves], axis=0)
    courses = np.vstack([_mean(*half, 0) for half in halves])
    covariance = np.cov(courses, aweights=weights, ddof=0)
    own, shared = float(covariance.trace()), 2 * float(covariance[0, 1])
    return math.sqrt(max(own - shared, 0)) / 2 if shared > AGREEMENT * own else None


def _settling(times: Floats, cents: Floats, variance: Floats) -> Course | None:
    """Fit a sag that dies exponentially, unless it leaves too much wandering for a free string."""
    lives = np.geomspace(QUICKEST_SECONDS, SLOWEST_SHARE * times[-1], 40)
    shapes, wander = np.exp(-times / lives[:, None]), 0.0
    for _ in range(2):
        weights = 1 / (variance + wander**2)
        weights /= weights.sum()
        centred = shapes - (shapes @ weights)[:, None]
        sags = centred @ (weights * cents) / (centred**2 @ weights + 1e-12)
        settled = weights @ cents - sags * (shapes @ weights)
        fits = settled[:, None] + sags[:, None] * shapes
        misfits = (cents - fits) ** 2 @ weights
        best = int(misfits.argmin())
        wander = float(np.sqrt(misfits[best]))
    if max(wander, -sags[best]) > WANDER_CENTS + WANDER_SHARE * max(sags[best], 0):
        return None
    # Where little is heard, the course leans on the fit.
    course = fits[best] + (cents - fits[best]) * wander**2 / (wander**2 + variance)
    rivals = misfits <= RIVAL * misfits[best]
    unheard, unseen = sags[best] * shapes[best, -1], sags[best] * (1 - shapes[best, 0])
    sigma = float(np.linalg.norm([wander / 2, np.ptp(settled[rivals]) / 3, unheard / 3]))
    sag_sigma = float(np.linalg.norm([sigma, 1.5 * wander, np.ptp(sags[rivals]) / 3, unseen / 3]))
    return Course(
        times, course - settled[best], sigma, float(sags[best]), sag_sigma, float(lives[best])
    )


def _wavering(times: Floats, cents: Floats, variance: Floats) -> Course:
    weights = 1 / (variance + np.median(variance))
    cents = cents - np.average(cents, weights=weights)
    wander = float(np.average(cents**2, weights=weights)) + 1e-12
    return Course(times, cents * wander / (wander + variance), wander**0.5 / 2)


def find_course(
    tape: Tape, lines_hz: list[float], width_hz: float, *, fades: bool
) -> Course | None:
    """The movement that these lines share, if they share one. Each is followed in a band so
    wide."""
    if tape.end / tape.rate < SPAN / width_hz + (LEAST_STEPS + 1) * STEP_SECONDS:
        return None
    readings = [_readings(tape, hz, width_hz) for hz in lines_hz]
    readings = [each for each in readings if np.sum(each[2] < UNHEARD) >= LEAST_STEPS]
    if len(readings) < LEAST_PARTIALS:
        return None
    times, cents, noise = np.array(readings).swapaxes(0, 1)
    if (doubt := _disagreement(cents, noise)) is None:
        return None
    level, weights = _shared(cents, noise)
    heard = times[0], _mean(level, weights, 0)[0], 1 / weights.sum(axis=0)
    course = (_settling(*heard) if fades else None) or _wavering(*heard)
    if np.ptp(course.cents) < LEAST_CENTS:
        return None
    return course._replace(
        sigma_cents=math.hypot(course.sigma_cents, doubt),
        sag_sigma=math.hypot(course.sag_sigma, 1.5 * doubt),
    )


def wavering_of(strike: Strike, f0: float) -> Course | None:
    """A vibrato or a voice moves too far and too fast for the bands, but the frames follow it."""
    frames = [f for f in strike.frames if abs(math.log(f.f0 / f0)) < FURTHEST_CENTS / CENTS]
    cents = CENTS * np.log([frame.f0 / f0 for frame in frames] or [1])
    cents -= np.median(cents)
    if np.median(np.abs(cents)) < WAVERING_CENTS:
        return None
    return Course(np.array([frame.time - strike.time for frame in frames]), cents, cents.std() / 2)


def steadied(samples: Samples, rate: float, course: Course) -> Samples:
    """The note as if it had its settled pitch throughout."""
    from scipy.ndimage import map_coordinates  # The tuner imports this module; it must start fast.

    clock = np.arange(samples.size, dtype=float)
    speed = np.exp(np.interp(clock / rate, course.times, course.cents) / CENTS)
    elapsed = np.cumsum(speed) - speed[0]  # This is the time that a steady note would have taken.
    places = np.interp(np.arange(min(elapsed[-1], samples.size)), elapsed, clock)
    return np.asarray(map_coordinates(samples, [places], order=3, mode="nearest"))
