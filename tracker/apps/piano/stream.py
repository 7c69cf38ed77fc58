"""A survey as it goes, on standard output and OSC."""

import logging
import sys
from collections.abc import Sequence
from contextlib import ExitStack

from tracker.apps.console import chosen_format
from tracker.apps.piano.measuring import Measurer
from tracker.apps.piano.survey import Measured, Survey
from tracker.apps.piano.tables import measured_format, partial_lines
from tracker.settings.commands import TuneSettings
from tracker.sinks.lines import line_writer
from tracker.sinks.osc import OscSender
from tracker.sources import open_source

log = logging.getLogger(__name__)


def _print(lines: list[str]) -> None:
    """Through `sys.stdout`, where a progress bar can keep them above itself."""
    print(*lines, sep="\n", flush=True)


def run_survey(
    survey: Survey, measurer: Measurer, names: Sequence[str], settings: TuneSettings
) -> None:
    """Measure the files, or with none, listen until interrupted."""
    name, quiet = chosen_format(settings.printing), settings.printing.quiet
    table = measured_format(name, settings.targets.pitch)
    with ExitStack() as stack:
        osc, show = stack.enter_context(OscSender(settings.osc)), None
        if names:
            results = measurer.read(names)
        else:
            out = stack.enter_context(line_writer(live=True))
            source = stack.enter_context(open_source(None, settings.input))
            results = measurer.listen(source)
            log.info("listening to %s", source.name)
            if name == "text" and sys.stdout.isatty():
                from tracker.apps.piano.keyboard import live_keyboard

                show = stack.enter_context(live_keyboard(survey))
        write = _print if names else out.write
        taken: list[Measured] = []
        for measured in results:
            survey.add(measured)
            note = measured.note
            figures = (note.f0, note.f0_uncertainty, note.B, note.B_uncertainty)
            osc.send("inharmonicity", "iffff", (note.midi, *figures))
            lines = [*([] if taken else table.header), table.line(measured)]
            taken = [*taken[:1], measured]
            if show:
                show(lines, note.midi)
            elif not quiet:
                write(lines)
        if len(taken) == 1 and name == "text" and not (show or quiet):
            write(partial_lines(taken[0].note))
