"""The buffer between the audio callback and everything else.

Thread rules: one thread calls `write`, and one other calls `read`. Each counter has one writer,
which moves it only after the data that it covers is in place, so no lock guards the data.
`write` never waits and allocates no array. When the buffer is full it drops the new block and
counts it, since the old ones may be being read.
"""

import threading
from typing import NamedTuple

import numpy as np

from tracker.base.frame import Samples

SMALLEST_BLOCK = 16  # There is room for as many waiting blocks as if each had this many samples.


class Stamp(NamedTuple):
    """What was known of a block when it was written."""

    size: int
    dropped: int
    """Samples that found the buffer full, just before it."""
    overflowed: bool
    """Whether the device said that it had lost samples before it."""
    arrived: float
    device_time: float


class RingBuffer:
    def __init__(self, capacity: int, channels: int) -> None:
        self._samples = np.zeros((capacity, channels), np.float32)
        self._stamps = np.zeros(capacity // SMALLEST_BLOCK + 1, "i8,i8,?,f8,f8")
        # Only the writer changes these.
        self._samples_written = self._blocks_written = self._dropped = 0
        self._overflowed = False
        self._samples_read = self._blocks_read = 0  # Only the reader changes these.
        # The writer only ever releases this lock, which cannot block.
        self._doorbell = threading.Lock()

    @property
    def waiting(self) -> bool:
        """Whether a block is there to be read."""
        return self._blocks_read < self._blocks_written

    def write(self, block: Samples, overflowed: bool, arrived: float, device_time: float) -> None:
        size, capacity = len(block), len(self._samples)
        self._overflowed |= overflowed
        no_room = self._samples_written + size - self._samples_read > capacity
        if no_room or self._blocks_written - self._blocks_read == len(self._stamps):
            self._dropped += size
            return
        start = self._samples_written % capacity
        first = min(size, capacity - start)
        self._samples[start : start + first] = block[:first]
        self._samples[: size - first] = block[first:]
        stamp = (size, self._dropped, self._overflowed, arrived, device_time)
        self._stamps[self._blocks_written % len(self._stamps)] = stamp
        self._dropped, self._overflowed = 0, False
        self._samples_written += size
        self._blocks_written += 1
        if self._doorbell.locked():
            self._doorbell.release()

    def read(self, timeout: float) -> tuple[Samples, Stamp] | None:
        """A copy of the oldest block, or None if none comes within `timeout` seconds."""
        while self._blocks_read == self._blocks_written:
            if not self._doorbell.acquire(timeout=timeout):
                return None
        stamp = Stamp(*self._stamps[self._blocks_read % len(self._stamps)].item())
        start = self._samples_read % len(self._samples)
        head = self._samples[start : start + stamp.size]
        block = np.concatenate([head, self._samples[: stamp.size - len(head)]])
        self._samples_read += stamp.size
        self._blocks_read += 1
        return block, stamp
