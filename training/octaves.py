"""Players whose octave is in doubt, each labelled with the one that a listener would name."""

import numpy as np
from scipy import fft

from tracker.base.frame import Floats, Samples
from tracker.music.notes import hz_to_midi, midi_to_hz
from training import players, synthesis
from training.players import Part, Sounder, power_rows
from training.synthesis import CONTROL_SECONDS, Random, gain, log_uniform, wander

FAINT_DB = 26, 55  # Lines that lie this far under a note do not lower its name.


def add_faint_lines(rng: Random, part: Part) -> None:
    """Add some partials of a half or a third of the pitch, as an open string rings in sympathy or
    a loudspeaker's cone buckles."""
    rows = np.arange(part.pitch.size)
    pitch = np.nan_to_num(part.pitch[np.maximum.accumulate(rows * (part.pitch > 0))])
    divisor = rng.choice([2, 3, 4], p=[0.8, 0.15, 0.05])
    numbers = np.array([k for k in range(1, rng.choice([2, 2, 4, 10])) if k % divisor])
    levels = gain(4 * rng.standard_normal(numbers.size)) / np.sqrt(numbers)
    levels *= gain(-rng.uniform(*FAINT_DB)) / np.linalg.norm(levels)
    amplitude = np.sqrt(50 * power_rows(part.samples, part.rate, rows.size) / part.rate)
    hz, levels = np.outer(pitch, numbers / divisor), np.outer(amplitude * (pitch > 0), levels)
    lines = synthesis.additive(rng, hz, levels, part.rate)[: part.samples.size]
    part.samples[: lines.size] += lines


def _parted(rng: Random, note: Samples, hz: float, rate: int, node: int) -> tuple[Samples, Samples]:
    """The partials whose numbers are multiples of `node`, and the rest."""
    size = fft.next_fast_len(note.size + rate // 8, True)
    number = np.arange(size // 2 + 1) * (rate / size / hz)
    distance = np.abs(number - node * np.maximum(np.round(number / node), 1))
    mask = np.clip(3 - 5 * distance, 0, 1) * (number < node * rng.integers(3, 9) + 1)
    kept = fft.irfft(fft.rfft(note, size) * mask.astype("f4"), size)[: note.size]
    return kept, note - kept


def _touched(rng: Random, kept: Samples, rest: Samples, time: Floats) -> tuple[Floats, float]:
    """The gain in dB by which a finger at time 0 leaves the `rest` faint, and how long it takes."""
    after, seconds = time > 0, log_uniform(rng, 0.02, 0.25)
    over_db = 20 * np.log10((rest[after].std() + 1e-9) / (kept[after].std() + 1e-9))
    return -max(over_db + rng.uniform(*FAINT_DB), 0) * np.clip(time / seconds, 0, 1), seconds


def harmonics(rng: Random, sound: Sounder, seconds: float, rate: int) -> Part:
    """Open strings that are touched at a node, before or after the pluck, and become a higher note.
    In others the same partials only fade, over seconds, and those keep their names."""
    part, start = players.silence(seconds, rate), rng.uniform(0.05, 1) * (rng.random() < 0.7)
    part.exact = False
    while start < seconds - 1:
        hz, node = midi_to_hz(rng.uniform(36, 70)), rng.choice([2, 3, 4], p=[0.8, 0.12, 0.08])
        note = sound(hz_to_midi(hz), min(rng.uniform(2, 7), seconds - start))
        kept, rest = _parted(rng, note, hz, rate, node)
        time, length = np.arange(note.size) / rate, note.size / rate
        touch = -0.3 if rng.random() < 0.25 else rng.uniform(0.1, 0.5) * length
        db, takes = _touched(rng, kept, rest, time - touch)
        if fades := node == 2 and rng.random() < 0.45:
            db = -log_uniform(rng, 5, 30) * time
        note = (kept + rest * gain(db)) * np.minimum((length - time) / 0.03, 1)
        players.add_note(part, note.astype("f4"), start, hz, part.pitch.size, False)
        if start:
            part.onsets.append(start)
        if not fades:
            since = np.arange(part.pitch.size) * CONTROL_SECONDS - start
            part.pitch[since >= max(touch, 0) - CONTROL_SECONDS / 2] *= node
            part.pitch[(since > max(touch, 0)) & (since < touch + takes + 0.05)] = np.nan
            part.unsure.append((start + touch, start + touch + takes))
        start += length + rng.uniform(0, 0.4)
    return part


def courses(rng: Random, sound: Sounder, seconds: float, rate: int) -> Part:
    """Strings in pairs, nearly an octave apart, as on a twelve-string guitar or a lute."""

    def pair(key: float, length: float) -> Samples:
        lower, upper = sound(key, length), sound(key + 12 + rng.normal(0, 0.08), length)
        late = lower[int(rng.uniform(0, 0.02) * rate) :][: upper.size]
        late += upper[: late.size] * gain(rng.uniform(-8, 12))
        return lower

    part = players.silence(seconds, rate)
    part.exact = False
    return players.play(rng, part, pair, (36, 62), log_uniform(rng, 0.5, 4), True)


def pedals(rng: Random, seconds: float, rate: int) -> Part:
    """The lowest notes of brass or of an organ's reeds, of which a small microphone passes only the
    high partials."""
    edge_hz, order = log_uniform(rng, 130, 450), rng.choice([4, 8, 16, 40])
    bright_hz, wavering = edge_hz * log_uniform(rng, 1.2, 6), rng.choice([0, 0.001, 0.003])

    def sound(key: float, length: float) -> Samples:
        hz, rows = midi_to_hz(key), int(length / CONTROL_SECONDS) + 2
        partials = np.arange(hz, min(4 * bright_hz, 80 * hz), hz)
        power = 1 / (1 + (edge_hz / partials) ** order) / (1 + (partials / bright_hz) ** 4)
        db = rng.uniform(0, 4) * rng.standard_normal(partials.size)
        levels = np.sqrt(power) * gain(db) * partials ** -rng.uniform(0, 1)
        swell = np.minimum(np.arange(rows) / log_uniform(rng, 1, 25), 1)
        pitch = 1 + wavering * wander(rng, (rows, 1), 30)
        levels = np.outer(swell, levels / np.linalg.norm(levels))
        return synthesis.additive(rng, partials * pitch, levels, rate)

    part = players.silence(seconds, rate)
    return players.play(rng, part, sound, (20.5, 38), log_uniform(rng, 0.9, 4), False)


def hollow(rng: Random, seconds: float, rate: int) -> Part:
    """Steady tones that lack their first partials, or whose odd ones are weak without being faint.
    Each keeps its own name, though a second voice or a bell's modes can look much the same."""

    def sound(key: float, length: float) -> Samples:
        k = np.arange(1, rng.choice([5, 6, 7, 9, 12, 20]) + 1)
        db = -rng.uniform(0, 8) * np.log2(k) + rng.uniform(0, 3) * rng.standard_normal(k.size)
        if rng.random() < 0.65:
            db[: rng.choice([1, 1, 1, 2]) if k.size > 6 else 1] -= rng.uniform(30, 90)
        else:
            db[0::2] -= rng.uniform(6, 18)
        levels = np.tile(
            gain(db) / np.linalg.norm(gain(db)), (int(length / CONTROL_SECONDS) + 2, 1)
        )
        return synthesis.additive(rng, midi_to_hz(key) * k, levels, rate)

    span = 28, min(hz_to_midi(0.08 * rate), 103)
    return players.play(rng, players.silence(seconds, rate), sound, span, rng.uniform(1, 4), False)
