import logging
from typing import Any

import click

from tracker.base import settings as model
from tracker.base.errors import SettingsError
from tracker.base.settings import checks
from tracker.base.settings.commands import CalibrateSettings
from tracker.cli.options import chosen_source, gather, settings_options

LIVE_SECONDS = 10.0


@click.command(short_help="Measure the sound card's clock error against a known tone.")
@click.argument("source", required=False)
@click.option("--reference", metavar="HZ", required=True, help="The tone's true frequency.")
@settings_options(model.InputSettings, only=["format"])
def calibrate(source: str | None, reference: str, **flags: Any) -> None:
    """Measure the sound card's clock error against a steady tone of known frequency.

    The tone must come from another clock, not from this sound card. A microphone is heard for
    10 s unless --duration says otherwise.
    """
    settings = CalibrateSettings.pick(
        {"duration": None if source else LIVE_SECONDS, **gather(flags)}
    )
    try:
        reference_hz = checks.number(20, 20_000)(checks.without_unit(reference, "HZ"))
    except ValueError as problem:
        raise SettingsError(f"reference cannot be {reference!r}: {problem}") from None
    with chosen_source(source, False, settings.input) as opened:
        from tracker.io.sinks.formats import Format, chosen_format, row_format
        from tracker.tuner import run
        from tracker.tuner.calibrate import Calibration

        def text(found: Calibration) -> str:
            return (
                f"{reference_hz:g} Hz was heard as {found.measured_hz:.5f} Hz: the clock is "
                f"{found.clock_ppm:+.2f} ppm off (± {found.uncertainty_ppm:.2f}).\n"
                f"Give --clock-ppm {found.clock_ppm:.2f}, or put this in a config:\n\n"
                f"clock_ppm = {found.clock_ppm:.2f}"
            )

        name = chosen_format(settings.printing)
        lines = row_format(name, Calibration._fields, Calibration._asdict, Format([], text))
        if opened.live:
            logging.getLogger(__name__).info("listening for %g s", settings.input.duration)
        click.echo("\n".join([*lines.header, lines.line(run.calibrate(opened, reference_hz))]))
