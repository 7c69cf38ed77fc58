"""Every interface hears the same channel, and the same scale."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import tracker
from benchmarks.signals import RATE, sine, steady, voice
from tracker.dsp.mixdown import Mixdown

TONE = (0.5 * voice(steady(440, 1), [1, 0.5, 0.3])).astype(np.float32)


@pytest.mark.parametrize("gains", [(1, -1), (1, -0.9), (0, 1), (1, 1), (0, 0.001, 1)])
def test_an_array_its_blocks_and_its_file_give_the_same(wav, gains):
    stereo = np.outer(TONE, gains).astype(np.float32)
    whole = tracker.analyze(stereo, RATE)
    assert np.median(whole.f0) == pytest.approx(440, abs=0.01)
    assert whole.level_db == pytest.approx(tracker.analyze(TONE, RATE).level_db, abs=0.1)
    file = tracker.analyze_file(wav(stereo, subtype="FLOAT"), lookahead_seconds=0.02)
    np.testing.assert_array_equal(file.f0, whole.f0)
    analyzer = tracker.Analyzer(RATE)
    frames = [frame for block in np.array_split(stereo, 77) for frame in analyzer.push(block)]
    np.testing.assert_array_equal([frame.f0 for frame in frames], whole.f0)
    assert tracker.measure_inharmonicity(stereo, RATE).note == "A4"


@given(st.integers(0, 999), st.lists(st.integers(0, 4000), max_size=5))
def test_any_cut_into_blocks_gives_the_same_mix(seed, cuts):
    rng = np.random.default_rng(seed)
    gains = np.repeat(rng.choice([0, 1, -1, 30], (4, 2)), 1000, axis=0)
    stereo, mixdown = (rng.standard_normal((4000, 1)) * gains).astype(np.float32), Mixdown(400)
    pieces = [mixdown(block) for block in np.split(stereo, sorted(cuts))]
    np.testing.assert_array_equal(np.concatenate(pieces), Mixdown(400)(stereo))


def test_channels_that_differ_are_averaged():
    stereo = np.column_stack([sine(440), sine(300)]).astype(np.float32)
    assert Mixdown(RATE)(stereo) == pytest.approx(stereo.mean(axis=1), abs=1e-7)


@pytest.mark.parametrize(("bits", "kind"), [(16, np.int64), (24, np.int64), (16, np.int32)])
def test_narrow_values_in_a_wide_type_are_refused_with_the_cure(bits, kind):
    values = (TONE * 2 ** (bits - 1)).astype(kind)
    for function in (tracker.analyze, tracker.measure_inharmonicity):
        with pytest.raises(tracker.SettingsError, match=f"samples / {2 ** (bits - 1)}"):
            function(values, RATE)


def test_a_stream_refuses_int64_but_takes_silence_and_a_converters_noise():
    analyzer = tracker.Analyzer(RATE)
    assert analyzer.push([0] * RATE) and analyzer.push(np.ones(RATE, np.int32))
    with pytest.raises(tracker.SettingsError, match="int64"):
        analyzer.push((TONE * 32768).astype(int))
