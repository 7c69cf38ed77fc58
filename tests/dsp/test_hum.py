"""A tone near a known pitch, such as the mains."""

import csv

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import tracker
from benchmarks.daemon import hum
from benchmarks.figures import Run
from benchmarks.signals import sine
from tests.helpers import missed, rows, run

MAINS = {"known_hz": [50, 60], "fmin": 45, "fmax": 65, "window_seconds": 2, "hop_seconds": 0.1}


def faint_hum(hz, rate, rng):
    """Nothing at the pitch itself, and harmonics 23 dB under the noise."""
    hum = sum(sine(k * hz, 40, k, rate) for k in (2, 3, 6) if k * hz < rate / 2)
    return 0.01 * hum + 0.05 * rng.standard_normal(hum.size)


@pytest.mark.parametrize("rate", [400, 1000])
@pytest.mark.parametrize("hz", [49.97, 60.04])
def test_faint_hum_in_a_file_of_a_low_rate(wav, rng, hz, rate):
    found = rows("track", wav(faint_hum(hz, rate, rng), rate=rate), "--config", "mains-hum")
    assert [row["time"] for row in found] == pytest.approx(np.arange(10, 391) / 10)
    assert np.mean([abs((row["f0"] or 0) - hz) < 0.005 for row in found]) > 0.8


def test_frames_that_wait_for_hum_are_the_same_in_any_blocks_and_outlive_a_loss(rng):
    sound, analyzer = faint_hum(50.02, 1000, rng), tracker.Analyzer(1000, **MAINS)
    whole = tracker.analyze(sound, 1000, **MAINS)
    pieces = np.split(sound, np.sort(rng.integers(0, sound.size, 200)))
    frames = [frame for piece in pieces for frame in analyzer.push(piece)]
    assert 0 < len(frames) < len(whole)
    analyzer.skip(500)
    frames += analyzer.push([]) + analyzer.flush()
    assert [frame.f0 for frame in frames] == pytest.approx(whole.f0, abs=1e-6, nan_ok=True)


def test_noise_holds_no_hum_and_a_window_needs_samples(rng):
    assert not (tracker.analyze(rng.standard_normal(60_000), 1000, **MAINS).f0 > 0).any()
    with pytest.raises(tracker.SettingsError, match=r"use 0\.04 or more"):
        tracker.Analyzer(400, window_seconds=0.01)


def test_a_drift_and_a_step_are_followed():
    assert not missed(hum.drifting_hum, Run())


def test_real_faint_hum(recordings):
    assert not missed(hum.real_hum, Run(recordings))


def test_hum_that_stops_has_no_reading(rng):
    sound = hum.hum(np.full(hum.TIME.size, 50), 0.02 * (abs(hum.TIME - 30) > 10), rng)
    found = tracker.analyze(sound, hum.RATE, **MAINS)
    assert np.isnan(found.f0[abs(found.time - 30) < 9.5]).all()
    assert found.f0[abs(found.time - 30) > 11.5] == pytest.approx(50, abs=0.002)


def test_a_motor_just_under_the_mains_never_stands_in_for_them(rng):
    faint = hum.hum(np.full(hum.TIME.size, 50.02), 0.0006 * (hum.TIME < 35), rng, (2, 4, 6))
    motor = 0.01 * np.sin(2 * np.pi * 48.7 * hum.TIME) + 0.004 * np.sin(2 * np.pi * 97.4 * hum.TIME)
    found = tracker.analyze(faint + motor, hum.RATE, **MAINS)
    assert np.mean(found.f0[found.time < 30] > 0) > 0.9
    assert np.nanmax(abs(found.f0 - 50.02)) < 0.025


def test_a_bass_note_near_the_mains_is_no_hum(rng):
    notes = hum.hum(np.full(hum.TIME.size, 49), 0.05 * (hum.TIME % 20 > 14) * (hum.TIME < 50), rng)
    assert np.isnan(tracker.analyze(notes, hum.RATE, **MAINS).f0).all()


def test_every_output_has_the_interval(wav, rng):
    path = wav(hum.hum(np.full(5000, 50), 0.02, rng), rate=hum.RATE)
    wanted = tracker.analyze_file(path, config="mains-hum").to_dict()["f0_uncertainty"]
    lines = run("track", path, "--config", "mains-hum", "--format", "csv").stdout.splitlines()
    for found in (csv.DictReader(lines), rows("track", path, "--config", "mains-hum")):
        assert [float(row["f0_uncertainty"]) for row in found] == pytest.approx(wanted, abs=1e-6)
    assert 0 < wanted.max() < 0.01


@settings(max_examples=15)
@pytest.mark.filterwarnings("error")
@given(
    st.lists(
        st.tuples(
            st.sampled_from([0, 47.5, 50, 52.4, 60, 100, 499]),
            st.sampled_from([0, 1e-12, 1e-4, 1, 1e4]),
            st.sampled_from([0, 1e-3]),
            st.sampled_from([1, 30, 700, 3000, 9000]),
        ),
        min_size=1,
        max_size=5,
    )
)
def test_any_sound_gives_a_reading_in_reach_with_an_interval_or_none(pieces):
    rng = np.random.default_rng(0)
    sound = [
        size * np.cos(2 * np.pi * hz * np.arange(count) / 1000) + rng.normal(0, noise, count)
        for hz, size, noise, count in pieces
    ]
    found = tracker.analyze(np.concatenate(sound), 1000, peaks=0, **MAINS)
    assert np.array_equal(found.f0 > 0, found.f0_uncertainty > 0)
    assert not np.any(np.minimum(abs(found.f0 / 50 - 1), abs(found.f0 / 60 - 1)) > 0.053)
