"""`tracker track`: frames, or the notes that they make, from one source."""

from tracker.base.settings.commands import TrackSettings
from tracker.io.listening import listen, open_stream
from tracker.io.sinks.formats import chosen_format
from tracker.io.sinks.midi import Take
from tracker.io.sources.base import Source
from tracker.stream.mode import Plain
from tracker.track.spectrum import SpectrumMode
from tracker.track.views.session import track_views


def track(source: Source, settings: TrackSettings, *, notes: bool, midi: Take | None) -> None:
    analysis, printing, a4 = settings.analysis, settings.printing, settings.pitch.a4
    prints_peaks = not (printing.quiet or notes) and chosen_format(printing) != "aubio"
    shows_peaks = prints_peaks or settings.osc.osc or settings.web.web
    if not shows_peaks:
        analysis = analysis.changed(peaks=0)
    follows_notes = notes or bool(midi or settings.port.midi_port)
    streams = [open_stream(source.rate, analysis) for _ in source.tracked]
    modes = [Plain(follows_notes=follows_notes, a4=a4) for _ in streams]
    if settings.web.web:  # The page shows the first channel.
        modes[0] = SpectrumMode(streams[0], follows_notes=follows_notes, a4=a4)
    for stream, mode in zip(streams, modes, strict=True):
        stream.switch(mode)
    with track_views(modes, source, settings, notes=notes, midi=midi):
        listen(source, *streams, prints=not printing.quiet)
