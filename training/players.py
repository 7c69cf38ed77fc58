"""A few seconds of one player, with the pitch and the onsets that a listener would name."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

import numpy as np
import soxr
from scipy import ndimage, signal

from benchmarks.signals import usual_stiffness
from tracker.base.frame import Floats, Samples
from tracker.music.notes import hz_to_midi, midi_to_hz
from training import synthesis
from training.sounds import Instrument
from training.synthesis import CONTROL_SECONDS, Random, gain, log_uniform, wander

FADED_DB = 45  # A note that is this far under its start may or may not still be heard.
SLOW_SECONDS = 0.85  # A longer note is one of tuning, and not of a melody.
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
    notes: list[tuple[float, float]] = field(default_factory=list)
    """The start and the key of each, with an onset or not."""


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


def melody(
    rng: Random, low: float, high: float, pace: float, leaping: tuple[float, float] = (0.05, 0.3)
) -> Iterator[tuple[float, float]]:
    """Keys and their lengths, without end. One of `leaping` is the share of wide steps."""
    key, repeats = rng.uniform(low, high), rng.choice([0.05, 0.2, 0.9], p=[0.45, 0.3, 0.25])
    leaps = rng.choice(leaping)
    while True:
        yield key, max(pace * rng.choice([0.5, 1, 1, 1, 1.5, 2]) * rng.uniform(0.9, 1.1), 0.07)
        if rng.random() > repeats:
            steps = (7, 12, 12, 19, 24, 10) if rng.random() < leaps else (1, 1, 2, 2, 2, 3, 4, 5)
            step = rng.choice(steps) * rng.choice([-1, 1]) + 0.1 * rng.standard_normal()
            key = np.clip(key + step if low <= key + step <= high else key - step, low, high)


Sounder = Callable[[float, float], Samples]


def add_note(part: Part, note: Samples, time: float, hz: float, held: int, rings: bool) -> bool:
    """Mix in a note, which is the pitch for `held` rows unless an older one is much louder. Return
    whether it starts out so."""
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
    part.notes.append((time, hz_to_midi(hz)))
    return bool(clear[:6].any())


def _touch(rng: Random, part: Part, time: float, damps: bool) -> None:
    """A finger lands on a string or a fret: a click or a buzz that is no new note."""
    rest = part.samples[max(round(time * part.rate), 0) :]
    room = rest[: part.rate // 10]
    since = np.arange(room.size) / part.rate
    noise = ndimage.uniform_filter1d(rng.standard_normal(room.size), int(log_uniform(rng, 1, 60)))
    if rng.random() < 0.3:  # The string's crests strike the nail.
        noise = np.diff(np.maximum(room - rng.uniform(0.3, 1.5) * room.std(), 0), prepend=0)
    elif rng.random() < 0.5:  # The body thumps, or the winding squeaks.
        resonance = signal.iirpeak(log_uniform(rng, 80, 3000), log_uniform(rng, 2, 25), part.rate)
        noise = signal.lfilter(*resonance, noise)
    noise *= room.std() * gain(rng.uniform(-25, 2)) / (noise.std() + 1e-12)
    if damps:
        room *= np.exp(-since / log_uniform(rng, 0.008, 0.035))
        rest[room.size :] = 0
        pitch = part.pitch[max(round(time / CONTROL_SECONDS), 0) + 2 :]
        pitch[pitch > 0] = np.nan
    room += noise * np.exp(-since / log_uniform(rng, 0.001, 0.035))


def _register(rng: Random, span: tuple[float, float], rate: int) -> tuple[float, float]:
    """Often the ends of a wide range, which are hard, and where a melody seldom goes."""
    high = min(span[1], hz_to_midi(0.45 * rate))
    low = min(span[0], high)
    if high - low < 70:
        return low, high
    return ((low, high), (low, low + 14), (high - 12, high))[rng.choice(3, p=[0.55, 0.2, 0.25])]


def _pace(rng: Random, struck: bool, slow: bool) -> float:
    """About how long a note lasts."""
    if slow:
        return log_uniform(rng, SLOW_SECONDS, 5)
    return log_uniform(rng, 0.09 if struck else 0.2, SLOW_SECONDS)


def play(
    rng: Random, part: Part, sound: Sounder, span: tuple[float, float], pace: float, struck: bool
) -> Part:
    seconds, slow = part.samples.size / part.rate, pace > SLOW_SECONDS
    rings = struck and pace > 0.18 and rng.random() < (0.55 if slow else 0.3)
    rests, spread_db = rng.choice([0, 0.1, 0.4]), rng.uniform(0.5, 4)
    release = log_uniform(rng, 0.01, 0.12 if pace > 0.2 else 0.04)
    time = 0.0 if rng.random() < 0.22 else rng.uniform(0.05, 2)
    touches = struck and pace > 0.15 and rng.random() < 0.6
    end, strings = -1.0, struck and slow and span[0] < 42 < 62 < span[1] and rng.random() < 0.4
    for key, length in melody(rng, *span, pace):
        if time > seconds - 0.1:
            break
        key = rng.choice(GUITAR) + 0.2 * rng.standard_normal() if strings else key
        note = sound(key, min(4.0 * rings + length + release, seconds - time + release))
        fade = np.minimum(np.arange(note.size, 0, -1, dtype="f4") / (release * part.rate), 1)
        note = note * fade * np.float32(gain(spread_db * rng.standard_normal()))
        sounding = note.size / part.rate - release
        held = round((sounding + 0.3 * release) / CONTROL_SECONDS)
        if touches and rng.random() < 0.6:
            _touch(rng, part, time - log_uniform(rng, 0.05, min(0.7 * pace, 0.8)), False)
        if touches and rng.random() < (0.25 if rings else 0.6):
            _touch(rng, part, time - log_uniform(rng, 0.025, min(0.4 * pace, 0.15)), True)
        if not add_note(part, note, time, midi_to_hz(key), held, rings):
            part.unsure.append((time - 0.02, time + 0.06))
        elif struck and time > 0.03:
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


def recorded_notes(rng: Random, instrument: Instrument, rate: int) -> Sounder:
    keys = np.array([note.key for note in instrument.notes])

    def sound(key: float, length: float) -> Samples:
        note = instrument.notes[np.argmin(np.abs(keys - key) + rng.uniform(0, 2, keys.size))]
        speed = 2 ** ((key - note.key) / 12) * note.rate / rate
        return resampled(note.samples, speed, round(length * rate))

    return sound


def sampled(rng: Random, instrument: Instrument, seconds: float, rate: int, slow: bool) -> Part:
    keys, sound = [note.key for note in instrument.notes], recorded_notes(rng, instrument, rate)
    part, span = silence(seconds, rate), (max(min(keys) - 2, 20.5), min(max(keys) + 2, 108.5))
    part.exact = False
    pace = _pace(rng, instrument.struck, slow)
    return play(rng, part, sound, _register(rng, span, rate), pace, instrument.struck)


def made_strings(rng: Random, rate: int, scale: float) -> Sounder:
    """Their stiffness is `scale` times a piano's."""

    def sound(key: float, length: float) -> Samples:
        stiffness = scale * usual_stiffness(np.clip(key, 21, 108))
        return synthesis.string(rng, midi_to_hz(key), length, rate, stiffness)

    return sound


