"""Frames that wait for later sound."""

import tracemalloc

import numpy as np
import pytest
import soundfile

import tracker
from benchmarks import signals
from benchmarks.signals import RATE, cents_off, sine, steady, times, voice
from tests.helpers import query, rows, run, untiled_seconds


def ahead(samples, seconds=0.25, **settings):
    return tracker.analyze(samples, RATE, lookahead_seconds=seconds, **settings)


@pytest.mark.parametrize("seconds", [0.02, 0.03, 0.1, 0.25, 0.5])
def test_a_frame_comes_out_that_much_after_its_time(seconds):
    analyzer = tracker.Analyzer(RATE, lookahead_seconds=seconds)
    blocks = enumerate(np.split(sine(440), 100), 1)
    waits = [count / 100 - frame.time for count, block in blocks for frame in analyzer.push(block)]
    assert waits == pytest.approx([seconds] * round(99 - 100 * seconds))


@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"hop_seconds": 0.001},
        {"hop_seconds": 0.007},
        {"hop_seconds": 0.3},
        {"window_seconds": 0.005},
        {"window_seconds": 0.2},
        {"window_seconds": 0.8},
        {"known_hz": 50},
    ],
)
@pytest.mark.parametrize("seconds", [0.04, 0.5])
def test_it_gives_a_frame_for_every_time_that_the_default_does(settings, seconds):
    tone = voice(steady(990, 1.003))
    usual, later = tracker.analyze(tone, RATE, **settings), ahead(tone, seconds, **settings)
    np.testing.assert_array_equal(later.time, usual.time)
    assert later.level_db == pytest.approx(usual.level_db, abs=0.02)
    assert np.median(cents_off(later.f0, 990)) < 0.1


def test_a_frame_depends_on_no_sound_past_its_lookahead(rng):
    first = signals.with_noise(voice(steady(55)), 10, rng)
    whole, cut = ahead(np.append(first, voice(steady(300)))), ahead(first)
    known = cut.time <= 0.75
    for name in ("f0", "confidence", "level_db"):
        np.testing.assert_array_equal(
            *(getattr(each, name)[: known.sum()] for each in (whole, cut))
        )
    assert whole.confidence[len(cut) - 1] != cut.confidence[-1]


@pytest.mark.parametrize("settings", [{}, {"known_hz": 50}, {"hop_seconds": 0.002}])
def test_the_frames_before_a_gap_come_out_whole_and_hear_nothing_after_it(settings):
    analyzer, first = tracker.Analyzer(RATE, lookahead_seconds=0.5, **settings), voice(steady(110))
    frames = analyzer.push(first)
    analyzer.skip(RATE // 4)
    analyzer.skip(RATE // 4)
    frames += analyzer.push(voice(steady(147))[:99]) + analyzer.push(voice(steady(147))[99:])
    frames += analyzer.flush()
    alone = ahead(first, 0.5, **settings)
    np.testing.assert_array_equal([frame.f0 for frame in frames[: len(alone)]], alone.f0)
    after = frames[len(alone) :]
    assert [frame.time for frame in after] == pytest.approx(alone.time + 1.5)
    assert cents_off([frame.f0 for frame in after[5:]], 147).max() < 2
    assert analyzer.flush() == []


def test_the_stream_can_go_on_after_a_flush():
    analyzer = tracker.Analyzer(RATE, lookahead_seconds=0.25)
    frames = [f for part in np.split(sine(440), 3) for f in analyzer.push(part) + analyzer.flush()]
    assert [frame.time for frame in frames] == pytest.approx(ahead(sine(440)).time)
    assert cents_off([frame.f0 for frame in frames], 440).max() < 0.1


def test_a_long_window_is_centred_on_its_frame():
    """A bass note swells and sinks twice a second, which a late window cannot extrapolate."""
    swell = 1 + 0.3 * np.sin(4 * np.pi * times(2))
    tone, errors = voice(steady(41.2, 2), [1, 0.5, 0.3]) * swell, []
    for result in (ahead(tone, 0.02), ahead(tone)):
        slope = np.interp(result.time, times(2), np.gradient(20 * np.log10(swell)) * RATE)
        errors.append(np.median(np.abs(result.peaks.db_per_second[:, 0] - slope)[80:160]))
    assert errors[1] < errors[0] / 3


@pytest.mark.parametrize("hz", [41.2, 82.41, 330])
def test_a_pluck_has_its_onset_and_its_name_from_the_start(hz, rng):
    tone = np.append(np.zeros(RATE // 2), signals.string(hz, 1e-4, rng, snr_db=200))
    result = ahead(signals.with_noise(tone, 25, rng))
    assert result.time[result.onset] == pytest.approx([0.5], abs=0.011)
    assert cents_off(result.f0, hz)[result.time > 0.525].max() < 50
    assert np.isnan(result.f0[result.time < 0.48]).all()


def test_memory_does_not_grow():
    analyzer, second = tracker.Analyzer(8000, lookahead_seconds=0.5), sine(440, rate=8000)
    analyzer.push(second)
    tracemalloc.start()
    for _ in range(30):
        analyzer.push(second)
        analyzer.skip(1)
    kept = tracemalloc.get_traced_memory()[0]
    tracemalloc.stop()
    assert kept < 100_000


@pytest.fixture
def slur(tmp_path, rng):
    pitch = np.repeat([220, 247, 277, 247], RATE // 2)
    tone = np.append(np.zeros(RATE // 2), voice(pitch))
    soundfile.write(tmp_path / "slur.wav", signals.with_noise(tone, 30, rng), RATE)
    return tmp_path / "slur.wav"


def test_track_gives_the_last_frames_and_starts_notes_where_they_began(slur):
    frames = rows("track", slur, "--lookahead-seconds", 0.5, "--duration", 2)
    assert [frame["time"] for frame in frames] == pytest.approx(np.arange(2, 199) / 100)
    notes = rows("track", slur, "--lookahead-seconds", 0.25, "--notes")
    assert [note["start"] for note in notes] == pytest.approx([0.5, 1, 1.5, 2], abs=0.025)
    assert notes[-1]["duration"] == pytest.approx(0.5, abs=0.03)


def test_the_daemon_logs_to_the_end(slur, tmp_path):
    log = tmp_path / "room.db"
    assert run("daemon", slur, "--db", log, "--lookahead-seconds", 0.5).returncode == 0
    assert query(log, "SELECT sum(duration) FROM frames")[0][0] == pytest.approx(2.47, abs=0.02)
    assert query(log, "SELECT count(*) FROM notes") == [(4,)]
    assert untiled_seconds(log) == 0


def test_the_tuner_does_not_wait_whatever_its_config_says(slur, tmp_path):
    (tmp_path / "slow.toml").write_text("lookahead_seconds = 0.5\n")
    assert rows("tune", slur, "--config", tmp_path / "slow.toml") == rows("tune", slur)
