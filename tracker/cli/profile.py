import logging
from pathlib import Path
from typing import Any

import click

from tracker.base.errors import SettingsError
from tracker.base.settings import checks
from tracker.base.settings.commands import ProfileSettings
from tracker.cli.options import PATH, gather, settings_options
from tracker.io.sinks.lines import LineWriter
from tracker.music.notes import note_name, parse_note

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


@click.command(short_help="List a profile's measurements, change it, or undo a change.")
@click.argument("path", metavar="PROFILE", type=PATH)
@click.option("--undo", is_flag=True, help="Take back the last change; repeat to go further.")
@click.option("--redo", is_flag=True, help="Put back what --undo took.")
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
    redo: bool,
    remove: tuple[str, ...],
    rename: str | None,
    by_ear: tuple[str, ...],
    **flags: Any,
) -> None:
    """List every measurement in PROFILE, earlier ones too, or change it. None is ever lost."""
    settings, targets = ProfileSettings.pick(gather(flags)), list(map(_target, by_ear))
    from tracker.piano.profile.store import Store
    from tracker.piano.views.tables import entry_format, renaming_words

    flagged = {"--undo": undo, "--redo": redo, "--remove": remove}
    if len(given := [flag for flag, value in flagged.items() if value]) > 1:
        raise SettingsError(f"both {given[0]} and {given[1]} were given; do one at a time")
    changes = bool(remove or rename or by_ear)
    store = Store(path, saves=undo or redo or changes)
    before, accidentals = store.profile, settings.targets.pitch.accidentals
    keys = removed = list(dict.fromkeys(map(parse_note, remove)))
    if undo or redo:
        step = store.undo() if undo else store.redo()
        log.info("%s", step.report(accidentals))
        keys = step.measured + step.removed
    if changes:
        store.change(remove=removed, name=rename, by_ear=targets)
    found = store.profile
    if words := renaming_words(found.renamed_since(before), accidentals):
        log.info("%s", words)
        keys = []  # Their names may be other keys' by now.
    for key in keys:
        now = found.current.get(key)
        state = f"is back to B = {now.note.B:.3e}" if now else "is out of the profile"
        log.info("%s %s", note_name(key, accidentals), state)
    for key, cents in dict(targets).items():
        state = "follows the curve" if cents is None else f"is set by ear to {cents:+zg} cents"
        log.info("%s %s", note_name(key, accidentals), state)
    if rename:
        log.info("the instrument is now called %r", rename)
    if not store.saves:
        table = entry_format(settings.printing.format or "text", found.name, settings.targets.pitch)
        LineWriter().write([*table.header, *map(table.line, found.measurements())])
