"""The stages of the peak tracker, each called alone."""

import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment

from tests.helpers import new
from tracker.base.frame import PEAK
from tracker.dsp.qifft import windows
from tracker.dsp.runtime import elementary
from tracker.dsp.runtime.jit import kernel
from tracker.dsp.runtime.simd import LANES, load, store
from tracker.dsp.tracks import linking, partials, selection


def sounding(hz, amplitude=1.0, snr=10.0):
    """Steady partials from a window of 0.1 s."""
    found = new(partials.Partials)
    found["count"] = count = len(hz)
    found["hz"][:count] = found["near_hz"][:count] = hz
    found["amplitude"][:count], found["snr"][:count], found["seconds"] = amplitude, snr, 0.1
    return found


def linked(state, hz, **values):
    waiting = np.array([sounding(hz, **values)])
    linking.link(state, waiting[0], 0.01)
    linking.confirm(state, waiting, 0.0)
    return waiting[0]["id"][: len(hz)].tolist()


@kernel
def there_and_back(turns, out):
    cos, sin = elementary.phasor(load(turns, 0))
    store(out, 0, cos)
    store(out, 1, sin)
    store(out, 2, elementary.angle(cos, sin))
    store(out, 3, selection.main_lobe(load(turns, 0)))


def test_the_series_match_the_functions_that_they_stand_for(rng):
    out = np.zeros((4, LANES), np.float32)
    for turns in rng.uniform(-3, 3, (50, LANES)).astype(np.float32):
        there_and_back(turns, out)
        np.testing.assert_allclose(out[0] + 1j * out[1], np.exp(2j * np.pi * turns), atol=1e-5)
        np.testing.assert_allclose(out[2], turns - np.rint(turns), atol=2e-6)
        np.testing.assert_allclose(out[3], windows.transform("hann", turns), atol=0.03)


def test_the_auction_finds_the_links_that_scipy_does(rng):
    """Crowded partials, for which the nearest track is often the wrong one."""
    for _ in range(100):
        state, (old, now) = new(linking.Tracks), (rng.uniform(1000, 1150, n) for n in (20, 17))
        ids = linked(state, old)
        reach = linking.LINK_BINS / 0.1 + linking.LINK_SHARE * np.maximum(old[:, None], now)
        worth = np.maximum(1 - ((old[:, None] - now) / reach) ** 2, 0)
        links = [(ids.index(each), j) for j, each in enumerate(linked(state, now)) if each in ids]
        best = worth[linear_sum_assignment(worth, maximize=True)].sum()
        assert sum(worth[link] for link in links) == pytest.approx(best, abs=17 * linking.LEAST_BID)


def test_a_faint_partial_continues_a_track_but_must_last_to_start_one():
    state = new(linking.Tracks)
    assert linked(state, [100]) == [1]
    seen = [linked(state, [100, 500], snr=3) for _ in range(33)]
    assert {first for first, _ in seen} == {1}
    assert (seen[28][1], seen[32][1]) == (-2, 2)  # Three windows are thirty passes.


@pytest.mark.parametrize(("passes", "same"), [(10, True), (14, False)])
def test_a_track_sleeps_for_a_little_longer_than_its_window(passes, same):
    state = new(linking.Tracks)
    before = linked(state, [100])
    for _ in range(passes):
        linked(state, [])
    assert (linked(state, [100]) == before) == same


def test_ids_that_wrap_pass_over_those_still_in_use():
    state = new(linking.Tracks)
    assert linked(state, [100]) == [1]
    state["last_id"] = linking.LAST_ID - 1
    assert linked(state, [100, 500, 900]) == [1, linking.LAST_ID, 2]


def test_partials_with_ids_are_reported_by_level():
    found, out = sounding([100, 200, 300, 400], [0.1, 1, 0.5, 1e-5]), np.zeros(3, PEAK)
    found["window_size"], found["fft_size"] = 1920, 2048
    found["id"][:4], found["phase"], found["growth"] = [7, 8, -9, 10], 12.75, np.log(10)
    assert partials.report(found, -80.0, out) == 2
    assert out["id"].tolist() == [8, 7, 0]
    assert out[1].tolist() == pytest.approx((7, 100, -20, -np.pi / 2, 0, 20, 1920, 2048))
