"""`tracker tune` and `tracker calibrate`, each on one source."""

from collections.abc import Callable

from tracker.base.settings.commands import TuneSettings
from tracker.dsp.narrowband import estimator
from tracker.io.listening import listen, open_stream
from tracker.io.sources.base import Source
from tracker.stream import Stream
from tracker.tuner.calibrate import ANALYSIS, CalibrateMode, Calibration
from tracker.tuner.display_state import STAGES
from tracker.tuner.mode import TuneMode
from tracker.tuner.setup import Setup
from tracker.tuner.views.session import tuner_views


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
            from tracker.tuner.views.screen import show_tuner

            heard = stream.listen(source.blocks())
            show_tuner(mode, heard, web, ends_with_input=bool(settings.input.duration))
        else:
            listen(source, stream, prints=not settings.printing.quiet)


def calibrate(source: Source, reference_hz: float) -> Calibration:
    stream = open_stream(source.rate, ANALYSIS, stages=estimator.STAGES)
    stream.switch(mode := CalibrateMode(stream, reference_hz))
    listen(source, stream, prints=False)
    return mode.result()
