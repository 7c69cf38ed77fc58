"""A span of a log in columns of time, as a plot has them."""

import sqlite3
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from tracker.base.frame import Floats
from tracker.daemon.log.schema import LONGEST_ROW, TIME_COLUMNS

COLUMNS = 700


class Span(NamedTuple):
    start: float
    end: float

    @property
    def column_seconds(self) -> float:
        return (self.end - self.start) / COLUMNS

    def columns(self) -> list[tuple[float, float]]:
        """The first reaches back, for a row that began before the span."""
        edges = np.linspace(self.start, self.end, COLUMNS + 1).tolist()
        return list(pairwise([self.start - max(LONGEST_ROW.values()), *edges[1:]]))


class Envelope(NamedTuple):
    """A figure in each column that has any."""

    start: Floats
    end: Floats
    seconds: Floats
    low: Floats
    mean: Floats
    high: Floats

    @property
    def overall_mean(self) -> float:
        return float(np.average(self.mean, weights=self.seconds + 1e-9))


def envelope(
    database: sqlite3.Connection,
    span: Span,
    table: str,
    figures: tuple[str, str, str],
    condition: str = "1",
    *values: Any,
) -> Envelope:
    """`figures` names the columns that hold each row's lowest, mean and highest."""
    time, (low, mean, high) = TIME_COLUMNS.get(table, "start"), figures
    query = (
        f"SELECT min({time}), max({time} + duration), total(duration), min({low}), "
        f"total({mean} * duration) / total(duration), max({high}) FROM {table} "
        f"WHERE {time} >= ? AND {time} < ? AND {mean} NOT NULL AND {condition}"
    )
    rows = [database.execute(query, (*edges, *values)).fetchone() for edges in span.columns()]
    return Envelope(*np.array([row for row in rows if row[2]], float).reshape(-1, 6).T)


def samples_of(database: sqlite3.Connection, span: Span, columns: str) -> list[Any]:
    """Those columns of the first row of `frames` in each column of time."""
    query = f"SELECT {columns} FROM frames WHERE time >= ? AND time < ? ORDER BY time LIMIT 1"
    return [row for edges in span.columns() for row in database.execute(query, edges)]
