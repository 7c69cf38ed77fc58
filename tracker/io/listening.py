"""Joining a source to a stream, with what the user is told on standard error meanwhile."""

import logging
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any

from tracker.base import ending
from tracker.base.errors import MeasurementError, SourceError
from tracker.base.faults import warn_once
from tracker.base.samples import Block
from tracker.base.settings import AnalysisSettings
from tracker.dsp.runtime import jit
from tracker.io.sinks.progress import progress_bar
from tracker.io.sources.base import Source
from tracker.io.sources.folders import audio_files
from tracker.stream import Stream
from tracker.stream.analyzer import Analyzer, stages_for
from tracker.stream.bank import Bank
from tracker.stream.mode import Mode

log = logging.getLogger(__name__)

LONG_FILE_SECONDS = 120  # A shorter file is done before a progress bar could be read.
LOSS_MESSAGE_SECONDS = 5.0
ZEROS_SECONDS = 3


def prepare(
    rate: int,
    settings: AnalysisSettings,
    *others: Any,
    tell: Callable[[float], None] = lambda _: None,
) -> None:
    """Load the analyzer's stages and these `others`. If any must be compiled, say so, show a bar,
    and `tell` of each share that is done."""
    if stages := jit.missing([*stages_for(rate, settings), *others]):
        log.info("compiling the analyzer for this machine, which happens once")
        with progress_bar("compiling", 1) as advance:

            def show(share: float) -> None:
                advance(share)
                tell(share)

            jit.load(stages, show)


def open_stream(
    rate: int, settings: AnalysisSettings, mode: Mode[Any] | None = None, stages: Sequence[Any] = ()
) -> Stream:
    prepare(rate, settings, *stages)
    return Stream(Analyzer(rate, **settings.options()), mode)


def zeros_watch(source: Source) -> Callable[[Sequence[Block]], None]:
    """A function of the channels' blocks, which warns if a microphone begins with only zeros."""
    left = ZEROS_SECONDS * source.rate if source.live else 0

    def watch(blocks: Sequence[Block]) -> None:
        nonlocal left
        if left > 0 and any(block.samples.any() for block in blocks):
            left = 0
        elif left > 0 and (left := left - blocks[0].samples.size) <= 0:
            warn_once(f"{source.name} sends only zeros; is the microphone muted or forbidden?")

    return watch


def _watched_blocks(source: Source, *, prints: bool) -> Iterator[list[Block]]:
    """The source's blocks, with a bar for a long file and a warning for lost samples.

    Lines that a command `prints` to the terminal show its progress already, and would break a bar.
    """
    long = (source.length or 0) > LONG_FILE_SECONDS * source.rate
    shown = long and not (prints and sys.stdout.isatty())
    quiet_until, watch = 0.0, zeros_watch(source)
    try:
        with progress_bar(source.name, source.length if shown else None) as advance_bar:
            for blocks in source.channel_blocks():
                block = blocks[0]
                if block.lost and source.live and time.monotonic() > quiet_until:
                    quiet_until = time.monotonic() + LOSS_MESSAGE_SECONDS
                    log.warning("lost %d samples; is the machine overloaded?", block.lost)
                watch(blocks)
                yield blocks
                advance_bar(block.samples.size)
    finally:
        if source.lost_samples and source.live:  # A file warns of its own damage.
            seconds = source.lost_samples / source.rate
            log.warning("lost %d samples (%.3f s) in all", source.lost_samples, seconds)


def listen(source: Source, *streams: Stream, prints: bool) -> None:
    """Give each stream all that the source has for its channel, and close it."""
    with Bank(streams) as bank:
        for _ in bank.listen(_watched_blocks(source, prints=prints)):
            pass


def read_each(
    names: Sequence[str], read: Callable[[str], None], fatal: tuple[type[Exception], ...] = ()
) -> list[tuple[str, SourceError | MeasurementError]]:
    """Read these files, and those in these folders. One that fails is named, and the rest go on,
    unless its error is `fatal`. Return those that failed."""
    files, failures = audio_files(names), list[tuple[str, SourceError | MeasurementError]]()
    with progress_bar("measuring", len(files) if len(files) > 1 else None) as advance:
        for name in files:
            ending.check()
            try:
                if Path(name).is_dir():
                    raise SourceError(f"{name} holds no audio files; give a folder of recordings")
                read(name)
            except fatal:
                raise
            except (SourceError, MeasurementError) as error:
                ending.check()  # The file is not at fault if it was broken off.
                log.error("%s", error if name in str(error) else f"{name}: {error}")
                failures.append((name, error))
            advance(1)
    return failures
