"""What a log holds, in each version. `docs/formats.md` describes it."""

import sqlite3
from collections.abc import Iterable, Sequence
from contextlib import closing
from functools import cache
from typing import NamedTuple

APPLICATION_ID = int.from_bytes(b"QIFT")
FORMAT_VERSION = 3

# Each script brings a log from the version before. A new log goes through them all.
_STEPS = {
    1: """
CREATE TABLE frames (
    id INTEGER PRIMARY KEY, time REAL NOT NULL, duration REAL NOT NULL,
    f0 REAL, note TEXT, cents REAL, voiced REAL NOT NULL, confidence REAL NOT NULL,
    level_db REAL NOT NULL, peaks TEXT NOT NULL
);
CREATE TABLE notes (
    id INTEGER PRIMARY KEY, start REAL NOT NULL, duration REAL NOT NULL,
    note TEXT NOT NULL, f0 REAL NOT NULL, cents REAL NOT NULL, steadiness REAL NOT NULL,
    level_db REAL NOT NULL, continued INTEGER NOT NULL
);
CREATE TABLE gaps (
    id INTEGER PRIMARY KEY, start REAL NOT NULL, duration REAL NOT NULL,
    cause TEXT NOT NULL, detail TEXT NOT NULL
);
CREATE TABLE runs (
    id INTEGER PRIMARY KEY, start REAL NOT NULL, duration REAL NOT NULL,
    clean INTEGER NOT NULL, version TEXT NOT NULL, a4 REAL NOT NULL
);
CREATE INDEX frames_by_time ON frames (time);
CREATE INDEX notes_by_start ON notes (start);
CREATE INDEX gaps_by_start ON gaps (start);
""",
    2: """
ALTER TABLE frames ADD COLUMN channel INTEGER;
ALTER TABLE notes ADD COLUMN channel INTEGER;
""",
    3: """
ALTER TABLE frames ADD COLUMN f0_uncertainty REAL;
ALTER TABLE runs ADD COLUMN settings TEXT;
CREATE TABLE watches (
    id INTEGER PRIMARY KEY, time REAL NOT NULL, duration REAL NOT NULL, name TEXT NOT NULL,
    hz REAL, lowest_hz REAL, highest_hz REAL, level_db REAL, present REAL NOT NULL,
    channel INTEGER, memory TEXT
);
CREATE TABLE alerts (
    id INTEGER PRIMARY KEY, start REAL NOT NULL, duration REAL NOT NULL, name TEXT NOT NULL,
    kind TEXT NOT NULL, threshold REAL, worst REAL, ended INTEGER NOT NULL, clip TEXT,
    channel INTEGER
);
CREATE INDEX watches_by_time ON watches (time);
CREATE INDEX alerts_by_start ON alerts (start);
CREATE INDEX gaps_by_end ON gaps (start + duration);
""",
}
_HEADER = f"PRAGMA auto_vacuum = INCREMENTAL; PRAGMA application_id = {APPLICATION_ID};"
SCHEMA = _HEADER + "".join(_STEPS.values()) + f"PRAGMA user_version = {FORMAT_VERSION};"

CHANNEL_TABLES = ("frames", "notes", "watches", "alerts")
TIME_COLUMNS = {"frames": "time", "notes": "start", "gaps": "start", "runs": "start"}
TIME_COLUMNS |= {"watches": "time", "alerts": "start"}
LONGEST_ROW = {"frames": 3600.0, "notes": 3600.0, "watches": 3600.0}  # Others can be of any length.
DEMO_MARK = "+demo"  # The `version` of a run ends in this if its sound was made up.


class Row(NamedTuple):
    """A row of any table. Writing one with the same id again replaces it."""

    table: str
    id: int
    start: float
    duration: float
    rest: tuple[object, ...]
    channel: int | None = None


def version_of(database: sqlite3.Connection) -> int:
    return int(database.execute("PRAGMA user_version").fetchone()[0])


def columns_of(database: sqlite3.Connection, table: str) -> list[str]:
    """None, if a log of this version has no such table."""
    return [entry[1] for entry in database.execute(f"PRAGMA main.table_info({table})")]


@cache
def current_columns(table: str) -> list[str]:
    with closing(sqlite3.connect(":memory:")) as database:
        database.executescript(SCHEMA)
        return columns_of(database, table)


def replace_rows(database: sqlite3.Connection, rows: Iterable[Row]) -> None:
    for table, *keys, rest, channel in rows:
        values = [*keys, *rest]
        if table in CHANNEL_TABLES:
            values.insert(current_columns(table).index("channel"), channel)
        database.execute(f"REPLACE INTO {table} VALUES ({', '.join('?' * len(values))})", values)


def look_at(database: sqlite3.Connection, table: str, condition: str = "1") -> None:
    """From now on, this connection sees only such rows of the table. It has today's columns,
    whatever the log's version."""
    has = columns_of(database, table)
    columns = ", ".join(
        each if each in has else f"NULL AS {each}" for each in current_columns(table)
    )
    rows = f"SELECT {columns} " + (f"FROM main.{table}" if has else "WHERE 0")
    database.execute(f"DROP VIEW IF EXISTS temp.{table}")
    database.execute(f"CREATE TEMP VIEW {table} AS SELECT * FROM ({rows}) WHERE {condition}")


def fill_temporary(
    database: sqlite3.Connection, table: str, columns: list[str], rows: Iterable[Sequence[object]]
) -> None:
    """Make a table that only this connection sees, in place of any earlier one."""
    database.executescript(
        f"DROP TABLE IF EXISTS temp.{table}; CREATE TEMP TABLE {table} ({', '.join(columns)})"
    )
    with database:
        database.executemany(f"INSERT INTO {table} VALUES ({', '.join('?' * len(columns))})", rows)


def channel_condition(table: str, channel: int | None) -> str:
    """An alert with no channel is about the input, and so belongs to every channel, as a gap
    does."""
    own = f"channel IS {int(channel) if channel else 'NULL'}" if table in CHANNEL_TABLES else "1"
    return f"({own} OR channel IS NULL)" if table == "alerts" else own


def channels_in(database: sqlite3.Connection, since: float, until: float) -> list[int | None]:
    """The channels that were logged in this span. None stands for rows that have none."""
    query = "SELECT DISTINCT channel FROM main.frames WHERE time >= ? AND time < ? ORDER BY 1"
    found = database.execute(query, (since, until)).fetchall() if version_of(database) > 1 else []
    return [channel for (channel,) in found] or [None]


def migrate(database: sqlite3.Connection) -> None:
    """Bring a log to the current version, in one transaction that rewrites no row."""
    if steps := "".join(_STEPS[each] for each in _STEPS if each > version_of(database)):
        database.executescript(
            f"BEGIN IMMEDIATE; {steps} PRAGMA user_version = {FORMAT_VERSION}; COMMIT;"
        )
