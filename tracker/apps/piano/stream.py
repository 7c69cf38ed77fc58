"""A survey as it goes, on standard output and OSC."""

import logging
import sys
from collections.abc import Callable, Iterable, Sequence
from contextlib import ExitStack
from pathlib import Path

from tracker.apps.console import chosen_format
from tracker.apps.piano.measuring import Measurer
from tracker.apps.piano.page import SurveyPage
from tracker.apps.piano.survey import Measured, Survey
from tracker.apps.piano.tables import measured_format, partial_lines, renaming_words
from tracker.errors import MeasurementError
from tracker.profile.document import Profile
from tracker.settings.commands import TuneSettings
from tracker.sinks.lines import line_writer
from tracker.sinks.osc import OscSender
from tracker.sinks.web import serving
from tracker.sources.base import Source

log = logging.getLogger(__name__)

SAVE_SECONDS = 0.5  # A key is told once it is in the file, unless that takes longer than this.


class _Teller:
    def __init__(
        self, settings: TuneSettings, osc: OscSender, write: Callable[[list[str]], None]
    ) -> None:
        self._table = measured_format(chosen_format(settings.printing), settings.targets.pitch)
        self._osc, self._write, self._header = osc, write, self._table.header

    def tell(self, measured: Measured) -> None:
        note = measured.note
        figures = (note.f0, note.f0_uncertainty, note.B, note.B_uncertainty)
        self._osc.send("inharmonicity", "iffff", (note.midi, *figures))
        self._write([*self._header, self._table.line(measured)])
        self._header = []


def _tell_of_renaming(survey: Survey, before: Profile) -> None:
    renamed = survey.profile.renamed_since(before)
    if words := renaming_words(renamed, survey.settings.pitch.accidentals):
        log.info("%s", words)


def _as_struck(survey: Survey, results: Iterable[Measured], teller: _Teller) -> None:
    for measured in results:
        before = survey.profile
        try:
            named = survey.add(measured)
        except MeasurementError as error:
            log.warning("%s", error)
            survey.refusal = str(error)
            continue
        _tell_of_renaming(survey, before)
        survey.store.wait_until_saved(SAVE_SECONDS)
        teller.tell(named)


def _at_the_end(survey: Survey, results: Iterable[Measured], teller: _Teller) -> list[Measured]:
    """Each is saved at once, but told only when its name can no longer change."""
    taken: list[Measured] = []
    before = survey.profile
    try:
        for measured in results:
            taken.append(survey.add(measured))
    finally:
        survey.store.wait_until_saved(SAVE_SECONDS)
        _tell_of_renaming(survey, before)
        for measured in survey.as_now_named(taken):
            teller.tell(measured)
    return taken


def _is_pipe(heard: Source | Sequence[str]) -> bool:
    """Which may never end."""
    return not isinstance(heard, Source) and any(n == "-" or Path(n).is_fifo() for n in heard)


def run_survey(
    survey: Survey, measurer: Measurer, heard: Source | Sequence[str], settings: TuneSettings
) -> None:
    """Measure the files with these names, or listen to a source."""
    for_people = chosen_format(settings.printing) == "text" and not settings.printing.quiet
    live = isinstance(heard, Source) and (heard.live or heard.paced)
    with ExitStack() as stack:
        stack.enter_context(survey.store.in_background())
        osc = stack.enter_context(OscSender(settings.osc))
        out = stack.enter_context(line_writer(live=live))
        page = SurveyPage(survey) if settings.web.web else None
        measurer.on_block = stack.enter_context(serving(settings.web, page)).heard
        write: Callable[[list[str]], None] = out.write
        if live and for_people and sys.stdout.isatty():
            from tracker.apps.piano.live import live_keyboard

            write = stack.enter_context(live_keyboard(survey))
        teller = _Teller(settings, osc, (lambda _: None) if settings.printing.quiet else write)
        if isinstance(heard, Source):
            results = measurer.listen(heard)
            log.info("listening to %s", heard.name)
        else:
            results = measurer.read(heard)
        if live or settings.input.realtime or _is_pipe(heard):
            _as_struck(survey, results, teller)
        elif len(taken := _at_the_end(survey, results, teller)) == 1 and for_people:
            write(partial_lines(taken[0].note))
