"""`analyze_file`, and what an `Analysis` can become."""

import pickle
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import soundfile
from matplotlib.figure import Figure

import tracker
from tests.helpers import reader
from tests.melody import NAMES, RATE, melody, tone
from tracker.base.settings import SUFFIXES

MANUAL = (Path(__file__).parents[2] / "docs" / "api.md").read_text(encoding="utf-8")


def example(word):
    blocks = [block.partition("```")[0] for block in MANUAL.split("```python")[1:]]
    return next(block for block in blocks if word in block)


def test_a_file_gives_the_frames_of_its_samples_looking_ahead(wav):
    path = wav(np.column_stack([melody()[::-1], melody()]), rate=RATE, subtype="FLOAT")
    result = tracker.analyze_file(path, channel=2, accidentals="flats")
    expected = tracker.analyze(melody(), RATE, lookahead_seconds=0.25)
    np.testing.assert_array_equal(result.f0, expected.f0)
    np.testing.assert_array_equal(result.peaks.hz, expected.peaks.hz)
    assert [note.note for note in result.notes()] == ["A3", "Db4", "E4"]


def test_raw_samples_and_a_duration(tmp_path):
    melody().astype("<f4").tofile(path := tmp_path / "a.raw")
    result = tracker.analyze_file(
        path, rate=RATE, raw_format="f32le", duration=1, lookahead_seconds=0.02
    )
    assert (result.sample_count, [note.midi for note in result.notes()]) == (RATE, [57])


