"""A profile under real commands that run at the same time, or are cut off from it."""

import json
import os
import re
import shutil
import subprocess
from contextlib import ExitStack, contextmanager
from pathlib import Path

import numpy as np
import pytest

from benchmarks.processes import as_pcm
from benchmarks.signals import RATE
from tests.helpers import eventually, refusal, rows, run, started
from tests.pianos import FLAT, strike
from tracker.music.notes import midi_to_hz
from tracker.piano.profile.document import load_profile


def test_three_surveys_at_once_lose_nothing_and_share_a_visit(wav, tmp_path):
    keys, path = range(48, 78), tmp_path / "p.json"
    with ExitStack() as stack:
        takes = (np.concatenate([strike(k, 0, seconds=1) for k in keys[n::3]]) for n in range(3))
        files = [wav(take, f"{n}.wav") for n, take in enumerate(takes)]
        writers = [stack.enter_context(started("inharmonicity", f, "--save", path)) for f in files]
        assert [len(each.communicate()[0].splitlines()) for each in writers] == [10, 10, 10]
    (visit,) = load_profile(path).visits
    assert list(load_profile(path).notes) == list(visit.found) == list(keys)


@contextmanager
def tuner(*flags, out, **options):
    """A tuner on a pipe, and a function that plays to it and returns the last row with a note."""
    arguments = ("tune", "-", "--rate", RATE, *flags)
    with (
        out.open("w") as file,
        started(*arguments, stdin=subprocess.PIPE, stdout=file, **options) as process,
    ):
        played = 0.0

        def printed():
            return [json.loads(line) for line in out.read_text().split("\n")[:-1]]

        def play(samples):
            nonlocal played
            process.stdin.buffer.write(as_pcm(samples))
            process.stdin.flush()
            played += len(samples) / RATE
            eventually(lambda: any(row["time"] > played - 0.2 for row in printed()[-1:]))
            return [row for row in printed() if row["note"]][-1]

        yield process, play


@pytest.mark.parametrize("flag", ["--save", "--profile"])
def test_a_target_from_another_terminal_reaches_a_key_that_was_done(profile, tmp_path, flag):
    curve = {row["midi"]: row["cents"] for row in rows("stretch", profile, "--format", "jsonl")}
    with tuner(flag, profile, "--note", "C4", out=tmp_path / "rows") as (_, play):
        assert play(strike(60, FLAT, curve[60], 3))["in_tune"]
        assert run("profile", profile, "--by-ear", "C4=9").returncode == 0
        wanted = pytest.approx(midi_to_hz(60.09), abs=1e-3)
        eventually(lambda: play(strike(60, 0, seconds=0.6))["target_hz"] == wanted)


def test_a_tuner_goes_on_without_its_folder_and_leaves_a_rescue_copy(profile, tmp_path):
    (stick := tmp_path / "stick").mkdir()
    homes = dict.fromkeys(("XDG_DATA_HOME", "HOME"), str(tmp_path / "data"))
    flags = ("--save", shutil.move(profile, stick))
    with tuner(*flags, out=tmp_path / "rows", env=os.environ | homes) as (process, play):
        play(strike(60, FLAT))
        stick.rename(tmp_path / "away")
        play(strike(61, FLAT))
        assert play(strike(62, FLAT))["note"] == "D4"
        errors = process.communicate()[1]
    assert (process.returncode, "NOT SAVED" in errors) == (1, True)
    copy = Path(re.search(r"is in (.*-rescued-.*json)", errors)[1])
    assert {60, 61, 62} <= load_profile(copy).visits[0].found.keys()


def test_undo_and_redo_say_what_they_did(profile):
    before = rows("stretch", profile, "--format", "jsonl")
    run("profile", profile, "--remove", "C4", "--remove", "A4", "--by-ear", "C4=2")
    words = "back the removal of C4 and A4, and the target by ear for C4\n"
    assert f"took {words}" in run("profile", profile, "--undo").stderr
    assert rows("stretch", profile, "--format", "jsonl") == before
    assert f"put {words}" in run("profile", profile, "--redo").stderr
    assert (len(load_profile(profile).notes), load_profile(profile).by_ear) == (4, {60: 2})
    listed = rows("profile", profile, "--format", "jsonl")
    assert [row["status"] for row in listed if row["note"] == "C4"] == ["removed"]
    assert "one at a time" in refusal("profile", profile, "--undo", "--redo")


def test_a_removal_and_a_target_stay_with_their_keys_when_those_are_renamed(wav, tmp_path):
    path, flat = tmp_path / "p.json", [strike(key, -100, seconds=1) for key in range(55, 61)]
    rows("inharmonicity", wav(np.concatenate(flat)), "--save", path)
    run("profile", path, "--remove", "A3", "--by-ear", "G3=2")
    done = run("inharmonicity", wav(strike(69, -100)), "--first", "A4", "--save", path)
    assert "renames 5 earlier keys: F#3 is now G3" in done.stderr
    profile = load_profile(path)
    assert list(profile.notes) == list(profile.visits[0].found) == [55, 56, 57, 59, 60, 69]
    assert profile.by_ear == {56: 2}


def test_a_profile_keeps_its_scale_and_mapping(profile, wav, tmp_path):
    scale, mapping = tmp_path / "my.scl", tmp_path / "my.kbm"
    scale.write_text("mine\n12\n" + "".join(f"{100 * n + n % 4}.0\n" for n in range(1, 13)))
    mapping.write_text("12\n0\n127\n62\n69\n440.0\n12\n" + "\n".join(map(str, range(12))))
    files = ("--temperament", scale, "--kbm", mapping)
    curve = rows("stretch", profile, *files, "--format", "jsonl")
    assert curve != rows("stretch", profile, "--format", "jsonl")
    rows("tune", wav(strike(60, FLAT, curve[39]["cents"], 3)), "--save", profile, *files)
    curve = rows("stretch", profile, "--format", "jsonl")
    done = load_profile(profile).visits[0].done
    scale.unlink()
    mapping.rename(moved := tmp_path / "moved.kbm")
    assert rows("stretch", profile, "--format", "jsonl", "--report", tmp_path / "p.html") == curve
    assert "my, my.kbm" in (tmp_path / "p.html").read_text(encoding="utf-8")
    rows("tune", wav(strike(69, FLAT, 0, 3)), "--save", profile, "--kbm", moved)
    later = load_profile(profile).visits[0].done
    assert later[69].tuned_to == later[60].tuned_to == done[60].tuned_to


def test_a_users_key_in_a_target_by_ear_outlives_a_new_target(profile):
    run("profile", profile, "--by-ear", "A2=1")
    document = json.loads(profile.read_text())
    document["by_ear"][0]["mine"] = 1
    profile.write_text(json.dumps(document))
    run("profile", profile, "--by-ear", "A2=2")
    assert json.loads(profile.read_text())["by_ear"] == [{"midi": 45, "cents": 2, "mine": 1}]
