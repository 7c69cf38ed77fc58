"""The plots of a log's report."""

from collections.abc import Callable
from datetime import UTC, datetime, timedelta
from typing import Any, NamedTuple

import numpy as np
from matplotlib import colormaps, dates, ticker
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap

from tracker.base.frame import Floats
from tracker.daemon.figures.machine import Machine
from tracker.daemon.figures.practice import BIN_CENTS, Practice
from tracker.daemon.figures.span import COLUMNS, Envelope, Span
from tracker.music.notes import hz_to_midi, midi_to_hz, note_name
from tracker.ui.reports import ALERT, FAINT, INK, plot

WIDE_INCHES, NARROW_INCHES = 8.0, 3.9  # A phone gets the second, so that it can read the letters.
BANDS = 400  # The picture of lines has so many rows.
# In a shorter span than this, ticks go evenly through a change of the clocks.
FIXED_OFFSET_SECONDS = 12 * 3600


class Timeline(NamedTuple):
    span: Span
    gaps: Floats
    """Start and duration of each; at most the longest in each column."""


def both_widths(
    draw: Callable[..., None], *data: Any, height: float = 2.0, right: float = 0.0
) -> list[str]:
    return [
        plot(draw, *data, inches=(width, height), right=right, dpi=200)
        for width in (WIDE_INCHES, NARROW_INCHES)
    ]


def _is_narrow(axes: Axes) -> bool:
    return bool(axes.figure.bbox.width < WIDE_INCHES * axes.figure.dpi)


def _on_the_wall(time: float) -> datetime:
    """The local time, called UTC so that matplotlib applies no zone's rules of its own."""
    return datetime.fromtimestamp(time).replace(tzinfo=UTC)


