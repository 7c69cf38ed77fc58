import os
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from tracker.base import settings as model
from tracker.base.errors import SettingsError
from tracker.base.settings.commands import TargetSettings, TuneSettings
from tracker.cli.options import PATH, chosen_source, gather, settings_options, source_options

if TYPE_CHECKING:
    from tracker.io.sources.base import Source
    from tracker.piano.modes.job import Job


def _job(values: dict[str, Any], save: Path | None) -> "Job | None":
    profile = model.TunerSettings.pick(values).profile
    if not (path := save or (Path(profile).expanduser() if profile else None)):
        return None
    if profile and Path(profile).expanduser().resolve() != path.resolve():
        raise SettingsError("--save reads its profile too; leave out --profile")
    if not path.exists() and save:
        raise SettingsError(
            f"there is no {path}; first measure six keys with `tracker inharmonicity --save {path}`"
        )
    from tracker.piano.modes.job import open_job

    return open_job(path, model.JobSettings.pick(values), saves=bool(save))


def _demo_piano(job: "Job", settings: TuneSettings, *, saves: bool, loop: bool) -> "Source":
    from tracker.piano.demo import DemoPiano, check_is_demo

    if saves:
        check_is_demo(job.store.profile)
    return DemoPiano(settings.input, job.course, loop=loop)


@click.command(short_help="Tune an instrument on a strobe display.")
@source_options
@click.option("--save", type=PATH, metavar="PROFILE", help="As --profile, and keep the work there.")
@settings_options(
    TargetSettings,
    model.InputSettings,
    model.PrintSettings,
    model.OscSettings,
    model.WebSettings,
    only=["fmin", "fmax", "clock_ppm", "min_level_db"],
)
def tune(source: str | None, demo: bool, save: Path | None, **flags: Any) -> None:
    """Tune an instrument: play a note, and turn the peg until the stripes stand still.

    SOURCE is an audio file, or - for a pipe. Without it, the microphone is used. Piped, or with
    --format, the readings are printed instead of shown.
    """
    from tracker.tuner.setup import Setup

    values = gather(flags)
    if job := _job(values, save):
        values = job.over_visit(values)
        values |= {"profile": save} if save else {}
    can_draw = sys.stdout.isatty() and os.environ.get("TERM") != "dumb"
    on_screen = can_draw and not (values.get("format") or values.get("quiet"))
    if watched := on_screen or bool(values.get("web")):
        values = {"instrument": "guitar" if demo and not job else None, **values, "realtime": True}
    settings = TuneSettings.pick(values)
    setup = Setup.from_settings(settings.targets, job)
    if job and demo and source is None:
        opened = _demo_piano(job, settings, saves=bool(save), loop=watched)
    else:
        opened = chosen_source(source, demo, settings.input, watched=watched)
    with opened:
        if job:
            from tracker.piano.run import tune_piano

            tune_piano(opened, setup, job, settings, on_screen=on_screen)
        else:
            from tracker.tuner import run

            run.tune(opened, setup, settings, on_screen=on_screen)
