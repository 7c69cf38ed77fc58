import csv
import json
import os
import shutil
import signal
import subprocess
from pathlib import Path

import numpy as np
import pytest
import soundfile
from scipy.signal import resample_poly

from benchmarks import signals
from benchmarks.signals import usual_stiffness
from tests.helpers import need, posix, refusal, rows, run, started
from tracker.music.notes import midi_to_hz
from tracker.piano.profile.document import load_profile

VERSION_1 = Path(__file__).parents[1] / "stored" / "profile-1.json"


@pytest.fixture
def strike(rng):
    def make(key, seconds=1.2, scale=1):
        return signals.string(
            midi_to_hz(key), scale * usual_stiffness(key), rng, seconds=seconds, snr_db=50
        )

    return make


def test_a_folder_with_a_bad_file(wav, strike, tmp_path):
    wav(strike(40), "a.wav")
    (tmp_path / "b.wav").write_text("not a sound")
    wav(np.zeros(48_000), "c.wav")
    wav(strike(64), "d.flac")
    (tmp_path / "notes.txt").write_text("skipped")
    done = run("inharmonicity", tmp_path)
    found = [json.loads(line) for line in done.stdout.splitlines()]
    assert [row["B"] for row in found] == pytest.approx(
        [usual_stiffness(40), usual_stiffness(64)], rel=0.01
    )
    assert done.returncode == 1
    assert ["b.wav" in line or "c.wav" in line for line in done.stderr.splitlines()] == [True, True]


def test_each_real_piano_file_is_one_measurement_of_its_key(recordings):
    paths = sorted((recordings / "notes").glob("piano_*"))
    found = rows("inharmonicity", *paths)
    assert [row["midi"] for row in found] == [int(path.stem.split("_")[-1]) for path in paths]


def test_a_folder_is_measured_in_the_order_in_which_people_count(wav, strike, tmp_path):
    for key in (102, 21, 60):
        wav(strike(key), f"key {key}.wav")
    assert [row["midi"] for row in rows("inharmonicity", tmp_path)] == [21, 60, 102]


def test_real_keys_in_one_long_recording_are_all_found(recordings, wav):
    paths = sorted((recordings / "notes").glob("piano_kawai_*"), key=lambda p: int(p.stem[12:]))
    takes = [soundfile.read(path) for path in paths]
    found = rows("inharmonicity", wav(np.concatenate([x for x, _ in takes]), rate=takes[0][1]))
    assert [row["midi"] for row in found] == [int(path.stem[12:]) for path in paths]


@pytest.mark.parametrize("piano", ["kawai", "steinway", "salamander"])
def test_another_key_is_not_stored_as_the_one_that_was_named(recordings, piano):
    paths = sorted((recordings / "notes").glob(f"piano_{piano}_*"))
    done = run("inharmonicity", *paths, "--note", "A2")
    sources = [json.loads(line)["source"] for line in done.stdout.splitlines()]
    assert sources == [str(path) for path in paths if path.stem.endswith("_45")]
    assert done.returncode == 1


def test_two_pianos_are_not_merged(wav, strike, tmp_path):
    profile, path = tmp_path / "p.json", wav(strike(60))
    rows("inharmonicity", path, "--save", profile, "--name", "Hall")
    before = profile.read_bytes()
    assert "profile of 'Hall'" in refusal(
        "inharmonicity", path, "--save", profile, "--name", "Club"
    )
    assert profile.read_bytes() == before
    rows("profile", profile, "--rename", "Club")
    assert rows("inharmonicity", path, "--save", profile, "--name", "club")


def test_a_curve_from_one_key_comes_with_a_caution(tmp_path):
    done = run("stretch", VERSION_1, "--report", tmp_path / "p.html")
    assert done.stderr.count("a rough guess, from only 1 measured key;") == 1
    assert "a rough guess" in (tmp_path / "p.html").read_text(encoding="utf-8")
    assert "would be a web page" in refusal("stretch", VERSION_1, "--report", tmp_path / "p.pdf")


def test_no_measurement_is_lost_to_a_replacement_a_removal_or_an_undo(wav, strike, tmp_path):
    def listed():
        entries = rows("profile", profile, "--format", "jsonl")
        return [
            (round(e["B"] / usual_stiffness(96), 1), e["status"], bool(e["date"])) for e in entries
        ]

    profile = Path(shutil.copy(VERSION_1, tmp_path))
    rows("inharmonicity", wav(strike(96, scale=1.2)), "--save", profile)
    assert listed() == [(1.2, "current", True), (1, "replaced", False)]
    rows("profile", profile, "--remove", "c7")
    assert listed() == [(1.2, "removed", True), (1, "replaced", False)]
    assert "has no C7" in refusal("profile", profile, "--remove", "c7")
    for _ in range(2):
        rows("profile", profile, "--undo")
    assert listed()[:2] == [(1, "current", False), (1.2, "undone", True)]
    assert json.loads(profile.read_text())["notes"] == json.loads(VERSION_1.read_text())["notes"]
    assert "no change to undo" in refusal("profile", profile, "--undo")


def test_one_note_shows_its_partials(wav, strike):
    ascii_only = os.environ | {"PYTHONIOENCODING": "ascii"}
    done = run("inharmonicity", wav(strike(45)), "--format", "text", env=ascii_only)
    lines = done.stdout.splitlines()
    assert lines[1].split()[:2] == ["A2", "110.000"]
    assert lines[4].split()[:2] == ["1", "110.000"]


