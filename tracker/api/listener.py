"""Frames from a microphone, for programs."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import zip_longest
from typing import Unpack

from tracker.base.frame import Frame
from tracker.base.settings import AnalysisOptions, AnalysisSettings, ChannelSettings, InputSettings
from tracker.base.settings.config import configured
from tracker.io.sources.base import Source
from tracker.io.sources.microphone import Microphone
from tracker.stream import Stream
from tracker.stream.analyzer import Analyzer
from tracker.stream.bank import Bank
from tracker.stream.mode import Heard


class Listener:
    """An iterator of frames as they are heard. `listen` makes one."""

    def __init__(self, source: Source, analyzers: Sequence[Analyzer]) -> None:
        self._source = source
        steps = Bank(list(map(Stream, analyzers))).listen(source.channel_blocks())
        self._frames = (frame for step in steps for frame in self._in_order(step))

    def _in_order(self, step: list[list[Heard]]) -> Iterator[Frame]:
        each = ([frame for heard in channel for frame in heard.frames] for channel in step)
        for frames in zip_longest(*each):
            for frame, channel in zip(frames, self._source.tracked, strict=True):
                if frame:
                    frame.channel = channel
                    yield frame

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
    channels: Sequence[int] | str | None = None,
    rate: int | None = None,
    duration: float | None = None,
    **settings: Unpack[AnalysisOptions],
) -> Iterator[Listener]:
    """Open a microphone, for use in a `with` statement.

    Parameters
    ----------
    device : int or str, optional
        An index or part of a name, as `tracker devices` lists them. The default is the system's.
    channel : int, optional
        The channel to use, counted from 1. By default the first two are averaged.
    channels : sequence of int or "all", optional
        Channels to track apart. Their frames take turns, and each has its `channel`.
    rate : int, optional
        The sample rate to ask for, in Hz. The default is the device's own.
    duration : float, optional
        The seconds after which the frames end. By default they never do.
    **settings
        Any of the settings that `Analyzer` takes.

    Yields
    ------
    Listener
        An iterator of frames. Capture starts when the first one is asked for.

    Raises
    ------
    SourceError
        If the device cannot be opened, or stops.

    Examples
    --------
    >>> import tracker
    >>> with tracker.listen(rate=48_000, duration=0.5) as frames:
    ...     pitches = [frame.f0 for frame in frames]
    >>> frames.sample_rate, len(pitches) > 0
    (48000, True)
    """
    given: dict[str, object] = {"device": device, "channel": channel, "channels": channels}
    given |= {"rate": rate, "duration": duration}
    chosen = {key: value for key, value in given.items() if value is not None}
    values = configured(chosen | settings, [*given, *AnalysisSettings.names()])
    apart, analysis = ChannelSettings.pick(values).channels, AnalysisSettings.pick(values).options()
    with Microphone(InputSettings.pick(values), apart=apart) as source:
        yield Listener(source, [Analyzer(source.rate, **analysis) for _ in source.tracked])
