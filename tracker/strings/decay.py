"""How fast each partial dies, through its beats.

A string swings in two planes, whose lines beat. The matrix pencil finds them, and their beat is
taken from the partial's power. The decay is the slope of what is left, in dB. Whatever bends that
envelope tilts it about as much, so its bends give the interval. A beat slower than the note only
tilts it. But the planes lie the same cents apart in every partial, so the high ones, which beat
faster, tell how large that tilt can be.
"""

import math
from functools import cache
from statistics import median
from typing import NamedTuple

import numpy as np

from tracker.base.frame import DB_A_NEPER, Floats
from tracker.dsp.narrowband.baseband import Baseband, baseband
from tracker.dsp.narrowband.pencil import Exponentials, fit_exponentials
from tracker.dsp.narrowband.tape import Tape
from tracker.dsp.runtime.records import Array
from tracker.strings.lines import NEIGHBOUR, noise_power
from tracker.strings.series import UNISON, Observed

VALUES = 80  # A partial's baseband has about this many values while it lasts.
LEAST_VALUES = 6
LEAST_FOR_PENCIL = 18
MOST_LINES = 3  # These are two planes and a harmonic, or the three strings of a piano's key.
GAIN = 1.6  # One more line must cut the misfit by this factor.
CANCELLING = 4.0  # Lines with this many times the power of their sum only bend one line's course.
RANGE_DB = 45.0  # The envelope is followed this far down,
ABOVE_NOISE = 3.0  # and while it has this many times the power of the noise.
STEPS = 8  # It is averaged over this many steps.
BENDS = 3  # The interval comes from so many polynomials above the straight line.
COVERAGE = 2.5  # With the other terms, this many of them hold the truth in 95 % of made-up plucks.
LEAST_SHARE = 0.005  # Undoing a sag stretches time, so no decay is surer than this share.
LEAST_DEPTH = 0.1  # A weaker second line swings the level by less than 1 dB, and is no beat.
BEAT_CYCLES = 0.5  # A beat is told if this much of its cycle was heard.


class Decay(NamedTuple):
    db_per_second: float
    uncertainty: float
    """Half the width of a 95 % interval."""
    seconds: float
    """How long the partial was followed."""
    beat_hz: float | None = None
    depth: float = 0.0
    """The amplitude of its second line, as a share of the first's."""
    sigma_hz: float = 0.0
    """How far its several lines leave its frequency in doubt."""


def t60(db_per_second: float, uncertainty: float) -> tuple[float, float]:
    """The seconds in which a fall reaches 60 dB, and the longer side of their lopsided interval."""
    seconds = 60 / db_per_second
    return seconds, 60 / (db_per_second - uncertainty) - seconds


@cache
def _polynomials(count: int) -> Floats:
    """Orthonormal over `count` steps, from the straight line up."""
    steps = np.linspace(-1, 1, count)
    basis = np.linalg.qr(np.vander(steps, BENDS + 2, increasing=True))[0][:, 1:]
    return np.asarray(basis * np.sign(basis[-1]))


def _lasting(power: Floats, noise: float) -> int:
    """How many values there are until the partial has sunk for good."""
    level = np.convolve(power, np.ones(3) / 3, "same")
    heard = level > max(ABOVE_NOISE * noise, level.max() * 10 ** (-RANGE_DB / 10))
    return max(int(np.cumsum(heard - 0.3).argmax()) + 1, LEAST_VALUES)


def _lines(band: Baseband) -> Exponentials | None:
    """The fewest lines that explain the partial, if there is more than one."""
    if band.values.size < LEAST_FOR_PENCIL:
        return None
    best, *others = fit_exponentials(band, MOST_LINES)
    power = np.mean(np.abs(band.values) ** 2)
    for fit in others:
        sound = fit.power.sum() < CANCELLING * power and fit.decay[fit.power.argmax()] > 0
        if sound and GAIN * fit.misfit < best.misfit:
            best = fit
    return best if best.hz.size > 1 else None