def test_successive_notes_into_a_profile_a_stretch_and_a_report(wav, strike, tmp_path, oscdump):
    profile, page, name = tmp_path / "p.json", tmp_path / "p.html", "<script>$x$ & Söhne"
    keys = [24, 36, 48, 60, 60, 72]
    long = wav(np.concatenate([strike(key, scale=1 + i / 100) for i, key in enumerate(keys)]))
    found = rows(
        "inharmonicity", long, "--save", profile, "--name", name, "--osc", oscdump.endpoint
    )
    assert [row["midi"] for row in found] == keys
    assert [int(message[1]) for message in oscdump.messages("/tracker/inharmonicity")] == keys

    wav(strike(84), "=cmd.wav")
    options = ("--save", profile, "--report", page, "--format", "csv")
    done = run("inharmonicity", "=cmd.wav", *options, cwd=tmp_path)
    assert next(csv.DictReader(done.stdout.splitlines()))["source"] == "'=cmd.wav"
    stored = load_profile(profile)
    assert (stored.name, list(stored.notes)) == (name, [24, 36, 48, 60, 72, 84])
    assert found[4]["B"] == stored.notes[60].B
    html = page.read_text(encoding="utf-8")
    assert "<script" not in html
    assert "&lt;script&gt;$x$ &amp; Söhne" in html
    assert html.count('src="data:image/svg') == html.count("src=") == 8

    table = list(csv.DictReader(run("stretch", profile, "--format", "csv").stdout.splitlines()))
    assert (len(table), table[48]["note"], float(table[48]["target_hz"])) == (88, "A4", 440)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("my thesis", "not a profile (it is not JSON from line 1, column 1)"),
        ('{"notes": []}', "not a profile"),
        ('{"format": "tracker-profile", "version": 5}', "upgrade"),
        ('{"format": "tracker-profile", "version": 1, "notes": [{}]}', "damaged"),
    ],
)
def test_what_is_not_a_profile_is_never_overwritten(wav, strike, tmp_path, text, words):
    (tmp_path / "x.json").write_text(text)
    assert words in refusal("inharmonicity", wav(strike(60)), "--save", tmp_path / "x.json")
    assert (tmp_path / "x.json").read_text() == text


def test_a_report_never_replaces_a_recording(wav, strike):
    path = wav(strike(60))
    assert "not a web page" in refusal("inharmonicity", path, "--report", path)


def test_live_each_note_is_saved_as_it_is_struck(mic, wav, strike, tmp_path):
    profile = tmp_path / "p.json"
    with started("inharmonicity", "--save", profile, env=mic.environment) as process:
        assert "listening" in process.stderr.readline()
        mic.play(wav(np.concatenate([np.zeros(72_000), strike(45), strike(57)])))
        assert [json.loads(process.stdout.readline())["note"] for _ in range(2)] == ["A2", "A3"]
        mic.play(wav(signals.voice(signals.steady(110)), "someone hums.wav"))
        assert "no stiffness" in process.stderr.readline()
        saved = load_profile(profile).notes
        assert list(saved) == [45, 57]
        assert saved[45].B > 1e-4
        process.send_signal(signal.SIGINT)
        assert process.wait(20) == 0


@pytest.mark.parametrize("piped", [False, True])
def test_recorded_song_changes_no_key_and_a_recorded_strike_does(wav, strike, tmp_path, piped):
    def measure(samples, *flags):
        path = wav(samples)
        heard = {"input": path.read_bytes()} if piped else {}
        return run("inharmonicity", "-" if piped else path, *flags, **heard)

    profile = tmp_path / "p.json"
    sung = signals.voice(220 * 2 ** (8 * np.sin(30 * signals.times(2)) / 1200))
    assert measure(strike(45), "--save", profile).returncode == 0
    before = profile.read_bytes()
    assert "not a struck string" in str(measure(sung, "--save", profile).stderr)
    assert profile.read_bytes() == before
    assert json.loads(measure(sung).stdout)["note"] == "A3"


def test_real_talk_in_files_changes_no_key(recordings, tmp_path):
    profile = Path(shutil.copy(VERSION_1, tmp_path))
    done = run("inharmonicity", recordings / "field" / "speech", "--save", profile)
    assert (done.returncode, done.stdout, profile.read_bytes()) == (1, "", VERSION_1.read_bytes())


def test_live_talk_changes_nothing_and_a_strike_gets_in_over_it(mic, wav, strike, tmp_path):
    need(shutil.which("espeak-ng"), "espeak-ng")
    words = "Now, how long have you owned it? Oh, years and years. We may well move it soon."
    subprocess.run(["espeak-ng", "-s", "120", "-w", tmp_path / "talk.wav", words], check=True)
    talk, rate = soundfile.read(tmp_path / "talk.wav")
    talk = resample_poly(talk, signals.RATE, rate)
    key = np.append(np.zeros(signals.RATE), strike(52, seconds=2.5))
    profile = tmp_path / "p.json"
    with started("inharmonicity", "--save", profile, env=mic.environment) as process:
        assert "listening" in process.stderr.readline()
        mic.play(wav(np.concatenate([0.5 * talk, key + 0.1 * talk[: key.size], np.zeros(48_000)])))
        assert json.loads(process.stdout.readline())["note"] == "E3"
    assert list(load_profile(profile).notes) == [52]


@posix
def test_an_escape_code_in_a_name_stays_text_on_a_terminal(wav, tmp_path, rng):
    import pty

    path = wav(signals.string(110, 2e-4, rng), "a\x1b]0;owned\x07\x9b2J.wav")
    saved = tmp_path / "p.json"
    for command in (("inharmonicity", path, "--save", saved), ("profile", saved)):
        ours, theirs = pty.openpty()
        run(*command, "--format", "csv", capture_output=False, stdout=theirs, check=True)
        shown = os.read(ours, 1 << 16).decode()
        os.close(ours), os.close(theirs)
        assert "a?]0;owned??2J.wav" in shown
