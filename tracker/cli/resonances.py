from contextlib import suppress
from pathlib import Path
from typing import Any

import click

from tracker.base import ending
from tracker.base import settings as model
from tracker.base.errors import MeasurementError
from tracker.base.replacing import check_report
from tracker.base.settings.commands import ResonanceSettings
from tracker.cli.options import check_start, gather, report_option, settings_options


@click.command(short_help="Measure the modes of a tapped plate, bar, bell or drum.")
@click.argument("sources", nargs=-1, metavar="[FILE|FOLDER]...")
@report_option
@settings_options(
    model.PrintSettings, model.PitchSettings, model.InputSettings, only=["start", "clock_ppm"]
)
def resonances(sources: tuple[str, ...], report: Path | None, **flags: Any) -> None:
    """List the modes of each tap in some recordings: frequency, level and decay.

    A file may hold one tap or many in turn. With no file, each is measured once it has died away.
    """
    settings = ResonanceSettings.pick(gather(flags))
    check_start(settings.measuring, sources)
    if report:
        check_report(report)
    from tracker.strings.run import Tapping

    tapping, failures = Tapping(settings, reported=bool(report)), 0
    with suppress(KeyboardInterrupt):
        if sources:
            failures = tapping.read(sources)
        else:
            tapping.listen(None)
    if sources:
        ending.check()
    ending.accept()  # A signal is how listening to the microphone ends.
    if report:
        if not tapping.taps:
            raise MeasurementError("nothing was measured, so no report was written")
        from tracker.strings.views.taps import taps_report
        from tracker.ui.reports import save_report

        save_report(report, taps_report(tapping.taps, tapping.refusals, settings.pitch))
    if failures:
        raise click.exceptions.Exit(1)
