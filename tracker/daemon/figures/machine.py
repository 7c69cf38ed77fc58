"""A machine's lines over a span, from the peaks in the log."""

import json
import math
import sqlite3
from itertools import compress, pairwise
from statistics import median, median_high
from typing import NamedTuple

import numpy as np

from tracker.base.frame import Floats
from tracker.daemon.figures.span import Span

MOST_ROWS = 60  # So many rows of each column are read, evenly spread.
APART = 0.01  # Within a column, peaks that are this share apart are two lines.
MOVED = 0.03  # From one column to the next, a line moves by less than this share.
LEAST_HZ = 0.5  # Either allows at least this, as a low line is no more exact than a high one.
LEAST_SHARE = 0.5  # A line is in this share of a column's rows,
LEAST_COLUMNS = 2  # and in so many columns.
# It is new or gone if it is missing from the first share of the columns at one end, and is there
# for the second share of the rest.
EDGE, STEADY_SHARE = 0.05, 0.3
MARGIN_DB = 3.0  # It must also be this far over the weakest peak for which there was room.
FADED_DB = 20.0  # A peak this far under a line's usual level is noise where the line was.
SPEEDS = 0.4  # A change of speed moves the lines by less than this in their logarithm.


class Column(NamedTuple):
    start: float
    end: float
    peaks: Floats
    """A row of Hz and dB for each peak of the rows that were read."""
    lines: list[tuple[float, float]]
    floor_db: float
    """Anything weaker had no room in the log."""


class Sighting(NamedTuple):
    column: int
    hz: float
    db: float


class Line(NamedTuple):
    sightings: list[Sighting]
    level_db: float
    is_new: bool
    is_gone: bool

    @property
    def range_hz(self) -> tuple[float, float]:
        hz = [each.hz for each in self.sightings]
        return min(hz), max(hz)


class Machine(NamedTuple):
    columns: list[Column]
    lines: list[Line]


def _steady(peaks: Floats, rows: int) -> list[tuple[float, float]]:
    """The frequency and level of each cluster of peaks that most rows share."""
    hz, db = peaks[np.argsort(peaks[:, 0])].T
    edges = [
        0,
        *(1 + np.flatnonzero(np.diff(hz) > np.maximum(APART * hz[1:], LEAST_HZ))).tolist(),
        hz.size,
    ]
    return [
        (float(hz[(first + last) // 2]), float(np.sort(db[first:last])[(last - first) // 2]))
        for first, last in pairwise(edges)
        if last - first >= LEAST_SHARE * rows
    ]


def _columns(database: sqlite3.Connection, span: Span, room: int) -> list[Column]:
    query = "SELECT time, duration, peaks FROM frames WHERE time >= ? AND time < ? ORDER BY time"
    columns = []
    for edges in span.columns():
        if rows := database.execute(query, edges).fetchall():
            lists = [json.loads(row[2]) for row in rows[:: math.ceil(len(rows) / MOST_ROWS)]]
            peaks = np.array([peak for each in lists for peak in each], float).reshape(-1, 2)
            floor_db = median_high(
                min(db for _, db in each) if each and len(each) >= room else -math.inf
                for each in lists
            )
            lines = _steady(peaks, len(lists))
            columns.append(Column(rows[0][0], sum(rows[-1][:2]), peaks, lines, floor_db))
    return columns


def _linked(columns: list[Column]) -> list[list[Sighting]]:
    """Each of a column's lines continues the nearest earlier one, the closest pairs first."""
    tracks: list[list[Sighting]] = []
    for place, column in enumerate(columns):
        now = np.log([hz for hz, _ in column.lines])
        distances = abs(now[:, None] - np.log([track[-1].hz for track in tracks]))
        # One that was just heard comes before one from long ago.
        costs = distances + MOVED / 2 * np.array([track[-1].column < place - 1 for track in tracks])
        pairs = np.argwhere(distances < np.maximum(MOVED, LEAST_HZ / np.exp(now))[:, None])
        owners = dict[int, int]()
        for new, old in pairs[np.argsort(costs[*pairs.T])].tolist():
            if new not in owners and old not in owners.values():
                owners[new] = old
        for new, (hz, db) in enumerate(column.lines):
            if new not in owners:
                tracks.append([])
            tracks[owners.get(new, -1)].append(Sighting(place, hz, db))
    return tracks


def _edge(count: int) -> int:
    return max(round(EDGE * count), LEAST_COLUMNS)


def _line(track: list[Sighting], columns: list[Column]) -> Line:
    level_db = median(each.db for each in track)
    track = [each for each in track if each.db > level_db - FADED_DB]
    least = _edge(len(columns))

    def would_show(others: list[Column]) -> bool:
        """Whether it would have been logged in enough of these, had it been there."""
        roomy = sum(column.floor_db + MARGIN_DB < level_db for column in others)
        return roomy >= max(least, len(others) / 2)

    before, after = columns[: track[0].column], columns[track[-1].column + 1 :]
    came, went = would_show(before), would_show(after)
    # A sound that came and went, or is heard only now and then, is no change in the machine.
    is_steady = len(track) >= max(least, STEADY_SHARE * (track[-1].column - track[0].column))
    return Line(
        track,
        level_db,
        is_steady and came and len(after) < least,
        is_steady and went and len(before) < least,
    )


def _without_changes_of_speed(lines: list[Line], count: int) -> list[Line]:
    """A quick change of speed breaks every line. One that is there at both ends of the `count`
    columns, at the same place or moved as most others are, is neither new nor gone."""
    first = [line for line in lines if line.sightings[0].column < _edge(count)]
    last = [line for line in lines if line.sightings[-1].column >= count - _edge(count)]
    if not (first and last):
        return lines
    moves = np.log([line.sightings[-1].hz for line in last]) - np.log(
        [[line.sightings[0].hz] for line in first]
    )
    louder = np.subtract.outer(*([line.level_db for line in each] for each in (first, last)))
    may_match = (abs(moves) < SPEEDS) & (abs(louder) < FADED_DB / 2)
    votes = {move: np.sum(may_match & (abs(moves - move) < APART / 2)) for move in moves[may_match]}
    common = max(
        (move for move in votes if votes[move] >= max(3, len(first) / 2)),
        key=votes.__getitem__,
        default=0,
    )
    # One that wanders can be linked in two pieces, which then share some frequencies.
    (low, high), (later_low, later_high) = (
        np.array([line.range_hz for line in each]).T for each in (first, last)
    )
    overlap = (low[:, None] <= later_high) & (high[:, None] >= later_low)
    same = may_match & (overlap | (np.minimum(abs(moves), abs(moves - common)) < APART))
    stayed = [*compress(first, same.any(axis=1)), *compress(last, same.any(axis=0))]
    return [
        line._replace(is_new=False, is_gone=False) if line in stayed else line for line in lines
    ]


def machine_of(database: sqlite3.Connection, span: Span, room: int, lowest_hz: float) -> Machine:
    """A row of the log has `room` for so many peaks. Any under `lowest_hz` are rumble."""
    columns = _columns(database, span, room)
    least = min(max(LEAST_COLUMNS, EDGE * len(columns) / 2), len(columns))
    tracks = [
        track for track in _linked(columns) if len(track) >= least and track[0].hz >= lowest_hz
    ]
    lines = [_line(track, columns) for track in tracks]
    return Machine(columns, _without_changes_of_speed(lines, len(columns)))
