import re
import sqlite3
import tempfile
from contextlib import closing
from pathlib import Path, PureWindowsPath

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.helpers import as_user, eventually, fill_disk, posix, query, untiled_seconds
from tracker.daemon.log.clips import Clips, clip_name
from tracker.daemon.log.file import address, claimed, reading
from tracker.daemon.log.retention import DAY, Pruner, Retention
from tracker.daemon.log.schema import SCHEMA, Row
from tracker.daemon.log.writer import LogWriter


@pytest.fixture
def path(tmp_path):
    with claimed(tmp_path / "log.db"):
        yield tmp_path / "log.db"


def put_frames(writer, starts, duration=1):
    rest = (440.0, "A4", 0.0, 1.0, 1.0, -20.0, "[[440.0,-20.0]]", None)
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


def pruned_after(database, start, hours, days):
    """Log so many hours, prune, and return the times that are left."""
    row = "INSERT INTO frames VALUES (NULL, ?, 3600, NULL, NULL, NULL, 0, 0, 0, '[]', NULL, NULL)"
    database.executemany(row, [(start + 3600 * hour,) for hour in range(hours)])
    while Pruner(Clips(Path("none.db"))).prune(database, Retention(days), start + 3600 * hours):
        pass
    return {time for (time,) in database.execute("SELECT time FROM frames")}


@given(
    days=st.sampled_from([1, 7, 30]),
    hours=st.integers(1, 1000),
    wrong_days=st.sampled_from([-9000, -2, 2, 31, 500]),
    starts=st.integers(1, 3),
)
def test_a_wrong_clock_deletes_no_row_early_and_holds_none_for_ever(
    days, hours, wrong_days, starts
):
    with closing(sqlite3.connect(":memory:")) as database:
        database.executescript(SCHEMA)
        now = 20_000 * DAY + 3600 * hours
        logged = pruned_after(database, 20_000 * DAY, hours, days)
        for _ in range(starts):
            left = pruned_after(database, now + wrong_days * DAY, 1, days)
            now += 3600
            assert {time for time in logged if time + 3600 >= now - days * DAY} <= left
        assert not logged & pruned_after(database, now, 24 * days + starts + 1, days)


@pytest.mark.parametrize("days", [(200, 0, 1, 500), (500, 0, 1000), (450, 0, 500)])
def test_rows_of_an_earlier_wrong_date_do_not_make_a_later_one_believed(days):
    with closing(sqlite3.connect(":memory:")) as database:
        database.executescript(SCHEMA)
        for day in days:
            left = pruned_after(database, DAY * (20_000 + day), 1, days=90)
    assert 20_000 * DAY in left


def test_a_logger_that_runs_once_a_week_still_keeps_to_its_limit():
    with closing(sqlite3.connect(":memory:")) as database:
        database.executescript(SCHEMA)
        for week in range(20):
            left = pruned_after(database, 7 * DAY * week, 1, days=30)
    assert sorted(left) == [7 * DAY * week for week in range(14, 20)]


@posix
def test_without_a_limit_nothing_is_deleted(path):
    writer = LogWriter(path, Retention())
    put_frames(writer, range(-DAY, 3000 * DAY, DAY), DAY)
    assert writer.close()
    assert query(path, "SELECT count(*) FROM frames") == [(3001,)]


def test_at_the_reserve_a_gap_stands_in_for_the_rows_that_wait(small_disk):
    with claimed(path := small_disk / "log.db"):
        writer = LogWriter(path, Retention(), backlog=100)
        put_frames(writer, range(10))
        eventually(lambda: not writer.waiting)
        ballast = fill_disk(small_disk, leaving=700_000)
        put_frames(writer, range(10, 500))
        eventually(lambda: query(path, "SELECT 1 FROM gaps WHERE start = 10"))
        ballast.unlink()
        eventually(lambda: not writer.waiting)
        assert writer.close()
    assert query(path, "SELECT start, duration FROM gaps") == [(110, 390)]
    assert untiled_seconds(path) == 0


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
        assert database.execute("PRAGMA user_version").fetchone() == (3,)


def test_under_a_size_limit_clips_go_first_and_under_an_age_limit_with_their_alerts(path):
    writer, names = LogWriter(path, Retention(0, 0.5)), [clip_name(0, n) for n in (9, 10, 11)]
    for name in names:
        writer.clips.write(name, np.random.default_rng(0).uniform(-1, 1, 60_000), 8000)
    (mine := writer.clips.folder / "mine.flac").write_bytes(bytes(10**6))
    writer.put([Row("alerts", 1, 0, 1, ("a", "missing", None, None, True, names[2]))], 0)
    put_frames(writer, range(0, 3 * DAY, 600), 600)
    assert writer.close()
    assert (list(writer.clips.sizes()), mine.exists()) == (names[1:], True)
    assert query(path, "SELECT min(time) FROM frames") == [(0,)]
    writer = LogWriter(path, Retention(1, 0))
    put_frames(writer, [3 * DAY])
    assert writer.close()
    assert list(writer.clips.sizes()) == names[1:2]