def strings(rng: Random, seconds: float, rate: int, span: tuple[float, float]) -> Part:
    scale = log_uniform(rng, 0.02, 0.3) if rng.random() < 0.4 else log_uniform(rng, 0.5, 2.2)
    sound, pace = made_strings(rng, rate, scale), _pace(rng, True, rng.random() < 0.6)
    return play(rng, silence(seconds, rate), sound, _register(rng, span, rate), pace, True)


def plain_plucks(rng: Random, seconds: float, rate: int) -> Part:
    """As a program makes them: with no noise of a finger, and each cut off by the next."""
    part, time = silence(seconds, rate), rng.uniform(0.05, 1) * (rng.random() < 0.6)
    pace = log_uniform(rng, 0.09, 0.7) if rng.random() < 0.6 else rng.uniform(2, 6)
    decay, release = log_uniform(rng, 0.4, 2.5), log_uniform(rng, 0.0005, 0.03)
    for key, length in melody(rng, 26, 96, pace):
        if time > seconds - 0.1:
            break
        hz, length = midi_to_hz(key), min(length, seconds - time)
        note = synthesis.plain_string(rng, hz, length + release, rate, decay)
        note *= np.minimum(np.arange(note.size, 0, -1) / (release * rate), 1)
        add_note(part, note, time, hz, round(length / CONTROL_SECONDS), False)
        if time:
            part.onsets.append(time)
        time += length
    return part


