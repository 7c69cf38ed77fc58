"""The recent samples, found by their time."""

from typing import Self

import numpy as np

from tracker.base.frame import Samples
from tracker.dsp.qifft.pyramid import LARGEST_SAMPLE


class Tape:
    """Holds the newest block, however long, and at least `seconds` before it."""

    def __init__(self, rate: float, seconds: float, clock_ppm: float = 0.0) -> None:
        self.rate, self.true_rate = rate, rate * (1 + clock_ppm * 1e-6)
        self.first = self.end = 0
        """The samples that it holds, counted from the start of the input, lost ones included."""
        self._keep = round(seconds * rate)
        self._store = np.zeros(2 * self._keep, np.float32)

    @classmethod
    def holding(cls, samples: Samples, rate: float, clock_ppm: float = 0.0) -> Self:
        """A tape of one whole sound."""
        tape = cls(rate, 0, clock_ppm)
        tape.append(samples)
        return tape

    def append(self, samples: Samples, lost: int = 0) -> None:
        """Nothing from before a loss is kept. Corrupt samples become 0."""
        if lost:
            self.first = self.end = self.end + lost
        held = self.end - self.first
        if held + samples.size > self._store.size:
            kept = self._store[max(held - self._keep, 0) : held]
            held, self.first = kept.size, self.end - kept.size
            if held + samples.size > self._store.size:
                self._store = np.zeros(2 * self._keep + samples.size, np.float32)
            self._store[:held] = kept
        self._store[held : held + samples.size] = np.where(
            abs(samples) < LARGEST_SAMPLE, samples, 0
        )
        self.end += samples.size

    def between(self, start: float, end: float) -> tuple[int, Samples]:
        """As much of those seconds as it holds, and the number of its first sample."""
        first = max(round(start * self.rate), self.first)
        last = max(min(round(end * self.rate), self.end), first)
        return first, self._store[first - self.first : last - self.first]
