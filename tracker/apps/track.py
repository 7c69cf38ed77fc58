"""`tracker track`: frames, or the notes that they make, from one source."""

from pathlib import Path

from tracker.apps.listening import listen, open_stream
from tracker.modes.track import SpectrumMode
from tracker.settings.commands import TrackSettings
from tracker.sinks.formats import chosen_format
from tracker.sources.base import Source
from tracker.stream.mode import Plain
from tracker.views.track.session import track_views


def track(source: Source, settings: TrackSettings, *, notes: bool, midi: Path | None) -> None:
    analysis, printing, a4 = settings.analysis, settings.printing, settings.pitch.a4
    prints_peaks = not (printing.quiet or notes) and chosen_format(printing) != "aubio"
    shows_peaks = prints_peaks or settings.osc.osc or settings.web.web
    if not shows_peaks:
        analysis = analysis.without_peaks()
    stream, follows_notes = open_stream(source.rate, analysis), notes or bool(midi)
    mode = Plain(follows_notes=follows_notes, a4=a4)
    if settings.web.web:
        mode = SpectrumMode(stream, follows_notes=follows_notes, a4=a4)
    stream.switch(mode)
    with track_views(mode, source, settings, notes=notes, midi=midi):
        listen(source, stream, prints=not printing.quiet)
