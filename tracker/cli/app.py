from contextlib import nullcontext
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from tracker.base import settings as model
from tracker.base.settings.commands import AppSettings
from tracker.cli.options import PATH, chosen_source, gather, settings_options, source_options

if TYPE_CHECKING:
    from tracker.io.sources.base import Source

FLAGS = (
    *("device", "channel", "rate", "raw_format", "raw_channels", "duration"),
    *("instrument", "transpose", "tolerance_cents", "damping"),
    *("fmin", "fmax", "clock_ppm", "min_level_db"),
)


def _source(name: str | None, demo: bool, settings: model.InputSettings) -> "Source | None":
    if demo and name is None:
        from tracker.app.demo import DemoStage

        return DemoStage(settings)
    return None if name is None else chosen_source(name, demo, settings, watched=True)


@click.command(short_help="Tuner, practice, piano and spectrum, in one window of a browser.")
@source_options
@click.option("--no-open", is_flag=True, help="Only print the address.")
@click.option(
    "--folder",
    type=PATH,
    metavar="FOLDER",
    help="Where pianos and settings are kept.  [default: the system's place for your data]",
)
@settings_options(model.WebSettings, model.PitchSettings, model.ScaleSettings, only=FLAGS)
def app(source: str | None, demo: bool, no_open: bool, folder: Path | None, **flags: Any) -> None:
    """Open the tuner, practice, a piano's whole job and the spectrum in a browser. Ctrl-C ends.

    SOURCE is an audio file, or - for a pipe. Without it, the microphone is used. For a phone, add
    --web 0.0.0.0:8000 and scan the code.
    """
    import platformdirs

    given = AppSettings.used(gather(flags))
    settings = AppSettings.pick(given | {"realtime": True})
    folder = folder.expanduser() if folder else platformdirs.user_data_path("tracker", False)
    with _source(source, demo, settings.input) or nullcontext() as opened:
        from tracker.app.run import run_app

        run_app(opened, folder.absolute(), settings, given, opens=not no_open)
