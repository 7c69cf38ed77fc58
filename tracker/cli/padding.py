import click


@click.command(short_help="Show the zero-padding tables beside the measured bias.")
def padding() -> None:
    """Show Smith's Tables 4.3 and 4.4 beside the worst bias measured at each cell.

    The bias is that of one complex sinusoid swept across a bin, plain and corrected.
    """
    from tracker.dsp.qifft.bias import measure_bias
    from tracker.dsp.qifft.padding import ROWS_HZ, TABLE_4_3, TABLE_4_4

    def show(window: str, row: float, factor: float, scale: float) -> None:
        plain, corrected = (
            scale * measure_bias(window, factor, corrected=c) for c in (False, True)
        )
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
