"""Each stage of a frame by itself, with values worked by hand.

A kernel is compiled when a test first calls it, so each test keeps to one stage.
"""

import math

import numpy as np
import pytest

from tests.helpers import new
from tracker.base.settings import AnalysisSettings
from tracker.dsp import layout
from tracker.dsp.pitch import adaptive, candidates, fit, sieve, smoothing
from tracker.dsp.pitch.resolutions import Resolution
from tracker.dsp.qifft import peaks, spectrum
from tracker.dsp.runtime.simd import LANES

# For f0 = 100 Hz and B = 0.001, partial 2 is at 200·√(1.004 / 1.001), and so on.
STIFF_HZ = np.array([100.0, 200.2995, 301.1964, 402.9859, 505.9585, 610.3994])


def filled(found, hz, amplitude=1.0):
    """A record of peaks, 80 dB over the noise at an amplitude of 1."""
    found["count"] = count = len(hz)
    found["hz"][:count], found["amplitude"][:count], found["noise"] = hz, amplitude, 1e-4
    return found


def resolution_with(hz):
    resolution = new(Resolution)
    filled(resolution["peaks"], hz)
    resolution["window"]["seconds"], resolution["top"], resolution["band_weight"] = 0.2, 1, 1
    resolution["weight"], resolution["level"] = 1 / len(hz), 1
    return resolution


def test_a_peak_is_at_the_vertex_of_the_parabola_through_three_log_magnitudes():
    """For logs of -1, 0 and -0.5, the vertex is 1/6 of a bin up, and 1/48 higher."""
    found, window = new(peaks.Peaks), new(spectrum.Window)
    window["bin_hz"], window["turn"], found["bin"][0] = 6, 1, 100
    found["around"][:, 0, 0] = np.exp([-1, 0, -0.5])
    peaks.interpolate(window, found, 0, 1)
    assert (found["hz"][0], found["amplitude"][0]) == pytest.approx((601, math.exp(1 / 48)))


def test_the_pitch_of_a_missing_fundamental_is_a_candidate_and_keeps_its_lane_as_it_moves():
    grid = layout.build_engine(48_000, AnalysisSettings()).chooser.grid[0]
    found, lanes = new(candidates.Candidates), []
    for f0 in (200, 208):
        candidates.vote(found, grid, 0, resolution_with(f0 * np.arange(2.0, 7)))
        candidates.propose(found, grid)
        lanes.append(np.abs(found["hz"] - f0).argmin())
        assert found["hz"][lanes[-1]] == pytest.approx(f0, rel=0.015)  # A cell is 1.9 % wide.
    assert (lanes[0], found["kept"][lanes[1]]) == (lanes[1], 1)


def test_the_sieve_numbers_a_stiff_strings_partials_and_learns_its_pitch():
    state, features = new(sieve.Sieve), np.zeros((sieve.FEATURES, LANES), np.float32)
    pitches = np.resize(np.float32([101, 50, 200]), LANES)
    sieve.sift(state, 0, resolution_with(STIFF_HZ), pitches, features)
    assert state["number"][:6, 0].tolist() == [1, 2, 3, 4, 5, 6]
    assert state["number"][:4, 1].tolist() == [2, 4, 6, 8]
    assert state["f0"][0, 0] == pytest.approx(100, abs=0.5)
    assert 0.0004 < state["stiffness"][0, 0] < 0.001  # Its prior draws it towards 0.
    # An octave too low has no odd partials, and an octave too high has peaks halfway between its.
    odd, halfway = state["member"][[sieve.ODD, sieve.HALFWAY], :6, :3].sum(axis=1).round()
    assert (odd[:2].tolist(), halfway[[0, 2]].tolist()) == ([2, 0], [0, 3])


@pytest.mark.parametrize(
    ("first_hz", "amplitude", "hum", "f0"),
    [
        pytest.param(None, 1.0, 0.0, 100, id="the others stand in for a missing first partial"),
        pytest.param(100.5, 1.0, 0.0, 100.5, id="a clear one decides alone"),
        pytest.param(102.0, 0.2, 0.2, 100, id="hum in its place is overruled"),
    ],
)
def test_the_fit(first_hz, amplitude, hum, f0):
    found, result = new(peaks.Peaks), new(fit.Fit)
    if first_hz:
        filled(found, [first_hz, *STIFF_HZ[1:]], [amplitude, 1, 1, 1, 1, 1])
    else:
        filled(found, STIFF_HZ[1:])
    assert fit.fit_f0(result, found, 100.4, 0.0008, 0.2, hum)
    assert result["f0"] == pytest.approx(f0, abs=0.01)


def test_the_fit_refuses_peaks_that_lie_between_the_partials():
    assert not fit.fit_f0(new(fit.Fit), filled(new(peaks.Peaks), [150, 250]), 100.0, 0.0, 0.2, 0.0)


def test_the_padding_rises_at_once_and_falls_after_a_wait_or_a_leap():
    state, rows = new(adaptive.Adaptive), []
    for f0 in (251.0, 245.0, 245.0, 245.0, 251.0, 200.0):
        adaptive.follow_row(state, f0, 0.125)
        rows.append(state["row"])
    assert rows == [3, 3, 3, 2, 3, 2]


def test_readings_are_averaged_until_one_is_four_standard_errors_away():
    state = new(smoothing.Smoothing)
    means = [
        smoothing.steady_mean(state, f0, 0.1, 0.04, 0.01) for f0 in (100.0, 100.2, 100.4, 101.0)
    ]
    assert means == pytest.approx([100, 100.1, 100.2, 101])


def test_a_glide_is_extrapolated_and_a_steady_pitch_is_not():
    """At this speed the dead zone is 0.002, so a step of 0.02 shrinks by 0.002² / 0.02."""
    state = new(smoothing.Smoothing)
    assert smoothing.extrapolated(state, 100.0, 102.0) == 100
    state["speed"] = 0.3
    assert smoothing.extrapolated(state, 100.0, 102.0) == pytest.approx(101.98)
