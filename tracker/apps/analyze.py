"""`tracker analyze`: recordings and folders of them, to a folder of results."""

import logging
from collections.abc import Iterator, Sequence
from contextlib import closing, suppress
from pathlib import Path

from tracker.apps.listening import open_stream
from tracker.batch import table
from tracker.batch.inputs import find_inputs
from tracker.batch.job import Job, Outcome
from tracker.batch.ledger import Ledger, open_ledger
from tracker.batch.plan import Planner, Task
from tracker.batch.workers import do_jobs
from tracker.errors import SettingsError
from tracker.results import MADE_OF_PEAKS, check_peaks, suffixes_of
from tracker.settings import AnalysisSettings, check_channel_choice
from tracker.settings.commands import AnalyzeSettings
from tracker.sinks.progress import progress_bar
from tracker.sinks.rows import Row
from tracker.system.atomic import remove_drafts

log = logging.getLogger(__name__)

USUAL_RATE = 44_100


def _check_peaks(settings: AnalyzeSettings) -> None:
    check_peaks(settings.batch.to, settings.analysis.peaks)
    name = next((name for name in MADE_OF_PEAKS if name in settings.batch.to), None)
    if name and settings.analysis.peaks == AnalysisSettings.peaks:
        log.info("%s holds only the strongest peaks; --peaks 64 keeps more of a sound", name)


def _named(task: Task, message: str) -> str:
    return message if task.input.name in message else f"{task.input.name}: {message}"


def _begin(task: Task, ledger: Ledger) -> Job:
    """Its files are marked as ours first, so that a kill leaves none that seems someone else's."""
    assert task.entry
    stem, entry = task.entry.stem, task.entry
    files = {
        name: [ledger.folder / (stem + end) for end in suffixes_of(name, task.channels)]
        for name in task.formats
    }
    for suffix in task.suffixes():
        if entry.files.get(suffix) == ["", ""]:  # An earlier run was killed at this file.
            remove_drafts(ledger.folder / (stem + suffix))
        entry.files[suffix] = ["", ""]
    ledger.record(entry)
    return Job(Path(task.input.name), files)


def _end(task: Task, outcome: Outcome, ledger: Ledger) -> None:
    assert task.entry
    for warning in outcome.warnings:
        log.warning("%s", _named(task, warning))
    if not outcome.rows:
        task.error = outcome.error
        log.error("%s", _named(task, task.error))
        return
    for suffix, digest in zip(task.suffixes(), outcome.digests, strict=True):
        task.entry.files[suffix] = [task.recipe, digest]
    task.entry.recipe = task.recipe
    task.entry.rows = [row | {"warning": ". ".join(outcome.warnings)} for row in outcome.rows]
    ledger.record(task.entry)
    task.is_done = True


def _work(tasks: Sequence[Task], ledger: Ledger, settings: AnalyzeSettings) -> None:
    """The largest files go first, so that no core is left alone with one at the end."""
    with suppress(SettingsError):  # A file whose rate the settings do not suit will say so.
        open_stream(USUAL_RATE, settings.analysis)  # This compiles the kernels once, for all.
    ordered = sorted(tasks, key=lambda task: -task.input.size)
    jobs = ((task, _begin(task, ledger)) for task in ordered)
    with progress_bar(_files(len(tasks)), sum(task.input.size for task in tasks)) as advance:
        ended = do_jobs(settings, jobs, lambda task, share: advance(share * task.input.size))
        with closing(ended):
            for task, outcome in ended:
                _end(task, outcome, ledger)


def _rows(tasks: Sequence[Task], settings: AnalyzeSettings) -> Iterator[Row]:
    words = table.settings_words(settings)
    for task in tasks:
        row = {"file": task.input.name, "error": task.error}
        if task.is_done and task.entry:
            row |= {"results": task.entry.stem, "settings": words}
            for figures, channel in zip(task.entry.rows, task.channels, strict=False):
                yield figures | row | {"channel": channel}
        else:
            yield row | {"error": task.error or "the run ended before this file"}


def _files(count: int) -> str:
    return f"{count} file{'s' * (count != 1)}"


def analyze(paths: Sequence[Path], folder: Path, settings: AnalyzeSettings, *, force: bool) -> int:
    """Return how many of the inputs failed. However it ends, the summary is written."""
    _check_peaks(settings)
    check_channel_choice(settings.input.channel, settings.apart.channels)
    inputs = find_inputs(paths, folder, raw=settings.input.rate is not None)
    with open_ledger(folder) as ledger:
        table.check_table(folder)
        tasks = list(Planner(ledger, settings, force=force).plan(inputs))
        for task in filter(lambda task: task.error, tasks):
            log.error("%s", _named(task, task.error))
        skipped = sum(task.is_done for task in tasks)
        try:
            if due := [task for task in tasks if task.entry and not task.is_done]:
                _work(due, ledger, settings)
        finally:
            table.write_table(
                ledger, _rows(tasks, settings), has_channels=bool(settings.apart.channels)
            )
            failed = sum(bool(task.error) for task in tasks)
            done = sum(task.is_done and not task.error for task in tasks)
            counts = {"already done": skipped, "failed": failed, "left": len(tasks) - done - failed}
            others = "".join(f", {count} {what}" for what, count in counts.items() if count)
            log.info("analysed %s%s; see %s", _files(done - skipped), others, folder / table.NAME)
    return failed
