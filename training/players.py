"""A few seconds of one player, with the pitch and the onsets that a listener would name."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import partial

import numpy as np
import soxr
from scipy import ndimage, signal

from benchmarks.signals import usual_stiffness
from tracker.frame import Floats, Samples
from tracker.music.notes import hz_to_midi, midi_to_hz
from training import synthesis
from training.sounds import SPEECH_RATE, Instrument, Speech
from training.synthesis import CONTROL_SECONDS, Random, gain, log_uniform, wander

FADED_DB = 45  # this far under its start, a note may or may not still be heard
GUITAR = (40, 45, 50, 55, 59, 64)


@dataclass
class Part:
    samples: Samples
    rate: int
    pitch: Floats
    """Every CONTROL_SECONDS; 0 for none, and NaN where either answer would do."""
    exact: bool = True
    """False where the pitch is only that of the nearest key."""
    lone: bool = False
    """Whether it is one low sinusoid, which in loud noise is only rumble."""
    onsets: list[float] = field(default_factory=list)
    unsure: list[tuple[float, float]] = field(default_factory=list)
    """Spans of time in which an onset is neither right nor wrong."""


def silence(seconds: float, rate: int) -> Part:
    rows = round(seconds / CONTROL_SECONDS) + 1
    return Part(np.zeros(round(seconds * rate), np.float32), rate, np.zeros(rows))


def resampled(samples: Samples, speed: float, size: int) -> Samples:
    """At most `size` samples, each `speed` of the old ones after the last."""
    return np.asarray(soxr.resample(samples[: int(size * speed) + 64], speed, 1, "MQ")[:size])


def power_rows(samples: Samples, rate: int, rows: int) -> Floats:
    """The power in the 40 ms after each row."""
    energy = np.concatenate([[0], np.cumsum(np.square(samples, dtype=float))])
    starts = np.minimum((np.arange(rows) * CONTROL_SECONDS * rate).astype(int), samples.size)
    return np.asarray(energy[np.minimum(starts + rate // 25, samples.size)] - energy[starts])


def _melody(rng: Random, low: float, high: float, pace: float) -> Iterator[tuple[float, float]]:
    """Keys and their lengths, without end."""
    key, repeats = rng.uniform(low, high), rng.choice([0.05, 0.2, 0.9], p=[0.5, 0.35, 0.15])
    leaps = rng.choice([0.05, 0.3])
    while True:
        yield key, max(pace * rng.choice([0.5, 1, 1, 1, 1.5, 2]) * rng.uniform(0.9, 1.1), 0.07)
        if rng.random() > repeats:
            steps = (7, 12, 12, 19, 24, 10) if rng.random() < leaps else (1, 1, 2, 2, 2, 3, 4, 5)
            step = rng.choice(steps) * rng.choice([-1, 1]) + 0.1 * rng.standard_normal()
            key = np.clip(key + step if low <= key + step <= high else key - step, low, high)


Sounder = Callable[[float, float], Samples]


def _add_note(part: Part, note: Samples, time: float, hz: float, held: int, rings: bool) -> None:
    """Mix in a note, which is the pitch for `held` rows unless an older one is much louder."""
    start, row = round(time * part.rate), round(time / CONTROL_SECONDS)
    room, pitch = part.samples[start:][: note.size], part.pitch[row:]
    rows = min(int(note.size / part.rate / CONTROL_SECONDS), pitch.size)
    own, older = (power_rows(each, part.rate, rows) for each in (note, room))
    clear = (own > own.max(initial=0) * gain(-2 * FADED_DB)) & (
        (own > 0.3 * older) | ~np.bool_(rings)
    )
    pitch[:rows] = np.where(clear & (np.arange(rows) < held), hz, np.nan)
    pitch[rows:][pitch[rows:] > 0] = np.nan
    room += note[: room.size]


def _touch(rng: Random, part: Part, time: float) -> None:
    """A finger lands on a string or a fret: a click that is no new note."""
    room = part.samples[max(round(time * part.rate), 0) :][: part.rate // 20]
    click = ndimage.uniform_filter1d(rng.standard_normal(room.size), int(log_uniform(rng, 1, 30)))
    click *= (
        np.exp(-np.arange(room.size) / part.rate / log_uniform(rng, 0.001, 0.015)) / click.std()
    )
    room += click * room.std() * gain(rng.uniform(-25, 0))


def _register(rng: Random, span: tuple[float, float], rate: int) -> tuple[float, float]:
    """Often the ends of a wide range, which are hard, and where a melody seldom goes."""
    high = min(span[1], hz_to_midi(0.45 * rate))
    low = min(span[0], high)
    if high - low < 70:
        return low, high
    return ((low, high), (low, low + 14), (high - 12, high))[rng.choice(3, p=[0.55, 0.2, 0.25])]


def _play(
    rng: Random, part: Part, sound: Sounder, span: tuple[float, float], *, struck: bool, slow: bool
) -> Part:
    seconds = part.samples.size / part.rate
    pace = log_uniform(rng, 0.8, 5) if slow else log_uniform(rng, 0.09 if struck else 0.2, 0.9)
    rings = struck and pace > 0.25 and rng.random() < (0.55 if slow else 0.2)
    rests, spread_db = rng.choice([0, 0.1, 0.4]), rng.uniform(0.5, 4)
    release = log_uniform(rng, 0.01, 0.12 if pace > 0.2 else 0.04)
    time = 0.0 if rng.random() < 0.25 else rng.uniform(0.05, 2)
    touches = struck and pace > 0.15 and rng.random() < 0.4
    end, strings = -1.0, struck and slow and span[0] < 42 < 62 < span[1] and rng.random() < 0.4
    for key, length in _melody(rng, *span, pace):
        if time > seconds - 0.1:
            break
        key = rng.choice(GUITAR) + 0.2 * rng.standard_normal() if strings else key
        note = sound(key, min(4.0 * rings + length + release, seconds - time + release))
        fade = np.minimum(np.arange(note.size, 0, -1, dtype="f4") / (release * part.rate), 1)
        note = note * fade * np.float32(gain(spread_db * rng.standard_normal()))
        sounding = note.size / part.rate - release
        held = round((sounding + 0.3 * release) / CONTROL_SECONDS)
        _add_note(part, note, time, midi_to_hz(key), held, rings)
        if touches and rng.random() < 0.7:
            _touch(rng, part, time - log_uniform(rng, 0.035, min(0.6 * pace, 0.8)))
        if struck and time > 0.03:
            part.onsets.append(time)
        elif time > max(end + 0.05, 0.03):
            part.onsets.append(time + 0.01)
            part.unsure.append((time + 0.035, time + 0.15))
        else:
            part.unsure.append((time - 0.02, time + 0.15))
        end = time + sounding
        time += min(length, sounding + 0.5 * rings) + (rng.random() < rests) * log_uniform(
            rng, 0.04, 1.5
        )
    return part


def sampled(rng: Random, instrument: Instrument, seconds: float, rate: int, slow: bool) -> Part:
    keys = np.array([note.key for note in instrument.notes])

    def sound(key: float, length: float) -> Samples:
        note = instrument.notes[np.argmin(np.abs(keys - key) + rng.uniform(0, 2, keys.size))]
        speed = 2 ** ((key - note.key) / 12) * note.rate / rate
        return resampled(note.samples, speed, round(length * rate))

    part, span = silence(seconds, rate), (max(keys.min() - 2, 20.5), min(keys.max() + 2, 108.5))
    part.exact = False
    return _play(rng, part, sound, _register(rng, span, rate), struck=instrument.struck, slow=slow)


def strings(rng: Random, seconds: float, rate: int, span: tuple[float, float]) -> Part:
    scale = log_uniform(rng, 0.02, 0.3) if rng.random() < 0.4 else log_uniform(rng, 0.5, 2.2)

    def sound(key: float, length: float) -> Samples:
        stiffness = scale * usual_stiffness(np.clip(key, 21, 108))
        return synthesis.string(rng, midi_to_hz(key), length, rate, stiffness)

    play = partial(_play, rng, silence(seconds, rate), sound, _register(rng, span, rate))
    return play(struck=True, slow=rng.random() < 0.6)


def _phrases(rng: Random, part: Part, sung: bool) -> tuple[Floats, Floats, Floats]:
    """The key, the level and the seconds since its note began, at each row."""
    rows, pace = part.pitch.size, log_uniform(rng, 0.17, 0.7 if sung else 1.5)
    key, level, age = np.zeros(rows), np.zeros(rows), np.zeros(rows)
    centre = rng.uniform(43, 76) if sung else rng.uniform(34, 90)
    row, gap, legato = int(rng.uniform(0, 200) * (rng.random() < 0.8)), 99, rng.uniform(0.2, 0.9)
    for count, (note, length) in enumerate(_melody(rng, centre - 7, centre + 7, pace)):
        if row >= rows:
            break
        size, time = int(length / CONTROL_SECONDS), row * CONTROL_SECONDS
        since = np.arange(rows - row) * CONTROL_SECONDS
        scoop = (gap > 0) * (1.2 if sung else 0.2) * (rng.standard_normal() - 0.6)
        key[(row - gap // 2) * (count > 0) :] = note + scoop
        key[row:], age[row:] = note + scoop * np.exp(-since / rng.uniform(0.015, 0.06)), since
        level[row:][:size] = gain(3 * rng.standard_normal() + rng.uniform(-8, 4) * since[:size])
        if gap > 0 and time > 0.03:
            part.onsets.append(time)
        elif rng.random() < 0.4:  # a voiced consonant, or a change of bow
            level[max(row - int(rng.uniform(4, 16)), 0) : row] *= gain(rng.uniform(-14, -4))
            part.unsure.append((time - 0.03, time + 0.06))
        gap = (
            0
            if rng.random() < legato
            else int(log_uniform(rng, 8, 30 if rng.random() < 0.7 else 250))
        )
        row += size + gap
    return key, level, age


def _breathe(rng: Random, part: Part, level: Floats, sung: bool) -> None:
    """Add breath under the notes, and a singer's consonants between them."""
    rate, size = part.rate, part.samples.size
    for band, consonants in ((log_uniform(rng, 500, 2500), 0.15), (rng.uniform(2500, 7000), 0.4)):
        shape = level * gain(rng.uniform(-50, -16) + 4 * wander(rng, level.shape, 40))
        for time in part.onsets if sung else ():
            if rng.random() < consonants:
                row = round(time / CONTROL_SECONDS)
                shape[max(row - int(rng.uniform(3, 25)), 0) : row] = gain(rng.uniform(-28, -6))
                part.unsure.append((time - 0.14, time - 0.01))
        edges = np.array([0.6, 1.2]) * min(band, 0.4 * rate)
        noise = signal.lfilter(
            *signal.butter(1, edges, "bandpass", fs=rate), rng.standard_normal(size)
        )
        shape = ndimage.uniform_filter1d(shape, 3) / noise.std()
        part.samples += noise * np.interp(
            np.linspace(0, shape.size - 1, size), np.arange(shape.size), shape
        )


