"""A stream for each channel of one source."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack
from typing import Self

from tracker.base.errors import SourceError
from tracker.base.samples import Block
from tracker.stream import Stream
from tracker.stream.mode import Heard


class Bank:
    """Its streams share nothing but their times, so each gives what its channel would alone."""

    def __init__(self, streams: Sequence[Stream]) -> None:
        self.streams = streams

    def listen(self, stretches: Iterable[Sequence[Block]]) -> Iterator[list[list[Heard]]]:
        """As `Stream.listen`, but each step takes a block for each stream, and yields all that each
        stream's mode was given."""
        try:
            for blocks in stretches:
                yield [each.push(block) for each, block in zip(self.streams, blocks, strict=True)]
        except (SourceError, KeyboardInterrupt):
            yield [stream.close() for stream in self.streams]
            raise
        yield [stream.close() for stream in self.streams]

    def flush(self) -> None:
        for stream in self.streams:
            stream.flush()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        with ExitStack() as stack:  # Every stream is closed, though a view of one may fail.
            for stream in reversed(self.streams):
                stack.enter_context(stream)
