"""The kernels that work on whole rows of lanes, at lengths that do not fill their last row."""

import numpy as np

from tracker.dsp.qifft import pyramid
from tracker.dsp.qifft.peaks import STRETCH, list_above


def test_the_marks_above_a_level_are_listed_and_none_past_the_end(rng):
    for size in range(4 * STRETCH):
        marks, places = np.full(size + STRETCH, 10**9, np.int32), np.zeros(5 * STRETCH, np.int32)
        marks[:size] = 10**8 * rng.integers(0, 6, size)
        for level in (0, 3 * 10**8, 5 * 10**8):
            count = list_above(marks[:size], level, 2, places)
            assert list(places[:count]) == list(np.flatnonzero(marks[:size] > level) + 2)


def test_each_level_is_the_one_above_filtered_and_halved_whatever_the_blocks(rng):
    taps = np.zeros(2 * pyramid.DELAY + 1)
    taps[::2], taps[pyramid.DELAY] = [*pyramid.TAPS[::-1], *pyramid.TAPS], 0.5
    levels = pyramid.allocate([64, 64, 64], 100)
    blocks = [rng.standard_normal(size, np.float32) for size in rng.integers(1, 101, 300)]
    for block in blocks:
        pyramid.append(levels, block)
        pyramid.decimate(levels)
    expected = np.concatenate(blocks)
    for level in levels.levels:
        assert np.allclose(levels.store[level["end"] - 64 :][:64], expected[-64:], atol=1e-5)
        expected = np.convolve(expected, taps)[1 : expected.size : 2]
