"""Several channels as one, without losing the sound."""

import math

import numpy as np

from tracker.frame import Samples

MEMORY_SECONDS = 0.5
# The mean is given up if the other channels together have less than the first share of the loudest
# one's power, and so are all but silent. It is taken up again once they have the second.
SILENT_SHARES = (0.01, 0.03)
# Likewise if the channels cancel, so that their sum has less than this share of all their power.
# Channels that have nothing in common give 1, and opposed ones give 0.
CANCELLING_SHARES = (0.5, 0.75)
LOUDER = 2.0  # Another channel takes over once it has this many times the power.
FULL_SCALE = 0.999


class Mixdown:
    """Gives the channel asked for. Otherwise the mean, or the loudest where the mean loses it."""

    def __init__(self, rate: int, channel: int | None) -> None:
        self._rate = rate
        self._fixed = channel is not None
        self._channel = None if channel is None else channel - 1
        self._energy = np.zeros((1, 1))

    def __call__(self, samples: Samples) -> Samples:
        channels = samples.shape[1]
        if channels == 1:
            return np.ascontiguousarray(samples[:, 0])
        with np.errstate(all="ignore"):
            if not self._fixed:
                self._choose(samples)
            if self._channel is None:
                return samples @ np.full(channels, 1 / channels, np.float32)
        return np.ascontiguousarray(samples[:, self._channel])

    def clips(self, samples: Samples) -> bool:
        heard = samples if self._channel is None else samples[:, self._channel]
        return bool(np.abs(heard).max() >= FULL_SCALE)

    def _choose(self, samples: Samples) -> None:
        energy = samples.T @ samples
        if not np.isfinite(energy).all():
            sound = np.where(np.abs(samples) < 1e9, samples, 0)
            energy = sound.T @ sound
        self._energy = self._energy * math.exp(-len(samples) / self._rate / MEMORY_SECONDS) + energy
        each, left_the_mean = self._energy.diagonal(), self._channel is not None
        loudest, total = int(each.argmax()), each.sum()
        silent = total - each[loudest] < SILENT_SHARES[left_the_mean] * each[loudest]
        if not (silent or self._energy.sum() < CANCELLING_SHARES[left_the_mean] * total):
            self._channel = None
        elif self._channel is None or each[loudest] > LOUDER * each[self._channel]:
            self._channel = loudest
