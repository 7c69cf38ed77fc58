"""`tracker inharmonicity`, on one source or many files in turn, and `tracker tune` at a piano."""

import logging
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

from tracker.base import ending
from tracker.base.errors import MeasurementError, SourceError
from tracker.base.settings.commands import SurveySettings, TuneSettings
from tracker.io.listening import listen, open_stream
from tracker.io.sinks.progress import progress_bar
from tracker.io.sources import open_source
from tracker.io.sources.base import Source
from tracker.io.sources.folders import audio_files
from tracker.piano.modes.job import Job
from tracker.piano.modes.survey import Findings, Measured, Refused, SurveyMode, WrongKeyError
from tracker.piano.modes.tuning import JobMode
from tracker.piano.views.survey import survey_views, warn_of
from tracker.stream.mode import Heard
from tracker.strings.locate import ANALYSIS, loudest_strike
from tracker.tuner.run import tune
from tracker.tuner.setup import Setup

log = logging.getLogger(__name__)

SEARCHED_SECONDS = 30  # In a file that has no clear strike, a note is sought in this much of it.


def _listen(source: Source, survey: SurveyMode, settings: SurveySettings) -> None:
    survey.begin(source.name, live=source.live)
    stream = open_stream(source.rate, ANALYSIS, survey)
    listen(source, stream, prints=not settings.printing.quiet)


class _Files:
    """Surveys files. Where a file holds one sound, a refusal of that sound is the file's error.
    Where it holds several, each refusal is only a warning."""

    def __init__(self, survey: SurveyMode, settings: SurveySettings, *, as_struck: bool) -> None:
        self._survey, self._settings, self._as_struck = survey, settings, as_struck
        self._sounds = self._strings = 0
        self._held_back: list[Refused] = []
        survey.views.append(self._count)

    def _count(self, _: Heard, findings: Findings) -> None:
        for finding in findings:
            self._sounds += 1
            if isinstance(finding, Measured):
                self._strings += 1
            elif not isinstance(finding.error, WrongKeyError):
                self._held_back.append(finding)
            elif self._as_struck:
                self._strings += 1
                warn_of(finding)
            else:
                raise finding.error  # No later key could be named rightly.
        while self._held_back and self._sounds > 1:
            warn_of(self._held_back.pop(0))

    def read(self, names: Sequence[str]) -> int:
        """Return how many of the files failed."""
        files, failures = audio_files(names), 0
        with progress_bar("measuring", len(files) if len(files) > 1 else None) as advance:
            for name in files:
                ending.check()
                try:
                    self._read_file(name)
                except WrongKeyError:
                    raise
                except (SourceError, MeasurementError) as error:
                    ending.check()  # The file is not at fault if it was broken off.
                    log.error("%s", error if name in str(error) else f"{name}: {error}")
                    failures += 1
                advance(1)
        return failures

    def _read_file(self, name: str) -> None:
        if Path(name).is_dir():
            raise SourceError(f"{name} holds no audio files; give a folder of recordings")
        self._sounds, self._strings, self._held_back = 0, 0, []
        with open_source(name, self._settings.input) as source:
            _listen(source, self._survey, self._settings)
        if not self._sounds:
            self._search(name)
        if self._held_back:
            raise self._held_back[0].error
        if not self._strings:
            raise MeasurementError("none of its notes could be measured")

    def _search(self, name: str) -> None:
        """Measure the loudest stretch of a file in which no pitch lasted for a note's length."""
        if not Path(name).is_file():  # A pipe cannot be read again.
            raise MeasurementError("no pitched note was found; record one string, or give --note")
        with open_source(name, replace(self._settings.input, duration=SEARCHED_SECONDS)) as source:
            strike = loudest_strike(source.read_all(), source.rate, self._survey.meter.hint_hz)
        self._survey.take(Heard(strikes=[strike]))


def survey_source(source: Source, survey: SurveyMode, settings: SurveySettings) -> None:
    live = source.live or source.paced
    with (
        survey.store.in_background(),
        survey_views(survey, settings, live=live, as_struck=live, warns=True),
    ):
        log.info("listening to %s", source.name)
        _listen(source, survey, settings)


def survey_files(names: Sequence[str], survey: SurveyMode, settings: SurveySettings) -> int:
    """Return how many of the files failed."""
    endless = any(name == "-" or Path(name).is_fifo() for name in names)
    as_struck = endless or settings.input.realtime
    with (
        survey.store.in_background(),
        survey_views(survey, settings, live=False, as_struck=as_struck, warns=False),
    ):
        return _Files(survey, settings, as_struck=as_struck).read(names)


def tune_piano(
    source: Source, setup: Setup, job: Job, settings: TuneSettings, *, on_screen: bool
) -> None:
    if job.advice and not on_screen:
        log.warning("%s", job.advice)
    make_mode = partial(JobMode, job=job, source_name=source.name)
    with job.store.in_background():
        tune(source, setup, settings, on_screen=on_screen, make_mode=make_mode)
