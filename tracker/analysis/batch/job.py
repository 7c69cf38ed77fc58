"""The work on one recording, as a worker does it."""

import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from itertools import chain
from pathlib import Path
from typing import Any, NamedTuple

from tracker.analysis.batch.ledger import DraftFile
from tracker.analysis.formats import Files, needs_peaks, write_results
from tracker.analysis.formats.pieces import Piece, Recording, read_pieces
from tracker.analysis.formats.summary import summary_row
from tracker.base.errors import TrackerError
from tracker.base.settings.commands import AnalyzeSettings
from tracker.io.sources.base import Source
from tracker.io.sources.files import open_file


class BatchResult(NamedTuple):
    error: str = ""
    warnings: tuple[str, ...] = ()
    rows: tuple[dict[str, Any], ...] = ()
    """The summary's figures for each channel. There are none after an error."""
    drafts: tuple[DraftFile, ...] = ()
    """One for each of the job's files, in its order. A worker puts none in place."""


class BatchJob(NamedTuple):
    path: Path
    files: Files

    def paths(self) -> list[Path]:
        return list(chain(*self.files.values()))


class _Collector(logging.Handler):
    def __init__(self) -> None:
        super().__init__(logging.WARNING)
        self.messages: list[str] = []

    def emit(self, record: logging.LogRecord) -> None:
        self.messages.append(record.getMessage())


@contextmanager
def _collected_warnings() -> Iterator[list[str]]:
    log, collector = logging.getLogger("tracker"), _Collector()
    usual, log.handlers = log.handlers, [collector]
    try:
        yield collector.messages
    finally:
        log.handlers = usual


def _recording(source: Source, name: str, settings: AnalyzeSettings, peaks: int) -> Recording:
    seconds = (source.length or 0) / source.rate
    if limit := settings.input.duration:
        seconds = min(seconds or limit, limit)
    return Recording(
        name=name,
        rate=source.rate,
        expected_seconds=seconds,
        hop_seconds=settings.analysis.hop_seconds,
        clock_ppm=settings.analysis.clock_ppm,
        peaks=peaks,
        pitch=settings.pitch,
        extras=settings.tracks,
        has_intervals=bool(settings.analysis.known_hz),
    )


def _analyze(
    job: BatchJob, settings: AnalyzeSettings, report: Callable[[float], None]
) -> BatchResult:
    analysis = settings.analysis if needs_peaks(job.files) else settings.analysis.changed(peaks=0)
    with open_file(job.path, settings.input).apart(settings.apart.channels) as source:
        recording = _recording(source, job.path.name, settings, analysis.peaks)

        def steps() -> Iterator[list[Piece]]:
            seconds = 0.0
            for pieces in read_pieces(source, analysis):
                seconds += pieces[0].samples.size / source.rate
                report(min(seconds / recording.expected_seconds, 1) if source.length else 0)
                yield pieces

        for path in job.paths()[:1]:
            path.parent.mkdir(parents=True, exist_ok=True)
        recordings = [recording._replace(channel=channel) for channel in source.tracked]
        summaries = write_results(steps(), recordings, job.files)
    drafts = tuple(map(DraftFile.of, job.paths()))
    return BatchResult(
        rows=tuple(summary_row(each, settings.pitch) for each in summaries), drafts=drafts
    )


def do_job(
    settings: AnalyzeSettings, job: BatchJob, report: Callable[[float], None]
) -> BatchResult:
    """Whatever goes wrong with one recording is only its own outcome. Now and then it `report`s the
    share that is done."""
    with _collected_warnings() as warnings:
        try:
            outcome = _analyze(job, settings, report)
        except TrackerError as error:
            outcome = BatchResult(str(error))
        except OSError as error:
            outcome = BatchResult(f"{error.filename or job.path}: {error.strerror or error}")
        except Exception as error:
            outcome = BatchResult(f"its analysis failed with {type(error).__name__}: {error}")
    return outcome._replace(warnings=tuple(warnings))
