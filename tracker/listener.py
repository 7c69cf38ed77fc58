"""Frames from a microphone, for programs."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Unpack

from tracker.analyzer import Analyzer
from tracker.frame import Frame
from tracker.settings import AnalysisOptions, InputSettings
from tracker.sources.base import Source
from tracker.sources.microphone import Microphone
from tracker.stream import Stream


class Listener:
    """An iterator of frames as they are heard. `listen` makes one."""

    def __init__(self, source: Source, analyzer: Analyzer) -> None:
        self._source = source
        heard = Stream(analyzer).listen(source.blocks())
        self._frames = (frame for each in heard for frame in each.frames)

    @property
    def sample_rate(self) -> int:
        """The rate at which the device was opened, in Hz."""
        return self._source.rate

    @property
    def lost_samples(self) -> int:
        """How many samples have been lost so far. Frames' times count them."""
        return self._source.lost_samples

    def __iter__(self) -> Iterator[Frame]:
        return self

    def __next__(self) -> Frame:
        return next(self._frames)


@contextmanager
def listen(
    *,
    device: int | str | None = None,
    channel: int | None = None,
    rate: int | None = None,
    duration: float | None = None,
    **settings: Unpack[AnalysisOptions],
) -> Iterator[Listener]:
    """Open a microphone: `with tracker.listen() as frames: for frame in frames: ...`

    `device` is an index or part of a name, `channel` counts from 1 and `duration` is in seconds.
    The other settings are `Analyzer`'s. Capture starts when the first frame is asked for. Raises
    `SourceError` if the device cannot be opened or stops.
    """
    wanted = InputSettings(device=device, channel=channel, rate=rate, duration=duration)
    with Microphone(wanted) as source:
        yield Listener(source, Analyzer(source.rate, **settings))
