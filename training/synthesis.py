"""Strings, voices and tones, as sums of partials whose frequencies are known."""

import numba
import numpy as np
from scipy import ndimage

from tracker.base.frame import Floats, Samples
from tracker.dsp.runtime.records import Array
from tracker.dsp.stiffness import partial_ratio

Random = np.random.Generator

CONTROL_SECONDS = 0.005  # The rows of a pitch, or of the partials' levels, lie this far apart.
VOWELS = np.array(  # Each has its first three formants in Hz, for a man.
    [(730, 1100, 2450), (530, 1850, 2500), (280, 2250, 3000), (560, 850, 2400), (310, 870, 2250)]
)


def log_uniform(rng: Random, low: float, high: float) -> float:
    return float(low * (high / low) ** rng.random())


def gain(db: float | Floats) -> Array:
    return np.asarray(10 ** (db / 20))


def wander(rng: Random, shape: tuple[int, ...], rows: float) -> Floats:
    """Noise of unit power that changes over about so many rows."""
    knots = rng.standard_normal((int(shape[0] / rows) + 3, *shape[1:]))
    place = np.arange(shape[0]) / rows + rng.random()
    row = place.astype(int)
    blend = (0.5 - 0.5 * np.cos(np.pi * (place - row))).reshape(-1, *[1] * (len(shape) - 1))
    return np.asarray(knots[row] + blend * (knots[row + 1] - knots[row]))


@numba.njit(fastmath=True, cache=True)  # type: ignore[untyped-decorator]
def _oscillate(turns: Floats, levels: Floats, phases: Floats, step: float, out: Samples) -> None:
    real, imaginary = np.cos(phases), np.sin(phases)
    for row in range(len(levels) - 1):
        start, stop = round(row * step), min(round((row + 1) * step), out.size)
        angle = np.pi * (turns[row] + turns[row + 1])
        cosine, sine = np.cos(angle), np.sin(angle)
        level, slope = levels[row].copy(), (levels[row + 1] - levels[row]) / step
        for n in range(start, stop):
            total = 0.0
            for k in range(level.size):
                x, y = real[k], imaginary[k]
                real[k], imaginary[k] = x * cosine[k] - y * sine[k], x * sine[k] + y * cosine[k]
                total += level[k] * y
                level[k] += slope[k]
            out[n] = total


def additive(rng: Random, hz: Floats, levels: Floats, rate: int) -> Samples:
    """Both have a row every CONTROL_SECONDS and a column a partial."""
    out = np.zeros(round((len(levels) - 1) * CONTROL_SECONDS * rate), np.float32)
    turns = np.ascontiguousarray(np.broadcast_to(hz / rate, levels.shape))
    phases = rng.uniform(0, 2 * np.pi, levels.shape[1])
    _oscillate(turns, levels * (turns < 0.47), phases, CONTROL_SECONDS * rate, out)
    return out


def timbre(rng: Random, count: int) -> Floats:
    """The levels in dB of any instrument's partials."""
    k = np.arange(1, count + 1)
    db: Floats = -rng.uniform(1, 11) * np.log2(k) + rng.uniform(0, 6) * rng.standard_normal(count)
    if rng.random() < 0.15:  # This is a stopped pipe, or a pluck at the middle.
        db[1::2] -= rng.uniform(5, 40)
    elif rng.random() < 0.1:
        db[0::2] -= rng.uniform(3, 12)
    if rng.random() < 0.15 and count > 4:
        db[0] -= rng.uniform(10, 50)
    return db