def legato(rng: Random, seconds: float, rate: int, sung: bool) -> Part:
    """A singer, or a wind or bowed instrument: glides, vibrato, jitter and breath."""
    part = silence(seconds, rate)
    key, level, age = _phrases(rng, part, sung)
    glide = rng.uniform(2, 9) if sung else log_uniform(rng, 0.2, 5)
    key = ndimage.gaussian_filter1d(key, glide)
    key += sung * rng.uniform(0, 0.4) * (key - ndimage.gaussian_filter1d(key, 3 * glide))
    depth = (rng.random() < 0.6) * log_uniform(rng, 0.08, 1.2 if sung else 0.5)
    cycles = np.cumsum(rng.uniform(4.5, 7) + 0.3 * wander(rng, key.shape, 60)) * CONTROL_SECONDS
    key += (
        depth * np.sin(2 * np.pi * cycles) * ndimage.uniform_filter1d(np.minimum(age / 0.25, 1), 15)
    )
    key += rng.uniform(0.02, 0.25 if sung else 0.08) * wander(rng, key.shape, rng.uniform(10, 40))
    level = ndimage.gaussian_filter1d(level, rng.uniform(0.7, 3.5))
    frail = 1 + sung * 3 * np.exp(-6 * level)  # a voice is least regular as it starts and stops
    jitter = log_uniform(rng, 0.01, 0.2 if sung else 0.06) * frail * rng.standard_normal(key.size)
    pitch = 440 * 2 ** ((key - 69) / 12)
    changes = np.flatnonzero(age == CONTROL_SECONDS) if sung else np.empty(0, int)
    tone = synthesis.voice(rng, pitch * 2 ** (jitter / 12), level, changes, rate)
    part.samples[: tone.size] = tone[: part.samples.size]
    _breathe(rng, part, level, sung)
    part.pitch = np.where(level > 0.06, pitch, np.where(level > 0.01, np.nan, 0))
    return part


