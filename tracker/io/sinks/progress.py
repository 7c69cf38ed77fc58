"""A progress bar on standard error."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from tracker.io.sinks.rows import printable

REDRAW_SECONDS = 0.1


@contextmanager
def progress_bar(label: str, total: float | None) -> Iterator[Callable[[float], None]]:
    """Yields the function that advances the bar. It shows only with a total, on a terminal."""
    if not total or not sys.stderr.isatty():
        yield lambda _: None
        return
    from rich.console import Console
    from rich.markup import escape
    from rich.progress import Progress

    # It is drawn by its caller and not by a thread, so that a process with a bar may fork.
    options = {"transient": True, "auto_refresh": False, "redirect_stdout": sys.stdout.isatty()}
    with Progress(console=Console(stderr=True), **options) as bar:  # type: ignore[arg-type]
        task, drawn = bar.add_task(escape(printable(label)), total=total), time.monotonic()

        def advance(amount: float) -> None:
            nonlocal drawn
            bar.advance(task, amount)
            if time.monotonic() - drawn > REDRAW_SECONDS:
                drawn = time.monotonic()
                bar.refresh()

        yield advance
