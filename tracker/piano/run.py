"""`tracker inharmonicity`, on one source or many files in turn, and `tracker tune` at a piano."""

import logging
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

from tracker.base.errors import MeasurementError
from tracker.base.settings.commands import InharmonicitySettings, TuneSettings
from tracker.dsp.narrowband.baseband import demodulate
from tracker.io.listening import listen, open_stream, read_each
from tracker.io.sources import open_source
from tracker.io.sources.base import Source
from tracker.piano.modes.job import Job
from tracker.piano.modes.survey import Findings, SurveyMode, WrongKeyError
from tracker.piano.modes.tuning import JobMode
from tracker.piano.views.survey import survey_views, warn_of
from tracker.stream.mode import Heard
from tracker.strings.locate import loudest_strike
from tracker.strings.recording import ANALYSIS
from tracker.strings.takes import Measured, Refused, unexplained
from tracker.tuner.run import tune
from tracker.tuner.setup import Setup

log = logging.getLogger(__name__)

SEARCHED_SECONDS = 30  # In a file that has no clear strike, a note is sought in this much of it.


def _listen(source: Source, survey: SurveyMode, settings: InharmonicitySettings) -> None:
    survey.begin(source.name, live=source.live, start=source.start_seconds)
    stream = open_stream(source.rate, ANALYSIS, survey, [demodulate])
    listen(source, stream, prints=not settings.printing.quiet)


class _Files:
    """Surveys files. Where a file holds one sound, a refusal of that sound is the file's error.
    Where it holds several, each refusal is only a warning."""

    def __init__(
        self, survey: SurveyMode, settings: InharmonicitySettings, *, as_struck: bool
    ) -> None:
        self._survey, self._settings, self._as_struck = survey, settings, as_struck
        self._start = settings.measuring.start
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

    def read(self, name: str) -> None:
        self._sounds, self._strings, self._held_back = 0, 0, []
        with open_source(name, self._settings.input).starting_at(self._start) as source:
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
        opening = replace(self._settings.input, duration=SEARCHED_SECONDS)
        with open_source(name, opening).starting_at(self._start) as source:
            strike = loudest_strike(source.read_all(), source.rate, self._survey.meter.hint_hz)
        self._survey.take(Heard(strikes=[strike]))


def survey_source(source: Source, survey: SurveyMode, settings: InharmonicitySettings) -> None:
    live = source.live or source.paced
    with (
        survey.store.in_background(),
        survey_views(survey, settings, live=live, as_struck=live, warns=True),
    ):
        log.info("listening to %s", source.name)
        _listen(source, survey, settings)


def survey_files(names: Sequence[str], survey: SurveyMode, settings: InharmonicitySettings) -> int:
    """Return how many of the files failed."""
    endless = any(name == "-" or Path(name).is_fifo() for name in names)
    as_struck = endless or settings.input.realtime
    with (
        survey.store.in_background(),
        survey_views(survey, settings, live=False, as_struck=as_struck, warns=False),
    ):
        failures = read_each(
            names, _Files(survey, settings, as_struck=as_struck).read, (WrongKeyError,)
        )
    survey.refusals += unexplained(failures, survey.refusals)
    return len(failures)


def tune_piano(
    source: Source, setup: Setup, job: Job, settings: TuneSettings, *, on_screen: bool
) -> None:
    if job.advice and not on_screen:
        log.warning("%s", job.advice)
    make_mode = partial(JobMode, job=job, source_name=source.name)
    with job.store.in_background():
        tune(source, setup, settings, on_screen=on_screen, make_mode=make_mode)
