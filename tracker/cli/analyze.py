from pathlib import Path
from typing import Any

import click

from tracker.base.errors import SettingsError
from tracker.base.settings import (
    AnalysisSettings,
    BatchSettings,
    ChannelSettings,
    PitchSettings,
    TrackOutputSettings,
)
from tracker.base.settings.commands import AnalyzeSettings
from tracker.cli.options import PATH, gather, settings_options

FILE_SETTINGS = ("channel", "duration", "rate", "raw_format", "raw_channels")
GROUPS = BatchSettings, ChannelSettings, AnalysisSettings, TrackOutputSettings, PitchSettings


@click.command(short_help="Turn recordings into CSV, Praat, MIDI, picture and other files.")
@click.argument("paths", metavar="FILE|FOLDER...", nargs=-1, required=True, type=PATH)
@click.option(
    "-o",
    "--output",
    type=PATH,
    default="results",
    metavar="FOLDER",
    show_default=True,
    help="Where the results and summary.csv go.",
)
@click.option("--force", is_flag=True, help="Do again what is already done.")
@settings_options(*GROUPS, only=FILE_SETTINGS, defaults=AnalyzeSettings.DEFAULTS)
def analyze(paths: tuple[Path, ...], output: Path, force: bool, **flags: Any) -> None:
    """Analyse recordings, and folders of them, into files that other programs open.

    \b
        tracker analyze takes/ extra.m4a -o results --to csv,textgrid,midi,png

    A bad file is named and the rest go on. A second run skips what is already done.
    """
    if Path("-") in paths:
        raise SettingsError("analyze reads files and folders; for a pipe, use `tracker track -`")
    settings = AnalyzeSettings.pick(gather(flags))
    from tracker.analysis import run

    if run.analyze(paths, output, settings, force=force):
        raise click.exceptions.Exit(1)
