"""Jobs done in other processes.

The standard library's pools lose every job when one process dies, as a decoder may on a damaged
file, and cannot tell how far a job has got. Here each process has one job and a pipe of its own.
"""

import gc
import multiprocessing
import os
import signal
import sys
import time
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import suppress
from multiprocessing.connection import Connection, wait
from typing import Any, Generic, TypeVar, cast

from tracker.batch.job import Job, Outcome, do_job
from tracker.settings.commands import AnalyzeSettings
from tracker.system import ending
from tracker.system.atomic import remove_drafts

Label = TypeVar("Label")

REPORT_SECONDS = 0.1
MOST_ON_WINDOWS = 60  # Windows can wait for only so many pipes at once.
# A forked process starts with the kernels loaded. Where forking is not safe, it reads their cache.
_PROCESSES: Any = multiprocessing.get_context("fork" if sys.platform == "linux" else "spawn")


def core_count() -> int:
    """The number of cores that this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class _Orphaned(BaseException):
    """The main process has gone, so nothing is to be finished."""


def _serve(settings: AnalyzeSettings, pipe: Connection, inherited: list[Connection]) -> None:
    for others in inherited:  # While this copy was open, the main process's death would not show.
        others.close()
    for name in filter(lambda name: hasattr(signal, name), ending.SIGNALS):
        signal.signal(getattr(signal, name), signal.SIG_IGN)  # The main process ends its workers.
    told = time.monotonic()

    def report(share: float) -> None:
        nonlocal told
        if time.monotonic() - told > REPORT_SECONDS:
            told = time.monotonic()
            try:
                pipe.send(share)
            except OSError:
                raise _Orphaned from None

    with suppress(EOFError, OSError, _Orphaned):
        while True:
            pipe.send(do_job(settings, pipe.recv(), report))


class _Worker(Generic[Label]):
    label: Label
    job: Job | None = None
    share = 0.0

    def __init__(self, settings: AnalyzeSettings, others: Iterable[Connection]) -> None:
        self.pipe, theirs = _PROCESSES.Pipe()
        inherited = [self.pipe, *others] if _PROCESSES.get_start_method() == "fork" else []
        self._process = _PROCESSES.Process(target=_serve, args=(settings, theirs, inherited))
        self._process.start()
        theirs.close()

    def begin(self, label: Label, job: Job) -> None:
        self.label, self.job, self.share = label, job, 0.0
        with suppress(OSError):  # If it has died, the next read will show that.
            self.pipe.send(job)

    def read(self) -> float | Outcome:
        """The share of its job that is done, or the outcome. If it has died, it is stopped."""
        try:
            message = cast(float | Outcome, self.pipe.recv())
        except (EOFError, OSError):
            self.stop()
            status = self._process.exitcode
            cause = signal.strsignal(-status) if status < 0 else f"status {status}"
            return Outcome(f"the process that analysed it died ({cause}); is memory short?")
        self.job = None if isinstance(message, Outcome) else self.job
        return message

    def stop(self) -> None:
        self._process.kill()
        self._process.join()
        self.pipe.close()
        for path in self.job.paths() if self.job else ():
            remove_drafts(path)


def do_jobs(
    settings: AnalyzeSettings,
    jobs: Iterator[tuple[Label, Job]],
    on_progress: Callable[[Label, float], None],
) -> Generator[tuple[Label, Outcome]]:
    """Yield each job's label and outcome as it ends. A job is taken only when it can begin, and
    `on_progress` is told each further share of it that is done. Closing this ends the workers."""
    most = settings.batch.jobs or core_count()
    most = min(most, MOST_ON_WINDOWS) if sys.platform == "win32" else most
    workers: dict[Any, _Worker[Label]] = {}
    gc.freeze()  # A forked process then leaves the memory that it shares untouched.

    def hand_out(idle: _Worker[Label] | None) -> bool:
        if (labelled := next(jobs, None)) is not None:
            worker = idle or _Worker(settings, workers)
            workers[worker.pipe] = worker
            worker.begin(*labelled)
        elif idle:
            workers.pop(idle.pipe).stop()
        return labelled is not None

    try:
        while len(workers) < most and hand_out(None):
            pass
        while workers:
            for pipe in wait(list(workers)):
                worker = workers[pipe]
                message, label = worker.read(), worker.label
                share = 1.0 if isinstance(message, Outcome) else message
                on_progress(label, share - worker.share)
                worker.share = share
                if isinstance(message, Outcome):
                    yield label, message
                    if worker.pipe.closed:
                        del workers[pipe]
                    hand_out(workers.get(pipe))
    finally:
        for worker in workers.values():
            worker.stop()
