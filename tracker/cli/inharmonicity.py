import logging
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from tracker import settings as model
from tracker.cli.options import PATH, gather, settings_options
from tracker.errors import SettingsError
from tracker.music.notes import note_name
from tracker.music.tuning import Tuning, build_tuning
from tracker.settings.commands import TargetSettings, TuneSettings
from tracker.system.atomic import check_page

if TYPE_CHECKING:
    from tracker.strings.profile import Profile

_CURVE = (model.PitchSettings, model.ScaleSettings, model.StretchSettings)

report_option = click.option(
    "--report", type=PATH, metavar="FILE.html", help="Write a page with plots, fit to print."
)


def _prepare(flags: Mapping[str, Any], report: Path | None) -> tuple[TuneSettings, Tuning]:
    settings = TuneSettings.pick(gather(flags))
    if report:
        check_page(report)
    return settings, build_tuning(settings.targets.pitch, settings.targets.scale)


def _report(path: Path, profile: "Profile", tuning: Tuning, targets: TargetSettings) -> None:
    from tracker.apps.piano.report import write_report

    write_report(path, profile, tuning, targets.stretch.octaves, targets.pitch)


@click.command(short_help="Measure the inharmonicity of a string or a whole piano.")
@click.argument("sources", nargs=-1, metavar="[FILE|FOLDER]...")
@click.option("--save", type=PATH, metavar="PROFILE", help="Add each note to this JSON file.")
@click.option("--name", metavar="TEXT", help="The instrument's name, for profile and report.")
@report_option
@settings_options(
    model.PrintSettings, model.OscSettings, *_CURVE, model.InputSettings, only=["note", "clock_ppm"]
)
def inharmonicity(
    sources: tuple[str, ...], save: Path | None, name: str | None, report: Path | None, **flags: Any
) -> None:
    """Measure the inharmonicity coefficient B of each note in some recordings.

    A file may hold one note or many in turn. With no file, each note is measured as it is struck.
    """
    settings, tuning = _prepare(flags, report)
    if save and report and save.resolve() == report.resolve():
        raise SettingsError(f"--save and --report are both {save}; give each its own file")
    from tracker.apps.piano.measuring import Measurer
    from tracker.apps.piano.stream import run_survey
    from tracker.apps.piano.survey import Survey

    survey = Survey(save, name)
    measurer = Measurer(settings, survey if save or report else None)
    try:
        run_survey(survey, measurer, sources, settings)
    except KeyboardInterrupt:
        if sources:
            raise
    if odd := [note_name(key, settings.targets.pitch.accidentals) for key in survey.odd_keys()]:
        logging.getLogger(__name__).info("B stands off a piano's curve at %s", ", ".join(odd))
    if report:
        _report(report, survey.profile, tuning, settings.targets)
    if measurer.failures:
        raise click.exceptions.Exit(1)


@click.command(short_help="Work out a piano's stretch tuning from its profile.")
@click.argument("path", metavar="PROFILE", type=PATH)
@report_option
@settings_options(*_CURVE, only=["format"])
def stretch(path: Path, report: Path | None, **flags: Any) -> None:
    """Print a target for each of the 88 keys, with the beat rates to expect.

    PROFILE comes from `tracker inharmonicity --save`. Six keys spread over the keyboard will do.
    """
    settings, tuning = _prepare(flags, report)
    from tracker.apps.piano.tables import stretch_format
    from tracker.strings.profile import load_profile
    from tracker.strings.stretch import stretch_curve

    profile, style = load_profile(path), settings.targets.stretch.octaves
    curve = stretch_curve(profile, tuning, style)
    lines = stretch_format(settings.printing.format or "text", curve, style, settings.targets.pitch)
    click.echo("\n".join([*lines.header, *map(lines.line, curve.values())]))
    if report:
        _report(report, profile, tuning, settings.targets)
