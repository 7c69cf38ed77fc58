"""The views of `tracker track`."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, nullcontext
from functools import partial

from tracker.base.settings.commands import TrackSettings
from tracker.io.sinks.formats import (
    chosen_format,
    frame_format,
    interleaved,
    note_format,
)
from tracker.io.sinks.lines import LineWriter, line_writer
from tracker.io.sinks.midi import ChannelLayout, Take, midi_file
from tracker.io.sinks.midi_port import MidiPort
from tracker.io.sinks.osc import OscSender
from tracker.io.sources.base import Source
from tracker.music.events import ended_notes
from tracker.stream.mode import Heard, Plain, View
from tracker.track.spectrum import SpectrumMode
from tracker.track.views.page import PeaksPage
from tracker.track.views.synthesiser import Synthesiser
from tracker.ui.web import serving

ChannelView = Callable[[Heard, int], None]
"""Takes what was heard on the channel that has this place among those that are tracked."""


def send_heard(
    osc: OscSender, heard: Heard, channel: int | None, *, notes: bool, slopes: bool = False
) -> None:
    osc.send_frames(heard.frames, slopes=slopes, channel=channel)
    osc.send_notes(heard.events if notes else [], channel)


@contextmanager
def _frame_lines(out: LineWriter, source: Source, settings: TrackSettings) -> Iterator[ChannelView]:
    """Every channel has frames at the same times. They wait for the last channel's, so that the
    lines come in order of time."""
    name, extras = chosen_format(settings.printing), settings.tracks
    pitch, peaks, known = settings.pitch, settings.analysis.peaks, bool(settings.analysis.known_hz)
    formats = [
        frame_format(name, pitch, peaks, each, extras, intervals=known) for each in source.tracked
    ]
    waiting: list[list[str]] = [[] for _ in formats]

    def write() -> None:
        parts = ["\n".join(lines) for lines in waiting if lines]
        waiting[:] = [[] for _ in formats]
        out.write(interleaved(parts))

    def take(heard: Heard, place: int) -> None:
        if len(heard.tables.peaks):
            waiting[place].append(formats[place].line(heard.tables))
        if len({len(lines) for lines in waiting}) == 1:
            write()

    out.write(formats[0].header)
    try:
        yield take
    finally:
        write()


def _note_lines(out: LineWriter, source: Source, settings: TrackSettings) -> ChannelView:
    name = chosen_format(settings.printing)
    formats = [note_format(name, settings.pitch, channel) for channel in source.tracked]
    out.write(formats[0].header)
    return lambda heard, place: out.write(map(formats[place].line, ended_notes(heard.events)))


def _on_channel(views: Sequence[ChannelView], place: int) -> View[None]:
    def show(heard: Heard, _: None) -> None:
        for view in views:
            view(heard, place)

    return show


@contextmanager
def track_views(
    modes: Sequence[Plain],
    source: Source,
    settings: TrackSettings,
    *,
    notes: bool,
    midi: Take | None,
) -> Iterator[None]:
    """Attach the views that the settings ask for, to each channel's mode. The synthesiser comes
    first, as a player feels any delay. The lines come last, so that the others have had everything
    if standard output fails."""
    views: list[ChannelView] = []
    inputs, port = source.tracked[0] and len(source.tracked), settings.port
    with ExitStack() as stack:
        if port.midi_port:
            layout = ChannelLayout(inputs, port.bend_range)
            opened = stack.enter_context(MidiPort(port.midi_port))
            views.append(Synthesiser(opened.send, layout, settings.pitch.a4).hear)
        if midi:
            played = stack.enter_context(midi_file(midi, ChannelLayout(inputs)))
            views.append(lambda heard, place: played[place].extend(ended_notes(heard.events)))
        if settings.osc.osc:
            osc = stack.enter_context(OscSender(settings.osc, settings.pitch.a4))
            send = partial(send_heard, osc, notes=notes, slopes=settings.tracks.slopes)
            views.append(lambda heard, place: send(heard, source.tracked[place]))
        if isinstance(modes[0], SpectrumMode):
            page = PeaksPage(modes[0], source.name, settings.pitch)
            modes[0].views.append(stack.enter_context(serving(settings.web, page)).show)
        if not settings.printing.quiet:
            out = stack.enter_context(line_writer(live=source.live))
            lines = nullcontext(_note_lines(out, source, settings)) if notes else None
            views.append(stack.enter_context(lines or _frame_lines(out, source, settings)))
        for place, mode in enumerate(modes):
            mode.hears_breaks = bool(port.midi_port)
            mode.views.append(_on_channel(views, place))
        yield
