import logging
from pathlib import Path
from typing import Any

import click

from tracker.cli.options import PATH, gather, settings_options
from tracker.errors import SettingsError
from tracker.music.notes import note_name, parse_note
from tracker.settings.commands import TrackSettings

log = logging.getLogger(__name__)


@click.command(short_help="List a profile's measurements, undo one, or remove a key.")
@click.argument("path", metavar="PROFILE", type=PATH)
@click.option("--undo", is_flag=True, help="Take back the last change; repeat to go further.")
@click.option("--remove", metavar="NOTE", multiple=True, help="Take this key out; repeatable.")
@click.option("--rename", metavar="TEXT", help="Give the instrument another name.")
@settings_options(only=["format", "accidentals"])
def profile(
    path: Path, undo: bool, remove: tuple[str, ...], rename: str | None, **flags: Any
) -> None:
    """List every measurement in PROFILE, earlier ones too, or change it. None is ever lost."""
    settings = TrackSettings.pick(gather(flags))
    from tracker.apps.piano.tables import entry_format
    from tracker.strings import profile as stored

    if undo and remove:
        raise SettingsError("both --undo and --remove were given; do one at a time")
    keys = [stored.undo_change(path)] if undo else list(dict.fromkeys(map(parse_note, remove)))
    if remove:
        stored.remove_keys(path, keys)
    if rename:
        stored.rename(path, rename)
    found = stored.load_profile(path)
    for key in keys:
        name, now = note_name(key, settings.pitch.accidentals), found.current.get(key)
        log.info(
            "%s %s", name, f"is back to B = {now.note.B:.3e}" if now else "is out of the profile"
        )
    if not (keys or rename):
        table = entry_format(settings.printing.format or "text", found.name, settings.pitch)
        entries = [*found.current.values(), *reversed(found.earlier)]
        entries.sort(key=lambda entry: entry.note.midi)
        click.echo("\n".join([*table.header, *map(table.line, entries)]))
