"""The daemon on files, and the commands that read its log."""

import csv
import os
import shutil
import sqlite3
import subprocess
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest

from benchmarks import signals
from benchmarks.signals import RATE, sine
from tests.helpers import need, posix, query, refusal, rows, run, untiled_seconds
from tracker.log.times import iso
from tracker.settings.config import SHIPPED

VERSION_1 = Path(__file__).parents[1] / "stored" / "log-1.sql"


@pytest.fixture(scope="module")
def demo_log(tmp_path_factory):
    path = tmp_path_factory.mktemp("log") / "<b>demo.db"
    done = run("daemon", "--demo", "--db", path)
    assert "keeping 400 days, up to 2000 MB" in done.stderr
    assert "the size binds first, after about 144.7 days" in done.stderr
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
    assert "span is empty" in run("export", demo_log, "--since", "today", "--until", "today").stderr
    assert "has no notes in that span" in run("export", demo_log, "--until", "yesterday").stderr
    assert "it runs from" in refusal(
        "report", demo_log, "--until", "yesterday", cwd=demo_log.parent
    )


def test_report(demo_log, tmp_path):
    assert run("report", demo_log, "-o", tmp_path / "r.html").returncode == 0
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


def test_a_log_of_version_1_opens_and_is_added_to(tmp_path):
    with closing(sqlite3.connect(tmp_path / "old.db")) as database:
        database.executescript(VERSION_1.read_text())
    old = table(tmp_path / "old.db", "notes")
    assert [note["note"] for note in old] == ["E2", "A2"]
    run("daemon", "--demo", "--duration", 1, "--db", tmp_path / "old.db", "--keep-days", 0)
    assert table(tmp_path / "old.db", "notes")[:-1] == old
    assert "not running" in [gap["cause"] for gap in table(tmp_path / "old.db", "gaps")]
    assert untiled_seconds(tmp_path / "old.db") == 0


@pytest.mark.parametrize(
    ("kind", "words"),
    [("text", "not a tracker log"), ("other", "not a tracker log"), ("newer", "version 3")],
)
def test_what_is_not_our_log_is_refused_untouched(demo_log, tmp_path, kind, words):
    path = tmp_path / "x.db"
    if kind == "text":
        path.write_text("a diary")
    else:
        if kind == "newer":
            shutil.copy(demo_log, path)
        with closing(sqlite3.connect(path)) as database:
            database.executescript("CREATE TABLE more (x); PRAGMA user_version = 3")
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
