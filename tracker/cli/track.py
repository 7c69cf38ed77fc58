import logging
import sys
from pathlib import Path
from typing import Any

import click

from tracker.base.settings.commands import TrackSettings
from tracker.cli.options import PATH, chosen_source, gather, settings_options, source_options

log = logging.getLogger(__name__)


@click.command(short_help="Stream pitch and peaks to standard output and OSC.")
@source_options
@click.option("--notes", is_flag=True, help="Print a line a note instead of a line a frame.")
@click.option("--midi", type=PATH, metavar="FILE.mid", help="Also write the notes to a MIDI file.")
@click.option("--force", is_flag=True, help="Replace that file if it exists.")
@settings_options(TrackSettings)
def track(
    source: str | None, demo: bool, notes: bool, midi: Path | None, force: bool, **flags: Any
) -> None:
    """Stream pitch and spectral peaks to standard output and OSC.

    SOURCE is an audio file, or - for a piped WAV or raw PCM. Without it, the microphone is used.
    """
    from tracker.io.sinks.midi import Take

    take = Take.at(midi, force=force) if midi else None
    values, terminal = gather(flags), sys.stdout.isatty()
    watched = bool(values.get("web"))
    # Lines on the terminal would scroll the page's address away.
    quiet = watched and terminal and not (notes or "format" in values)
    # A synthesiser is played in time. A pipe may be live, and pacing that would only add delay.
    paced = (demo and terminal) or ("midi_port" in values and source != "-")
    settings = TrackSettings.pick({"realtime": paced, "quiet": quiet, **values})
    if flags["bend_range"] and not settings.port.midi_port:
        log.warning("--bend-range does nothing without --midi-port; add that to play a synthesiser")
    with chosen_source(
        source, demo, settings.input, watched=watched, channels=settings.apart.channels
    ) as opened:
        from tracker.track import run

        run.track(opened, settings, notes=notes, midi=take)
