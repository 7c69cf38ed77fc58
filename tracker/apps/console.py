"""What commands tell the user on standard error while they run."""

import logging
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from tracker.analyzer import Analyzer
from tracker.dsp.engine import advance
from tracker.dsp.jit import is_compiled
from tracker.frame import Frame, Tables
from tracker.settings import AnalysisSettings, PrintSettings
from tracker.sources.base import Block, Source

log = logging.getLogger(__name__)

LONG_FILE_SECONDS = 120  # a shorter one is done before a bar could be read
LOSS_MESSAGE_SECONDS = 5.0


def chosen_format(settings: PrintSettings) -> str:
    return settings.format or ("text" if sys.stdout.isatty() else "jsonl")


def make_analyzer(rate: int, settings: AnalysisSettings) -> Analyzer:
    if not is_compiled(advance):
        log.info("compiling the analyzer for this machine; this happens once and takes about 20 s")
    return Analyzer(rate, **settings.options())


@contextmanager
def progress_bar(label: str, total: float | None) -> Iterator[Callable[[float], None]]:
    """Yields the function that advances the bar. It shows only with a total, on a terminal."""
    if not total or not sys.stderr.isatty():
        yield lambda _: None
        return
    from rich.console import Console
    from rich.markup import escape
    from rich.progress import Progress

    console = Console(stderr=True)
    with Progress(console=console, transient=True, redirect_stdout=sys.stdout.isatty()) as bar:
        task = bar.add_task(escape(label), total=total)
        yield lambda amount: bar.advance(task, amount)


def watched_blocks(source: Source, *, prints: bool) -> Iterator[Block]:
    """The source's blocks, with a bar for a long file and a warning for lost samples.

    Lines that a command `prints` to the terminal show its progress already, and would break a bar.
    """
    long = (source.length or 0) > LONG_FILE_SECONDS * source.rate
    shown = long and not (prints and sys.stdout.isatty())
    quiet_until = 0.0
    try:
        with progress_bar(source.name, source.length if shown else None) as advance_bar:
            for block in source.blocks():
                if block.lost and source.live and time.monotonic() > quiet_until:
                    quiet_until = time.monotonic() + LOSS_MESSAGE_SECONDS
                    log.warning("lost %d samples; is the machine overloaded?", block.lost)
                yield block
                advance_bar(block.samples.size)
    finally:
        if source.lost_samples and source.live:  # a file tells of its own damage
            seconds = source.lost_samples / source.rate
            log.warning("lost %d samples (%.3f s) in all", source.lost_samples, seconds)


def watched_tables(
    source: Source, settings: AnalysisSettings, *, prints: bool
) -> Iterator[tuple[Block, Tables]]:
    analyzer = make_analyzer(source.rate, settings)
    return ((block, block.tables(analyzer)) for block in watched_blocks(source, prints=prints))


def watched_frames(
    source: Source, settings: AnalysisSettings, *, prints: bool
) -> Iterator[tuple[Block, list[Frame]]]:
    heard = watched_tables(source, settings, prints=prints)
    return ((block, tables.frames()) for block, tables in heard)
