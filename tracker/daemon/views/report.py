"""One page about a span of a log: its tone, machine or room, its alerts, and its gaps."""

import base64
import sqlite3
from collections.abc import Callable
from contextlib import suppress
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np

from tracker.base.atomic import OWNER_ONLY
from tracker.base.errors import StorageError
from tracker.daemon.figures.kinds import Subject, subject_of
from tracker.daemon.figures.machine import machine_of
from tracker.daemon.figures.room import room_of
from tracker.daemon.figures.span import Span, envelope, samples_of
from tracker.daemon.figures.tone import tone_of
from tracker.daemon.log.clips import Clips
from tracker.daemon.log.past import ALERT_COLUMNS
from tracker.daemon.log.schema import (
    LONGEST_ROW,
    channel_condition,
    channels_in,
    fill_temporary,
    look_at,
)
from tracker.daemon.log.times import local, spoken
from tracker.daemon.views import plots
from tracker.daemon.views.alerts import in_words
from tracker.daemon.views.plots import Timeline, both_widths
from tracker.daemon.watches.limit import Alert
from tracker.ui.reports import report_page, save_report

LISTED = 12  # A table of notes or of gaps has at most this many rows.
# So many of the latest alerts are listed, with so much of their sound.
MOST_ALERTS, MOST_CLIP_BYTES = 100, 30e6

_GAPS = (
    "FROM (SELECT max(start, :start) AS start, cause, detail, "
    "min(start + duration, :end) - max(start, :start) AS duration "
    "FROM gaps WHERE start + duration >= :start AND start < :end)"
)
_ALERTS = "FROM alerts WHERE start + duration >= :start AND start < :end"
_ENDS = (
    "SELECT min(start), max(finish) FROM ("
    "SELECT min(time) AS start, NULL AS finish FROM frames UNION ALL "
    "SELECT NULL, time + duration FROM frames WHERE time = (SELECT max(time) FROM frames) "
    "UNION ALL SELECT min(start), max(start + duration) FROM gaps)"
)

Values = dict[str, Any]


def _zone(span: Span) -> str:
    ends = (datetime.fromtimestamp(time).astimezone() for time in np.linspace(*span, 13))
    return " or ".join(dict.fromkeys(f"{end:%Z} (UTC{end.isoformat()[-6:]})" for end in ends))


def _look_at_part(
    database: sqlite3.Connection, span: Span, subject: Subject, channel: int | None
) -> None:
    """Leave out other channels, other times, and runs that were logged for another kind."""
    fill_temporary(database, "others", ["since", "until"], subject.other_runs)
    for table, time in (("frames", "time"), ("notes", "start")):
        condition = f"{channel_condition(table, channel)} AND {time} + 0 >= {span.start!r}"
        if subject.other_runs:
            condition += (
                f" AND NOT EXISTS (SELECT 1 FROM others WHERE {time} >= since AND {time} < until)"
            )
        look_at(database, table, condition)
    look_at(database, "alerts", channel_condition("alerts", channel))
    look_at(
        database,
        "watches",
        f"{channel_condition('watches', channel)} AND time + duration > {span.start!r}",
    )


def _tone(
    database: sqlite3.Connection, timeline: Timeline, subject: Subject, channel: int | None
) -> Values:
    tone = tone_of(database, timeline.span, subject, channel)
    course = tone and both_widths(
        plots.draw_course, timeline, tone.course, "Hz", tone.limits, height=3
    )
    return {"tone": tone, "course": course}


def _machine(
    database: sqlite3.Connection, timeline: Timeline, subject: Subject, _: int | None
) -> Values:
    if not (room := subject.settings.get("log_peaks")):
        counts = samples_of(database, timeline.span, "json_array_length(peaks)")
        room = max((count for (count,) in counts), default=0)
    machine = machine_of(database, timeline.span, room, subject.settings.get("fmin", 10))
    has_peaks = any(column.peaks.size for column in machine.columns)
    return {
        "machine": machine,
        "picture": has_peaks
        and both_widths(plots.draw_lines, timeline, machine, height=4, right=0.65),
    }


def _room(database: sqlite3.Connection, timeline: Timeline, *_: Any) -> Values:
    room = room_of(database, timeline.span)
    if not room.played.days:
        return {"room": room}
    return {
        "room": room,
        "days": both_widths(plots.draw_days, room.played),
        "spread": both_widths(plots.draw_spread, room.played),
        "pitches": both_widths(plots.draw_notes, timeline, room.pitches, height=3),
        "cents": both_widths(plots.draw_course, timeline, room.cents, "cents from the note"),
    }