def test_damage_keeps_the_time_ends_the_note_and_is_silent_in_both_sounds(wav, saved, caplog, rng):
    path = wav(tone(57, 6, RATE) + rng.normal(0, 0.003, 6 * RATE), "a.flac", RATE)
    data = bytearray(path.read_bytes())
    data[len(data) // 2 : len(data) // 2 + 12_000] = bytes(12_000)
    path.write_bytes(data)
    result = tracker.analyze_file(path, lookahead_seconds=0.02)
    before, after = result.notes()
    lost = slice(round((before.duration + 0.1) * RATE), round((after.start - 0.1) * RATE))
    assert (result.sample_count, "damaged" in caplog.text) == (6 * RATE, True)
    for sound in (result.samples, result.resynthesize(), soundfile.read(saved(result, "b.wav"))[0]):
        assert sound[lost].size and not sound[lost].any()


def test_errors_name_their_cause(played, wav, tmp_path):
    with pytest.raises(tracker.SourceError, match="cannot read"):
        tracker.analyze_file(tmp_path / "missing.wav")
    with pytest.raises(tracker.SourceError, match="holds no"):
        tracker.analyze_file(wav(np.zeros(0)), lookahead_seconds=0.02)
    with pytest.raises(tracker.SettingsError, match=r"\.TextGrid"):
        played.save(tmp_path / "a.xyz")
    with pytest.raises(tracker.SettingsError, match="did you mean 'textgrid'"):
        played.save(tmp_path / "a.txt", "txtgrid")
    with pytest.raises(tracker.TrackerError, match="folder is missing"):
        played.save(tmp_path / "no" / "a.csv")


@pytest.mark.parametrize("name", ["a.wav", "a.residual.wav"])
def test_a_recording_is_not_saved_over(wav, tmp_path, name):
    path = wav(tone(57), name, 8000)
    before = path.read_bytes()
    with pytest.raises(tracker.SettingsError, match="the recording itself"):
        tracker.analyze_file(path, lookahead_seconds=0.02).save(tmp_path / "a.wav")
    assert (list(tmp_path.iterdir()), path.read_bytes()) == ([path], before)


@pytest.mark.parametrize("name", SUFFIXES)
def test_a_pickled_copy_saves_by_name_what_the_first_saves_by_suffix(played, saved, name):
    copy = pickle.loads(pickle.dumps(played))
    by_suffix = saved(played, "a" + SUFFIXES[name][0].upper()).read_bytes()
    assert saved(copy, "b.out", name).read_bytes() == by_suffix


@pytest.mark.parametrize("count", [0, 5])
def test_a_signal_too_short_for_a_frame_saves_in_every_format(saved, count):
    result = tracker.analyze(np.full(count, np.nan), 8000)
    assert (result.notes(), result.to_dict()["time"].size) == ([], 0)
    assert all(saved(result, "a", name).exists() for name in SUFFIXES)


def test_a_data_frame_has_the_csvs_columns_and_values(played, saved):
    pandas = reader("pandas")
    frames, written = pandas.DataFrame(played.to_dict()), pandas.read_csv(saved(played, "a.csv"))
    assert list(frames)[: written.shape[1]] == list(written)
    assert frames["note"].fillna("").tolist() == written["note"].fillna("").tolist()
    for name in ("time", "cents", "peak2_hz"):
        np.testing.assert_allclose(frames[name], written[name], atol=1e-4)
    assert pandas.DataFrame(played.notes())["note"].tolist() == NAMES


def test_the_manuals_example_runs_on_a_local_dask_cluster(wav, tmp_path):
    reader("distributed")
    (tmp_path / "corpus").mkdir()
    for key in (57, 60, 64):
        wav(tone(key), f"corpus/{key}.flac", 8000)
    wav(np.zeros(4000), "corpus/silence.flac", 8000)
    (tmp_path / "example.py").write_text(example("dask"))
    subprocess.run([sys.executable, "-W", "ignore", "example.py"], cwd=tmp_path, check=True)
    notes = reader("pandas").read_csv(tmp_path / "notes.csv")
    assert list(zip(notes.file, notes.note, strict=True)) == [
        ("57.flac", "A3"),
        ("60.flac", "C4"),
        ("64.flac", "E4"),
    ]


def test_two_players_on_two_channels_are_both_heard_however_they_come_in(wav):
    left, right = tone(57, 3), tone(64, 3) * np.repeat([0, 0.4, 2.5], 8000)
    path = wav(np.column_stack([left, right]) / 3, rate=8000, subtype="FLOAT")
    result = tracker.analyze_file(path, config="voice", a4=442)
    assert result.a4 == 442
    assert result.samples[8200:] == pytest.approx((left + right)[8200:] / 6, abs=1e-6)


def test_a_stored_pickle_loads_whole(tmp_path):
    result = pickle.loads((Path(__file__).parents[1] / "stored" / "analysis-1.pickle").read_bytes())
    assert (result.a4, result.sample_count, result.peaks.dtype.names) == (
        442,
        1200,
        tracker.Peak._fields,
    )
    assert np.median(result.peaks.hz_per_second[:, 0]) == pytest.approx(200, rel=0.05)
    result.save(tmp_path / "a.csv", slopes=True)
    assert len(pickle.loads(pickle.dumps(result)).partials()) == 1


def test_an_excerpt_keeps_the_files_times_and_its_results_line_up(wav, tmp_path):
    path = wav(melody(), rate=RATE, subtype="FLOAT")
    part = tracker.analyze_file(path, start=1.2, duration=1.3)
    assert np.array_equal(part.samples, np.float32(melody()[round(1.2 * RATE) : round(2.5 * RATE)]))
    notes = [(note.note, round(note.start, 1)) for note in part.notes()]
    assert (notes, part.summary()["seconds"]) == ([("C#4", 1.2), ("E4", 2.0)], 1.3)
    assert np.std(part.samples - part.resynthesize()) < 0.1 * np.std(part.samples)
    assert part.plot(Figure().subplots()).get_xlim() == pytest.approx((1.2, 2.5))
    for name in SUFFIXES:
        part.save(tmp_path / f"{name}.wav", name)
    sound = soundfile.read(tmp_path / "wav.wav")[0]
    assert (sound.size, sound[: round(1.2 * RATE)].any()) == (round(2.5 * RATE), False)
    assert sound[-5000:] == pytest.approx(part.resynthesize()[-5000:], abs=1e-4)
    with pytest.raises(tracker.SourceError, match="no sound after 9 s"):
        tracker.analyze_file(path, start=9)
    with pytest.raises(tracker.SettingsError, match="start cannot be -1"):
        tracker.analyze_file(path, start=-1)


def test_a_signal_too_short_for_a_frame_says_so(caplog):
    assert len(tracker.analyze(np.ones(2048), 48_000, window_seconds=2048 / 48_000)) == 0
    assert "tracker.qifft" in caplog.text
