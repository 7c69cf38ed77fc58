"""Struck things that are not strings. Their modes form no series, so the lowest is the note."""

import numpy as np

from tracker.base.frame import Floats, Samples
from tracker.music.notes import hz_to_midi, midi_to_hz
from training import players, synthesis
from training.players import Part
from training.synthesis import CONTROL_SECONDS, Random, gain, log_uniform

# These are the modes of ideal bodies, as multiples of the lowest.
MEMBRANE = (1, 1.593, 2.135, 2.295, 2.653, 2.917, 3.155, 3.5, 3.598)
BARS = ((1, 2.756, 5.404, 8.933), (1, 3.98, 9.9), (1, 3, 6.2), (1, 6.267, 17.55), (1, 2.8, 5.2))
BELL = (1, 2, 2.4, 3, 4, 5, 5.35, 6.6)
PAN = (1, 2, 3, 4, 6, 8)
# Each body has its share of the scenes, its range of keys, and its decays in nepers a second.
BODIES = {
    "membrane": (0.35, (33, 66), (2, 12)),
    "bar": (0.25, (45, 104), (0.7, 9)),
    "bell": (0.08, (40, 88), (0.3, 2)),
    "pan": (0.14, (50, 88), (1.5, 7)),
    "anything": (0.18, (36, 96), (0.5, 10)),
}


def _ratios(rng: Random, body: str) -> Floats:
    """No real body is ideal: the air, the shell and the maker all move its modes."""
    if body == "membrane":
        ideal, spread = np.array(MEMBRANE[: rng.integers(3, 10)]) ** rng.uniform(0.85, 1.35), 0.03
    elif body == "bar":
        ideal, spread = np.array(BARS[rng.integers(len(BARS))]), 0.05
    elif body == "anything":
        ideal, spread = np.cumprod([1, *rng.uniform(1.12, 2.3, rng.integers(2, 8))]), 0
    else:
        ideal, spread = np.array(BELL if body == "bell" else PAN), 0.012
    return np.asarray(ideal * np.exp(spread * rng.standard_normal(ideal.size) * (ideal > 1)))


def _stroke(rng: Random, body: str, hz: float, seconds: float, rate: int, decay: float) -> Samples:
    time = np.arange(int(seconds / CONTROL_SECONDS) + 2)[:, None] * CONTROL_SECONDS
    ratios = _ratios(rng, body)
    db = -rng.uniform(0, 9) * np.log2(ratios) + rng.uniform(0, 5) * rng.standard_normal(ratios.size)
    db[0] = max(db[0], db.max() - (12 if body == "pan" else 5))
    decays = decay * ratios ** rng.uniform(0, 1.2)
    if body == "pan" or rng.random() < 0.15:  # The neighbouring notes ring in sympathy.
        ratios = np.append(ratios, np.exp(rng.uniform(-1.2, 1, 5)))
        db, decays = np.append(db, db[0] - rng.uniform(10, 30, 5)), np.append(decays, [decay] * 5)
    if rng.random() < 0.5:  # The frame or the box thumps.
        count = rng.integers(1, 4)
        ratios = np.append(ratios, rng.uniform(0.1, 0.85, count))
        db = np.append(db, db.max() + rng.uniform(-8, 12, count))
        decays = np.append(decays, decay + rng.uniform(18, 70, count))
    # A skin is tighter, and so sharper, while it swings widely.
    glide = 1 + (body == "membrane") * rng.choice([0, rng.uniform(0, 0.06)]) * np.exp(-20 * time)
    tone = synthesis.additive(rng, hz * ratios * glide, gain(db) * np.exp(-decays * time), rate)
    tone /= tone[: rate // 4].std()
    click = tone[: rate // 10]
    fading = np.exp(-np.arange(click.size) / rate / log_uniform(rng, 0.001, 0.015))
    click += rng.standard_normal(click.size) * fading * gain(rng.uniform(-40, 3))
    return tone


def struck(rng: Random, seconds: float, rate: int) -> Part:
    """Drums, bars, tines, bells or a steel pan."""
    body = str(rng.choice(list(BODIES), p=[share for share, _, _ in BODIES.values()]))
    _, (low, high), decays = BODIES[body]

    def sound(key: float, length: float) -> Samples:
        return _stroke(rng, body, midi_to_hz(key), length, rate, log_uniform(rng, *decays))

    span, pace = (low, min(high, hz_to_midi(0.4 * rate))), log_uniform(rng, 0.3, 2)
    return players.play(rng, players.silence(seconds, rate), sound, span, pace, True)
