"""`NoteTracker` and `Tuner` against the commands, and the settings that every interface takes."""

import math
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import tracker
from benchmarks import signals
from tests import pianos
from tests.helpers import eventually, rows
from tests.melody import NOTES, RATE, melody

EXAMPLES = Path(__file__).parents[2] / "examples"


def events_of(blocks, **options):
    notes = tracker.NoteTracker(RATE, **options)
    return [event for block in blocks for event in notes.push(block)] + notes.flush()


def test_each_note_is_on_then_off_then_told_as_the_command_tells_it(wav):
    events = events_of([melody()], a4=442)
    assert list(map(type, events)) == [tracker.NoteOn, tracker.NoteOff, tracker.Note] * 3
    printed = rows("track", wav(melody(), rate=RATE, subtype="FLOAT"), "--notes", "--a4", 442)
    for at, (start, end, _, midi), row in zip((0, 3, 6), NOTES, printed, strict=True):
        on, off, note = events[at : at + 3]
        assert on.midi == off.midi == note.midi == round(midi)
        assert (on.time, note.time, off.time) == pytest.approx((start, start, end), abs=0.04)
        assert {key: getattr(note, key) for key in row} == pytest.approx(row, abs=0.01)


@settings(max_examples=8)
@given(cuts=st.lists(st.integers(0, 79_000), max_size=30))
def test_any_split_gives_the_same_notes_and_readings(cuts):
    blocks, tuner = np.split(melody(), sorted(cuts)), tracker.Tuner(RATE)
    assert events_of(blocks) == events_of([melody()])
    readings = [reading for block in blocks for reading in tuner.push(block)]
    assert repr(readings) == repr(tracker.Tuner(RATE).push(melody()))


def test_lost_samples_end_the_note_and_move_time_on():
    notes, tone = tracker.NoteTracker(RATE), signals.sine(220, rate=RATE)
    assert (len(notes.push(tone)), notes.skip(0), len(notes.skip(RATE))) == (1, [], 2)
    assert notes.push(tone)[0].time == pytest.approx(2, abs=0.05)
    tuner = tracker.Tuner(RATE)
    tuner.skip(RATE)
    assert tuner.push(tone)[0].time == pytest.approx(1.02, abs=0.011)


def assert_same(readings, printed):
    assert len(readings) == len(printed)
    assert any(row["note"] for row in printed)
    for reading, row in zip(readings, printed, strict=True):
        assert len(reading.lines) == len(row.pop("lines"))
        values = {key: getattr(reading, key) for key in row}
        values = {
            k: None if isinstance(v, float) and math.isnan(v) else v for k, v in values.items()
        }
        assert values == pytest.approx(row, abs=0.006)


def test_the_tuner_reads_as_the_command_does_on_a_signal_longer_than_its_memory(wav, rng):
    sound = np.concatenate([signals.string(hz, 1e-4, rng, seconds=6) for hz in (82, 147.3, 196)])
    sound = np.column_stack([sound, 0.5 * sound])
    flags = "--instrument", "guitar", "--temperament", "just", "--a4", 441
    tuner = tracker.Tuner(signals.RATE, instrument="guitar", temperament="just", a4=441)
    assert_same(tuner.push(sound), rows("tune", wav(sound, subtype="FLOAT"), *flags))


def test_the_tuner_takes_a_pianos_curve_and_leaves_its_file_alone(profile, wav):
    sound, before = pianos.strike(84, pianos.FLAT), profile.read_bytes()
    readings = tracker.Tuner(signals.RATE, profile=profile).push(sound)
    assert_same(readings, rows("tune", wav(sound, subtype="FLOAT"), "--profile", profile))
    assert profile.read_bytes() == before


@pytest.mark.parametrize("options", [{"tone": True}, {"lookahead_seconds": 0.25}, {"a44": 1}])
def test_the_tuner_refuses_what_it_would_not_obey(options):
    with pytest.raises(tracker.SettingsError, match=next(iter(options))):
        tracker.Tuner(RATE, **options)


def test_every_interface_takes_a_config_and_its_arguments_win(tmp_path, rng):
    config, tone = tmp_path / "c.toml", signals.string(440, 1e-4, rng)
    config.write_text('a4 = 415.3\nhop_seconds = 0.02\nzero_padding = 4\ndb = "unused.db"\n')
    rate = signals.RATE
    frame = tracker.Analyzer(rate, config=config).push(tone)[-1]
    assert (frame.time, frame.fft_size >= 4 * frame.window_size) == (pytest.approx(0.98), True)
    assert tracker.analyze(tone, rate, config=config, bias_hz=1).notes()[0].note == "A#4"
    assert tracker.analyze(tone, rate, config=str(config), a4=440).notes()[0].note == "A4"
    assert tracker.NoteTracker(rate, config=config).push(tone)[0].midi == 70
    assert tracker.Tuner(rate, config=config).push(tone)[-1].note == "A#4"
    assert tracker.measure_inharmonicity(tone, rate, config=config).note == "A#4"
    assert tracker.Analyzer(rate, config="voice").push(tone)[-1].time < 0.8


def test_a_configs_channels_and_known_tone_are_obeyed(tmp_path, wav):
    (config := tmp_path / "c.toml").write_text("channels = [1, 2]\nknown_hz = 50\n")
    path = wav(np.column_stack([signals.sine(220), signals.sine(330)]))
    found = tracker.analyze_file(path, config=config)
    assert [found[n].notes()[0].note for n in (1, 2)] == ["A3", "E4"]
    tuner = tracker.Tuner(signals.RATE, config=config)
    assert (tuner.push(signals.sine(220)), tuner.flush()[-1].note) == ([], "A3")


def test_listen_takes_a_config(mic, tmp_path):
    (tmp_path / "c.toml").write_text("rate = 16000\nduration = 0.3\nhop_seconds = 0.1\n")
    program = "import tracker\nwith tracker.listen(config='c.toml') as it:\n"
    program += "    print(len([*it]), it.sample_rate)"
    options = {"env": mic.environment, "cwd": tmp_path, "text": True}
    assert subprocess.check_output([sys.executable, "-c", program], **options) == "2 16000\n"


def test_the_example_reproduces_both_tables(tmp_path):
    command = [sys.executable, EXAMPLES / "padding_tables.py", tmp_path / "a.png"]
    cells = [line.split() for line in subprocess.check_output(command, text=True).splitlines()[1:]]
    assert len(cells) == 28
    for _, table, row, _, _, bias, _ in cells:
        assert 0.4 < float(bias) / (float(row) if table == "4.3" else 1) < 1.25
    assert (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("name", "words"), [("callback_tuner", "A2 +7."), ("async_notes", "that was A2, +8 cents")]
)
def test_the_live_examples_hear_a_string(name, words, mic, wav, rng, tmp_path):
    path, out = wav(signals.string(110.5, 1e-5, rng, seconds=1.5, snr_db=50)), tmp_path / "out"
    command = [sys.executable, "-u", EXAMPLES / f"{name}.py"]
    with out.open("w") as file, subprocess.Popen(command, stdout=file, env=mic.environment) as run:
        try:
            eventually(lambda: mic.play(path).wait() == 0 and words in out.read_text())
        finally:
            run.kill()
