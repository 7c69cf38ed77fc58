import csv
import json
import os
import signal
import subprocess
import sys

import mido
import numpy as np
import pytest

import tracker
from benchmarks.processes import as_pcm
from benchmarks.signals import RATE, sine, steady, voice
from tests.helpers import eventually, posix, refusal, rows, run, started

KEYS = "time f0 note cents confidence level_db window_size fft_size peaks"


@pytest.fixture
def tone(wav):
    return wav(np.append(voice(steady(277.5, 0.5)), np.zeros(RATE // 4)), subtype="FLOAT")


def test_json_lines_in_a_pipe(tone):
    found = rows("track", tone, "--peaks", 2)
    assert list(found[30]) == KEYS.split()
    assert (found[30]["note"], found[30]["cents"]) == ("C#4", pytest.approx(1.9811, abs=0.002))
    assert [list(peak) for peak in found[30]["peaks"]] == [["id", "hz", "db", "phase"]] * 2
    assert [found[-1][key] for key in ("f0", "note", "cents")] == [None] * 3


def test_other_formats(tone):
    def lines(name):
        return run("track", tone, "--format", name, "--accidentals", "flats").stdout.splitlines()

    table = list(csv.DictReader(lines("csv")))
    assert (table[30]["note"], table[-1]["f0"], table[-1]["peak12_phase"]) == ("Db4", "", "")
    aubio = lines("aubio")
    assert aubio[30].startswith(("0.320000 277.500", "0.320000 277.499"))
    assert aubio[-1] == "0.730000 0.000000"
    assert lines("text")[31].split()[:3] == ["0.320", "Db4", "+1.98"]


def test_piped_wav_and_raw_pcm(tone):
    assert rows("track", "-", input=tone.read_bytes())[30]["note"] == "C#4"
    assert rows("track", "-", "--rate", RATE, input=as_pcm(sine(440)))[-1]["note"] == "A4"


def test_lines_come_out_while_the_pipe_is_still_open():
    with started("track", "-", "--rate", RATE, stdin=subprocess.PIPE, text=False) as process:
        process.stdin.write(as_pcm(sine(440, 0.05)))
        process.stdin.flush()
        assert json.loads(process.stdout.readline())["note"] == "A4"


def test_the_demo_as_notes(oscdump):
    found = rows("track", "--demo", "--notes")
    assert [note["note"] for note in found] == ["E2", "A2", "D3", "G3", "B3", "E4"]
    run("track", "--demo", "--notes", "--duration", 0.5, "--osc", oscdump.endpoint)
    assert [message[:2] for message in oscdump.messages("/tracker/note")] == [["ifffffi", "40"]]


def test_notes_are_announced_as_they_begin_and_saved_as_midi(oscdump, wav, tmp_path):
    notes = [0.5 * voice(steady(220, 0.5)), np.zeros(RATE // 4), 0.05 * voice(steady(330, 0.5))]
    path = wav(np.concatenate([np.zeros(RATE // 4), *notes]))
    run("track", path, "--notes", "--osc", oscdump.endpoint, "--midi", tmp_path / "a.mid")
    on, off = oscdump.messages("/tracker/note_on"), oscdump.messages("/tracker/note_off")
    assert [(m[0], m[1], round(float(m[2]))) for m in on] == [
        ("iff", "57", 220),
        ("iff", "64", 330),
    ]
    assert off == [["i", "57"], ["i", "64"]]
    played = [message for message in mido.MidiFile(tmp_path / "a.mid") if not message.is_meta]
    assert [(m.type, m.note) for m in played] == [
        (kind, key) for key in (57, 64) for kind in ("note_on", "note_off")
    ]
    assert [m.time for m in played] == pytest.approx([0.25, 0.5, 0.25, 0.5], abs=0.05)
    assert played[0].velocity - played[2].velocity == pytest.approx(42, abs=1)
    assert "not a MIDI file" in refusal("track", path, "--midi", path)


@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM", "SIGHUP"])
@posix
def test_a_note_is_released_and_saved_when_the_command_is_stopped(oscdump, wav, tmp_path, name):
    ending = signal.Signals[name]
    options = ("--notes", "--realtime", "--osc", oscdump.endpoint, "--midi", tmp_path / "a.mid")
    with started(
        "track",
        wav(sine(440, 30)),
        *options,
        preexec_fn=lambda: signal.signal(ending, signal.SIG_DFL),
    ) as process:
        eventually(lambda: len(oscdump.messages("/tracker/pitch")) > 30)
        process.send_signal(ending)
        assert process.wait(20) == 128 + ending
    assert oscdump.messages("/tracker/note_off") == [["i", "69"]]
    assert [m.note for m in mido.MidiFile(tmp_path / "a.mid") if m.type == "note_on"] == [69]


def test_a_pipe_that_windows_has_closed_is_a_clean_exit(tmp_path):
    program = """import errno, sys, tracker.cli as cli
def closed(*_): raise OSError(errno.EINVAL, "Invalid argument")
cli.tracker.invoke, sys.platform, sys.argv = closed, sys.argv[1], ["tracker", "devices"]
sys.exit(cli._run())"""
    commands = ([sys.executable, "-c", program, platform] for platform in ("win32", "linux"))
    assert [subprocess.run(command, capture_output=True).returncode for command in commands] == [
        0,
        1,
    ]


def test_slopes_are_added_without_moving_anything(wav, oscdump):
    glide = wav(voice(np.linspace(400, 600, RATE // 2), [1, 0.5]), subtype="FLOAT")
    options = ("track", glide, "--peaks", 3)
    peak = rows(*options, "--slopes", "--osc", oscdump.endpoint)[20]["peaks"][1]
    assert list(peak) == ["id", "hz", "db", "phase", "hz_per_second", "db_per_second"]
    assert peak["hz_per_second"] == pytest.approx(800, rel=0.03)
    types, *values = oscdump.messages("/tracker/slopes")[20]
    assert (types, int(values[3])) == ("iffiff", peak["id"])
    assert float(values[4]) == pytest.approx(peak["hz_per_second"], abs=0.01)
    plain, longer = (run(*options, "--format", "csv", *more).stdout for more in ([], ["--slopes"]))
    assert all(map(str.startswith, longer.splitlines(), plain.splitlines()))
    row = list(csv.DictReader(longer.splitlines()))[20]
    assert float(row["peak2_hz_per_second"]) == peak["hz_per_second"]
    assert row["peak3_db_per_second"] == ""


def test_osc(tone, oscdump):
    options = ("--osc", oscdump.endpoint, "--osc", "127.0.0.1:9", "--osc-prefix", "/left")
    done = run("track", tone, "--quiet", "--realtime", "--peaks", 2, *options)
    assert (done.returncode, done.stdout) == (0, "")
    pitch, peaks = oscdump.messages("/left/pitch"), oscdump.messages("/left/peaks")
    assert len(pitch) == len(peaks) == 72
    assert {message[0] for message in pitch} == {"iffff"}
    assert list(map(float, pitch[30][1:4])) == pytest.approx([1, 277.5, 61.02], abs=0.001)
    assert list(map(float, pitch[-1][1:])) == [0, 0, 0, 0, -120]
    assert (peaks[30][0], float(peaks[30][5])) == ("iffiff", pytest.approx(555, abs=0.01))


def test_flags_win_over_the_config(tone, tmp_path):
    (tmp_path / "a.toml").write_text("peaks = 1\nwindow_seconds = 0.1\nquiet = true")
    frame = rows("track", tone, "--config", tmp_path / "a.toml", "--peaks", 0, "--no-quiet")[9]
    assert (frame["peaks"], frame["window_size"]) == ([], 4800)


def test_a_file_shorter_than_a_frame(wav):
    assert rows("track", wav(sine(440, 0.01))) == []


@posix
def test_head_and_ctrl_c_end_cleanly():
    with started("track", "--demo") as process:
        process.stdout.readline()
        process.stdout.close()
        assert (process.wait(30), process.stderr.read()) == (0, "")
    with started("track", "--demo", "--realtime") as process:
        process.stdout.readline()
        process.send_signal(signal.SIGINT)
        assert (process.communicate(timeout=30)[1], process.returncode) == ("", 130)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("track missing.wav", "No such file"),
        ("track empty.wav", "is empty"),
        ("track words.wav", "no audio"),
        ("track .", "folder"),
        ("track --demo words.wav", "choose one"),
        ("track --demo --window-seconds 1e9", "0.002 to 10"),
        ("track --demo --osc localhost", "HOST:PORT"),
        ("track --demo --config nothing", "no config"),
        ("track --demo --windw hann", "--window"),
        ("tune --demo --temperament wreckmeister", "werckmeister3"),
        ("tune --demo --instrument piano", "tracker inharmonicity"),
        ("track --demo --fmax 4,500", "thousands"),
        ("trak", "trak"),
    ],
)
def test_bad_input(tmp_path, arguments, words):
    (tmp_path / "empty.wav").touch()
    (tmp_path / "words.wav").write_text("not a sound\n" * 100)
    assert words in refusal(*arguments.split(), cwd=tmp_path)


def test_without_portaudio(tone, tmp_path):
    (tmp_path / "sounddevice.py").write_text("raise OSError('PortAudio library not found')")
    env = os.environ | {"PYTHONPATH": str(tmp_path)}
    assert rows("track", tone, env=env)
    assert "libportaudio2" in refusal("track", env=env)


def test_help_loads_nothing_heavy():
    program = "import sys, tracker.cli; print({'numpy', 'numba', 'rich'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", program], text=True) == "set()\n"
    assert tracker.__version__ in run("--version").stdout


def test_padding_tables():
    lines = [line.split()[:4] for line in run("padding").stdout.splitlines()]
    assert ["hann", "250", "1.5", "1.011"] in lines
    assert ["blackman", "0.1", "1.8", "0.106"] in lines


def test_calibration(wav, rng):
    heard = wav(sine(1000 / 1.00008, 5) + 0.01 * rng.standard_normal(5 * RATE))
    (found,) = rows("calibrate", heard, "--reference", 1000)
    assert found["clock_ppm"] == pytest.approx(80, abs=0.1)
    corrected = rows("track", heard, "--clock-ppm", found["clock_ppm"])
    assert np.median([frame["f0"] for frame in corrected]) == pytest.approx(1000, abs=0.001)
    assert "no tone near 440" in refusal("calibrate", heard, "--reference", 440)
    assert "too far" in refusal("calibrate", heard, "--reference", 1010)
