"""Jobs done in other processes, by a pool that outlives one that dies, as a decoder may."""

import gc
import multiprocessing
import os
import signal
import sys
from collections.abc import Callable, Generator, Iterator
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, wait
from functools import partial
from itertools import islice
from typing import Any, TypeVar

import pebble

from tracker.analysis.batch.job import BatchJob, BatchResult, do_job
from tracker.base.atomic import remove_drafts
from tracker.base.errors import TrackerError
from tracker.base.settings.commands import AnalyzeSettings
from tracker.base.threads import Worker, core_count

Label = TypeVar("Label")

REPORT_SECONDS = 0.1
pebble.CONSTS.sleep_unit = 0.01  # Its threads look for the end this often.
# A forked process starts with the kernels loaded. Where forking is not safe, it reads their cache.
_PROCESSES: Any = multiprocessing.get_context("fork" if sys.platform == "linux" else "spawn")

_shares: list[Any] = []  # In a worker this has the shared array of how far each job has got.


def _start(shares: Any) -> None:
    def end_with_the_main_process() -> None:
        _PROCESSES.parent_process().join()
        os._exit(1)

    _shares.append(shares)
    Worker(end_with_the_main_process)


def _work(settings: AnalyzeSettings, job: BatchJob, slot: int) -> BatchResult:
    return do_job(settings, job, partial(_shares[0].__setitem__, slot))


def _outcome(future: Future[BatchResult]) -> BatchResult:
    try:
        return future.result()
    except BrokenExecutor:
        raise TrackerError("the workers were killed; run the same command to go on") from None
    except pebble.ProcessExpired as error:
        cause = (
            signal.strsignal(-error.exitcode) if error.exitcode < 0 else f"status {error.exitcode}"
        )
        return BatchResult(f"the process that analysed it died ({cause}); is memory short?")


def do_jobs(
    settings: AnalyzeSettings,
    jobs: Iterator[tuple[Label, BatchJob]],
    count: int,
    on_progress: Callable[[Label, float], None],
) -> Generator[tuple[Label, BatchResult]]:
    """Yield the label and outcome of each of so many jobs as it ends. `on_progress` is told each
    further share of one that is done. Closing this ends the workers."""
    most = min(settings.batch.jobs or core_count(), count)
    shares, told, queue = _PROCESSES.RawArray("d", count), [0.0] * count, enumerate(jobs)
    begun: dict[Future[BatchResult], tuple[int, Label, BatchJob]] = {}
    gc.freeze()  # A forked process then leaves the memory that it shares untouched.
    pool = pebble.ProcessPool(most, initializer=_start, initargs=[shares], context=_PROCESSES)
    try:
        while True:
            for slot, (label, job) in islice(queue, 2 * most - len(begun)):
                begun[pool.schedule(_work, [settings, job, slot])] = slot, label, job
            if not begun:
                return
            ended = wait(begun, REPORT_SECONDS, FIRST_COMPLETED).done
            for future, (slot, label, _) in list(begun.items()):
                share = 1.0 if future in ended else shares[slot]
                on_progress(label, share - told[slot])
                told[slot] = share
                if future in ended:
                    yield label, _outcome(future)
                    del begun[future]
    finally:
        pool.stop()  # type: ignore[no-untyped-call]
        pool.join()
        for path in (path for *_, job in begun.values() for path in job.paths()):
            remove_drafts(path)
