"""A program's own blocks, as a stream takes them."""

from collections.abc import Iterator

from numpy.typing import ArrayLike

from tracker.base.samples import Block, as_floats
from tracker.base.settings import AnalysisSettings
from tracker.dsp.mixdown import Mixdown
from tracker.io.sources.base import READ_SECONDS
from tracker.stream import Stream
from tracker.stream.analyzer import Analyzer, check_count
from tracker.stream.mode import NO_SAMPLES, Heard


class Feed:
    def __init__(self, sample_rate: float, settings: AnalysisSettings) -> None:
        analyzer = Analyzer(sample_rate, **settings.options())
        self.stream, self._mixdown = Stream(analyzer), Mixdown(analyzer.sample_rate)
        self._most = round(READ_SECONDS * analyzer.sample_rate)

    def push(self, block: ArrayLike) -> Iterator[Heard]:
        """A stream keeps only its recent samples, so a long block goes in pieces."""
        samples = self._mixdown(as_floats(block))
        for start in range(0, samples.size, self._most):
            yield from self.stream.push(Block(samples[start : start + self._most]))

    def skip(self, count: int) -> list[Heard]:
        return self.stream.push(NO_SAMPLES._replace(lost=check_count(count)))
