import logging
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from tracker.base import ending
from tracker.base import settings as model
from tracker.base.errors import SettingsError
from tracker.base.replacing import check_report
from tracker.base.settings.commands import InharmonicitySettings, ProfileSettings, TargetSettings
from tracker.cli.options import (
    PATH,
    check_start,
    chosen_source,
    gather,
    report_option,
    settings_options,
)
from tracker.music.notes import note_name
from tracker.music.tuning import Tuning, build_tuning

if TYPE_CHECKING:
    from tracker.io.sources.base import Source
    from tracker.piano.modes.survey import SurveyMode
    from tracker.piano.profile.document import Profile

log = logging.getLogger(__name__)

_CURVE = (model.PitchSettings, model.ScaleSettings, model.StretchSettings)


def _prepare(targets: TargetSettings, report: Path | None) -> Tuning:
    if report:
        check_report(report)
    return build_tuning(targets.pitch, targets.scale)


def _report(path: Path, profile: "Profile", tuning: Tuning, targets: TargetSettings) -> None:
    from tracker.piano.views.report import piano_report
    from tracker.ui.reports import save_report

    save_report(path, piano_report(profile, tuning, targets))


def _report_survey(path: Path, survey: "SurveyMode", given: Sequence[str], tuning: Tuning) -> None:
    """A piano's report has each key once, so it suits only a profile or one set of keys."""
    from tracker.strings.takes import sets_of
    from tracker.strings.views.sets import sets_report
    from tracker.ui.reports import save_report

    takes = survey.as_now_named()
    sets = sets_of(takes, given)
    if not takes or survey.store.saves or (survey.is_piano and len(sets) == 1):
        if replaced := len(takes) - len({take.note.midi for take in takes}):
            log.warning(
                "a piano's report has each key's last take; it leaves out %d more", replaced
            )
        _report(path, survey.profile, tuning, survey.settings)
    else:
        title = survey.title or "Strings"
        save_report(path, sets_report(title, sets, survey.refusals, survey.settings.pitch))


def _one_source(demo: bool, settings: InharmonicitySettings, profile: "Profile") -> "Source":
    if not demo:
        return chosen_source(None, False, settings.input)
    from tracker.piano.demo import DemoPiano, check_is_demo

    check_is_demo(profile)
    return DemoPiano(settings.input, loop=bool(settings.web.web))


@click.command(short_help="Measure the inharmonicity of a string or a whole piano.")
@click.argument("sources", nargs=-1, metavar="[FILE|FOLDER]...")
@click.option("--demo", is_flag=True, help="Listen to a synthesised piano that has gone flat.")
@click.option("--save", type=PATH, metavar="PROFILE", help="Add each note to this JSON file.")
@click.option("--name", metavar="TEXT", help="The instrument's name, for profile and report.")
@click.option("--first", metavar="NOTE", help="The first key struck, on a piano far off its pitch.")
@report_option
@settings_options(
    *(model.PrintSettings, model.OscSettings, model.WebSettings, *_CURVE, model.InputSettings),
    only=["start", "table", "note", "clock_ppm", "visit"],
)
def inharmonicity(
    sources: tuple[str, ...],
    demo: bool,
    save: Path | None,
    name: str | None,
    first: str | None,
    report: Path | None,
    **flags: Any,
) -> None:
    """Measure the inharmonicity coefficient B of each note in some recordings.

    A file may hold one note or many in turn. With no file, each note is measured as it is struck.
    """
    settings = InharmonicitySettings.pick(gather(flags))
    tuning = _prepare(settings.targets, report)
    check_start(settings.measuring, sources)
    if save and report and save.resolve() == report.resolve():
        raise SettingsError(f"--save and --report are both {save}; give each its own file")
    if demo and sources:
        raise SettingsError(f"both {sources[0]} and --demo were given; choose one")
    from tracker.piano.modes.survey import SurveyMode
    from tracker.piano.run import survey_files, survey_source

    kept, failures = bool(save or report or settings.web.web), 0
    survey = SurveyMode(settings, save, name=name, first=first, kept=kept, reported=bool(report))
    with suppress(KeyboardInterrupt):
        if sources:
            failures = survey_files(sources, survey, settings)
        else:
            with _one_source(demo, settings, survey.profile) as source:
                survey_source(source, survey, settings)
    if sources:
        ending.check()
    ending.accept()  # A signal is how a survey from the microphone ends.
    if odd := [note_name(key, settings.targets.pitch.accidentals) for key in survey.odd_keys()]:
        log.info("B stands off a piano's curve at %s", ", ".join(odd))
    if words := survey.advice():
        log.info("%s", words)
    if report:
        _report_survey(report, survey, sources, tuning)
    if failures:
        raise click.exceptions.Exit(1)


@click.command(short_help="Work out a piano's stretch tuning from its profile.")
@click.argument("path", metavar="PROFILE", type=PATH)
@report_option
@settings_options(*_CURVE, only=["format"])
def stretch(path: Path, report: Path | None, **flags: Any) -> None:
    """Print a target for each of the 88 keys, with the beat rates to expect.

    PROFILE comes from `tracker inharmonicity --save`. Six keys spread over the keyboard will do.
    Settings that are not given are those of the last tuning.
    """
    from tracker.piano.keyboard import caution
    from tracker.piano.profile.document import load_profile
    from tracker.piano.stretch import stretch_curve
    from tracker.piano.views.tables import stretch_format

    profile = load_profile(path)
    last = profile.visits[-1].settings if profile.visits else {}
    settings = ProfileSettings.pick(last | gather(flags))
    tuning = _prepare(settings.targets, report)
    curve = stretch_curve(profile, tuning, settings.targets.stretch)
    style = settings.targets.stretch.octaves
    if words := caution(profile.notes.values()):
        log.warning("%s", words)
    lines = stretch_format(settings.printing.format or "text", curve, style, settings.targets.pitch)
    click.echo("\n".join([*lines.header, *map(lines.line, curve.values())]))
    if report:
        _report(report, profile, tuning, settings.targets)
