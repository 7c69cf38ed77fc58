"""The peaks and their tracks, as a user of the API gets them."""

import copy
import dataclasses
import pickle
from dataclasses import fields

import numpy as np
import pytest

import tracker
from benchmarks import signals
from benchmarks.dsp import partials
from benchmarks.figures import Run
from benchmarks.recordings import read
from benchmarks.signals import RATE, sine, steady, times, voice
from tests.helpers import missed
from tracker.base.settings import AnalysisSettings
from tracker.base.settings.config import load_config


def sweep(hz, db=0.0, rate=RATE):
    """A partial with this frequency and level at each sample, and its phase."""
    phase = 2 * np.pi * (np.cumsum(hz) - hz / 2) / rate
    return 10 ** (db / 20) * np.cos(phase), phase


def shipped(name):
    known = {field.name for field in fields(AnalysisSettings)}
    return {key: value for key, value in load_config(name).items() if key in known}


@pytest.mark.parametrize("check", [partials.partials, partials.low_strings, partials.false_tracks])
def test_made_up_sounds(check):
    assert not missed(check, Run())


def test_real_sounds(recordings):
    """All but the target that docs/benchmarks.md reports as missed."""
    assert set(missed(partials.resynthesis, Run(recordings))) <= {"songs, ahead, dB"}


@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"peaks": 64},
        {"lookahead_seconds": 0.25},
        {"window": "blackman"},
        {"hop_seconds": 0.003},
    ],
)
@pytest.mark.parametrize(("hz_per_second", "db_per_second"), [(2000, -60), (-500, 40), (0, -20)])
def test_a_moving_partial_is_true_at_the_frames_time(settings, hz_per_second, db_per_second):
    t = times(0.8)
    hz, db = 1200 + hz_per_second * t, -30 + db_per_second * (t - 0.4)
    sound, phase = sweep(hz, db)
    frames = [f for f in tracker.Analyzer(RATE, **settings).push(sound) if f.time > 0.1]
    assert len({frame.peaks[0].id for frame in frames}) == 1
    for frame in frames:
        peak, at = frame.peaks[0], round(frame.time * RATE)
        assert peak.hz == pytest.approx(hz[at], abs=0.3)
        assert peak.db == pytest.approx(db[at], abs=0.1)
        assert abs(np.angle(np.exp(1j * (peak.phase - phase[at])))) < 0.02
        assert peak.hz_per_second == pytest.approx(hz_per_second, rel=0.04, abs=1)
        assert peak.db_per_second == pytest.approx(db_per_second, rel=0.1)


@pytest.mark.parametrize("hz_per_second", [6000, 10_000, 14_000])
def test_a_sweep_wider_than_the_polynomials_cover_is_extrapolated(hz_per_second):
    result = tracker.analyze(sweep(2000 + hz_per_second * times(0.5), -10)[0], RATE)
    assert np.median(result.peaks.hz_per_second[:, 0]) == pytest.approx(hz_per_second, rel=0.12)
    assert np.median(result.peaks.db[:, 0]) == pytest.approx(-10, abs=0.7)


@pytest.mark.parametrize("name", ["1D", "2B", "3B"])
@pytest.mark.parametrize("silence", [0.4, 0.405])
def test_a_drums_strike_is_kept_without_a_pitch(recordings, name, silence):
    sound, rate = read(recordings / f"field/more/timpani/{name}.flac")
    sound = np.pad(sound[:rate], (round(silence * rate), 0))
    assert partials.residual_db(sound, tracker.analyze(sound, rate, peaks=64).resynthesize()) > 7


def test_a_low_notes_peaks_follow_a_sudden_fall_in_level():
    """Their window still holds the louder sound for 0.15 s more."""
    tone = voice(steady(55, 1.5), [1, 0.5, 0.3]) * np.where(times(1.5) < 1, 1, 0.5)
    result = tracker.analyze(tone, RATE)
    level = result.peaks.db[:, 0]
    after = level[(result.time > 1.025) & (result.time < 1.2)]
    assert np.median(after) - level[80] == pytest.approx(-6, abs=1)


