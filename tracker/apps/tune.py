"""`tracker tune`: the tuner on one source."""

from collections.abc import Callable

from tracker.apps.listening import listen, open_stream
from tracker.modes.tuner.dials import STAGES
from tracker.modes.tuner.mode import TuneMode
from tracker.modes.tuner.setup import Setup
from tracker.settings.commands import TuneSettings
from tracker.sources.base import Source
from tracker.stream import Stream
from tracker.views.tuner.session import tuner_views


def tune(
    source: Source,
    setup: Setup,
    settings: TuneSettings,
    *,
    on_screen: bool,
    make_mode: Callable[[Stream, Setup], TuneMode] = TuneMode,
) -> None:
    stream = open_stream(source.rate, settings.analysis, stages=STAGES)
    stream.switch(mode := make_mode(stream, setup))
    with tuner_views(mode, settings, live=source.live, on_screen=on_screen) as web, stream:
        if on_screen:
            from tracker.views.tuner.screen import show_tuner

            heard = stream.listen(source.blocks())
            show_tuner(mode, heard, web, ends_with_input=bool(settings.input.duration))
        else:
            listen(source, stream, prints=not settings.printing.quiet)
