"""The views of `tracker tune`."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

from tracker.base.faults import warn_once
from tracker.base.settings.commands import TuneSettings
from tracker.io.sinks.formats import chosen_format
from tracker.io.sinks.lines import LineWriter, line_writer
from tracker.io.sinks.osc import OscSender
from tracker.stream.mode import Heard, View
from tracker.tuner.mode import TuneMode
from tracker.tuner.reading import Reading
from tracker.tuner.views.page import TunerPage
from tracker.tuner.views.rows import reading_format, send_reading
from tracker.tuner.views.tone import Tone, tone_view
from tracker.ui.web import Served, serving


def _osc_view(osc: OscSender, mode: TuneMode) -> View[list[Reading]]:
    def send(_: Heard, readings: list[Reading]) -> None:
        for reading in readings:
            send_reading(osc, mode.setup, reading)

    return send


def _line_view(out: LineWriter, mode: TuneMode, settings: TuneSettings) -> View[list[Reading]]:
    lines, quiet = reading_format(chosen_format(settings.printing), mode), settings.printing.quiet

    def write(_: Heard, readings: list[Reading]) -> None:
        if words := mode.display.out_of_range or mode.display.wrong_string:
            warn_once(words)
        out.write([] if quiet else map(lines.line, readings))

    out.write([] if quiet else lines.header)
    return write


@contextmanager
def tuner_views(
    mode: TuneMode, settings: TuneSettings, *, live: bool, on_screen: bool
) -> Iterator[Served | None]:
    """Attach the views that the settings ask for, and yield the page's server if there is one.
    The screen is not among them, as it draws the display at its own pace."""
    with ExitStack() as stack:
        web = None
        tone = tone_view(stack.enter_context(Tone(settings.analysis.clock_ppm)), mode.display)
        if settings.osc.osc:
            mode.views.append(_osc_view(stack.enter_context(OscSender(settings.osc)), mode))
        if settings.web.web:
            web = stack.enter_context(serving(settings.web, TunerPage(mode)))
            mode.views.append(web.show)
        mode.views.append(tone)
        if not on_screen:
            out = stack.enter_context(line_writer(live=live))
            mode.views.append(_line_view(out, mode, settings))
        yield web