def test_without_correction_a_peak_is_the_vertex_in_the_frames_own_window():
    sound, _ = sweep(1000 + 300 * times(0.5), -40 * times(0.5))
    frame = tracker.Analyzer(RATE, bias_correction=False).push(sound)[30]
    size, end = frame.window_size, round((frame.time + 0.02) * RATE)
    taper = np.sin(np.pi * (np.arange(size) + 0.5) / size) ** 2
    db = 20 * np.log10(
        np.abs(np.fft.rfft(sound[end - size : end] * taper, frame.fft_size)) * 4 / size
    )
    a, b, c = db[db.argmax() - 1 :][:3]
    offset = (a - c) / (2 * (a - 2 * b + c))
    vertex = (db.argmax() + offset) * RATE / frame.fft_size, b - (a - c) * offset / 4
    assert frame.peaks[0][1:3] == pytest.approx(vertex, abs=1e-3)


def test_each_part_of_the_spectrum_gets_its_own_window():
    """Two lines 25 Hz apart need a long one, while a wide vibrato needs a short one."""
    hz = 3000 + 100 * np.sin(12 * np.pi * times(1))
    result = tracker.analyze(sine(5000) + sine(5025) + 0.5 * sweep(hz)[0], RATE, peaks=32)
    found = np.sort(result.peaks.hz[30:, :3], axis=1)
    np.testing.assert_allclose(found[:, 0], np.interp(result.time[30:], times(1), hz), atol=3)
    np.testing.assert_allclose(found[:, 1:], [[5000, 5025]] * len(found), atol=0.2)
    assert len(np.unique(result.peaks.id[30:, :3])) == 3


def test_ids_survive_a_long_hop():
    tone = voice(330 * 2 ** (np.sin(12 * np.pi * times(2)) / 24), [1, 0.5, 0.25])
    assert len(np.unique(tracker.analyze(tone, RATE, hop_seconds=0.13).peaks.id[:, :3])) == 3


def test_all_of_256_partials_are_found():
    hz = 100 + 70 * np.arange(256)
    sound = np.cos(2 * np.pi * np.outer(times(0.5), hz) + np.arange(256) ** 2).mean(axis=1)
    found = tracker.analyze(sound, RATE, peaks=256).peaks.hz[-1]
    np.testing.assert_allclose(np.sort(found), hz, atol=0.2)


def test_looking_ahead_a_faint_track_begins_at_its_true_start(rng):
    """It swells out of the noise, so it can be followed for some time before it is sure."""
    t, starts = times(1.5), []
    sound = 0.01 * rng.standard_normal(t.size) + 0.008 * (t > 0.6) * sine(700, 1.5)
    for ahead in (0.02, 0.25):
        result = tracker.analyze(sound, RATE, peaks=32, lookahead_seconds=ahead)
        starts.append(max(result.partials(), key=len).time[0])
    assert starts[1] == pytest.approx(0.6, abs=0.03)
    assert starts[0] > starts[1]


def test_looking_ahead_drops_the_short_tracks_of_noise(rng):
    noise = 0.1 * rng.standard_normal(20 * RATE)
    now, later = (
        tracker.analyze(noise, RATE, lookahead_seconds=s).partials() for s in (0.02, 0.25)
    )
    assert len(later) < len(now) / 3
    assert all(len(track) >= 4 for track in later)


