"""A log's rows as lines, a batch at a time."""

import json
import sqlite3
from collections.abc import Iterator
from typing import Any

from tracker.daemon.log.schema import LONGEST_ROW, TIME_COLUMNS, columns_of, current_columns
from tracker.daemon.log.times import iso
from tracker.io.sinks.rows import csv_line, json_line

BATCH = 2000  # Each batch is its own read, so that a slow pipe cannot make the daemon's WAL grow.


def _rows(
    database: sqlite3.Connection, table: str, since: float, until: float
) -> Iterator[list[tuple[Any, ...]]]:
    """The rows that overlap the span, in order of time."""
    column = TIME_COLUMNS[table]
    query = (
        f"SELECT * FROM {table} WHERE ({column}, id) > (:time, :id) AND {column} < :until "
        f"AND ({column} + duration > :since OR {column} >= :since) "
        f"ORDER BY {column}, id LIMIT {BATCH}"
    )
    place = {"time": since - LONGEST_ROW.get(table, 1e18), "id": 0, "since": since, "until": until}
    while rows := database.execute(query, place).fetchall():
        yield rows
        place["id"], place["time"] = rows[-1][:2]


def export_lines(
    database: sqlite3.Connection, table: str, name: str, since: float, until: float
) -> Iterator[list[str]]:
    """The table in the format called `name`, with each row's start also as text, under `utc`."""
    columns = (columns_of(database, table) or current_columns(table))[1:]

    def line(row: tuple[Any, ...]) -> str:
        values = {"utc": iso(row[1]), **dict(zip(columns, row[1:], strict=False))}
        for flag in values.keys() & {"continued", "clean", "ended"}:
            values[flag] = bool(values[flag])
        if name == "csv":
            return csv_line(values.values())
        if "peaks" in values:
            values["peaks"] = [{"hz": hz, "db": db} for hz, db in json.loads(values["peaks"])]
        for key in values.keys() & {"settings", "memory"}:
            values[key] = values[key] and json.loads(values[key])
        return json_line(values)

    if name == "csv":
        yield [csv_line(["utc", *columns])]
    for rows in _rows(database, table, since, until):
        yield [line(row) for row in rows]
