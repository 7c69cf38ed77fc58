"""What differs between systems. `.ci/platforms/` runs these on Windows and on ARM too."""

import csv
import json
import sys

import numpy as np
import pytest

from benchmarks.signals import steady, voice
from tests.helpers import query, rows, run
from tests.pianos import strike
from tracker.cli.arguments import expanded


def test_wildcards_and_the_home_folder(tmp_path, monkeypatch):
    for name in ("b.flac", "a [1].flac", "c.wav"):
        (tmp_path / name).touch()
    monkeypatch.chdir(tmp_path)
    for name in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(name, "home")
    assert expanded(["*.flac", "a [1].*", "*.mp3"]) == [
        "a [1].flac",
        "b.flac",
        "a [1].flac",
        "*.mp3",
    ]
    assert expanded(["--name", "*", "~/p.json", "~5"]) == ["--name", "*", "home/p.json", "~5"]


def test_a_japanese_name_comes_whole_through_a_pipe(wav, tmp_path):
    wav(strike(57, 0), "take.flac").rename(tmp_path / "ピアノ.flac")
    given = "*.flac" if sys.platform == "win32" else "ピアノ.flac"  # Elsewhere a shell expands it.
    done = run("inharmonicity", given, "--format", "csv", cwd=tmp_path, encoding="utf-8")
    (row,) = csv.DictReader(done.stdout.splitlines())
    assert (row["source"], row["note"]) == ("ピアノ.flac", "A3")


def test_a_note_is_tracked_tuned_and_logged(wav, tmp_path):
    path = wav(voice(steady(196.5, 2), [1, 0.5, 0.3]))
    assert np.median([row["f0"] for row in rows("track", path)[20:]]) == pytest.approx(
        196.5, abs=1e-3
    )
    assert rows("tune", path)[100]["cents"] == pytest.approx(4.43, abs=0.02)
    assert run("daemon", path, "--db", tmp_path / "log.db").returncode == 0
    assert query(tmp_path / "log.db", "SELECT note FROM notes") == [("G3",)]
    exported = run("export", tmp_path / "log.db", "--format", "jsonl")
    assert json.loads(exported.stdout)["f0"] == pytest.approx(196.5, abs=0.01)
    assert run("report", tmp_path / "log.db", cwd=tmp_path).stdout == "log.html\n"
