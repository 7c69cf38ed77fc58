"""The views of `tracker track`."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from tracker.modes.track import SpectrumMode
from tracker.music.events import ended_notes
from tracker.settings.commands import TrackSettings
from tracker.sinks.formats import chosen_format, frame_format, note_format
from tracker.sinks.lines import LineWriter, line_writer
from tracker.sinks.midi import midi_file
from tracker.sinks.osc import OscSender
from tracker.sources.base import Source
from tracker.stream.mode import Heard, Plain, View
from tracker.views.track.page import PeaksPage
from tracker.views.web import serving


def send_heard(osc: OscSender, heard: Heard, *, notes: bool, slopes: bool = False) -> None:
    osc.send_frames(heard.frames, slopes=slopes)
    osc.send_notes(heard.events if notes else [])


def _frame_lines(out: LineWriter, settings: TrackSettings) -> View[None]:
    lines = frame_format(
        chosen_format(settings.printing),
        settings.pitch,
        settings.analysis.peaks,
        slopes=settings.tracks.slopes,
    )
    out.write(lines.header)
    return lambda heard, _: out.write([lines.line(heard.tables)] if len(heard.tables.peaks) else [])


def _note_lines(out: LineWriter, settings: TrackSettings) -> View[None]:
    lines = note_format(chosen_format(settings.printing), settings.pitch)
    out.write(lines.header)
    return lambda heard, _: out.write(map(lines.line, ended_notes(heard.events)))


@contextmanager
def track_views(
    mode: Plain, source: Source, settings: TrackSettings, *, notes: bool, midi: Path | None
) -> Iterator[None]:
    """Attach the views that the settings ask for. The lines come last, so that the others have
    had everything if standard output fails."""
    with ExitStack() as stack:
        if midi:
            played = stack.enter_context(midi_file(midi))
            mode.views.append(lambda heard, _: played.extend(ended_notes(heard.events)))
        if settings.osc.osc:
            osc = stack.enter_context(OscSender(settings.osc, settings.pitch.a4))
            mode.views.append(
                lambda heard, _: send_heard(osc, heard, notes=notes, slopes=settings.tracks.slopes)
            )
        if isinstance(mode, SpectrumMode):
            page = PeaksPage(mode, source.name, settings.pitch)
            mode.views.append(stack.enter_context(serving(settings.web, page)).show)
        if not settings.printing.quiet:
            out = stack.enter_context(line_writer(live=source.live))
            mode.views.append((_note_lines if notes else _frame_lines)(out, settings))
        yield