def _slope(power: Floats, noise: float, rate: float) -> tuple[float, float]:
    """The fall in dB a second, and its standard error."""
    each = max(power.size // STEPS, 1)
    steps = power[: power.size // each * each].reshape(-1, each).mean(axis=1)
    levels = 10 * np.log10(np.maximum(steps - noise, noise / 2))
    basis = _polynomials(levels.size)
    slope, *bends = levels @ basis * (basis[1, 0] - basis[0, 0]) * rate / each
    return -float(slope), float(np.sqrt(np.mean(np.square(bends))))


def _are_own(lines: Exponentials, partial: Observed, harmonic_hz: float | None) -> Array:
    distance = np.abs(lines.hz - partial.hz)
    own = distance < UNISON * partial.hz
    if harmonic_hz:
        own &= np.abs(lines.hz - partial.number * harmonic_hz) > distance / 2
    return np.asarray(own | (distance == distance.min()))


def _plain(power: Floats, noise: float, band: Baseband) -> Decay:
    fall, bend = _slope(power, noise, band.rate)
    return Decay(fall, COVERAGE * math.hypot(bend, LEAST_SHARE * fall), band.seconds)


def _decay_of(tape: Tape, partial: Observed, f0: float, harmonic_hz: float | None) -> Decay:
    rate = min(VALUES / partial.seconds, NEIGHBOUR * f0)
    band = baseband(tape, partial.hz, rate, 0, max(partial.seconds, 2 * LEAST_VALUES / rate))
    noise = noise_power(band.values)
    band = band._replace(values=band.values[: _lasting(np.abs(band.values) ** 2, noise)])
    if not (lines := _lines(band)):
        return _plain(np.abs(band.values) ** 2, noise, band)
    own = _are_own(lines, partial, harmonic_hz)
    foreign = ~own & (np.abs(lines.hz - partial.hz) * band.seconds > 1)
    power = np.abs(band.values - lines.values[:, foreign].sum(axis=1)) ** 2
    if own.sum() < 2:
        return _plain(power, noise, band)
    pair = np.argsort(-lines.power * own)[:2]
    first, second = lines.values[:, pair].T
    decay = _plain(power - 2 * (first * second.conj()).real, noise, band)
    beat_hz, shares = float(np.ptp(lines.hz[pair])), lines.power[pair] / lines.power[pair].sum()
    cycles, depth = beat_hz * band.seconds, math.sqrt(shares[1] / shares[0])
    # Lines that are hardly parted can trade their decays.
    traded = DB_A_NEPER * np.ptp(lines.decay[pair]) * math.sqrt(shares.prod()) / max(cycles, 1)
    return decay._replace(
        uncertainty=math.hypot(decay.uncertainty, traded),
        beat_hz=beat_hz if cycles > BEAT_CYCLES and depth > LEAST_DEPTH else None,
        depth=depth,
        sigma_hz=float(abs(shares @ lines.hz[pair] - partial.hz)) / 2,
    )


def decays_of(
    tape: Tape, partials: list[Observed], f0: float, harmonic_hz: float | None
) -> list[Decay]:
    """`harmonic_hz` is the pitch of a harmonic series beside the string's, which is left out."""
    decays = [_decay_of(tape, partial, f0, harmonic_hz) for partial in partials]
    beats = [
        (d.beat_hz / p.hz, d.depth) for p, d in zip(partials, decays, strict=True) if d.beat_hz
    ]
    split, depth = map(median, zip(*beats, strict=True)) if len(beats) > 1 else (0.0, 0.0)

    def widened(partial: Observed, decay: Decay) -> Decay:
        beat_hz = split * partial.hz
        swing_hz = depth * beat_hz / (1 + (beat_hz * decay.seconds) ** 4)
        return decay._replace(
            uncertainty=math.hypot(decay.uncertainty, DB_A_NEPER * math.pi * swing_hz),
            sigma_hz=math.hypot(decay.sigma_hz, swing_hz / 2, depth * beat_hz / 3),
        )

    return list(map(widened, partials, decays))
