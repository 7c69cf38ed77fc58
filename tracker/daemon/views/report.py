"""One page of a log's pitch, level and gaps. SQLite does the thinning, so any size will do."""

import sqlite3
from collections.abc import Callable
from datetime import datetime, timedelta
from itertools import pairwise
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from dateutil.tz import tzlocal
from matplotlib import dates, ticker
from matplotlib.axes import Axes

from tracker.base.errors import StorageError
from tracker.base.frame import Floats
from tracker.daemon.log.practice import BIN_CENTS, Practice, practice
from tracker.daemon.log.schema import channels_in, look_at_channel
from tracker.daemon.log.times import local, spoken
from tracker.music.notes import hz_to_midi, midi_to_hz, note_name
from tracker.ui.reports import ALERT, INK, plot, report_page, save_report

COLUMNS = 700  # Each plot divides its time into this many columns.
LISTED = 12  # Each table has at most this many rows.

_BY_NOTE = (
    "SELECT CASE WHEN voiced >= 0.25 THEN note END, count(*), avg(time + duration / 2), avg(f0), "
    "avg(cents), min(level_db), avg(level_db), max(level_db), total(duration), "
    "total(duration * voiced) FROM frames WHERE time >= ? AND time < ? GROUP BY 1"
)
_GAPS = (
    "FROM (SELECT max(start, :start) AS start, cause, detail, "
    "min(start + duration, :end) - max(start, :start) AS duration "
    "FROM gaps WHERE start + duration >= :start AND start < :end)"
)
_COLUMN = f"CAST((start - :start) * {COLUMNS} / (:end - :start) AS INTEGER)"


class _Span(NamedTuple):
    start: float
    end: float
    gaps: Floats
    """Start and duration of each; at most the longest in each column of the plot."""


def _days(unix: Floats | float) -> Floats:
    return np.asarray(unix / 86_400)


def _time_axis(axes: Axes, span: _Span) -> None:
    least = (span.end - span.start) / COLUMNS
    bars = [(float(_days(start)), float(_days(max(length, least)))) for start, length in span.gaps]
    across = axes.get_xaxis_transform()
    axes.broken_barh(bars, (0, 1), transform=across, color=ALERT, alpha=0.2, linewidth=0)
    locator = dates.AutoDateLocator(tzlocal(), maxticks=9)  # type: ignore[no-untyped-call]
    axes.xaxis.set_major_locator(locator)
    axes.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator, tzlocal()))  # type: ignore[no-untyped-call]
    axes.set_xlim(float(_days(span.start)), float(_days(span.end)))


def _draw_pitch(axes: Axes, span: _Span, points: Floats) -> None:
    time, hz = points.T[:2]
    axes.plot(_days(time), hz, ".", color=INK, markersize=3, rasterized=len(points) > 3000)
    axes.set_ylabel("Hz")
    if hz.size and hz.max() > 2.1 * hz.min():
        axes.set_yscale("log")
        keys = range(round(hz_to_midi(hz.min())) - 2, round(hz_to_midi(hz.max())) + 3)
        keys = keys[-keys.start % 12 :: 12] if len(keys) > 36 else keys[-keys.start % 3 :: 3]
        axes.set_yticks([midi_to_hz(key) for key in keys], [note_name(key) for key in keys])
        axes.yaxis.set_minor_locator(ticker.NullLocator())
        axes.set_ylabel("note")
    _time_axis(axes, span)


def _draw_cents(axes: Axes, span: _Span, points: Floats) -> None:
    time, _, cents = points.T
    axes.plot(_days(time), cents, ".", color=INK, markersize=3, rasterized=len(points) > 3000)
    axes.set_ylabel("cents from the note")
    _time_axis(axes, span)


def _draw_level(axes: Axes, span: _Span, levels: Floats) -> None:
    step = max(
        (span.end - span.start) / COLUMNS,
        np.median(np.diff(levels[:, 0])) if len(levels) > 1 else 0,
    )
    breaks = 1 + np.flatnonzero(np.diff(levels[:, 0]) > 1.9 * step)
    time, low, mean, high = np.insert(levels, breaks, np.nan, axis=0).T
    axes.fill_between(_days(time), low, high, color=INK, alpha=0.2, linewidth=0)
    axes.plot(_days(time), mean, ".-", color=INK, linewidth=1, markersize=1)
    axes.set_ylabel("dBFS")
    _time_axis(axes, span)


def _draw_days(axes: Axes, played: Practice) -> None:
    days = list(played.days)
    axes.bar(days, np.array(list(played.days.values())) / 60, width=0.8, color=INK)  # type: ignore[arg-type]
    axes.set_xlim(min(*days, days[-1] - timedelta(6)) - timedelta(1), days[-1] + timedelta(1))  # type: ignore[arg-type]
    locator = dates.AutoDateLocator(minticks=3, maxticks=9)  # type: ignore[no-untyped-call]
    axes.xaxis.set_major_locator(locator)
    axes.xaxis.set_major_formatter(dates.DateFormatter("%d %b"))  # type: ignore[no-untyped-call]
    axes.set_ylabel("minutes")


