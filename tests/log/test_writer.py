import re
import sqlite3
import tempfile
from contextlib import closing
from pathlib import Path, PureWindowsPath

import pytest

from tests.helpers import as_user, eventually, posix, query, untiled_seconds
from tracker.log.retention import DAY, Retention
from tracker.log.schema import Row, address, claimed, reading
from tracker.log.writer import LogWriter


@pytest.fixture
def path(tmp_path):
    with claimed(tmp_path / "log.db"):
        yield tmp_path / "log.db"


def put_frames(writer, starts, duration=1):
    rest = (440.0, "A4", 0.0, 1.0, 1.0, -20.0, "[[440.0,-20.0]]")
    for start in starts:
        writer.put(
            [Row("frames", writer.next_id("frames"), start, duration, rest)], start + duration
        )


def test_behind_a_lock_memory_is_bounded_and_what_was_dropped_is_a_gap(path):
    writer = LogWriter(path, Retention(0, 0), backlog=100)
    with closing(sqlite3.connect(path)) as other:
        other.execute("BEGIN IMMEDIATE")
        put_frames(writer, range(50))
        eventually(lambda: writer.failing)
        put_frames(writer, range(50, 5000))
        assert writer.waiting == 101
    eventually(lambda: not writer.waiting)
    put_frames(writer, range(5000, 5010))
    assert writer.close()
    assert query(path, "SELECT start, duration, cause FROM gaps") == [
        (100, 4900, "database locked")
    ]
    assert untiled_seconds(path) == 0


def test_retention_by_age(path):
    writer = LogWriter(path, Retention(2, 0))
    put_frames(writer, range(0, 10 * DAY, 600), 600)
    assert writer.close()
    assert query(path, "SELECT min(time), max(time) FROM frames") == [
        (8 * DAY - 600, 10 * DAY - 600)
    ]


@posix  # Windows has no local time for the first day of 1970.
def test_retention_by_size(path, caplog):
    caplog.set_level("INFO")
    writer = LogWriter(path, Retention(0, 0.5))
    for start in range(0, 30_000, 1000):
        put_frames(writer, range(start, start + 1000))
        eventually(lambda: not writer.waiting)
    assert writer.close()
    assert 0.35e6 < path.stat().st_size < 0.55e6
    assert query(path, "SELECT max(time) FROM frames") == [(29_999,)]
    removed = re.findall(r"removed (\d+) rows from before .* to keep within 0.5 MB", caplog.text)
    assert len(removed) == 2
    assert sum(map(int, removed)) == 30_000 - query(path, "SELECT count(*) FROM frames")[0][0]
    assert untiled_seconds(path) == 0


@pytest.mark.parametrize(("mode", "ours"), [(0o777, True), (0o1777, True), (0o777, False)])
def test_another_users_read_does_not_block_the_next_start(mode, ours):
    def log_a_row(start):
        with as_user(60_001), claimed(path):
            writer = LogWriter(path, Retention(0, 0))
            put_frames(writer, [start])
            assert writer.close()

    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "log.db")
        path.parent.chmod(mode)
        log_a_row(0)
        with as_user(60_002), reading(path) if ours else closing(sqlite3.connect(path)) as database:
            assert database.execute("SELECT count(*) FROM frames").fetchone() == (1,)
        assert Path(f"{path}-shm").exists() != ours
        log_a_row(1)
        assert query(path, "SELECT count(*) FROM frames") == [(2,)]


def test_a_log_on_a_windows_share_has_an_address_that_sqlite_takes(path):
    assert (
        address(PureWindowsPath(r"\\nas\logs\a b.db"), "mode=ro")
        == "file:////nas/logs/a%20b.db?mode=ro"
    )
    assert address(PureWindowsPath(r"C:\a.db"), "mode=ro") == "file:///C:/a.db?mode=ro"
    with closing(sqlite3.connect(f"file:///{path}?mode=ro", uri=True)) as database:
        assert database.execute("PRAGMA user_version").fetchone() == (1,)
