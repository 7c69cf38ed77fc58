"""Signals whose answers are known. The tests use them too."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import ndimage, signal

from tracker.base.frame import Floats
from tracker.dsp.stiffness import partial_ratio

RATE = 48_000

Random = np.random.Generator


def times(seconds: float, rate: int = RATE) -> Floats:
    return np.arange(round(seconds * rate)) / rate


def cents_off(hz: ArrayLike, true_hz: ArrayLike) -> Floats:
    """The size of the error, infinite where there is no reading."""
    with np.errstate(divide="ignore", invalid="ignore"):
        error = np.abs(1200 * np.log2(np.asarray(hz, float) / np.asarray(true_hz, float)))
    return np.where(np.isnan(error), np.inf, error)


def sine(hz: float, seconds: float = 1.0, phase: float = 0.0, rate: int = RATE) -> Floats:
    return 0.5 * np.cos(2 * np.pi * hz * times(seconds, rate) + phase)


def voice(hz: Floats, levels: Sequence[float] | None = None, rate: int = RATE) -> Floats:
    """A harmonic tone that follows `hz` sample by sample; by default a band-limited sawtooth."""
    phase = 2 * np.pi * np.cumsum(hz) / rate
    first = np.exp(1j * (phase + 1))  # Its powers are the partials, at less cost than sines.
    tone, partial = np.zeros_like(phase), np.ones_like(first)
    lowest, highest, top = hz.min(), hz.max(), 0.45 * rate
    for k, level in enumerate(levels or [1 / k for k in range(1, 31)], 1):
        partial *= first
        if level and k * lowest < top:
            tone += level * (partial.imag if k * highest < top else partial.imag * (k * hz < top))
    return 0.25 * tone


def steady(hz: float, seconds: float = 1.0, rate: int = RATE) -> Floats:
    return np.full(round(seconds * rate), float(hz))


def with_noise(tone: Floats, snr_db: float, rng: Random) -> Floats:
    return np.asarray(tone + rng.standard_normal(tone.size) * tone.std() * 10 ** (-snr_db / 20))


def coloured_noise(size: int, slope: float, rng: Random, rate: int = RATE) -> Floats:
    """Of unit power; `slope` is 0.5 for pink and 1 for brown."""
    shape = np.maximum(np.fft.rfftfreq(size, 1 / rate), 20) ** -slope
    noise = np.fft.irfft(np.fft.rfft(rng.standard_normal(size)) * shape, size)
    return np.asarray(noise / noise.std())


def hum(mains_hz: float, size: int, rng: Random, rate: int = RATE) -> Floats:
    """Of unit power."""
    phase = 2 * np.pi * mains_hz * np.arange(size) / rate
    tone = np.sum([np.sin(k * phase + rng.uniform(0, 6.28)) / k for k in (1, 2, 3, 5)], axis=0)
    return np.asarray(tone / tone.std())


def usual_stiffness(key: float) -> float:
    """The B of a typical piano."""
    return float(np.exp(0.0926 * key - 13.64) + np.exp(-0.0847 * key - 5.82))


def damped(sizes: ArrayLike, exponents: ArrayLike, seconds: float) -> Floats:
    """The sum of these complex amplitudes, each times e to its exponent times the time."""
    # An exponential over the whole time is its value at each piece's start times its course within
    # a piece. So one product of matrices sums the partials, thirty times faster than `sin` would.
    time, piece, rates = times(seconds), 256, np.asarray(exponents)
    starts = np.exp(np.outer(time[::piece], rates)) * sizes
    return np.asarray((starts @ np.exp(np.outer(rates, time[:piece]))).imag.ravel()[: time.size])


def string(
    hz: float,
    stiffness: float,
    rng: Random,
    *,
    seconds: float = 1.0,
    snr_db: float = 30.0,
    gains: Sequence[float] = (),
) -> Floats:
    """A struck stiff string in white noise. `gains` scale its first partials."""
    sizes, exponents = [], []
    for k in range(1, 41):
        if (partial_hz := hz * partial_ratio(float(k), stiffness)) > 16_000:
            break
        level = 10 ** (rng.uniform(-6, 6) / 20) / k * (gains[k - 1] if k <= len(gains) else 1)
        sizes.append(level * np.exp(1j * rng.uniform(0, 6.28)))
        exponents.append(2j * np.pi * partial_hz - 0.7 - partial_hz / 2500)
    tone = with_noise(damped(sizes, exponents, seconds), snr_db, rng)
    return np.asarray(0.5 * tone / np.abs(tone).max())


def unison(hz: float, stiffness: float, strings: int, rng: Random) -> Floats:
    """The strings of one key, up to 3 cents apart and centred on `hz`."""
    detunings = np.linspace(-1, 1, strings) * rng.uniform(0.3, 1.5) * (strings > 1)
    each = [string(hz * 2 ** (cents / 1200), stiffness, rng, seconds=2) for cents in detunings]
    return np.asarray(np.mean(each, axis=0))


class Pluck(NamedTuple):
    samples: Floats
    stiffness: float
    sag_cents: float
    hz: Floats
    """Where each partial settles: the centre of the power of its two planes."""
    t60_seconds: Floats


def pluck(hz: float, rng: Random, *, seconds: float = 3.0) -> Pluck:
    """A guitar's or a bass's string, drawn at random. It starts up to 20 cents sharp, swings in two
    planes up to 4 cents apart, and has a harmonic buzz that can start as loud as itself."""
    k, stiffness = np.arange(1.0, 31), float(np.exp(rng.uniform(np.log(3e-5), np.log(6e-4))))
    partials_hz = hz * partial_ratio(k, stiffness)
    decays = rng.uniform(0.3, 1.2) * (1 + rng.uniform(0.05, 0.4) * k) * rng.uniform(0.8, 1.2, 30)
    levels = np.abs(np.sin(np.pi * k * rng.uniform(0.08, 0.25))) / k + 0.1 / k
    second = rng.uniform(0.1, 0.8, 30)
    split = partials_hz * rng.uniform(0.3, 4) * rng.choice([-1, 1]) / 1731 / (1 + second**2)
    buzz = 10 ** (rng.uniform(-30, 0) / 20) / k * (k > 2)
    sizes = np.concatenate([levels, levels * second, buzz]) * np.exp(2j * np.pi * rng.random(90))
    lines_hz = np.concatenate([partials_hz - split * second**2, partials_hz + split, k * hz])
    exponents = 2j * np.pi * lines_hz - np.concatenate([decays, decays, [rng.uniform(1, 6)] * 30])
    sag, life = rng.uniform(0, 20), rng.uniform(0.2, 0.9)
    tone = retuned(damped(sizes, exponents, 1.02 * seconds), sag * np.exp(-times(seconds) / life))
    tone = with_noise(tone, rng.uniform(30, 60), rng)
    return Pluck(0.5 * tone / np.abs(tone).max(), stiffness, sag, partials_hz, np.log(1e3) / decays)


class Bell(NamedTuple):
    samples: Floats
    hz: Floats
    t60_seconds: Floats


def bell(rng: Random, *, seconds: float = 5.0) -> Bell:
    """A bell's ten lowest modes, half of them doublets 1 Hz apart, after half a second of the room.
    The pink noise and the hum are each 30 to 45 dB under its first second."""
    ratios = np.array([0.5, 1, 1.2, 1.5, 2, 2.5, 2.67, 3, 4, 5.3]) * rng.uniform(0.98, 1.02, 10)
    doubled = rng.permutation(10)[:5]
    hz = ratios * np.exp(rng.uniform(np.log(250), np.log(1200)))
    t60 = rng.uniform(4, 12) * ratios**-0.7 * rng.uniform(0.7, 1.3, 10)
    sizes = 10 ** (rng.uniform(-20, 0, 10) / 20)
    hz = np.append(hz, hz[doubled] + 1)
    t60 = np.append(t60, t60[doubled] * rng.uniform(0.85, 1.15, 5))
    sizes = np.append(sizes, sizes[doubled] * rng.uniform(0.3, 1, 5))
    tone = damped(
        sizes * np.exp(6.3j * rng.random(15)), 2j * np.pi * hz - np.log(1e3) / t60, seconds
    )
    heard = np.pad(tone, (RATE // 2, 0))
    room = coloured_noise(heard.size, 0.5, rng) + hum(rng.choice([50, 60]), heard.size, rng)
    heard += room * tone[:RATE].std() * 10 ** (-rng.uniform(30, 45) / 20)
    return Bell(0.5 * heard / np.abs(heard).max(), hz, t60)


def through_small_microphone(samples: Floats, rate: int, lead: float, rng: Random) -> Floats:
    """Cut below 150 Hz, with pink noise and hum each 20 dB under the note's first second.
    They are heard alone for `lead` seconds before it."""
    thin = signal.sosfilt(signal.butter(2, 150, "highpass", fs=rate, output="sos"), samples)
    heard = np.concatenate([np.zeros(round(lead * rate)), thin])
    room = hum(rng.choice([50, 60]), heard.size, rng, rate)
    room += coloured_noise(heard.size, 0.5, rng, rate)
    heard += 0.1 * thin[:rate].std() * room
    return np.asarray(0.3 * heard / np.abs(heard).max())


def lines(hz: Floats, rng: Random, *, strings: bool = False, seconds: float = 2.0) -> Floats:
    """Steady sines, or struck strings, at close pitches and 30 dB over the noise."""
    tone = np.zeros(round(seconds * RATE))
    for each in hz:
        tone += rng.uniform(0.5, 1) * (
            string(each, 3e-4, rng, seconds=seconds, snr_db=200)
            if strings
            else sine(each, seconds, rng.uniform(0, 6.28))
        )
    return with_noise(tone, 30, rng) / len(hz)


def retuned(samples: ArrayLike, cents: float | Floats) -> Floats:
    """Played faster or slower, by a cubic spline through a signal made four times as dense. The
    cents may differ for each sample that comes out."""
    dense = signal.resample_poly(np.asarray(samples, float), 4, 1)
    strides = 4 * 2 ** (np.asarray(cents) / 1200)
    places = np.cumsum(strides) - strides if strides.ndim else np.arange(0, dense.size, strides)
    return np.asarray(ndimage.map_coordinates(dense, [places[places < dense.size - 1]], order=3))
