"""A synthetic piano that has gone flat."""

import numpy as np

from benchmarks import signals
from benchmarks.signals import RATE, times, usual_stiffness
from tracker.dsp.stiffness import partial_ratio
from tracker.music.notes import midi_to_hz

SURVEYED = [28, 40, 52, 60, 69, 84]
FLAT = -65


def strike(key, cents, pulled_to=None, seconds=2.0, scale=1.0):
    """Cents are from equal temperament. It is pulled from 0.9 to 1.2 s."""
    time = times(seconds)
    off = np.interp(time, (0.9, 1.2), (cents, cents if pulled_to is None else pulled_to))
    phase = 2 * np.pi * np.cumsum(midi_to_hz(key) * 2 ** (off / 1200)) / RATE
    ratios = partial_ratio(np.arange(1.0, 9), scale * usual_stiffness(key))
    tone = sum(np.sin(ratio * phase + k) / k for k, ratio in enumerate(ratios, 1))
    damped = 0.2 * tone * np.exp(-time) * np.clip((seconds - 0.1 - time) / 0.05, 0, 1)
    return signals.with_noise(damped, 70, np.random.default_rng(key))
