import logging
from pathlib import Path
from typing import Any

import click

from tracker.cli.options import PATH, gather, settings_options
from tracker.errors import SettingsError
from tracker.music.notes import note_name, parse_note
from tracker.settings import checks
from tracker.settings.commands import TrackSettings

log = logging.getLogger(__name__)


def _target(text: str) -> tuple[int, float | None]:
    note, _, value = text.partition("=")
    try:
        cents = checks.word_or("curve", checks.number(-200, 200))(
            checks.without_unit(value, "CENTS")
        )
    except ValueError as problem:
        raise SettingsError(f"--by-ear takes NOTE=CENTS, as in A2=-3.5: {problem}") from None
    return parse_note(note), None if cents == "curve" else cents


@click.command(short_help="List a profile's measurements, undo one, or remove a key.")
@click.argument("path", metavar="PROFILE", type=PATH)
@click.option("--undo", is_flag=True, help="Take back the last change; repeat to go further.")
@click.option("--remove", metavar="NOTE", multiple=True, help="Take this key out; repeatable.")
@click.option("--rename", metavar="TEXT", help="Give the instrument another name.")
@click.option(
    "--by-ear",
    metavar="NOTE=CENTS",
    multiple=True,
    help="Set a key's target, from equal temperament; NOTE=curve undoes it. Repeatable.",
)
@settings_options(only=["format", "accidentals"])
def profile(
    path: Path,
    undo: bool,
    remove: tuple[str, ...],
    rename: str | None,
    by_ear: tuple[str, ...],
    **flags: Any,
) -> None:
    """List every measurement in PROFILE, earlier ones too, or change it. None is ever lost."""
    settings, targets = TrackSettings.pick(gather(flags)), list(map(_target, by_ear))
    from tracker.apps.piano.tables import entry_format
    from tracker.strings.store import Store

    if undo and remove:
        raise SettingsError("both --undo and --remove were given; do one at a time")
    store = Store(path, saves=bool(undo or remove or rename or by_ear))
    keys = [store.undo()] if undo else list(dict.fromkeys(map(parse_note, remove)))
    if remove:
        store.remove(keys)
    if rename:
        store.rename(rename)
    for target in targets:
        store.set_by_ear(*target)
    found = store.profile
    for key in keys:
        name, now = note_name(key, settings.pitch.accidentals), found.current.get(key)
        log.info(
            "%s %s", name, f"is back to B = {now.note.B:.3e}" if now else "is out of the profile"
        )
    if not (keys or rename or by_ear):
        table = entry_format(settings.printing.format or "text", found.name, settings.pitch)
        entries = [*found.current.values(), *reversed(found.earlier)]
        entries.sort(key=lambda entry: entry.note.midi)
        click.echo("\n".join([*table.header, *map(table.line, entries)]))