def patch(rng: Random, hz: float, seconds: float, rate: int) -> Samples:
    """A synthesiser's steady partials: often brighter than any instrument's, and often
    without the lowest, as a telephone or a small loudspeaker leaves them."""
    k = np.arange(1, max(min(log_uniform(rng, 2, 250), 0.47 * rate / hz), 1) // 1 + 1)
    levels = k ** -rng.choice([0, 1, rng.uniform(-0.5, 2)])
    levels *= gain(rng.choice([0, rng.uniform(0, 6)]) * rng.standard_normal(k.size))
    if rng.random() < 0.2:  # This is a pulse wave.
        levels = np.abs(np.sinc(k * rng.choice([0.5, rng.uniform(0.02, 0.5)])))
    if k.size < 4:
        levels[0] = max(levels[0] * gain(rng.uniform(-20, 0)), 0.1 * levels.max())
    elif rng.random() < 0.3:  # These are an organ's stops, which are mostly octaves.
        levels *= (k == 1) | (rng.random(k.size) < np.where(k % 2, rng.choice([0, 0.3]), 0.8))
        levels[0] = levels.max() * gain(rng.uniform(-14, 0))
    elif rng.random() < 0.65:
        lowest = rng.choice([2, 3, min(2 + rng.uniform(0, 330) / hz, 11)], p=[0.35, 0.2, 0.45])
        left = rng.choice([0, float(gain(rng.uniform(-50, -15)))])
        levels[k < min(lowest, k.size / 2 + 0.5)] *= left
    return additive(rng, hz * k, np.tile(levels, (int(seconds / CONTROL_SECONDS) + 2, 1)), rate)


def aliased(rng: Random, hz: float, seconds: float, rate: int) -> Samples:
    """A sawtooth, a pulse or a clipped sine, whose partials past half the rate fold back."""
    turns = (np.arange(round(seconds * rate)) * hz / rate + rng.random()) % 1
    clipped = np.clip(log_uniform(rng, 1.5, 20) * np.sin(2 * np.pi * turns), -1, rng.random())
    wave = (turns, turns < rng.choice([0.5, rng.uniform(0.1, 0.5)]), clipped)[rng.integers(3)]
    return np.asarray(wave - wave.mean(), np.float32)


def reeds(rng: Random, hz: float, seconds: float, rate: int) -> Samples:
    """Two or three pipes or reeds, about as loud, that beat down to silence around `hz`."""
    fewest = 1 if hz > 90 else 6  # Alone, a low line that beats is just like a boom.
    count, k = rng.choice([2, 3]), np.arange(1, max(rng.choice([1, 1, 1, 2, 3, 6, 20]), fewest) + 1)
    places = np.array([-0.5, 0.5, rng.uniform(-0.2, 0.2)])[:count, None]
    lines = hz + places * min(log_uniform(rng, 0.7, 9), 0.025 * hz)
    levels = rng.uniform(0.5, 1, (count, 1)) * k ** -rng.uniform(0.3, 1.6)
    rows = int(seconds / CONTROL_SECONDS) + 2
    return additive(rng, (lines * k).ravel(), np.tile(levels.ravel(), (rows, 1)), rate)


def string(rng: Random, hz: float, seconds: float, rate: int, stiffness: float) -> Samples:
    """Struck or plucked, with partials that beat and decay each at its own rate."""
    time = np.arange(int(seconds / CONTROL_SECONDS) + 2)[:, None] * CONTROL_SECONDS
    k = np.arange(1, np.clip(rng.uniform(3000, 11_000) / hz, 2, 40) // 1 + 1)
    partials = hz * partial_ratio(k, stiffness)
    db = timbre(rng, k.size) - rng.uniform(0, 12) * np.log2(1 + rng.uniform(0, 200) / partials) ** 2
    decay = log_uniform(rng, 0.25, 3) * (1 + partials / log_uniform(rng, 300, 3000))
    decay *= np.exp(0.35 * rng.standard_normal(k.size))
    if rng.random() < 0.2:
        decay[0::2] *= rng.uniform(1.5, 4)
    beats = rng.uniform(0, 0.003) * partials * time + rng.uniform(0, 0.1, k.size)
    beating = 1 + rng.uniform(0, 0.9) * rng.random(k.size) * np.cos(2 * np.pi * beats)
    tone = additive(rng, partials, gain(db) * np.exp(-decay * time) * beating, rate)
    # A piano's top keys are mostly the soundboard's thump.
    boomy = hz > 1200 and rng.random() < 0.6
    knock = ndimage.uniform_filter1d(rng.standard_normal(min(rate, tone.size)), 3)
    knock = ndimage.uniform_filter1d(knock, int(log_uniform(rng, 1, rate / 400)))
    fading = log_uniform(rng, 0.04, 0.2) if boomy else log_uniform(rng, 0.003, 0.05)
    knock *= np.exp(-np.arange(knock.size) / rate / fading) / knock.std()
    if boomy and rng.random() < 0.6:  # The soundboard's resonances ring too.
        modes = np.exp(rng.uniform(4.3, 7.5, 12))
        dying = gain(6 * rng.standard_normal(12)) * np.exp(
            -time[:200] / fading * rng.uniform(0.5, 2, 12)
        )
        ring = additive(rng, modes, dying, rate)[: knock.size]
        knock[: ring.size] = 0.5 * knock[: ring.size] + ring / ring[: rate // 50].std()
    tone /= tone[: rate // 2].std()
    tone[: knock.size] += knock * gain(rng.uniform(3, 24) if boomy else rng.uniform(-45, 3))
    return tone


def plain_string(rng: Random, hz: float, seconds: float, rate: int, decay: float) -> Samples:
    """Partials that start at once and only decay, in a long note often the odd ones first."""
    time = np.arange(int(seconds / CONTROL_SECONDS) + 2)[:, None] * CONTROL_SECONDS
    k, stiffness = np.arange(1, rng.choice([6, 10, 20, 40]) + 1), log_uniform(rng, 1e-6, 4e-4)
    partials = hz * partial_ratio(k, stiffness)
    decays = decay * (1 + partials / log_uniform(rng, 1000, 30_000))
    if seconds > 1 and rng.random() < 0.6:
        decays[0::2] *= rng.uniform(2, 4)
    levels = gain(rng.uniform(0, 4) * rng.standard_normal(k.size)) / k
    return additive(rng, partials, levels * np.exp(-decays * time), rate)


def _vowels(rng: Random, hz: Floats, changes: Array) -> Floats:
    """The gain in dB at `hz` of a mouth that takes another shape at each row in `changes`."""
    shapes = VOWELS[rng.integers(len(VOWELS), size=changes.size + 1)] * rng.uniform(0.9, 1.3)
    shapes = shapes * np.exp(0.08 * rng.standard_normal(shapes.shape))
    formants = shapes[np.searchsorted(changes, np.arange(len(hz)))]
    formants = ndimage.uniform_filter1d(formants, int(rng.integers(6, 30)), axis=0)
    power = np.ones_like(hz)
    for centre, width in zip(formants.T[:, :, None], rng.uniform(60, 180, 3), strict=True):
        square = (hz / centre) ** 2
        power /= (1 - square) ** 2 + square * (width / centre) ** 2
    return np.asarray(10 * np.log10(power + 1e-3))


def voice(rng: Random, pitch: Floats, level: Floats, changes: Array, rate: int) -> Samples:
    """Sung through changing vowels, or if there are no `changes`, blown or bowed."""
    count = int(np.clip(rng.uniform(3000, 9000) / np.median(pitch), 3, 40))
    k = np.arange(1, count + 1)
    hz = pitch[:, None] * k
    if changes.size:
        tilt = (
            rng.uniform(5, 13) + 1.5 * wander(rng, (len(pitch), 1), 60) + 4 * (1 - level[:, None])
        )
        db = _vowels(rng, hz, changes) - tilt * np.log2(k) + rng.uniform(-6, 6) * (k == 1)
    else:
        body = rng.uniform(0, 6) * rng.standard_normal(60)
        db = timbre(rng, count) + np.interp(6 * np.log2(hz / 20), np.arange(60), body)
        db -= rng.uniform(0, 6) * (1 - level[:, None]) * np.log2(k)
    levels = gain(db + rng.uniform(0, 1.5) * wander(rng, hz.shape, rng.uniform(2, 12)))
    levels *= (level / np.linalg.norm(levels, axis=1))[:, None]
    return additive(rng, hz, levels, rate)