def _draw_spread(axes: Axes, played: Practice) -> None:
    cents, seconds = played.spread.T
    edges = np.arange(-50 - BIN_CENTS / 2, 50 + BIN_CENTS, BIN_CENTS).tolist()
    axes.hist(cents, edges, weights=100 * seconds / seconds.sum(), color=INK, rwidth=0.85)
    axes.xaxis.set_major_formatter(ticker.StrMethodFormatter("{x:+.0f} ¢"))
    axes.set_ylabel("% of the time")


def _thinned(
    database: sqlite3.Connection, span: _Span, advance: Callable[[float], None]
) -> tuple[Floats, Floats, float, float]:
    """The points of the plots, and the seconds heard and pitched: one pass, a column at a time."""
    pitches, levels, heard, pitched = [], [], 0.0, 0.0
    for edges in pairwise(np.linspace(span.start, span.end, COLUMNS + 1).tolist()):
        if groups := database.execute(_BY_NOTE, edges).fetchall():
            pitches += [group[2:5] for group in groups if group[0]]
            count, time, _, _, low, mean, high, seconds, voiced = np.array(
                [g[1:] for g in groups], float
            ).T
            share = count / count.sum()
            levels.append((time @ share, low.min(), mean @ share, high.max()))
            heard, pitched = heard + seconds.sum(), pitched + voiced.sum()
        advance(1 / COLUMNS)
    return np.reshape(pitches, (-1, 3)), np.reshape(levels, (-1, 4)), heard, pitched


def _zone(span: _Span) -> str:
    ends = (datetime.fromtimestamp(time).astimezone() for time in np.linspace(*span[:2], 13))
    return " or ".join(dict.fromkeys(f"{end:%Z} (UTC{end.isoformat()[-6:]})" for end in ends))


def _channel_part(
    database: sqlite3.Connection, span: _Span, channel: int | None, advance: Callable[[float], None]
) -> dict[str, Any]:
    look_at_channel(database, channel)
    bounds = {"start": span.start, "end": span.end}
    pitches, levels, heard, pitched = _thinned(database, span, advance)
    notes, played = "FROM notes WHERE start >= :start AND start < :end", practice(database, bounds)
    longest = (
        "SELECT note, total(NOT continued), total(duration), total(cents * duration) / "
        f"total(duration) {notes} GROUP BY note ORDER BY 3 DESC LIMIT {LISTED}"
    )
    count = f"SELECT count(*) {notes} AND NOT continued"
    return {
        "channel": channel,
        "heard": heard,
        "pitched": pitched,
        "note_count": database.execute(count, bounds).fetchone()[0],
        "notes": database.execute(longest, bounds).fetchall(),
        "played": played,
        "days_plot": played.days and plot(_draw_days, played, inches=(8, 2)),
        "spread_plot": played.days and plot(_draw_spread, played, inches=(8, 2)),
        "pitch_plot": plot(_draw_pitch, span, pitches),
        "cents_plot": plot(_draw_cents, span, pitches, inches=(8, 2)),
        "level_plot": plot(_draw_level, span, levels, inches=(8, 2)),
    }


def write_report(
    database: sqlite3.Connection,
    path: Path,
    title: str,
    asked: tuple[float, float],
    advance: Callable[[float], None],
    only_channel: int | None = None,
) -> None:
    """Each channel has a part of its own. `advance` is told of each share of the work."""
    since, until = asked
    first, last = database.execute(
        "SELECT min(start), max(finish) FROM ("
        "SELECT min(time) AS start, NULL AS finish FROM frames UNION ALL "
        "SELECT NULL, time + duration FROM frames WHERE time = (SELECT max(time) FROM frames) "
        "UNION ALL SELECT min(start), max(start + duration) FROM gaps)"
    ).fetchone()
    if first is None or max(first, since) >= min(last, until):
        held = "is empty" if first is None else f"runs from {local(first)} to {local(last)}"
        raise StorageError(f"{title} has nothing in that span of time; it {held}")
    bounds = {"start": max(first, since), "end": min(last, until)}

    def rows(query: str) -> list[Any]:
        return database.execute(query, bounds).fetchall()

    def table(query: str, width: int) -> Floats:
        return np.array(rows(query), float).reshape(-1, width)

    gaps = table(f"SELECT start, max(duration) {_GAPS} GROUP BY {_COLUMN}", 2)
    span = _Span(bounds["start"], bounds["end"], gaps)
    channels = [only_channel] if only_channel else channels_in(database, span.start, span.end)
    page = report_page(
        "log_report.html",
        title=title,
        span=span,
        local=local,
        zone=_zone(span),
        spoken=spoken,
        parts=[
            _channel_part(database, span, channel, lambda share: advance(share / len(channels)))
            for channel in channels
        ],
        causes=rows(f"SELECT cause, count(*), total(duration) {_GAPS} GROUP BY 1 ORDER BY 3 DESC"),
        longest=rows(
            f"SELECT start, duration, cause, detail {_GAPS} ORDER BY 2 DESC LIMIT {LISTED}"
        ),
    )
    save_report(path, page)
