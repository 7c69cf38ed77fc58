"""The tuner at work: sound goes to its controls, and their readings to each of its views."""

import logging
from collections.abc import Iterable, Iterator
from contextlib import ExitStack

from tracker.apps.console import chosen_format, make_analyzer, watched_blocks
from tracker.apps.tuner.controls import Controls
from tracker.apps.tuner.page import TunerPage
from tracker.apps.tuner.reading import Reading
from tracker.apps.tuner.stream import reading_format, send_reading
from tracker.apps.tuner.tone import Tone
from tracker.errors import SourceError
from tracker.frame import Tables
from tracker.settings.commands import TuneSettings
from tracker.sinks.lines import line_writer
from tracker.sinks.osc import OscSender
from tracker.sinks.web import Served, serving
from tracker.sources.base import Block, Source
from tracker.sources.hearing import analyzed
from tracker.system.faults import warn_once

log = logging.getLogger(__name__)


def _readings(
    heard: Iterable[tuple[Block, Tables]],
    controls: Controls,
    osc: OscSender,
    tone: Tone,
    web: Served,
) -> Iterator[list[Reading]]:
    for block, tables in heard:
        readings = controls.hear(block, tables.frames())
        web.heard(block.arrived)
        for reading in readings:
            send_reading(osc, controls.setup, reading)
        try:
            tone.play(controls.dials.tone)
        except SourceError as error:
            controls.dials.tone = None
            controls.dials.tell(str(error))
        yield readings
    controls.finish()


def run_tuner(source: Source, controls: Controls, settings: TuneSettings, on_screen: bool) -> None:
    printing = settings.printing
    lines = reading_format(chosen_format(printing), controls)
    with ExitStack() as stack:
        osc = stack.enter_context(OscSender(settings.osc))
        analyzer = make_analyzer(source.rate, settings.analysis)
        if job := controls.setup.job:
            stack.enter_context(job.store.in_background())
            stack.callback(controls.finish)
            job.listen_to(source, settings.analysis.clock_ppm)
            if job.advice and not on_screen:
                log.warning("%s", job.advice)
        tone = stack.enter_context(Tone(settings.analysis.clock_ppm))
        tone.play(controls.dials.tone)
        web = stack.enter_context(serving(settings.web, TunerPage(controls)))
        blocks = source.blocks() if on_screen else watched_blocks(source, prints=not printing.quiet)
        heard = _readings(
            analyzed(map(controls.without_tone, blocks), analyzer), controls, osc, tone, web
        )
        if on_screen:
            from tracker.apps.tuner.screen import show_tuner

            show_tuner(controls, heard, web, ends_with_input=bool(settings.input.duration))
            return
        out = stack.enter_context(line_writer(live=source.live))
        out.write([] if printing.quiet else lines.header)
        for readings in heard:
            if words := controls.dials.out_of_range:
                warn_once(words)
            out.write([] if printing.quiet else map(lines.line, readings))
