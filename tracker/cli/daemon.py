import logging
import math
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from tracker.base import ending
from tracker.base.errors import SettingsError
from tracker.base.replacing import check_report
from tracker.base.settings.commands import DaemonSettings
from tracker.cli.options import PATH, chosen_source, gather, settings_options, source_options

if TYPE_CHECKING:
    from sqlite3 import Connection

log = logging.getLogger(__name__)

_WHEN = "such as 2026-03-01, 20 Dec 14:30, 2h or monday"

log_argument = click.argument("db", type=PATH)
since_option = click.option("--since", metavar="TIME", help=f"Start there, {_WHEN}.")
until_option = click.option("--until", metavar="TIME", help="End there.")

channel_option = click.option(
    "--channel", type=click.IntRange(1, 64), metavar="N", help="Only this one of several channels."
)


def _check_channel(
    database: "Connection", db: Path, channel: int | None, span: tuple[float, float]
) -> None:
    """Only the span is searched, since a year's log takes half a minute."""
    from tracker.daemon.log.schema import channels_in

    query, start = "SELECT 1 FROM frames WHERE time >= ? AND time < ?", span[0] - 600
    if (
        not channel
        or database.execute(f"{query} AND channel = ?", (start, span[1], channel)).fetchone()
    ):
        return
    if database.execute(query, span).fetchone():
        listed = ", ".join(map(str, filter(None, channels_in(database, *span))))
        remedy = f"choose from {listed}" if listed else "it was logged without --channels"
        when = " in that span" if any(map(math.isfinite, span)) else ""
        raise SettingsError(f"{db} has no channel {channel}{when}; {remedy}")


def _span(since: str | None, until: str | None) -> tuple[float, float]:
    from tracker.daemon.log.times import parse_end, parse_time

    start = -math.inf if since is None else parse_time(since)
    end = math.inf if until is None else parse_time(until)
    if start > end:
        raise SettingsError(f"--since {since} is later than --until {until}; swap them")
    if start == end and until and (end := parse_end(until)) == start:
        log.warning("the span is empty; give a later --until")
    return start, end


@click.command(short_help="Log pitch, notes and gaps to SQLite, unattended.")
@source_options
@settings_options(DaemonSettings)
def daemon(source: str | None, demo: bool, **flags: Any) -> None:
    """Log what the microphone hears until stopped. SIGHUP reloads the config.

    Given a SOURCE (a file, or - for a pipe), it logs that as if it began now, or after the log's
    last row if that is later, and ends with it.
    """
    from tracker.daemon.signals import Requests

    def load() -> DaemonSettings:
        return DaemonSettings.pick(gather(flags))

    requests, settings = Requests(), load()
    if not settings.log.db:
        raise SettingsError("no log was named; give --db FILE, or db in the config")
    watched, given = bool(settings.web.web), source or demo
    with ExitStack() as stack:
        stack.enter_context(suppress(ending.Interrupted))
        opened = None
        if given:
            opened = chosen_source(
                source, demo, settings.input, watched=watched, channels=settings.apart.channels
            )
            stack.enter_context(opened)
        stack.enter_context(ending.deferring())
        from tracker.daemon.run import run_daemon

        run_daemon(opened, settings, load, requests)
    ending.accept()


@click.command(short_help="Print a table of a log.")
@log_argument
@click.option(
    "--table",
    type=click.Choice(["notes", "frames", "gaps", "runs", "watches", "alerts"]),
    default="notes",
    show_default=True,
)
@click.option(
    "--format", "name", type=click.Choice(["csv", "jsonl"]), default="csv", show_default=True
)
@since_option
@until_option
@channel_option
def export(
    db: Path, table: str, name: str, since: str | None, until: str | None, channel: int | None
) -> None:
    """Print a table of the log DB, which may be in use. Times with no zone are local."""
    from tracker.daemon.log.file import reading
    from tracker.daemon.log.schema import channel_condition, look_at
    from tracker.daemon.views.export import export_lines
    from tracker.io.sinks.lines import LineWriter

    span, count = _span(since, until), 0
    with reading(db) as database:
        _check_channel(database, db, channel, span)
        if channel:
            look_at(database, table, channel_condition(table, channel))
        for lines in export_lines(database, table, name, *span):
            LineWriter().write(lines)
            count += len(lines)
    if count == (name == "csv") and span[0] < span[1] and (since or until):
        log.warning("%s has no %s in that span of time", db, table)


@click.command(short_help="Write a page about a log's tone, machine or room.")
@log_argument
@click.option("--output", "-o", type=PATH, metavar="FILE.html", help="Default: DB's name, here.")
@since_option
@until_option
@channel_option
@click.option(
    "--kind",
    type=click.Choice(["tone", "machine", "room"]),
    help="Default: what the log's settings suggest.",
)
def report(
    db: Path,
    output: Path | None,
    since: str | None,
    until: str | None,
    channel: int | None,
    kind: str | None,
) -> None:
    """Write one self-contained page about the log DB, with its alerts and its gaps."""
    from tracker.daemon.log.file import reading
    from tracker.io.sinks.lines import LineWriter
    from tracker.io.sinks.progress import progress_bar

    span, page = _span(since, until), output or Path(f"{db.stem}.html")
    check_report(page)
    with reading(db) as database, progress_bar(db.name, 1) as advance:
        from tracker.daemon.views.report import write_report

        _check_channel(database, db, channel, span)
        write_report(database, db, page, span, advance, channel=channel, kind=kind)
    LineWriter().write([str(page)])
