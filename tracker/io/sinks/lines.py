"""Writing lines to standard output."""

import logging
import os
import queue
import re
import sys
from collections.abc import Iterable
from typing import Self

from tracker.base import ending
from tracker.base.threads import Worker

log = logging.getLogger(__name__)

BACKLOG = 3000  # This many writes, about half a minute's, may wait for a slow reader.
PIECE_BYTES = 1 << 16  # A write is no larger, so that a slow reader is seen to make headway.
# A file's name can hold these, and a terminal would obey them.
_CONTROLS = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")


def _write(text: str) -> None:
    """Unbuffered, so that a thread stuck here holds no lock that the exit needs. A Windows console
    takes Unicode only through Python's own stream."""
    if sys.platform == "win32" and sys.stdout.isatty():
        print(text, end="", flush=True)
        return
    data = memoryview(text.encode(sys.stdout.encoding, "replace"))
    while data:
        with ending.writing():
            data = data[os.write(sys.stdout.fileno(), data[:PIECE_BYTES]) :]


class LineWriter:
    """Writes at once, and waits for a slow reader: right for files, where nothing may be lost."""

    def write(self, lines: Iterable[str]) -> None:
        if text := "".join(f"{line}\n" for line in lines):
            self._send(_CONTROLS.sub("?", text) if sys.stdout.isatty() else text)

    def _send(self, text: str) -> None:
        _write(text)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, error: type[BaseException] | None, *_: object) -> None:
        pass


class LiveLineWriter(LineWriter):
    """Writes from a thread, and drops lines that a slow reader has no room for."""

    def __init__(self) -> None:
        self._waiting: queue.Queue[str | None] = queue.Queue()
        self._dropped = self._written = 0
        self._thread = Worker(self._run)

    def _send(self, text: str) -> None:
        self._thread.check()
        if self._waiting.qsize() < BACKLOG:
            self._waiting.put(text)
            return
        if not self._dropped:
            log.warning("the reader of standard output is too slow; dropping lines")
        self._dropped += text.count("\n")

    def _run(self) -> None:
        while (text := self._waiting.get()) is not None:
            _write(text)
            self._written += 1

    def __exit__(self, error: type[BaseException] | None, *_: object) -> None:
        """Wait for the backlog, unless the user is leaving and the reader takes nothing."""
        self._waiting.put(None)
        written = -1
        while self._thread.is_alive() and (
            written < self._written or not (error or ending.caught())
        ):
            written = self._written
            self._thread.join(ending.STUCK_SECONDS)
        if self._dropped:
            log.warning("%d lines were dropped for a slow reader", self._dropped)
        if error is None:
            self._thread.check()


def line_writer(*, live: bool) -> LineWriter:
    return LiveLineWriter() if live else LineWriter()
