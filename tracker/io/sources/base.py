"""What all sources share: mono blocks, a limit on duration, pacing and a count of losses."""

import logging
import time
from abc import ABC, abstractmethod
from collections.abc import Generator, Iterator
from contextlib import closing, contextmanager, nullcontext
from typing import NamedTuple, Self

import numpy as np

from tracker.base import ending
from tracker.base.errors import ChannelError, SourceError
from tracker.base.frame import Samples
from tracker.base.samples import Block
from tracker.base.settings import MAX_RATE, MIN_RATE, Channels, InputSettings, check_channel_choice
from tracker.dsp.mixdown import Mixdown

log = logging.getLogger(__name__)

BLOCK_SECONDS = 0.01  # A device and a paced file give blocks of this length.
# An unpaced file gives blocks of this length, which are efficient and yet small.
READ_SECONDS = 0.5


class Chunk(NamedTuple):
    """Samples as a source has them, with a column a channel."""

    samples: Samples
    lost: int = 0
    """Samples missing just before these."""
    arrived: float | None = None
    """When the last of them came from a device, by `time.monotonic`."""


def check_has_channel(name: str, wanted: int | None, count: int) -> None:
    if (wanted or 1) > count:
        remedy = f"choose from 1 to {count}" if count > 1 else "it has only one"
        raise ChannelError(f"{name} has no channel {wanted}; {remedy}")


class Source(ABC):
    """A stream of audio. Making one finds its rate; nothing is captured until it is iterated."""

    live = False
    """Whether the samples come at their own pace, so that the reader must keep up."""
    is_piped = False
    """Whether another program feeds it, at a pace that may or may not be the sound's own."""
    length: int | None = None
    """In samples, where it is known."""
    tracked: tuple[int | None, ...] = (None,)
    """The number of each channel that is tracked apart. None stands for the usual single one."""

    start_seconds = 0.0
    """This much is read and dropped before the first block."""

    def __init__(self, name: str, rate: int, channels: int, settings: InputSettings) -> None:
        with self._closed_on_error():
            if not MIN_RATE <= rate <= MAX_RATE:
                raise SourceError(
                    f"{name} has a rate of {rate} Hz; "
                    f"resample it to between {MIN_RATE} and {MAX_RATE} Hz"
                )
            check_has_channel(name, settings.channel, channels)
        if settings.rate not in (None, rate):
            log.warning("%s is at %d Hz; the rate setting does not apply to it", name, rate)
        self.name, self.rate, self.channels = name, rate, channels
        self.lost_samples = 0
        self.paced = settings.realtime and not self.live
        self._settings = settings

    @property
    def waiting(self) -> bool:
        """Whether captured samples are still to be read."""
        return False

    @abstractmethod
    def chunks(self) -> Iterator[Chunk]: ...

    def close(self) -> None:  # noqa: B027 - a source with nothing to release keeps this
        """Release the file or the device."""

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    @contextmanager
    def _closed_on_error(self) -> Iterator[None]:
        try:
            yield
        except BaseException:
            self.close()
            raise

    def apart(self, channels: Channels) -> Self:
        """Have these channels tracked apart, or close the source and raise."""
        numbers = tuple(range(1, self.channels + 1)) if channels == "all" else channels
        with self._closed_on_error():
            check_channel_choice(self._settings.channel, channels)
            check_has_channel(self.name, max(numbers or (1,)), self.channels)
        self.tracked = numbers or (None,)
        return self

    def starting_at(self, seconds: float) -> Self:
        """Have so much of a recording dropped, or close the source and raise."""
        with self._closed_on_error():
            if seconds and self.length is not None and seconds * self.rate >= self.length:
                lasts = self.length / self.rate
                raise SourceError(f"{self.name} lasts {lasts:.2f} s; give a start before that")
        self.start_seconds = seconds
        return self

    def blocks(self) -> Iterator[Block]:
        with closing(self.channel_blocks()) as each:
            yield from (blocks[0] for blocks in each)

    def channel_blocks(self) -> Generator[list[Block]]:
        """For each stretch of time, a block for each of the `tracked` channels."""
        mixdowns = [Mixdown(self.rate, each or self._settings.channel) for each in self.tracked]
        duration = self._settings.duration
        left = round(duration * self.rate) if duration else 1 << 62
        chunks = self._after_start(self.chunks()) if self.start_seconds else self.chunks()
        chunks = self._pace(chunks) if self.paced else chunks
        for samples, lost, arrived in self._until_ended(chunks):
            self.lost_samples += lost
            left -= lost
            if left > 0 and len(samples):
                heard = samples[:left]
                yield [Block(each(heard), lost, arrived, each.clips(heard)) for each in mixdowns]
            left -= len(samples)
            if left <= 0:
                return

    def _after_start(self, chunks: Iterator[Chunk]) -> Iterator[Chunk]:
        position = -round(self.start_seconds * self.rate)
        for samples, lost, _ in chunks:
            first, position = position + lost, position + lost + len(samples)
            if position > 0:
                yield Chunk(samples[max(-first, 0) :], min(lost, max(first, 0)))

    def _until_ended(self, chunks: Iterator[Chunk]) -> Iterator[Chunk]:
        """A signal ends the chunks, after those that a device has already captured. A device is
        never waited for long, but a pipe may have stalled."""
        with ending.deferring():
            while not ending.caught() or self.waiting:
                try:
                    with nullcontext() if self.live else ending.waiting():
                        chunk = next(chunks)
                except (StopIteration, ending.Interrupted):
                    return
                yield chunk

    def read_all(self) -> Samples:
        return np.concatenate([np.empty(0, np.float32), *(b.samples for b in self.blocks())])

    def _pace(self, chunks: Iterator[Chunk]) -> Iterator[Chunk]:
        size = round(BLOCK_SECONDS * self.rate)
        due = time.monotonic()
        for chunk in chunks:
            for start in range(0, len(chunk.samples), size):
                piece = chunk.samples[start : start + size]
                lost = 0 if start else chunk.lost
                due += (lost + len(piece)) / self.rate
                time.sleep(max(0.0, due - time.monotonic()))
                yield Chunk(piece, lost)