def test_the_birdsong_config_follows_falling_whistles(rng):
    t = times(0.07)
    whistle = (
        0.2 * sweep(4000 - 1500 * t / 0.07)[0] * np.minimum(np.minimum(t, 0.07 - t) / 0.005, 1)
    )
    sound = np.tile(np.pad(whistle, (RATE // 10, 3 * RATE // 100)), 10)
    result = tracker.analyze(
        sound + 0.014 * rng.standard_normal(sound.size), RATE, **shipped("birdsong")
    )
    whistles = [track for track in result.partials() if track.db.max() > -30]
    assert len(whistles) == 10
    for track in whistles:
        since = track.time % 0.2 - 0.1
        inside = (since > 0.007) & (since < 0.063)
        assert inside.sum() == 28
        np.testing.assert_allclose(track.hz[inside], 4000 - 1500 * since[inside] / 0.07, atol=8)
        assert np.median(track.hz_per_second) == pytest.approx(-1500 / 0.07, rel=0.1)


def test_the_machine_config_keeps_a_motors_ids_for_two_hours_of_knocks(rng):
    rate, orders = 2000, np.array([1, 2, 5.43, 7, 14, 36])
    analyzer, ids, start = tracker.Analyzer(rate, **shipped("machine")), {}, 0.0
    for minute in range(120):
        t = 60 * minute + times(60, rate)
        speed = 24.6 * (1 + 0.003 * np.sin(2 * np.pi * t / 37) + 0.004 * t / 7200)
        phase = start + 2 * np.pi * np.cumsum(speed) / rate
        sound = np.sin(np.outer(phase, orders)) @ [0.05, 0.02, 0.01, 0.03, 0.01, 0.005]
        sound += 0.01 * np.sin(2 * np.pi * 120 * t) + 0.005 * signals.coloured_noise(
            t.size, 0.5, rng, rate
        )
        sound[30 * rate :][:500] += rng.standard_normal(500) * np.exp(-np.arange(500) / 120)
        start = phase[-1]
        for peak in analyzer.push(sound)[-1].peaks[:7]:
            ids.setdefault(peak.id, []).append(peak.hz)
    assert [len(each) for each in ids.values()] == [120] * 7
    lines = sorted(np.median(each) for each in ids.values())
    assert lines == pytest.approx(sorted([*24.65 * orders, 120]), rel=0.003)


def test_partials_hold_every_peak_once_in_the_order_of_their_births():
    sound = np.pad(sine(440, 0.5), (0, RATE // 2)) + np.pad(
        0.3 * sine(1500, 0.7), (3 * RATE // 10, 0)
    )
    result = tracker.analyze(sound, RATE)
    tracks = result.partials()
    assert sum(map(len, tracks)) == np.count_nonzero(result.peaks.id)
    assert [track.time[0] for track in tracks] == sorted(track.time[0] for track in tracks)
    first, second = (track for track in tracks if len(track) > 10)
    assert (np.median(first.hz), np.median(second.hz)) == pytest.approx((440, 1500))
    assert (first.time[-1], second.time[0]) == pytest.approx((0.5, 0.3), abs=0.021)
    np.testing.assert_array_equal(second.phase, result.peaks.phase[result.peaks.id == second.id])


@pytest.mark.parametrize("settings", [{}, {"hop_seconds": 0.1}, {"window_seconds": 0.3}])
def test_subtracting_the_resynthesis_leaves_the_noise(rng, settings):
    noise = 0.001 * rng.standard_normal(RATE)
    sound = voice(steady(220), [1, 0.5, 0.3]) + noise
    rest = sound - tracker.analyze(sound, RATE, **settings).resynthesize()
    assert (rest - noise).std() < 0.3 * noise.std()


@pytest.mark.parametrize(("size", "peaks"), [(0, 12), (100, 12), (RATE // 10, 12), (RATE // 10, 0)])
def test_silence_has_no_partials_and_resynthesizes_as_silence(size, peaks):
    result = tracker.analyze(np.zeros(size), RATE, peaks=peaks)
    assert (result.partials(), result.resynthesize().tolist()) == ([], [0] * size)


def test_a_peaks_slopes_are_fields_and_a_frame_can_be_copied():
    frame = tracker.Analyzer(RATE).push(sweep(500 + 1000 * times(0.2))[0])[-1]
    twins = copy.deepcopy(frame), pickle.loads(pickle.dumps(frame)), dataclasses.replace(frame)
    assert (twins, frame.channel) == ((frame,) * 3, None)
    peak = frame.peaks[0]
    assert peak._asdict()["hz_per_second"] == pytest.approx(1000, rel=0.03)
    assert peak != peak._replace(db_per_second=1)
