"""Streaming frames, or the notes that they make, to standard output, OSC and a MIDI file."""

from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path

from tracker.apps.console import chosen_format, watched_tables
from tracker.apps.peaks import PeaksPage
from tracker.music.events import Event, NoteSegmenter, ended_notes
from tracker.settings import AnalysisSettings
from tracker.settings.commands import TrackSettings
from tracker.sinks.formats import frame_format, note_format
from tracker.sinks.lines import line_writer
from tracker.sinks.midi import midi_file
from tracker.sinks.osc import OscSender
from tracker.sinks.web import serving
from tracker.sources.base import Source


def track(source: Source, settings: TrackSettings, *, notes: bool, midi: Path | None) -> None:
    analysis, pitch, printing = settings.analysis, settings.pitch, settings.printing
    receivers, usual_peaks = settings.osc, AnalysisSettings.peaks
    name = chosen_format(printing)
    of_frames = None if printing.quiet or notes else frame_format(name, pitch, analysis.peaks)
    of_notes = note_format(name, pitch) if notes and not printing.quiet else None
    shown = receivers.osc or settings.web.web or (of_frames and name != "aubio")
    if not shown and analysis.peaks <= usual_peaks:
        analysis = replace(analysis, peaks=0)  # nobody would see them, and f0 is the same
    segmenter = NoteSegmenter(analysis.hop_seconds, pitch.a4)

    def send(events: list[Event]) -> None:
        played.extend(ended_notes(events) if midi else ())
        if notes:
            osc.send_notes(events)
        if of_notes:
            out.write(map(of_notes.line, ended_notes(events)))

    with ExitStack() as stack:
        played = stack.enter_context(midi_file(midi)) if midi else []
        osc = stack.enter_context(OscSender(receivers, pitch.a4))
        out = stack.enter_context(line_writer(live=source.live))
        page = PeaksPage(source, settings) if settings.web.web else None
        web = stack.enter_context(serving(settings.web, page))
        stack.callback(lambda: send(segmenter.flush()))
        heard = watched_tables(source, analysis, prints=not printing.quiet)
        if used := of_frames or of_notes:
            out.write(used.header)
        for block, tables in heard:
            frames = tables.frames() if notes or midi or receivers.osc or page else []
            if page:
                page.take(block, frames)
                web.heard(block.arrived)
            osc.send_frames(frames)
            if notes or midi:
                cut = segmenter.flush() if block.lost else []
                send(cut + [event for frame in frames for event in segmenter.push(frame)])
            if of_frames and tables.readings.size:
                out.write([of_frames.line(tables)])