def synthesiser(rng: Random, seconds: float, rate: int, span: tuple[float, float]) -> Part:
    """Steady or beating notes, each with a timbre of its own."""
    waves = synthesis.patch, synthesis.aliased, synthesis.reeds

    def sound(key: float, length: float) -> Samples:
        wave = waves[rng.choice(len(waves), p=[0.56, 0.14, 0.3])]
        note = wave(rng, midi_to_hz(key), length, rate)
        return np.asarray(note / note.std())

    top = min(span[1], hz_to_midi(0.45 * rate))
    pace = _pace(rng, False, rng.random() < 0.8)
    return play(rng, silence(seconds, rate), sound, (span[0], top), pace, False)


def tone(
    rng: Random, seconds: float, rate: int, span: tuple[float, float], style: str = ""
) -> Part:
    """What a machine makes: held from before the start, or stepping, sweeping or wavering."""
    part, (low, high) = silence(seconds, rate), _register(rng, span, rate)
    rows = part.pitch.size
    key, level = np.full(rows, rng.uniform(low, high)), np.ones(rows)
    styles = {"held": 0.34, "switched": 0.15, "steps": 0.18, "sweep": 0.1, "vibrato": 0.23}
    style = style or rng.choice(list(styles), p=list(styles.values()))
    if style == "switched":
        start, stop = int(rng.uniform(10, 400)), int(rng.uniform(0.5, 1.5) * rows)
        level[:start] = level[stop:] = 0
        part.onsets.append(start * CONTROL_SECONDS)
    elif style == "steps":
        row, steps = 0, melody(rng, low, high, log_uniform(rng, 0.2, 1), (0.1, 0.8))
        while row < rows:
            key[row:], length = next(steps)
            part.unsure.append((row * CONTROL_SECONDS - 0.02, row * CONTROL_SECONDS + 0.04))
            row += int(length / CONTROL_SECONDS)
    elif style == "sweep":
        key = np.clip(
            key + rng.uniform(1, 6) * wander(rng, key.shape, log_uniform(rng, 50, 400)), low, high
        )
    elif style == "vibrato":
        cycles = np.arange(rows) * CONTROL_SECONDS * rng.uniform(3, 8) + rng.random()
        depth = log_uniform(rng, 0.1, 1.2)
        key = np.clip(key, low + depth, high - depth) + depth * np.sin(2 * np.pi * cycles)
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
    """So many plain partials, that have always been sounding or are switched on. Some are the
    mains, which this far above the noise is what the user came for."""
    part, k = silence(seconds, rate), np.arange(1, count + 1)
    hz = midi_to_hz(rng.uniform(*_register(rng, span, rate)))
    if span[0] < 30 < 100 < span[1] and rng.random() < 0.2:
        hz = rng.choice([50, 60]) * rng.normal(1, 0.02)
    start = int(rng.uniform(10, 250) * (rng.random() < 0.3))
    part.pitch[start:] = hz
    part.unsure.append((start * CONTROL_SECONDS - 0.03, start * CONTROL_SECONDS + 0.1))
    levels = (part.pitch[:, None] > 0) * k ** -rng.uniform(0.3, 1.6)
    made = synthesis.additive(rng, np.full((part.pitch.size, 1), hz) * k, levels, rate)
    part.samples[: made.size] = made[: part.samples.size]
    return part
