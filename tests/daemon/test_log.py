"""The daemon on files, and the commands that read its log."""

import csv
import os
import shutil
import sqlite3
import subprocess
import sys
import time
from contextlib import closing
from datetime import date
from pathlib import Path

import numpy as np
import pytest

from benchmarks import signals
from benchmarks.signals import RATE, sine
from tests.helpers import (
    fill_disk,
    need,
    posix,
    query,
    refusal,
    rows,
    run,
    started,
    untiled_seconds,
)
from tracker.base.settings.config import SHIPPED, load_config
from tracker.daemon.log.times import iso

VERSION_1 = Path(__file__).parents[1] / "stored" / "log-1.sql"


@pytest.fixture(scope="module")
def demo_log(tmp_path_factory):
    path = tmp_path_factory.mktemp("log") / "<b>demo.db"
    done = run("daemon", "--demo", "--db", path)
    assert "keeping everything; at about 13.8 MB a day, the disk has room for" in done.stderr
    return path


def table(path, name, *options):
    return rows("export", path, "--table", name, "--format", "jsonl", *options)


def test_notes_and_frames(demo_log):
    assert [note["note"] for note in table(demo_log, "notes")] == [
        "E2",
        "A2",
        "D3",
        "G3",
        "B3",
        "E4",
    ]
    whole_seconds = table(demo_log, "frames")[1:-1]
    assert {(frame["time"] % 1, frame["duration"]) for frame in whole_seconds} == {(0, 1)}
    a_string = max((f for f in whole_seconds if f["note"] == "A2"), key=lambda f: f["voiced"])
    assert [peak["hz"] for peak in a_string["peaks"]] == pytest.approx([110, 220, 330], abs=0.5)
    assert untiled_seconds(demo_log) == 0
    assert query(demo_log, "PRAGMA journal_mode") == [("wal",)]


def test_export_by_time(demo_log):
    start = table(demo_log, "notes")[2]["start"]
    done = run("export", demo_log, "--since", iso(start + 1), "--until", iso(start + 3))
    assert [row["note"] for row in csv.DictReader(done.stdout.splitlines())] == ["D3", "G3"]
    assert table(demo_log, "notes", "--until", "yesterday") == []
    assert "later than" in refusal("export", demo_log, "--since", "1h", "--until", "2h")
    day = date.fromtimestamp(start).isoformat()
    assert "D3" in run("export", demo_log, "--since", day, "--until", day).stdout
    assert "span is empty" in run("export", demo_log, "--since", "9:00", "--until", "9:00").stderr
    assert "has no notes in that span" in run("export", demo_log, "--until", "yesterday").stderr
    assert "it runs from" in refusal(
        "report", demo_log, "--until", "yesterday", cwd=demo_log.parent
    )


def test_report(demo_log, tmp_path):
    assert run("report", demo_log, "-o", tmp_path / "r.html", check=True).stderr == ""
    html = (tmp_path / "r.html").read_text(encoding="utf-8")
    assert "<h1>&lt;b&gt;demo.db</h1>" in html
    assert html.count('src="data:image/svg') == html.count("src=") == 5
    assert "not a web page" in refusal("report", demo_log, "-o", demo_log)
    assert "print that from a browser" in refusal("report", demo_log, "-o", tmp_path / "r.pdf")


@posix
def test_a_report_is_in_local_time(demo_log, tmp_path):
    run("report", demo_log, "-o", tmp_path / "r.html", env=os.environ | {"TZ": "IST-5:30"})
    html, (start,) = (tmp_path / "r.html").read_text(), query(demo_log, "SELECT start FROM runs")[0]
    assert f"{iso(start + 19_800)[:16].replace('T', ' ')}" in html
    assert "All times are local: IST (UTC+05:30)." in html


def test_every_frame_can_be_logged_and_exported(wav, tmp_path):
    run("daemon", wav(sine(440, 50)), "--db", tmp_path / "log.db", "--interval-seconds", 0)
    times = [frame["time"] for frame in table(tmp_path / "log.db", "frames")]
    assert np.diff(times) == pytest.approx([0.01] * 4996, abs=1e-5)


@pytest.mark.parametrize("hz", [49.987, 60.021])
@pytest.mark.parametrize("harmonics", [False, True])
def test_mains_hum_to_a_millihertz(wav, tmp_path, rng, hz, harmonics):
    tone = 0.1 * signals.hum(hz, 30 * RATE, rng) if harmonics else sine(hz, 30)
    path = wav(signals.with_noise(tone, 20, rng))
    run("daemon", path, "--config", "mains-hum", "--db", tmp_path / "log.db")
    found = [frame["f0"] for frame in table(tmp_path / "log.db", "frames")]
    assert len(found) >= 28
    assert found == pytest.approx([hz] * len(found), abs=0.001)


def test_a_log_of_version_1_opens_and_is_added_to(tmp_path, wav):
    with closing(sqlite3.connect(tmp_path / "old.db")) as database:
        database.executescript(VERSION_1.read_text())
    old = table(tmp_path / "old.db", "notes")
    assert [note["note"] for note in old] == ["E2", "A2"]
    assert query(tmp_path / "old.db", "PRAGMA user_version") == [(1,)]
    run("daemon", wav(sine(440, 1)), "--db", tmp_path / "old.db")
    assert table(tmp_path / "old.db", "notes")[:-1] == [note | {"channel": None} for note in old]
    assert "not running" in [gap["cause"] for gap in table(tmp_path / "old.db", "gaps")]
    assert untiled_seconds(tmp_path / "old.db") == 0


