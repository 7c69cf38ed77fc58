"""What commands tell the user on standard error while they run."""

import logging
import sys
import time
from collections.abc import Callable, Iterator

from tracker.analyzer import Analyzer
from tracker.dsp.engine import advance
from tracker.dsp.jit import is_compiled
from tracker.frame import Frame, Tables
from tracker.settings import AnalysisSettings, PrintSettings
from tracker.sinks.progress import progress_bar
from tracker.sources.base import Block, Source
from tracker.sources.hearing import analyzed
from tracker.system.faults import warn_once

log = logging.getLogger(__name__)

LONG_FILE_SECONDS = 120  # a shorter one is done before a bar could be read
LOSS_MESSAGE_SECONDS = 5.0
ZEROS_SECONDS = 3


def chosen_format(settings: PrintSettings) -> str:
    return settings.format or ("text" if sys.stdout.isatty() else "jsonl")


def make_analyzer(rate: int, settings: AnalysisSettings) -> Analyzer:
    if not is_compiled(advance):
        log.info("compiling the analyzer for this machine; this happens once and takes about 20 s")
    return Analyzer(rate, **settings.options())


def zeros_watch(source: Source) -> Callable[[Block], None]:
    """A function of each block, which warns if a microphone begins with nothing but zeros."""
    left = ZEROS_SECONDS * source.rate if source.live else 0

    def watch(block: Block) -> None:
        nonlocal left
        if left > 0 and block.samples.any():
            left = 0
        elif left > 0 and (left := left - block.samples.size) <= 0:
            warn_once(f"{source.name} sends only zeros; is the microphone muted or forbidden?")

    return watch


def watched_blocks(source: Source, *, prints: bool) -> Iterator[Block]:
    """The source's blocks, with a bar for a long file and a warning for lost samples.

    Lines that a command `prints` to the terminal show its progress already, and would break a bar.
    """
    long = (source.length or 0) > LONG_FILE_SECONDS * source.rate
    shown = long and not (prints and sys.stdout.isatty())
    quiet_until, watch = 0.0, zeros_watch(source)
    try:
        with progress_bar(source.name, source.length if shown else None) as advance_bar:
            for block in source.blocks():
                if block.lost and source.live and time.monotonic() > quiet_until:
                    quiet_until = time.monotonic() + LOSS_MESSAGE_SECONDS
                    log.warning("lost %d samples; is the machine overloaded?", block.lost)
                watch(block)
                yield block
                advance_bar(block.samples.size)
    finally:
        if source.lost_samples and source.live:  # a file tells of its own damage
            seconds = source.lost_samples / source.rate
            log.warning("lost %d samples (%.3f s) in all", source.lost_samples, seconds)


def watched_tables(
    source: Source, settings: AnalysisSettings, *, prints: bool
) -> Iterator[tuple[Block, Tables]]:
    return analyzed(watched_blocks(source, prints=prints), make_analyzer(source.rate, settings))


def watched_frames(
    source: Source, settings: AnalysisSettings, *, prints: bool
) -> Iterator[tuple[Block, list[Frame]]]:
    heard = watched_tables(source, settings, prints=prints)
    return ((block, tables.frames()) for block, tables in heard)
