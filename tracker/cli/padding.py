import math
from typing import Any

import click

from tracker.base.errors import SettingsError
from tracker.base.settings import AnalysisSettings, InputSettings
from tracker.cli.options import gather, settings_options

USUAL_RATE, USUAL_SECONDS = 48_000, 0.04


def _show_tables() -> None:
    from tracker.dsp.qifft.bias import worst_bias
    from tracker.dsp.qifft.padding import ROWS_HZ, TABLE_4_3, TABLE_4_4

    def show(window: str, row: float, factor: float, scale: float) -> None:
        plain, corrected = (scale * worst_bias(window, factor, corrected=c) for c in (False, True))
        click.echo(f"{window:12}{row:10g}{factor:6.1f}{plain:10.3f}{corrected:12.1e}")

    click.echo("Table 4.3: the least padding L for a bias in % of fs/M\n")
    click.echo(f"{'window':12}{'bound, %':>10}{'L':>6}{'plain, %':>10}{'corrected':>12}")
    for window, factors in TABLE_4_3.items():
        for percent, factor in factors.items():
            show(window, percent, factor, 100)
    click.echo("\nTable 4.4: the least L for about 1 Hz of bias in a window of one period\n")
    click.echo(f"{'window':12}{'f0, Hz':>10}{'L':>6}{'plain, Hz':>10}{'corrected':>12}")
    for window, row in TABLE_4_4.items():
        for hz, factor in zip(ROWS_HZ, row, strict=True):
            show(window, hz, factor, hz)


def _answer(settings: AnalysisSettings, rate: int, f0: float | None) -> None:
    from tracker.dsp.qifft.bias import worst_bias
    from tracker.dsp.qifft.padding import fft_size_for, padding_for, reason_for
    from tracker.dsp.qifft.windows import WINDOWS

    if f0 is not None and not 0 < f0 < rate / 2:
        raise SettingsError(f"f0 cannot be {f0:g}: give a frequency under half of {rate} Hz")
    shortest = max(USUAL_SECONDS, WINDOWS[settings.window].least_periods / (f0 or math.inf))
    size = round((settings.window_seconds or shortest) * rate)
    seconds, fft_size = size / rate, fft_size_for(settings, size, rate, f0)
    plain, corrected = (
        worst_bias(settings.window, fft_size / size, corrected=c) / seconds for c in (False, True)
    )
    answers = {
        "window": f"{settings.window}, {seconds:.4g} s, which is {size} samples at {rate} Hz",
        "factor": f"{padding_for(settings, seconds, f0):.3g}",
        "decided by": reason_for(settings, seconds, f0),
        "FFT size": f"{fft_size}, which pads by {fft_size / size:.3g}",
        "bias left": f"up to {plain:.3g} Hz; corrected, {corrected:.2g} Hz plus rounding errors",
    }
    for name, answer in answers.items():
        click.echo(f"{name:12}{answer}")


@click.command(short_help="Say how much to zero-pad, and what bias is left.")
@click.option("--f0", type=float, metavar="HZ", help="The fundamental, for Table 4.4.")
@click.option("--rate", metavar="HZ", help=f"The sample rate.  [default: {USUAL_RATE}]")
@settings_options(only=["window", "zero_padding", "bias_hz", "window_seconds"])
def padding(f0: float | None, **flags: Any) -> None:
    """Say how much a window is zero-padded, why, and what bias that leaves.

    The window is the shortest that would measure the pitch, unless you give its length. With no
    option, show Smith's Tables 4.3 and 4.4 beside the worst bias at each cell, as one complex
    sinusoid sweeps across a bin.
    """
    if (values := gather(flags)) or f0 is not None:
        _answer(AnalysisSettings.pick(values), InputSettings.pick(values).rate or USUAL_RATE, f0)
    else:
        _show_tables()