@pytest.mark.parametrize(
    ("kind", "words"),
    [("text", "not a tracker log"), ("other", "not a tracker log"), ("newer", "version 99")],
)
def test_what_is_not_our_log_is_refused_untouched(demo_log, tmp_path, kind, words):
    path = tmp_path / "x.db"
    if kind == "text":
        path.write_text("a diary")
    else:
        if kind == "newer":
            shutil.copy(demo_log, path)
        with closing(sqlite3.connect(path)) as database:
            database.executescript("CREATE TABLE more (x); PRAGMA user_version = 99")
    before = path.read_bytes()
    assert words in refusal("daemon", "--db", path)
    assert words in refusal("export", path)
    assert (path.read_bytes(), list(tmp_path.iterdir())) == (before, [path])


def test_the_unit_passes_systemds_check():
    need(shutil.which("systemd-analyze"), "systemd")
    command = ["systemd-analyze", "verify", SHIPPED / "tracker.service"]
    done = subprocess.run(command, capture_output=True, text=True)
    assert (done.returncode, "tracker.service" in done.stderr) == (0, False), done.stderr
    assert (SHIPPED / "tracker.service").read_text().count("=modprobe@snd.service") == 2


def test_no_shipped_config_sets_a_limit():
    keys = {key for path in SHIPPED.glob("*.toml") for key in load_config(str(path))}
    assert "log_peaks" in keys and not keys & {"keep_days", "max_megabytes"}


def test_the_demo_and_real_sound_never_share_a_log(demo_log, wav, tmp_path):
    real, made_up, tone = tmp_path / "real.db", shutil.copy(demo_log, tmp_path), wav(sine(440, 1))
    run("daemon", tone, "--db", real, check=True)
    before = real.read_bytes()
    assert "would add made-up notes" in refusal("daemon", "--demo", "--db", real)
    assert real.read_bytes() == before
    assert "holds the demo's" in refusal("daemon", tone, "--db", made_up)
    run("daemon", "--demo", "--duration", 1, "--db", made_up, check=True)
    assert [row["version"][-5:] for row in table(made_up, "runs")] == ["+demo"] * 2


def test_the_rows_of_files_and_pipes_follow_each_other(wav, tmp_path):
    log, first, second = tmp_path / "log.db", wav(sine(220, 30), "a.wav"), wav(sine(330, 25))
    run("daemon", first, "--db", log, check=True)
    assert "begin after the log's last" in run("daemon", second, "--db", log).stderr
    run("daemon", "-", "--db", log, input=first.read_bytes(), check=True)
    notes = table(log, "notes")
    assert [note["note"] for note in notes] == ["A3", "E4", "A3"]
    assert np.diff([note["start"] for note in notes]) == pytest.approx([30, 25], abs=0.05)
    assert untiled_seconds(log) == 0


def test_a_pipe_keeps_the_clocks_time_after_a_run_with_a_wrong_clock(wav, tmp_path):
    log, tone = tmp_path / "log.db", wav(sine(220, 1))
    run("daemon", tone, "--db", log, check=True)
    with closing(sqlite3.connect(log)) as database, database:
        database.execute("UPDATE frames SET time = time + 500 * 86400")
    assert b"is the clock right" in run("daemon", "-", "--db", log, input=tone.read_bytes()).stderr
    assert table(log, "notes")[-1]["start"] == pytest.approx(time.time(), abs=600)


@pytest.mark.parametrize("crashed", [False, True])
def test_a_log_on_a_full_disk_is_read(demo_log, small_disk, tmp_path, crashed):
    source = shutil.copy(demo_log, tmp_path / "source.db")
    with closing(sqlite3.connect(source)) as database:
        with database:
            database.execute("UPDATE notes SET note = 'B9' WHERE id = 1")
        if crashed:  # The change is only in the WAL.
            shutil.copy(f"{source}-wal", small_disk / "log.db-wal")
        else:
            database.execute("PRAGMA wal_checkpoint")
        log = shutil.copy(source, small_disk / "log.db")
    fill_disk(small_disk)
    for _ in range(2):
        assert [note["note"] for note in table(log, "notes")][:2] == ["B9", "A2"]
    run("report", log, cwd=tmp_path, check=True)
    assert "No space left" in refusal("report", log, cwd=small_disk)


@pytest.mark.skipif(sys.platform == "win32", reason="needs signals")
def test_it_stops_at_once_while_it_compiles(tmp_path):
    env = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    with started("daemon", "--demo", "--db", tmp_path / "a.db", env=env) as daemon:
        assert "compiling" in daemon.stderr.readline()
        daemon.terminate()
        assert (daemon.wait(60), daemon.stderr.read()) == (0, "")
    assert not list(tmp_path.glob("*/*.choose"))


def test_a_file_that_is_logged_ahead_of_the_clock_ages_no_row(wav, tmp_path):
    log, path = tmp_path / "a.db", wav(np.sin(0.3 * np.arange(8000 * 400)) / 2, rate=8000)
    assert run("daemon", path, "--db", log, "--keep-days", 200 / 86_400).returncode == 0
    assert query(log, "SELECT sum(duration) FROM frames")[0][0] == pytest.approx(400, abs=0.1)
