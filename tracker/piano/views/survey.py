"""A survey as it goes: on standard output, over OSC and on a page."""

import logging
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager

from tracker.base.settings.commands import InharmonicitySettings
from tracker.io.sinks.formats import chosen_format
from tracker.io.sinks.lines import line_writer
from tracker.io.sinks.osc import OscSender
from tracker.piano.modes.survey import Findings, SurveyMode, WrongKeyError
from tracker.piano.views.page import SurveyPage
from tracker.piano.views.tables import renaming_words
from tracker.stream.mode import Heard
from tracker.strings.takes import Measured, Refused
from tracker.strings.views.tables import TABLES, detail_lines
from tracker.ui.web import serving

log = logging.getLogger(__name__)

SAVE_SECONDS = 0.5  # A key is told once it is in the file, unless that takes longer than this.


def warn_of(refused: Refused) -> None:
    if isinstance(refused.error, WrongKeyError):
        log.warning("%s", refused.error)
    else:
        log.warning("%s at %.1f s: %s", *refused)


def _warn_of_each(_: Heard, findings: Findings) -> None:
    for finding in findings:
        if isinstance(finding, Refused):
            warn_of(finding)


class _Teller:
    """Prints and sends each measurement, either `as_struck` or at the end, when its name can no
    longer change."""

    def __init__(
        self,
        survey: SurveyMode,
        settings: InharmonicitySettings,
        osc: OscSender,
        write: Callable[[list[str]], None],
        *,
        as_struck: bool,
    ) -> None:
        self._table = TABLES[settings.measuring.table](
            chosen_format(settings.printing), settings.targets.pitch
        )
        self._survey, self._osc, self._write, self._as_struck = survey, osc, write, as_struck
        self._header, self._told_of = self._table.header, survey.profile

    def show(self, _: Heard, findings: Findings) -> None:
        measured = [finding for finding in findings if isinstance(finding, Measured)]
        if self._as_struck and measured:
            self._tell(measured)

    def finish(self) -> None:
        if not self._as_struck:
            self._tell(self._survey.as_now_named())

    def _tell(self, measurements: list[Measured]) -> None:
        survey = self._survey
        survey.store.wait_until_saved(SAVE_SECONDS)
        renamed, self._told_of = survey.profile.renamed_since(self._told_of), survey.profile
        if survey.is_piano and (
            words := renaming_words(renamed, survey.settings.pitch.accidentals)
        ):
            log.info("%s", words)
        for measured in measurements:
            note = measured.note
            figures = (note.f0, note.f0_uncertainty, note.B, note.B_uncertainty)
            self._osc.send("inharmonicity", "iffff", (note.midi, *figures))
            self._write([*self._header, *self._table.lines(measured)])
            self._header = []


@contextmanager
def survey_views(
    survey: SurveyMode, settings: InharmonicitySettings, *, live: bool, as_struck: bool, warns: bool
) -> Iterator[None]:
    """Attach the views that the settings ask for. If it `warns`, each refused sound is told."""
    for_people = chosen_format(settings.printing) == "text" and not settings.printing.quiet
    with ExitStack() as stack:
        osc = stack.enter_context(OscSender(settings.osc))
        write: Callable[[list[str]], None] = stack.enter_context(line_writer(live=live)).write
        if settings.web.web:
            survey.views.append(stack.enter_context(serving(settings.web, SurveyPage(survey))).show)
        if settings.printing.quiet:
            write = lambda _: None  # noqa: E731
        elif live and for_people and sys.stdout.isatty():
            from tracker.piano.views.live import live_keyboard

            write = stack.enter_context(live_keyboard(survey))
        teller = _Teller(survey, settings, osc, write, as_struck=as_struck)
        survey.views += [teller.show, _warn_of_each] if warns else [teller.show]
        try:
            yield
        finally:
            teller.finish()
        alone = len(survey.takes) == 1 and not as_struck
        if for_people and alone and settings.measuring.table == "notes":
            write(detail_lines(survey.takes[0].note))