def time_ticks(span: Span, most: int) -> tuple[list[float], list[str], str]:
    """Round local times, their labels, and what those leave out."""
    first, seconds = _on_the_wall(span.start), span.end - span.start
    is_short = seconds < FIXED_OFFSET_SECONDS
    last = first + timedelta(seconds=max(seconds, 3)) if is_short else _on_the_wall(span.end)
    locator = dates.AutoDateLocator(UTC, minticks=2, maxticks=12)  # type: ignore[no-untyped-call]
    walls = [dates.num2date(each) for each in locator.tick_values(first, last)]  # type: ignore[no-untyped-call]
    times = [
        span.start + (wall - first).total_seconds()
        if is_short
        else wall.replace(tzinfo=None).timestamp()
        for wall in walls
    ]
    times = [
        round(time, 3) for time in times if span.start <= time < span.end - 0.03 * seconds
    ] or [span.start // 1 + 1]
    times = times[:: -(-len(times) // most)]
    forms = ["%Y", "%b", "%d %b", "%H:%M", "%H:%M", "%H:%M:%S"]
    firsts = ["", "%Y", "%d %b", "%d %b", "%H:%M", "%H:%M:%S"]
    rest = ["", "%Y", "%Y", *3 * ["%d %b %Y"]]
    formatter = dates.ConciseDateFormatter(locator, UTC, forms, rest, firsts)  # type: ignore[no-untyped-call]
    labels = formatter.format_ticks(dates.date2num([_on_the_wall(time) for time in times]))  # type: ignore[no-untyped-call]
    return times, labels, formatter.get_offset()  # type: ignore[no-untyped-call]


def _time_axis(axes: Axes, timeline: Timeline) -> None:
    span, gaps = timeline
    bars = [(start, max(length, span.column_seconds)) for start, length in gaps.tolist()]
    axes.broken_barh(
        bars, (0, 1), transform=axes.get_xaxis_transform(), color=FAINT, alpha=0.35, linewidth=0
    )
    times, labels, day = time_ticks(span, 4 if _is_narrow(axes) else 9)
    axes.set_xticks(times, labels)
    zones = dict.fromkeys(f"{datetime.fromtimestamp(end).astimezone():%Z}" for end in span)
    axes.set_xlabel(f"{day}, {' then '.join(zones)}" if len(zones) > 1 else day, loc="right")
    axes.set_xlim(*span)


def draw_course(
    axes: Axes,
    timeline: Timeline,
    course: Envelope,
    unit: str,
    limits: tuple[float | None, ...] = (),
) -> None:
    """The mean, within the lowest and the highest. The band has an edge, so a brief dip shows."""
    start, end = course.start, np.minimum(course.end, np.append(course.start[1:], np.inf))
    breaks = 2 + 2 * np.flatnonzero(start[1:] - end[:-1] > timeline.span.column_seconds + 0.3)
    time = np.insert(np.ravel([start, end], "F"), breaks, np.nan)
    low, mean, high = (np.insert(np.repeat(each, 2), breaks, np.nan) for each in course[3:])
    axes.fill_between(time, low, high, color="#9db6d1", linewidth=0.9)
    axes.plot(time, mean, color=INK, linewidth=1, solid_capstyle="round")
    for limit in limits:
        if limit is not None:
            axes.axhline(limit, color=ALERT, linewidth=0.8, linestyle="--")
    bottom, top = axes.get_ylim()
    margin = max(0.05 * (top - bottom), 0.005 if unit == "Hz" else 0.5)
    axes.set_ylim(bottom - margin, top + margin)
    axes.set_ylabel(unit)
    _time_axis(axes, timeline)


def draw_lines(axes: Axes, timeline: Timeline, machine: Machine) -> None:
    span, every = timeline.span, np.concatenate([column.peaks for column in machine.columns])
    hz = [each.hz for line in machine.lines for each in line.sightings] or every[:, 0]
    low, high = 0.85 * min(hz), 1.15 * max(hz)
    edges, levels = np.geomspace(low, high, BANDS + 1), np.full((BANDS + 2, COLUMNS), np.nan)
    for column in machine.columns:
        first, last = (int((time - span.start) / span.column_seconds) for time in column[:2])
        bands = np.full(BANDS + 2, np.nan)
        np.fmax.at(bands, np.searchsorted(edges, column.peaks[:, 0]), column.peaks[:, 1])
        levels[:, max(first, 0) : max(last, first + 1)] = np.fmax(bands, np.roll(bands, 1))[:, None]
    colours = ListedColormap(colormaps["viridis_r"](np.linspace(0.08, 1, 64)))
    times = np.linspace(*span, COLUMNS + 1)
    picture = axes.pcolormesh(times, edges, levels[1:-1], cmap=colours, rasterized=True)
    axes.figure.colorbar(picture, axes.inset_axes((1.02, 0, 0.025, 1)), label="dBFS")
    axes.set_yscale("log")
    is_wide = high > 4 * low
    axes.yaxis.set_major_locator(
        ticker.LogLocator(subs=(1, 2, 5)) if is_wide else ticker.AutoLocator()
    )
    axes.yaxis.set_major_formatter(ticker.StrMethodFormatter("{x:g}"))
    axes.yaxis.set_minor_locator(ticker.NullLocator())
    axes.set_ylabel("Hz")
    _time_axis(axes, timeline)


def draw_notes(axes: Axes, timeline: Timeline, points: Floats) -> None:
    time, hz = points.T
    axes.plot(time, hz, ".", color=INK, markersize=4, rasterized=len(points) > 3000)
    axes.set_yscale("log")
    keys = range(round(hz_to_midi(hz.min())) - 2, round(hz_to_midi(hz.max())) + 3)
    step = 12 if len(keys) > 36 else 3 if len(keys) > 12 else 1
    keys = keys[-keys.start % step :: step]
    axes.set_yticks([midi_to_hz(key) for key in keys], [note_name(key) for key in keys])
    axes.yaxis.set_minor_locator(ticker.NullLocator())
    axes.set_ylabel("note")
    _time_axis(axes, timeline)


def draw_days(axes: Axes, played: Practice) -> None:
    days = [day.toordinal() for day in played.days]
    axes.bar(days, np.array(list(played.days.values())) / 60, width=0.8, color=INK)
    axes.set_xlim(min(*days, days[-1] - 6) - 0.9, days[-1] + 0.9)
    axes.xaxis.set_major_locator(ticker.MaxNLocator(4 if _is_narrow(axes) else 9, integer=True))
    axes.xaxis.set_major_formatter(lambda day, _: f"{datetime.fromordinal(round(day)):%d %b}")
    axes.set_ylabel("minutes")


def draw_spread(axes: Axes, played: Practice) -> None:
    cents, seconds = played.spread.T
    edges = np.arange(-50 - BIN_CENTS / 2, 50 + BIN_CENTS, BIN_CENTS).tolist()
    axes.hist(cents, edges, weights=100 * seconds / seconds.sum(), color=INK, rwidth=0.85)
    axes.xaxis.set_major_formatter(ticker.StrMethodFormatter("{x:+.0f} ¢"))
    axes.set_ylabel("% of the time")
