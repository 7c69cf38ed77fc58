"""Several channels, each tracked apart."""

import csv
import json
import signal
import sqlite3
import subprocess
import sys
import urllib.request
from contextlib import closing, suppress
from pathlib import Path

import mido
import numpy as np
import pytest
import soundfile

import tracker
from benchmarks import virtual_mic
from tests.helpers import eventually, need, posix, query, refusal, rows, run, started
from tests.melody import tone

KEYS, NAMES, RATE = (57, 64, 69), ["A3", "E4", "A4"], 16_000
STORED = Path(__file__).parents[1] / "stored"


@pytest.fixture(scope="module")
def trio(tmp_path_factory):
    """Three players, in a file with a damaged stretch."""
    path, hiss = tmp_path_factory.mktemp("trio") / "trio.flac", np.random.default_rng(0)
    sound = np.column_stack([tone(key, 4, RATE) for key in KEYS])
    soundfile.write(path, sound + hiss.normal(0, 0.003, sound.shape), RATE)
    data = bytearray(path.read_bytes())
    data[len(data) // 2 : len(data) // 2 + 9000] = bytes(9000)
    path.write_bytes(data)
    return path


def test_each_channel_has_the_frames_that_it_has_alone(trio):
    found = rows("track", trio, "--channels", "1,3")
    assert [row["channel"] for row in found] == [1, 3] * (len(found) // 2)
    assert [row["time"] for row in found] == sorted(row["time"] for row in found)
    for place, channel in enumerate((1, 3)):
        alone = rows("track", trio, "--channel", channel)
        assert found[place::2] == [row | {"channel": channel} for row in alone]


def test_notes_osc_and_midi_tell_the_channels_apart(trio, oscdump, tmp_path):
    outputs = "--osc", oscdump.endpoint, "--midi", tmp_path / "a.mid", "--format", "csv"
    header, *lines = run("track", trio, "--channels", "all", "--notes", *outputs).stdout.split()
    assert header.endswith(",continued,channel")
    assert {(line.split(",")[2], line[-1]) for line in lines[-3:]} == set(
        zip(NAMES, "123", strict=True)
    )
    assert oscdump.messages("/tracker/pitch") == []
    for channel, key in enumerate(KEYS, 1):
        ons, offs = (oscdump.messages(f"/tracker/{channel}/note_{end}") for end in ("on", "off"))
        assert [words[1] for words in ons] == [words[1] for words in offs]
        assert len(ons) >= 2 and ons[0][1] == str(key)  # The gap ends one.
    struck = {(m.channel, m.note) for m in mido.MidiFile(tmp_path / "a.mid") if m.type == "note_on"}
    assert struck == set(enumerate(KEYS, 1))


@pytest.mark.parametrize("command", ["track", "daemon --db log.db"])
def test_a_channel_that_is_not_there_is_a_clear_error(trio, command, tmp_path):
    said = refusal(*command.split(), trio, "--channels", "2,4", cwd=tmp_path)
    assert "has no channel 4; choose from 1 to 3" in said
    assert "choose one" in refusal(
        *command.split(), trio, "--channels", 1, "--channel", 1, cwd=tmp_path
    )


def test_a_source_with_one_channel_says_so():
    assert "no channel 2; it has only one" in refusal("track", "--demo", "--channels", "1,2")


def test_a_daemon_refuses_channels_that_its_device_lacks_but_outlives_a_reload_to_them(
    mic, tmp_path
):
    log, config = tmp_path / "log.db", tmp_path / "room.toml"
    done = run("daemon", "--db", log, "--channels", "1,64", env=mic.environment)
    assert (done.returncode, "has no channel 64; choose from 1 to" in done.stderr) == (1, True)
    config.write_text("channels = [1, 2]")
    with started("daemon", "--db", log, "--config", config, env=mic.environment) as daemon:
        eventually(lambda: "listening to" in daemon.stderr.readline())
        for channels, said in (("[1, 64]", "(trying again)"), ("[2]", "the device is back")):
            config.write_text(f"channels = {channels}")
            daemon.send_signal(signal.SIGHUP)
            eventually(lambda said=said: said in daemon.stderr.readline())


def test_channels_that_are_given_replace_the_one_in_a_config(trio, tmp_path):
    (config := tmp_path / "one.toml").write_text("channel = 1")
    rows = run("track", trio, "--config", config, "--channels", "3,2", "--format", "aubio").stdout
    assert {row.split()[-1] for row in rows.splitlines()} == {"2", "3"}
    assert list(tracker.analyze_file(trio, config=config, channels=np.array([3, 2]))) == [2, 3]


def test_a_batch_and_python_give_each_channel(trio, tmp_path):
    formats = "--to", "csv,midi,labels,wav"
    assert run("analyze", trio, "-o", tmp_path, "--channels", "all", *formats).returncode == 0
    assert [(tmp_path / f"trio.ch{n}.txt").read_text().split()[-1] for n in (1, 2, 3)] == NAMES
    with (tmp_path / "summary.csv").open() as file:
        summary = [(row["channel"], row["median_note"]) for row in csv.DictReader(file)]
    assert summary == list(zip("123", NAMES, strict=True))
    bent = {m.channel for m in mido.MidiFile(tmp_path / "trio.mid") if m.type == "pitchwheel"}
    assert bent == {1, 2, 3}
    results = tracker.analyze_file(trio, channels=[2, 3])
    np.testing.assert_array_equal(results[3].f0, tracker.analyze_file(trio, channel=3).f0)
    results[2].save(tmp_path / "second.csv")
    lines = (tmp_path / "trio.csv").read_text().split()
    assert (tmp_path / "second.csv").read_text().split() == [lines[0], *lines[2::3]]
    parts = (
        soundfile.read(tmp_path / f"trio.ch2.{end}.wav")[0] for end in ("resynthesis", "residual")
    )
    assert sum(parts) == pytest.approx(results[2].samples, abs=1e-6)
    assert "1 already done" in run("analyze", trio, "-o", tmp_path, "--channels", "all").stderr


def restored(name, folder):
    with closing(sqlite3.connect(folder / "log.db")) as database:
        database.executescript((STORED / name).read_text())
    return folder / "log.db"


def test_an_old_log_is_migrated_whole(trio, tmp_path):
    log = restored("log-1.sql", tmp_path)
    before = {table: query(log, f"SELECT * FROM {table}") for table in ("frames", "notes")}
    assert query(log, "PRAGMA user_version") == [(1,)]
    assert "without --channels" in refusal("export", log, "--channel", 1)
    run("daemon", trio, "--db", log, "--channels", "all", check=True)
    assert query(log, "PRAGMA user_version") == [(3,)]
    for table, added in (("frames", (None, None)), ("notes", (None,))):
        kept = query(log, f"SELECT * FROM {table} WHERE channel IS NULL")
        assert kept == [row + added for row in before[table]]
    spans = [
        query(log, f"SELECT time, duration FROM frames WHERE channel = {n}") for n in (1, 2, 3)
    ]
    assert spans[0] == spans[1] == spans[2]
    assert query(log, "SELECT count(*) FROM gaps WHERE cause = 'samples lost'") == [(1,)]
    notes = rows("export", log, "--format", "jsonl", "--channel", 2)
    assert (notes[0]["note"], {row["channel"] for row in notes}) == ("E4", {2})
    run("daemon", trio, "--db", log, check=True)
    assert query(log, "SELECT channel FROM frames ORDER BY id DESC LIMIT 1") == [(None,)]


def test_the_second_version_is_exported_and_reported_by_channel(tmp_path):
    log, page = restored("log-2.sql", tmp_path), tmp_path / "page.html"
    header, *lines = run("export", log).stdout.split()
    assert (header.split(",")[-1], sorted(line[-1] for line in lines)) == ("channel", ["1", "2"])
    run("report", log, "-o", page, check=True)
    _, first, second = page.read_text("utf-8").split('<h1 class="part">Channel ')
    assert (">A3<" in first, ">E4<" in first, ">E4<" in second) == (True, False, True)
    assert "choose from 1, 2" in refusal("report", log, "-o", page, "--channel", 3)


@posix
def test_eight_live_channels_reach_the_log_the_metrics_and_python(
    tmp_path_factory, tmp_path, wav, port
):
    need(virtual_mic.is_available(), virtual_mic.PACKAGES)
    keys, log = range(57, 65), tmp_path / "log.db"
    path = wav(np.tile(np.column_stack([tone(key, 5) for key in keys]), (12, 1)), rate=8000)
    listed = "--channels", "1,2,3,4,5,6,7,8"

    def pitches():
        with (
            suppress(OSError),
            urllib.request.urlopen(f"http://127.0.0.1:{port}/metrics") as answer,
        ):
            lines = answer.read().decode().split("\n")
            hz = [float(line.split()[1]) for line in lines if line.startswith("tracker_pitch_hz{")]
            return list(np.rint(69 + 12 * np.log2(np.divide(hz, 440))))

    with virtual_mic.VirtualMic(tmp_path_factory.mktemp("mic"), 8) as mic:
        mic.play(path)
        with started("daemon", "--db", log, *listed, "--metrics", port, env=mic.environment):
            eventually(lambda: pitches() == list(keys))
            mic.unplug()
            eventually(lambda: query(log, "SELECT * FROM gaps WHERE cause = 'device lost'"))
            mic.plug()
            mic.play(path)
            eventually(lambda: pitches() == list(keys))
            back = "(SELECT max(start) FROM gaps)"
            later = f"SELECT count(DISTINCT channel) FROM frames WHERE time > {back}"
            eventually(lambda: query(log, later) == [(8,)])
        assert query(log, "SELECT count(*) FROM gaps WHERE cause = 'device lost'") == [(1,)]
        program = (
            "import json, tracker\n"
            "with tracker.listen(channels=range(1, 9), duration=1) as frames:\n"
            "    print(json.dumps([(f.channel, f.f0, len(f.peaks)) for f in frames][-8:]))"
        )
        said = subprocess.check_output([sys.executable, "-c", program], env=mic.environment)
    channels, hz, peaks = np.transpose(json.loads(said))
    assert list(channels) == list(range(1, 9)) and peaks.all()
    assert 69 + 12 * np.log2(hz / 440) == pytest.approx(keys, abs=0.1)
