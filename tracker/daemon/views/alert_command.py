"""The user's command, run for each alert by a thread of its own."""

import logging
import os
import signal
import subprocess
from contextlib import suppress
from queue import Full, Queue
from tempfile import TemporaryFile

from tracker.base.faults import FaultLog
from tracker.base.threads import Worker
from tracker.io.sinks.rows import printable

log = logging.getLogger(__name__)

LONGEST_SECONDS = 60.0
MOST_WAITING = 256


class AlertCommand:
    """Alerts are given to it one at a time, so that an end never overtakes its beginning."""

    def __init__(self) -> None:
        self.failures, self._closed = 0, False
        self._process: subprocess.Popen[bytes] | None = None
        self._waiting: Queue[tuple[tuple[str, ...], str] | None] = Queue(MOST_WAITING)
        self._fault = FaultLog("alert_command works again")
        self._thread = Worker(self._work)

    def run(self, words: tuple[str, ...], text: str) -> None:
        self._thread.check()
        try:
            self._waiting.put_nowait((words, text))
        except Full:
            self._failed("is too slow, and has missed an alert")

    def close(self, seconds: float) -> None:
        """Give what is waiting that long, and then stop it."""
        with suppress(Full):
            self._waiting.put_nowait(None)
        self._thread.join(seconds)
        self._closed = True
        if self._thread.is_alive():
            left = self._waiting.qsize()  # The mark of the end stands for the one that is running.
            log.warning(
                "alert_command had not finished when the daemon stopped; it missed %d", left
            )
            if self._process:
                _kill(self._process)

    def _failed(self, how: str) -> None:
        self.failures += 1
        self._fault.failed(f"alert_command {how}")

    def _work(self) -> None:
        while (job := self._waiting.get()) and not self._closed:
            try:
                problem = self._run(*job)
            except OSError as error:
                problem = f"cannot be run: {printable(job[0][0])}: {error.strerror}"
            if problem and not self._closed:
                self._failed(problem)
            elif not problem:
                self._fault.recovered()

    def _run(self, words: tuple[str, ...], text: str) -> str:
        """Returns what went wrong, if anything did. Its output goes to a file, since a pipe would
        wait for any program that it leaves running."""
        environment = {key: value for key, value in os.environ.items() if key != "NOTIFY_SOCKET"}
        with TemporaryFile() as output:
            self._process = process = subprocess.Popen(
                words,
                stdin=subprocess.PIPE,
                stdout=subprocess.DEVNULL,
                stderr=output,
                env=environment,
                start_new_session=True,
            )
            try:
                process.communicate(text.encode() + b"\n", LONGEST_SECONDS)
            except subprocess.TimeoutExpired:
                _kill(process)
                return f"was stopped after {LONGEST_SECONDS:g} s"
            output.seek(max(output.seek(0, os.SEEK_END) - 200, 0))
            last_line = output.read().decode(errors="replace").strip().rpartition("\n")[2]
        return (
            f"ended with {process.returncode}: {printable(last_line)}".rstrip(": ")
            if process.returncode
            else ""
        )


def _kill(process: "subprocess.Popen[bytes]") -> None:
    """End it, and all that it started."""
    if process.poll() is None:
        with suppress(AttributeError, OSError):  # Windows has no groups of processes.
            os.killpg(process.pid, signal.SIGKILL)
        process.kill()
        process.wait()
