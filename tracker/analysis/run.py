"""`tracker analyze`: recordings and folders of them, to a folder of results."""

import logging
from collections.abc import Iterator, Sequence
from contextlib import closing, suppress
from os.path import lexists
from pathlib import Path

from tracker.analysis.batch import table
from tracker.analysis.batch.inputs import find_inputs
from tracker.analysis.batch.job import BatchJob, BatchResult
from tracker.analysis.batch.ledger import Ledger, open_ledger
from tracker.analysis.batch.plan import Planner, Task
from tracker.analysis.batch.workers import do_jobs
from tracker.analysis.formats import MADE_OF_PEAKS, check_peaks, needs_peaks, suffixes_of
from tracker.base.atomic import remove_drafts
from tracker.base.errors import SettingsError
from tracker.base.replacing import free_name, objection
from tracker.base.settings import AnalysisSettings, check_channel_choice
from tracker.base.settings.commands import AnalyzeSettings
from tracker.io.listening import prepare
from tracker.io.sinks.progress import progress_bar
from tracker.io.sinks.rows import Row

log = logging.getLogger(__name__)

USUAL_RATE = 44_100


def _check_peaks(settings: AnalyzeSettings) -> None:
    check_peaks(settings.batch.to, settings.analysis.peaks)
    name = next((name for name in MADE_OF_PEAKS if name in settings.batch.to), None)
    if name and settings.analysis.peaks == AnalysisSettings.peaks:
        log.info("%s holds only the strongest peaks; --peaks 64 keeps more of a sound", name)


def _named(task: Task, message: str) -> str:
    return message if task.input.name in message else f"{task.input.name}: {message}"


def _begin(task: Task, ledger: Ledger) -> BatchJob:
    """Its files are listed first, so that the next run finds any drafts that a kill leaves."""
    entry = task.entry
    assert entry
    for suffix in task.suffixes():
        entry.files.setdefault(suffix, ("", ""))
    ledger.record(entry)
    files = {
        name: [ledger.path_of(entry, suffix) for suffix in suffixes_of(name, task.channels)]
        for name in task.formats
    }
    return BatchJob(Path(task.input.name), files)


def _set_aside_outdated(task: Task, ledger: Ledger, planner: Planner) -> None:
    """Results of the recording as it was, which this run could not make again. One that has been
    edited is somebody's work, and stays where they left it."""
    entry = task.entry
    assert entry
    for suffix in ledger.present(entry):
        path = ledger.path_of(entry, suffix)
        if entry.recipe_of(suffix) or planner.is_asked(task, suffix):
            continue
        if objection(path, planner.guard(task, suffix)):
            log.warning("%s is out of date, and is left as you edited it", path)
        else:
            kept = path.rename(free_name(path, "outdated"))
            log.warning("%s is out of date, so it is kept as %s", path, kept.name)


def _fail(task: Task, error: str) -> None:
    task.error = ". ".join(filter(None, [task.error, error]))
    log.error("%s", _named(task, error))


def _end(task: Task, outcome: BatchResult, ledger: Ledger, planner: Planner, settings: str) -> None:
    entry = task.entry
    assert entry
    for warning in outcome.warnings:
        log.warning("%s", _named(task, warning))
    if not outcome.rows:
        for suffix in task.suffixes():
            remove_drafts(ledger.path_of(entry, suffix))
        _fail(task, outcome.error)
        return
    drafts = {
        suffix: (draft, planner.guard(task, suffix))
        for suffix, draft in zip(task.suffixes(), outcome.drafts, strict=True)
    }
    for suffix, refusal in ledger.place(entry, task.recipe, drafts).items():
        if planner.is_asked(task, suffix):
            _fail(task, refusal)
    _set_aside_outdated(task, ledger, planner)
    about = {"file": task.input.name, "warning": ". ".join(outcome.warnings), "settings": settings}
    pairs = zip(outcome.rows, task.channels, strict=True)
    entry.recipe, entry.rows = task.recipe, [row | about | {"channel": n} for row, n in pairs]
    ledger.record(entry)
    task.is_done = True


def _work(
    tasks: Sequence[Task], ledger: Ledger, planner: Planner, settings: AnalyzeSettings
) -> None:
    """The largest files go first, so that no core is left alone with one at the end."""
    with suppress(SettingsError):  # A file whose rate the settings do not suit will say so.
        has_peaks = any(needs_peaks(task.formats) for task in tasks)
        prepare(USUAL_RATE, settings.analysis.changed(peaks=settings.analysis.peaks * has_peaks))
    words = table.settings_words(settings)
    ordered = sorted(tasks, key=lambda task: -task.input.size)
    jobs = ((task, _begin(task, ledger)) for task in ordered)
    with progress_bar(_files(len(tasks)), sum(task.input.size for task in tasks)) as advance:
        ended = do_jobs(
            settings, jobs, len(tasks), lambda task, share: advance(share * task.input.size)
        )
        with closing(ended):
            for task, outcome in ended:
                _end(task, outcome, ledger, planner, words)


def _note_moves(tasks: Sequence[Task], ledger: Ledger) -> None:
    """A recording that is skipped may have moved, or be named from another folder."""
    for task in tasks:
        if (entry := task.entry) and any(row["file"] != task.input.name for row in entry.rows):
            entry.rows = [row | {"file": task.input.name} for row in entry.rows]
            ledger.record(entry)


def _rows(tasks: Sequence[Task], ledger: Ledger) -> Iterator[Row]:
    """Those of earlier runs' recordings that still have results, or never had any and are still
    there. Then this run's."""
    in_hand = {task.entry.stem for task in tasks if task.entry}
    for entry in ledger.entries:
        stands_alone = entry.is_summary_only and lexists(ledger.folder.resolve() / entry.input)
        if entry.stem not in in_hand and (stands_alone or ledger.present(entry)):
            yield from table.rows_of(ledger, entry)
    for task in tasks:
        error = task.error or ("" if task.is_done else "the run ended before this file")
        has_figures = task.entry and (task.is_done or ledger.present(task.entry))
        rows = list(table.rows_of(ledger, task.entry)) if task.entry and has_figures else []
        yield from ({**row, "file": task.input.name, "error": error} for row in rows or [{}])


def _files(count: int) -> str:
    return f"{count} file{'s' * (count != 1)}"


def analyze(paths: Sequence[Path], folder: Path, settings: AnalyzeSettings, *, force: bool) -> int:
    """Return how many of the inputs failed. However it ends, the summary is written."""
    _check_peaks(settings)
    check_channel_choice(settings.input.channel, settings.apart.channels)
    inputs = find_inputs(paths, folder, raw=settings.input.rate is not None)
    with open_ledger(folder) as ledger:
        table.check_table(folder)
        table.complete_rows(ledger)
        planner = Planner(ledger, settings, force=force)
        tasks = list(planner.plan(inputs))
        for task in filter(lambda task: task.error, tasks):
            log.error("%s", _named(task, task.error))
        skipped = sum(task.is_done for task in tasks)
        _note_moves(tasks, ledger)
        try:
            if due := [task for task in tasks if task.entry and not task.is_done]:
                _work(due, ledger, planner, settings)
        finally:
            table.write_table(
                ledger, _rows(tasks, ledger), has_channels=bool(settings.apart.channels)
            )
            failed = sum(bool(task.error) for task in tasks)
            done = sum(task.is_done and not task.error for task in tasks)
            counts = {"already done": skipped, "failed": failed, "left": len(tasks) - done - failed}
            others = "".join(f", {count} {what}" for what, count in counts.items() if count)
            log.info("analysed %s%s; see %s", _files(done - skipped), others, folder / table.NAME)
    return failed