def _watches(database: sqlite3.Connection, timeline: Timeline, subject: Subject) -> list[Values]:
    """A tone's own plot already shows a watch of its pitch."""
    span, asked = timeline.span, {each["name"]: each for each in subject.settings.get("watch", ())}
    query = (
        "SELECT name, total(duration * present) / total(duration) FROM watches "
        "WHERE time >= ? AND time < ? GROUP BY name ORDER BY min(id)"
    )
    found = []
    for name, share in database.execute(
        query, (span.start - LONGEST_ROW["watches"], span.end)
    ).fetchall():
        watch = asked.get(name, {})
        if subject.kind == "tone" and watch and not watch["hz"]:
            continue
        hz = envelope(
            database, span, "watches", ("lowest_hz", "hz", "highest_hz"), "name = ?", name
        )
        db = envelope(database, span, "watches", 3 * ("level_db",), "name = ?", name)
        pictures = [
            both_widths(
                plots.draw_course,
                timeline,
                course,
                unit,
                (watch.get(f"low_{key}"), watch.get(f"high_{key}")),
                height=1.7,
            )
            for course, unit, key in ((hz, "Hz", "hz"), (db, "dBFS", "db"))
            if course.start.size
        ]
        found.append({"name": name, "share": share or 0, "hz": hz, "pictures": pictures})
    return found


def _alert_count(database: sqlite3.Connection, span: Span) -> int:
    return int(database.execute(f"SELECT count(*) {_ALERTS}", span._asdict()).fetchone()[0])


def _part(
    database: sqlite3.Connection, timeline: Timeline, subject: Subject, channel: int | None
) -> Values:
    _look_at_part(database, timeline.span, subject, channel)
    level = envelope(database, timeline.span, "frames", 3 * ("level_db",))
    own = {"tone": _tone, "machine": _machine, "room": _room}[subject.kind]
    return own(database, timeline, subject, channel) | {
        "channel": channel,
        "alert_count": _alert_count(database, timeline.span),
        "heard": level.seconds.sum(),
        "level": both_widths(plots.draw_course, timeline, level, "dBFS"),
        "watches": _watches(database, timeline, subject),
    }


def _alerts(
    database: sqlite3.Connection, span: Span, clips: Clips, channel: int | None
) -> tuple[list[Values], int]:
    """The latest, and how many there are."""
    look_at(database, "alerts", channel_condition("alerts", channel) if channel else "1")
    rows = database.execute(
        f"SELECT {ALERT_COLUMNS} {_ALERTS} ORDER BY start DESC LIMIT {MOST_ALERTS}", span._asdict()
    )
    listed, room = [], MOST_CLIP_BYTES
    for alert in map(Alert._make, rows):
        sound = None
        with suppress(OSError):
            if alert.clip and (size := clips.path(alert.clip).stat().st_size) <= room:
                sound = base64.b64encode(clips.path(alert.clip).read_bytes()).decode()
                room -= size
        listed.append({"alert": alert, "words": in_words(alert), "sound": sound})
    return listed, _alert_count(database, span)


def write_report(
    database: sqlite3.Connection,
    log: Path,
    path: Path,
    asked: tuple[float, float],
    advance: Callable[[float], None],
    *,
    channel: int | None = None,
    kind: str | None = None,
) -> None:
    """Each channel has a part of its own. `advance` is told of each share of the work."""
    first, last = database.execute(_ENDS).fetchone()
    if first is None or max(first, asked[0]) >= min(last, asked[1]):
        held = "is empty" if first is None else f"runs from {local(first)} to {local(last)}"
        raise StorageError(f"{log.name} has nothing in that span of time; it {held}")
    span = Span(max(first, asked[0]), min(last, asked[1]))

    def rows(query: str) -> list[Any]:
        return database.execute(query, span._asdict()).fetchall()

    by_column = f"GROUP BY CAST((start - :start) / {span.column_seconds!r} AS INTEGER)"
    timeline = Timeline(
        span, np.reshape(rows(f"SELECT start, max(duration) {_GAPS} {by_column}"), (-1, 2))
    )
    subject, parts = subject_of(database, span, kind), []
    for each in (channels := [channel] if channel else channels_in(database, *span)):
        parts.append(_part(database, timeline, subject, each))
        advance(1 / len(channels))
    alerts, alert_count = _alerts(database, span, Clips(log), channel)
    page = report_page(
        "log_report.html",
        title=log.name,
        span=span,
        subject=subject,
        local=local,
        zone=_zone(span),
        spoken=lambda seconds: spoken(seconds).replace(" ", "\N{NO-BREAK SPACE}"),
        parts=parts,
        listed=LISTED,
        alerts=alerts,
        alert_count=alert_count,
        causes=rows(f"SELECT cause, count(*), total(duration) {_GAPS} GROUP BY 1 ORDER BY 3 DESC"),
        longest=rows(
            f"SELECT start, duration, cause, detail {_GAPS} ORDER BY 2 DESC LIMIT {LISTED}"
        ),
    )
    save_report(path, page, OWNER_ONLY if any(each["sound"] for each in alerts) else 0o666)
