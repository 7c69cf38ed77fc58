"""`tracker tune`: the tuner on one source, for any instrument or for a piano's job."""

import logging
from contextlib import nullcontext

from tracker.apps.listening import listen, open_stream
from tracker.modes.piano.job import Job
from tracker.modes.piano.tuning import JobMode
from tracker.modes.tuner.dials import STAGES
from tracker.modes.tuner.mode import TuneMode
from tracker.modes.tuner.setup import Setup
from tracker.settings.commands import TuneSettings
from tracker.sources.base import Source
from tracker.views.tuner.session import tuner_views

log = logging.getLogger(__name__)


def tune(
    source: Source, setup: Setup, job: Job | None, settings: TuneSettings, *, on_screen: bool
) -> None:
    stream = open_stream(source.rate, settings.analysis, stages=STAGES)
    mode = JobMode(stream, setup, job, source.name) if job else TuneMode(stream, setup)
    stream.switch(mode)
    if job and job.advice and not on_screen:
        log.warning("%s", job.advice)
    with (
        job.store.in_background() if job else nullcontext(),
        tuner_views(mode, settings, live=source.live, on_screen=on_screen) as web,
        stream,
    ):
        if on_screen:
            from tracker.views.tuner.screen import show_tuner

            heard = stream.listen(source.blocks())
            show_tuner(mode, heard, web, ends_with_input=bool(settings.input.duration))
        else:
            listen(source, stream, prints=not settings.printing.quiet)
