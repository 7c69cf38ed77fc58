import sys
from typing import Any

import click

from tracker import settings as model
from tracker.cli.options import chosen_source, gather, settings_options, source_options
from tracker.settings.commands import TargetSettings, TuneSettings, tuner_defaults


@click.command(short_help="Tune an instrument on a strobe display.")
@source_options
@settings_options(
    TargetSettings,
    model.InputSettings,
    model.PrintSettings,
    model.OscSettings,
    only=["fmin", "fmax", "clock_ppm", "min_level_db"],
)
def tune(source: str | None, demo: bool, **flags: Any) -> None:
    """Tune an instrument: play a note, and turn the peg until the stripes stand still.

    SOURCE is an audio file, or - for a pipe. Without it, the microphone is used. Piped, or with
    --format, the readings are printed instead of shown.
    """
    from tracker.apps.tuner.setup import Setup

    values = gather(flags)
    on_screen = sys.stdout.isatty() and not (values.get("format") or values.get("quiet"))
    if on_screen:
        values = {"instrument": "guitar" if demo else None, **values, "realtime": True}
    settings = TuneSettings.pick(tuner_defaults(piano="profile" in values) | values)
    setup = Setup.from_settings(settings.targets)
    with chosen_source(source, demo, settings.input, on_screen=on_screen) as opened:
        from tracker.apps.tuner.controls import Controls
        from tracker.apps.tuner.session import run_tuner

        run_tuner(opened, Controls(setup, opened.rate, settings.analysis), settings, on_screen)
