"""The three reports of a log."""

import re
import sqlite3
import time
from contextlib import closing
from datetime import datetime
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from benchmarks.daemon import hum, logs
from tests.helpers import posix, query, rows, run
from tracker.daemon.figures.span import Span
from tracker.daemon.log.file import reading
from tracker.daemon.views.plots import time_ticks
from tracker.daemon.views.report import write_report

STORED = Path(__file__).parents[1] / "stored"
START = 1_780_000_000


def report(log, **options):
    """Its words."""
    with reading(log) as database:
        write_report(
            database, log, page := log.with_suffix(".html"), (0, np.inf), lambda _: None, **options
        )
    return " ".join(
        re.sub(r"<style.*?</style>|<[^>]*>", " ", page.read_text("utf-8"), flags=re.DOTALL).split()
    )


def test_a_tone_from_its_sound_and_then_a_room_in_the_same_log(wav, tmp_path, rng):
    hz, log = np.interp(hum.TIME, [10, 20, 30, 40], [60, 59.6, 59.6, 60]), tmp_path / "log.db"
    run("daemon", wav(hum.hum(hz, 0.02, rng), rate=hum.RATE), "--config", "mains-hum", "--db", log)
    run("daemon", wav(0.1 * np.sin(np.arange(16_000) * 0.3456), rate=8000), "--db", log)
    words = report(log)
    figures = re.search(
        r"Mean (\S+) Hz Lowest (\S+) Hz ± .* Highest (\S+) Hz .* 60.2 Hz (\S+) s", words
    )
    assert [float(each) for each in figures.groups()[:3]] == pytest.approx(
        [hz.mean(), 59.6, 60], abs=0.006
    )
    assert float(figures[4]) == pytest.approx(20, abs=1.1)
    assert "mains-60 is under 59.8 Hz" in words
    assert not re.search("mains-50|cents|Playing", words)
    assert "logged for something else" in words
    assert " Notes 1 " in report(log, kind="room")


def test_an_old_log_of_hum_keeps_a_minutes_dip_and_loses_a_false_reading(tmp_path):
    hz = "iif(n = 5000, 55.2, iif(n IN (700, 701), 51, iif(n BETWEEN 9000 AND 9059, 49.5, 50)))"
    logs.made_up(log := tmp_path / "log.db", None, START, 86_400, hz=hz)
    words = report(log)
    assert f"Lowest 49.500 Hz {datetime.fromtimestamp(START + 9000)}" in words
    assert "Highest 50.000 Hz" in words
    assert "3.00 s of stray readings" in words


@pytest.mark.parametrize("config", ["machine", None])
def test_a_machines_lines_that_drift_come_and_go(tmp_path, config):
    others = "CASE WHEN n < 40000 THEN '[612, -30]' ELSE '[421, -30]' END"
    peaks = f"printf('[[24.6, -20], [49.2, -50], [%.2f, -40], %s]', 157 + n / 14400.0, {others})"
    logs.made_up(
        log := tmp_path / "log.db", config, START, 86_400, hz="24.6", peaks=peaks, seconds=10
    )
    words = report(log)
    assert "New lines 1 Lines gone 1" in words
    assert re.search(
        r"421.0 -30 New since .* 612.0 -30 Gone since .* 157.0 to 163.0 163.0 -40 100 %", words
    )


def test_a_change_of_speed_makes_no_line_new_or_gone(tmp_path):
    lines = ", ".join(f"{24.6 * k} * iif(n < 2000, 1, 0.92)" for k in range(1, 5))
    peaks = f"printf('[{'[%f, -30], ' * 4}[150, -50]]', {lines})"
    logs.made_up(log := tmp_path / "log.db", "machine", START, 4000, peaks=peaks, seconds=10)
    assert "New lines 0 Lines gone 0" in report(log)


def test_talk_is_in_no_figure_of_a_room(tmp_path):
    logs.made_up(log := tmp_path / "log.db", "practice-room", START, 600)
    played = [(START + n, 0.8, "A4", 440, 5, 2) for n in range(50)]
    talked = [(START + 300 + n / 4, 0.15, "B2", 123, -30, 25) for n in range(43)]
    with closing(sqlite3.connect(log)) as database, database:
        database.executemany(
            "INSERT INTO notes VALUES (NULL, ?, ?, ?, ?, ?, ?, -20, 0, NULL)", played + talked
        )
    words = report(log)
    assert "Playing time 49.80 s Notes 50 Middle note +5.0 cents" in words
    assert "B2" not in words


@pytest.mark.parametrize(("version", "kind"), [(1, "machine"), (2, "tone"), (3, None)])
def test_each_version_is_read_as_it_is_and_migrated_whole(tmp_path, wav, version, kind):
    with closing(sqlite3.connect(log := tmp_path / "log.db")) as database:
        database.executescript((STORED / f"log-{version}.sql").read_text())
    tables = [name for (name,) in query(log, "SELECT name FROM sqlite_schema WHERE type = 'table'")]
    before = {table: query(log, f"SELECT * FROM {table}") for table in tables}
    assert len(rows("export", log, "--table", "alerts", "--format", "jsonl")) == (version == 3)
    assert "Alerts" in report(log, kind=kind)
    run("daemon", wav(np.zeros(24_000), rate=8000), "--config", "machine", "--db", log, check=True)
    for table, old in before.items():
        assert [
            row[: len(old[0])] for row in query(log, f"SELECT * FROM {table}")[: len(old)]
        ] == old
    assert query(log, "SELECT count(*) > 0 FROM watches WHERE name = 'machine'") == [(1,)]


@posix
@pytest.mark.filterwarnings("error")
@given(
    st.sampled_from([1_774_746_000, 1_784_000_000, 1_792_890_000]),
    st.floats(0, 1),
    st.floats(-1, 8.5),
)
def test_a_plots_times_are_those_of_the_text_even_in_dublin(moment, share, digits):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("TZ", "IST-1GMT0,M10.5.0,M3.5.0/1")
        time.tzset()
        span = Span(moment - share * 10**digits, moment + (1 - share) * 10**digits)
        times, labels, _ = time_ticks(span, 9)
        walls = [datetime.fromtimestamp(each) for each in times]
    time.tzset()
    assert 0 < len(times) <= 9
    for wall, label in zip(walls, labels, strict=True):
        assert label in [f"{wall:{form}}" for form in ("%Y", "%b", "%d %b", "%H:%M", "%H:%M:%S")]
        assert ":" in label or (wall.hour, wall.minute) == (0, 0)
