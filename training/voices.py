"""Players whose pitch never holds still: singers, winds and speakers."""

import numpy as np
from scipy import ndimage, signal

from tracker.base.frame import Floats
from training import synthesis
from training.players import Part, melody, power_rows, resampled, silence
from training.sounds import SPEECH_RATE, Speech
from training.synthesis import CONTROL_SECONDS, Random, gain, log_uniform, wander

# A second singer keeps one of these intervals from the first, in semitones.
HARMONIES = (-19, -12, -12, -12, -12, -12, -9, -7, -7, -5, -4, -3, 3, 4, 5, 7, 7, 7, 7, 7, 9, 12)


def _phrases(rng: Random, part: Part, sung: bool) -> tuple[Floats, Floats, Floats]:
    """The key, the level and the seconds since its note began, at each row."""
    rows, pace = part.pitch.size, log_uniform(rng, 0.17, 0.7 if sung else 1.5)
    key, level, age = np.zeros(rows), np.zeros(rows), np.zeros(rows)
    centre = rng.uniform(43, 76) if sung else rng.uniform(34, 90)
    row, gap, legato = int(rng.uniform(0, 200) * (rng.random() < 0.8)), 99, rng.uniform(0.2, 0.9)
    for count, (note, length) in enumerate(melody(rng, centre - 7, centre + 7, pace)):
        if row >= rows:
            break
        size, time = int(length / CONTROL_SECONDS), row * CONTROL_SECONDS
        since = np.arange(rows - row) * CONTROL_SECONDS
        scoop = (gap > 0) * (rng.choice([1, 2.2]) if sung else 0.2) * (rng.standard_normal() - 0.6)
        key[(row - gap // 2) * (count > 0) :] = note + scoop
        key[row:], age[row:] = note + scoop * np.exp(-since / rng.uniform(0.015, 0.06)), since
        level[row:][:size] = gain(3 * rng.standard_normal() + rng.uniform(-8, 4) * since[:size])
        part.notes.append((time, note))
        if gap > 0 and time > 0.03:
            part.onsets.append(time)
        elif sung and rng.random() < 0.4:  # This is a voiced consonant.
            level[max(row - int(rng.uniform(4, 16)), 0) : row] *= gain(rng.uniform(-14, -4))
            part.unsure.append((time - 0.03, time + 0.06))
        elif not sung and rng.random() < 0.7:  # This is a tongued note, or a change of bow.
            away = (np.arange(rows) - row - rng.uniform(-3, 5)) * CONTROL_SECONDS
            width = np.where(away < 0, rng.uniform(0.02, 0.07), rng.uniform(0.015, 0.04))
            level *= gain(-rng.uniform(4, 36) * np.exp(-((away / width) ** 2)))
            part.unsure.append((time - 0.03, time + 0.1))
        gap = (
            0
            if rng.random() < legato
            else int(log_uniform(rng, 8, 30 if rng.random() < 0.7 else 250))
        )
        if gap and rng.random() < 0.6:  # The note trails off, and a voice mostly falls as it does.
            last = np.linspace(0, 1, min(int(log_uniform(rng, 8, 60)), size)) ** 2
            end = slice(row + size - last.size, row + size)
            level[end] *= gain(-rng.uniform(3, 20 if sung else 32) * last)[: level[end].size]
            key[end] += (
                (1 if sung else 0.15) * (1.3 * rng.standard_normal() - 0.8) * last[: key[end].size]
            )
            key[end.stop :] = key[: end.stop][-1]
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


def _perform(rng: Random, part: Part, phrases: tuple[Floats, Floats, Floats], sung: bool) -> Part:
    """Sound the phrases, with glides, vibrato, jitter and breath."""
    (key, level, age), rate = phrases, part.rate
    glide = rng.uniform(2, 9) if sung else rng.triangular(0.2, 2, 5)
    key = ndimage.gaussian_filter1d(key, glide)
    key += sung * rng.uniform(0, 0.4) * (key - ndimage.gaussian_filter1d(key, 3 * glide))
    depth = (rng.random() < 0.6) * log_uniform(rng, 0.08, 1.2 if sung else 0.5)
    cycles = np.cumsum(rng.uniform(4.5, 7) + 0.3 * wander(rng, key.shape, 60)) * CONTROL_SECONDS
    key += (
        depth * np.sin(2 * np.pi * cycles) * ndimage.uniform_filter1d(np.minimum(age / 0.25, 1), 15)
    )
    drift = rng.uniform(0.02, 0.25 if sung else 0.08)
    # This singer is as restless as speech, whose own labels are only Praat's.
    if sung and rng.random() < 0.2:
        drift = rng.uniform(0.4, 1.6)
    key += drift * wander(rng, key.shape, rng.uniform(14, 40))
    level = ndimage.gaussian_filter1d(level, rng.uniform(0.7, 3.5))
    frail = 1 + sung * 3 * np.exp(-6 * level)  # A voice is least regular as it starts and stops.
    jitter = log_uniform(rng, 0.01, 0.2 if sung else 0.06) * frail * rng.standard_normal(key.size)
    pitch = 440 * 2 ** ((key - 69) / 12)
    changes = np.flatnonzero(age == CONTROL_SECONDS) if sung else np.empty(0, int)
    tone = synthesis.voice(rng, pitch * 2 ** (jitter / 12), level, changes, rate)
    part.samples[: tone.size] = tone[: part.samples.size]
    _breathe(rng, part, level, sung)
    least = 0.06 if sung else 0.012
    part.pitch = np.where(level > least, pitch, np.where(level > least / 6, np.nan, 0))
    return part


def legato(rng: Random, seconds: float, rate: int, sung: bool) -> Part:
    """A singer, or a wind or bowed instrument."""
    part = silence(seconds, rate)
    return _perform(rng, part, _phrases(rng, part, sung), sung)


def duet(rng: Random, seconds: float, rate: int) -> Part:
    """A singer, and a softer one who sings in harmony or has a tune of their own. The label is the
    first singer's pitch. Nothing is judged while the second is the louder."""
    lead, second = silence(seconds, rate), silence(seconds, rate)
    key, level, age = phrases = _phrases(rng, lead, True)
    if rng.random() < 0.7:
        harmony = key + rng.choice(HARMONIES) + rng.normal(0, 0.12)
        late = rng.integers(-8, 9)
        followed = np.roll(np.maximum(harmony, 36), late), np.roll(level, late), np.roll(age, late)
        _perform(rng, second, followed, rng.random() < 0.6)
    else:
        _perform(rng, second, _phrases(rng, second, True), True)
    _perform(rng, lead, phrases, True)
    second.samples *= gain(-rng.uniform(6, 18))
    own, other = (power_rows(each.samples, rate, key.size) for each in (lead, second))
    lead.pitch[(np.roll(other > own, 4) | (lead.pitch == 0)) & (second.pitch != 0)] = np.nan
    lead.unsure += [(time - 0.14, time + 0.1) for time in second.onsets]
    lead.samples += second.samples
    return lead


def talk(rng: Random, speech: Speech, seconds: float, rate: int, child: bool = False) -> Part:
    """Faster or slower, for a smaller or a larger speaker."""
    part, speed = silence(seconds, rate), log_uniform(rng, *((1.3, 2) if child else (0.72, 1.3)))
    first = int(rng.integers(speech.pitch.size - int(2 * part.pitch.size)))
    samples = speech.samples[round(first * CONTROL_SECONDS * SPEECH_RATE) :]
    part.samples = resampled(samples, speed * SPEECH_RATE / rate, part.samples.size)
    part.pitch = (
        speed * speech.pitch[first + np.round(np.arange(part.pitch.size) * speed).astype(int)]
    )
    part.unsure.append((0, seconds))
    return part