def tone(rng: Random, seconds: float, rate: int, span: tuple[float, float]) -> Part:
    """What a machine makes: held from before the start, or stepping, or sweeping."""
    part, (low, high) = silence(seconds, rate), _register(rng, span, rate)
    rows = part.pitch.size
    key, level = np.full(rows, rng.uniform(low, high)), np.ones(rows)
    style = rng.choice(["held", "switched", "steps", "sweep"], p=[0.45, 0.2, 0.25, 0.1])
    if style == "switched":
        start, stop = int(rng.uniform(10, 400)), int(rng.uniform(0.5, 1.5) * rows)
        level[:start] = level[stop:] = 0
        part.onsets.append(start * CONTROL_SECONDS)
    elif style == "steps":
        row, melody = 0, _melody(rng, low, high, log_uniform(rng, 0.2, 1.5))
        while row < rows:
            key[row:], length = next(melody)
            part.unsure.append((row * CONTROL_SECONDS - 0.02, row * CONTROL_SECONDS + 0.04))
            row += int(length / CONTROL_SECONDS)
    elif style == "sweep":
        key = np.clip(
            key + rng.uniform(1, 6) * wander(rng, key.shape, log_uniform(rng, 50, 400)), low, high
        )
    count = rng.choice([1, 1, 2, 3, 3, 4, 6, 10, 30, 40])
    db = synthesis.timbre(rng, count) if rng.random() < 0.7 else -6 * np.log2(np.arange(count) + 1)
    if count < 6:
        db[0] = max(db[0], db.max() - 10)
    pitch = 440 * 2 ** ((key - 69) / 12)
    part.lone = bool(pitch[0] < 130 and np.sum(db > db.max() - 14) == 1)
    hz = pitch[:, None] * np.arange(1, count + 1)
    made = synthesis.additive(rng, hz, level[:, None] * gain(db), rate)
    part.samples[: made.size], part.pitch = made[: part.samples.size], pitch * level
    return part


def held(rng: Random, seconds: float, rate: int, span: tuple[float, float], count: int) -> Part:
    """So many plain partials, that have always been sounding."""
    part, k = silence(seconds, rate), np.arange(1, count + 1)
    part.pitch += midi_to_hz(rng.uniform(*_register(rng, span, rate)))
    levels = np.ones((part.pitch.size, 1)) * k ** -rng.uniform(0.3, 1.6)
    made = synthesis.additive(rng, part.pitch[:, None] * k, levels, rate)
    part.samples[: made.size] = made[: part.samples.size]
    return part


def talk(rng: Random, speech: Speech, seconds: float, rate: int) -> Part:
    """Faster or slower, for a smaller or a larger speaker."""
    part, speed = silence(seconds, rate), log_uniform(rng, 0.72, 1.3)
    first = int(rng.integers(speech.pitch.size - int(2 * part.pitch.size)))
    samples = speech.samples[round(first * CONTROL_SECONDS * SPEECH_RATE) :]
    part.samples = resampled(samples, speed * SPEECH_RATE / rate, part.samples.size)
    part.pitch = (
        speed * speech.pitch[first + np.round(np.arange(part.pitch.size) * speed).astype(int)]
    )
    part.unsure.append((0, seconds))
    return part
