"""Axes that the reports on strings and on taps share."""

from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from tracker.base.frame import Floats


def plain_log(axis: Axis) -> None:
    """Label a logarithmic axis in plain numbers, as often as its range leaves room for."""
    low, high = axis.get_view_interval()
    steps = (1,) if high > 3000 * low else (1, 2, 5) if high > 8 * low else (1, 1.5, 2, 3, 4, 5, 7)
    axis.set_major_locator(LogLocator(subs=steps))
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    axis.set_minor_formatter(NullFormatter())


def t60_bars(seconds: Floats, longer: Floats) -> list[Floats]:
    """Both sides of intervals that are even in dB a second, from the longer side of each."""
    return [seconds * longer / (seconds + 2 * longer), longer]


def t60_axes(axes: Axes, hz: list[float], seconds: list[float]) -> None:
    """Logarithmic axes round these points. An interval may run off them."""
    axes.set(xscale="log", yscale="log", xlabel="frequency (Hz)", ylabel="T60 (s)")
    axes.set(xlim=(min(hz) / 1.3, max(hz) * 1.3), ylim=(min(seconds) / 1.6, max(seconds) * 1.6))
    plain_log(axes.xaxis)
    plain_log(axes.yaxis)
