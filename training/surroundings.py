"""Rooms, microphones, and whatever else sounds in a home."""

import numpy as np
from scipy import fft, signal

from tracker.base.frame import Floats, Samples
from training import synthesis, voices
from training.players import resampled
from training.sounds import Sound, Sounds
from training.synthesis import CONTROL_SECONDS, Random, gain, log_uniform, wander

OCTAVES = np.linspace(0, 11, 133)  # A filter's gain is given at these octaves above 12 Hz.


def normalised(samples: Samples) -> Samples:
    return np.asarray(samples / np.float32(samples.std() + 1e-12), np.float32)


def filtered(samples: Samples, rate: int, db: Floats, response: Samples | None = None) -> Samples:
    """Through a filter with these gains at OCTAVES, and through a room's `response`."""
    size = fft.next_fast_len(
        samples.size + (rate // 8 if response is None else response.size), True
    )
    hz = np.arange(size // 2 + 1) * (rate / size)
    spectrum = fft.rfft(samples, size) * np.interp(hz, 12 * 2**OCTAVES, gain(db)).astype("f4")
    if response is not None:
        spectrum *= fft.rfft(response, size)
    return np.asarray(fft.irfft(spectrum, size)[: samples.size])


def microphone(rng: Random) -> Floats:
    """Gains at OCTAVES: uneven, and mostly with little bass, as a phone's are."""
    hz = 12 * 2**OCTAVES
    db = rng.uniform(0, 4) * wander(rng, hz.shape, 16) + rng.uniform(-2, 2) * (OCTAVES - 5)
    if rng.random() < 0.6:
        db -= 10 * np.log10(1 + (log_uniform(rng, 40, 260) / hz) ** rng.choice([2, 4, 4, 6]))
    if rng.random() < 0.2:
        db -= 10 * np.log10(1 + (hz / log_uniform(rng, 2500, 8000)) ** 8)
    if rng.random() < 0.06:  # This is a call, or a laptop that filters out its own fan.
        db -= np.minimum(10 * np.log10(1 + (rng.uniform(150, 330) / hz) ** 16), 70)
    return np.asarray(db)


def thinness(rng: Random) -> Floats:
    """Gains at OCTAVES for a string with no body to sound it, which leaves only high partials."""
    edge = np.log2(log_uniform(rng, 250, 1600) / 12)
    return np.asarray(np.clip(rng.uniform(6, 18) * (OCTAVES - edge), -45, 0))


def room(rng: Random, sounds: Sounds, rate: int) -> Samples:
    """An impulse response that starts at the direct sound."""
    if sounds.rooms and rng.random() < 0.45:
        samples, own_rate = sounds.rooms[rng.integers(len(sounds.rooms))]
        response = resampled(samples, own_rate / rate * log_uniform(rng, 0.7, 1.4), rate)
        response = response[np.abs(response).argmax() :]
        # The source is further off, or nearer.
        response[: rate // 400] *= gain(rng.triangular(-6, 0, 8))
        return response
    decay = log_uniform(rng, 0.15, 1.3)
    time = np.arange(int(decay * rate)) / rate
    dull = filtered(rng.standard_normal(time.size, "f4"), rate, -4 * np.maximum(OCTAVES - 6, 0))
    tail = normalised(dull) + rng.standard_normal(time.size) * np.exp(-8 * time / decay)
    tail *= np.exp(-6.9 * time / decay) * (time > rng.uniform(0.001, 0.02))
    echoes = rng.integers(rate // 500, rate // 20, 8)
    tail[echoes] += rng.uniform(0, 0.25) * np.linalg.norm(tail) * rng.standard_normal(echoes.size)
    tail[0] = np.linalg.norm(tail) * gain(rng.uniform(-9, 14))
    return np.asarray(tail, np.float32)


def hiss(rng: Random, size: int, rate: int) -> Samples:
    """From white to brown and beyond, often with resonances or gusts."""
    db = -rng.uniform(0, 7.5) * np.maximum(OCTAVES, rng.uniform(0, 3))
    if rng.random() < 0.5:
        db += rng.uniform(0, 6) * wander(rng, db.shape, log_uniform(rng, 3, 20))
    if rng.random() < 0.3:
        for centre in rng.uniform(1, 9, rng.integers(1, 5)):
            db += rng.uniform(5, 22) / (1 + ((OCTAVES - centre) / rng.uniform(0.05, 0.3)) ** 2)
    noise = filtered(rng.standard_normal(size, "f4"), rate, db)
    if rng.random() < 0.3:
        gusts = gain(rng.uniform(1, 6) * wander(rng, (400,), log_uniform(rng, 3, 80)))
        noise *= np.interp(np.linspace(0, 399, size), np.arange(400), gusts)
    return normalised(noise)


def hum(rng: Random, size: int, rate: int) -> Samples:
    """The mains, an amplifier's buzz, or the unrelated lines of a motor."""
    rows = int(size / rate / CONTROL_SECONDS) + 3
    if rng.random() < 0.7:
        count = rng.choice([3, 5, 5, 12, 40])
        hz = rng.choice([50, 60, 50, 60, 100, 120]) * np.arange(1.0, count + 1)
        db = synthesis.timbre(rng, count)
    else:
        hz = np.array([log_uniform(rng, 30, 6000) for _ in range(rng.integers(1, 7))])
        db = 5 * rng.standard_normal(hz.size) - 3 * np.log2(hz)
    levels = gain(
        db + rng.choice([0, 1, 3]) * wander(rng, (rows, hz.size), log_uniform(rng, 10, 200))
    )
    return normalised(synthesis.additive(rng, hz, levels, rate)[:size])


def machine(rng: Random, size: int, rate: int) -> Samples:
    """An engine's throb or a fan's whine: a line that is clear, but too unsteady to be a note."""
    rows, low = int(size / rate / CONTROL_SECONDS) + 3, rng.random() < 0.6
    hz = log_uniform(rng, 28, 130) if low else log_uniform(rng, 700, min(7000, 0.4 * rate))
    k = np.arange(1, (rng.choice([1, 1, 1, 2, 4]) if low else 1) + 1)
    drift = log_uniform(rng, 0.004 * k.size, 0.035) * wander(
        rng, (rows, 1), log_uniform(rng, 6, 80)
    )
    db = rng.uniform(2.5, 6) * wander(rng, (rows, k.size), log_uniform(rng, 15, 100))
    levels = gain(db - rng.uniform(3, 14) * np.log2(k))
    line = normalised(synthesis.additive(rng, hz * k * (1 + drift), levels, rate)[:size])
    return line * np.float32(gain(rng.uniform(-8, 6) if low else rng.uniform(-28, -6)))


def boom(rng: Random, size: int, rate: int) -> Samples:
    """A duct, a floor or a microphone's stand that rings at one low frequency, driven by noise."""
    hz, sharpness = log_uniform(rng, 22, 75), log_uniform(rng, 5, 16)
    ringing = signal.lfilter(*signal.iirpeak(hz, sharpness, rate), rng.standard_normal(size + rate))
    return normalised(ringing[rate:]) * np.float32(gain(rng.uniform(-3, 14)))


def recorded(rng: Random, noise: Sound, size: int, rate: int) -> Samples:
    speed = noise.rate / rate * (log_uniform(rng, 0.65, 1.5) if rng.random() < 0.7 else 1)
    start = int(rng.integers(noise.samples.size))
    looped = np.pad(noise.samples, (0, start + int(size * speed)), "reflect")[start:]
    return normalised(resampled(looped, speed, size))


def talkers(rng: Random, sounds: Sounds, count: int, size: int, rate: int) -> Samples:
    """From across the room."""
    total, seconds = np.zeros(size, np.float32), size / rate
    for _ in range(count):
        if sounds.speech and rng.random() < 0.85:
            speech = sounds.speech[rng.integers(len(sounds.speech))]
            part = voices.talk(rng, speech, seconds, rate, child=rng.random() < 0.25)
        else:
            part = voices.legato(rng, seconds, rate, rng.random() < 0.5)
        total += normalised(part.samples) * gain(rng.uniform(-6, 0))
    response = room(rng, sounds, rate).copy()
    response[: rate // 500] *= 0.3
    return normalised(filtered(total, rate, microphone(rng), response))


def _clang(rng: Random, rate: int) -> Samples:
    """A cymbal or a pan: a crowd of unrelated resonances, of which a few outlast the rest."""
    time = np.arange(int(rng.uniform(1, 5) / CONTROL_SECONDS))[:, None] * CONTROL_SECONDS
    hz = np.geomspace(log_uniform(rng, 80, 900), 9000, 60) * np.exp(0.1 * rng.standard_normal(60))
    decay = np.exp(0.5 * rng.standard_normal(hz.size)) * (1 + hz / log_uniform(rng, 500, 8000))
    db = 6 * rng.standard_normal(hz.size) + 3 * wander(rng, (time.size, hz.size), 20)
    ringing = synthesis.additive(rng, hz, gain(db) * np.exp(-decay * 4 * time / time[-1]), rate)
    wash = hiss(rng, ringing.size, rate) * np.exp(np.linspace(0, -rng.uniform(4, 12), ringing.size))
    return np.asarray(
        ringing + wash * ringing[: rate // 10].std() * gain(rng.uniform(-15, 5)), "f4"
    )


def knocks(rng: Random, sounds: Sounds, size: int, rate: int) -> tuple[Samples, list[float]]:
    """Claps, doors, cymbals and crockery, and when each began."""
    total = np.zeros(size, np.float32)
    starts = rng.integers(size - rate // 10, size=int(log_uniform(rng, 1, 12)))
    starts[0] *= rng.random() < 0.75
    for start in starts:
        if start == starts[0] and rng.random() < 0.25:
            knock = _clang(rng, rate)[: size - start]
        elif sounds.knocks and rng.random() < 0.7:
            samples, own_rate = sounds.knocks[rng.integers(len(sounds.knocks))]
            knock = resampled(samples, own_rate / rate * log_uniform(rng, 0.6, 1.4), size - start)
        else:
            decay = log_uniform(rng, 0.003, 0.2)
            time = np.arange(min(int(8 * decay * rate) + rate // 8, size - start)) / rate
            knock = hiss(rng, time.size, rate) * np.exp(-time / decay).astype("f4")
        total[start:][: knock.size] += knock / np.abs(knock).max() * gain(rng.uniform(-15, 0))
    return normalised(total), (starts / rate).tolist()
