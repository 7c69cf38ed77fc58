import copy
from dataclasses import astuple, fields, replace
from itertools import pairwise
from pickle import dumps, loads

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import tracker
from benchmarks import signals
from benchmarks.signals import RATE, cents_off, sine, steady, times, voice
from tracker.base.settings import WINDOWS, AnalysisOptions, AnalysisSettings

PHRASE = signals.with_noise(
    np.concatenate([voice(steady(55, 0.4)), np.zeros(2000), voice(steady(700, 0.2))]),
    40,
    np.random.default_rng(1),
)


def comparable(frames):
    return repr([astuple(frame) for frame in frames])


@given(
    cuts=st.lists(st.integers(0, PHRASE.size), max_size=30),
    rate=st.sampled_from([8000, 22_050, 48_000]),
    settings=st.sampled_from(
        [{}, {"hop_seconds": 0.001}, {"hop_seconds": 0.13}, {"window_seconds": 0.3}]
    ),
    ahead=st.sampled_from([0.02, 0.02, 0.045, 0.25, 0.5]),
)
def test_any_split_into_blocks_gives_the_same_frames(cuts, rate, settings, ahead):
    analyzer, whole = (tracker.Analyzer(rate, lookahead_seconds=ahead, **settings) for _ in "ab")
    split = [frame for block in np.split(PHRASE, sorted(cuts)) for frame in analyzer.push(block)]
    split += analyzer.flush()
    assert split
    assert comparable(split) == comparable(whole.push(PHRASE) + whole.flush())


def test_analyze_holds_the_frames_of_push():
    frames, arrays = tracker.Analyzer(RATE).push(PHRASE), tracker.analyze(PHRASE, RATE)
    for name in [field.name for field in fields(tracker.Frame) if field.name != "peaks"]:
        values = [getattr(frame, name) for frame in frames]
        wanted = np.array(values, float) if name == "f0_uncertainty" else values
        np.testing.assert_array_equal(getattr(arrays, name), wanted)
    for frame, row in zip(frames, arrays.peaks, strict=True):
        assert list(frame.peaks) == row[row.id > 0].tolist()


@pytest.mark.parametrize("rate", [8000, 11_025, 22_050, 44_100, 96_000, 192_000])
@pytest.mark.parametrize("hz", [27.0, 440.0, 3500.0])
def test_every_rate(rate, hz):
    result = tracker.analyze(sine(hz, rate=rate), rate)
    np.testing.assert_allclose(np.diff(result.time), 0.01)
    assert cents_off(result.f0[50:], hz).max() < 0.01


@pytest.mark.parametrize("window", WINDOWS)
@pytest.mark.parametrize("hz", [41.2, 100.0, 246.94, 440.0, 880.0, 3000.0])
def test_padding_follows_table_4_4(window, hz):
    result = tracker.analyze(np.append(np.zeros(RATE // 5), voice(steady(hz))), RATE, window=window)
    assert cents_off(result.f0[70:], hz).max() < 2
    for part, f0 in ((slice(10), None), (slice(50, None), hz)):
        ratio = result.fft_size[part] / result.window_size[part]
        ratio /= tracker.zero_padding_factor(window, f0)
        assert 1 - 1e-9 <= ratio.min() <= ratio.max() <= 1.25


@pytest.mark.parametrize("depth_cents", [0.01, 30])
def test_padding_does_not_flap_at_a_rows_edge(depth_cents):
    pitch = 500 * 2 ** (depth_cents * np.sin(2 * np.pi * 5 * times(3)) / 1200)
    result = tracker.analyze(voice(pitch), RATE)
    assert len(set(result.fft_size[30:] / result.window_size[30:])) == 1


def test_fixed_window_and_padding():
    result = tracker.analyze(sine(440), RATE, window_seconds=0.1, zero_padding=4)
    assert (set(result.window_size), set(result.fft_size)) == ({4800}, {19_200})
    assert result.time[0] == pytest.approx(0.05)


def test_the_window_follows_the_pitch():
    sizes = [tracker.analyze(sine(hz), RATE).window_size[-1] for hz in (30, 110, 1000)]
    assert sizes == sorted(set(sizes), reverse=True)


def test_without_correction_it_is_the_textbook_method():
    options = {"window": "hann", "window_seconds": 0.05, "zero_padding": 2}
    tone = sine(1003.0)
    plain = tracker.analyze(tone, RATE, bias_correction=False, **options).peaks.hz[:, 0]
    logs = np.log(np.abs(np.fft.rfft(tone[:2400] * np.hanning(2401)[:-1], 4800)))
    a, b, c = logs[99:102]
    assert plain == pytest.approx(10 * (100 + (a - c) / (2 * (a - 2 * b + c))), abs=1e-3)
    assert abs(plain[0] - 1003) > 0.02
    assert tracker.analyze(tone, RATE, **options).peaks.hz[:, 0] == pytest.approx(1003, abs=2e-4)


@pytest.mark.parametrize("ahead", [0.02, 0.06, 0.25])
@pytest.mark.parametrize("low_hz", [55.0, 220.0, 1100.0])
def test_peaks_have_frequency_level_and_phase_over_the_whole_band(low_hz, ahead):
    truth = [(low_hz, 0.0, 0.3), (3 * low_hz, -12.0, -2.0), (15_000.3, -40.0, 1.0)]
    tone = sum(2 * 10 ** (db / 20) * sine(hz, phase=phase) for hz, db, phase in truth)
    analyzer = tracker.Analyzer(RATE, lookahead_seconds=ahead)
    for frame in (analyzer.push(tone + 0.1) + analyzer.flush())[60:]:
        assert len(frame.peaks) == 3
        for peak, (hz, db, phase) in zip(frame.peaks, truth, strict=True):
            assert (peak.hz, peak.db) == pytest.approx((hz, db), abs=0.01)
            assert (
                abs(np.angle(np.exp(1j * (2 * np.pi * hz * frame.time + phase - peak.phase))))
                < 0.01
            )


@pytest.mark.parametrize("window", WINDOWS)
@pytest.mark.parametrize("hz", [61.3, 443.0, 2987.0, 9000.5])
def test_side_lobes_are_not_peaks(window, hz):
    frames = tracker.Analyzer(RATE, window=window).push(2 * sine(hz))[50:]
    assert {len(frame.peaks) for frame in frames} == {1}
    assert frames[-1].level_db == pytest.approx(0, abs=0.05)


def test_a_peak_keeps_its_id_through_vibrato_and_a_new_one_gets_another():
    pitch = 330 * 2 ** (40 * np.sin(2 * np.pi * 6 * times(1)) / 1200)
    tone = voice(pitch, [1, 0.5, 0.25])
    tone[RATE // 2 :] += 0.02 * sine(2500, 0.5)
    ids = tracker.analyze(tone, RATE).peaks.id
    assert len({tuple(row) for row in ids[5:, :3]}) == 1
    assert len(set(ids[60:, 3])) == 1
    assert ids[60, 3] not in ids[:40]


def test_many_peaks():
    frame = tracker.Analyzer(RATE, peaks=40).push(voice(steady(100), [1] * 40))[-1]
    assert sorted(round(peak.hz) for peak in frame.peaks) == list(range(100, 4001, 100))


def test_the_range_can_be_narrowed_and_widened():
    assert np.isnan(tracker.analyze(sine(440), RATE, fmin=500).f0).all()
    assert np.isnan(tracker.analyze(sine(6000), RATE).f0).all()
    assert tracker.analyze(sine(6000), RATE, fmax=8000).f0[-1] == pytest.approx(6000)
    assert tracker.analyze(voice(steady(16.35, 2)), RATE, fmin=15).f0[-1] == pytest.approx(
        16.35, 1e-4
    )


def test_a_fast_clock_is_corrected():
    assert tracker.analyze(sine(1000), RATE, clock_ppm=100).f0[-1] == pytest.approx(
        1000.1, abs=1e-4
    )


def test_no_frame_spans_a_gap_and_time_stays_true():
    analyzer = tracker.Analyzer(RATE)
    before = analyzer.push(voice(steady(110)))
    analyzer.skip(RATE // 2 + 7)
    after = analyzer.push(voice(steady(147)))
    assert before[-1].time == pytest.approx(0.98)
    assert after[0].time == pytest.approx(1.53)
    assert all(f.time + 0.02 - f.window_size / RATE >= 1.5 for f in after)
    assert cents_off([f.f0 for f in after], 147).max() < 2
    assert all(b.time - a.time == pytest.approx(0.01) for a, b in pairwise(after))


@pytest.mark.parametrize(
    ("dtype", "scale", "zero"), [("i2", 2**15, 0), ("i4", 2**31, 0), ("u1", 128, 128)]
)
def test_integers_are_scaled(dtype, scale, zero):
    result = tracker.analyze((sine(440) * scale + zero).round().astype(dtype), RATE)
    assert result.level_db[-1] == pytest.approx(-6.02, abs=0.05)


@pytest.mark.parametrize("bad", [np.nan, np.inf, -np.inf, 1e300])
def test_corrupt_samples_poison_nothing(bad):
    tone = sine(440)
    tone[5000:5010] = bad
    result = tracker.analyze(tone, RATE)
    assert np.isfinite([result.level_db, result.confidence]).all()
    assert cents_off(result.f0[30:], 440).max() < 0.01


@given(
    seed=st.integers(0, 999),
    rate=st.sampled_from([8000, 44_100, 192_000]),
    window=st.sampled_from(WINDOWS),
    window_seconds=st.sampled_from([None, 0.002, 0.013, 0.2]),
    zero_padding=st.sampled_from(["auto", 1, 1.3, 64]),
    peaks=st.sampled_from([0, 12, 256]),
    lookahead_seconds=st.sampled_from([0.02, 0.03, 0.5]),
    bias_correction=st.booleans(),
    scale=st.sampled_from([1e-20, 1e-4, 1, 1e8]),
)
def test_frames_are_well_formed_for_any_sound_and_settings(seed, rate, scale, **settings):
    rng = np.random.default_rng(seed)
    pieces = [rng.standard_normal(rate // 20), np.zeros(rate // 20), np.ones(rate // 20)]
    pieces += [
        np.arange(rate // 10) % rng.integers(2, 400) == 0,
        sine(rng.uniform(1, rate / 2), 0.1, 0, rate),
    ]
    samples = scale * np.concatenate([pieces[i] for i in rng.permutation(5)])
    analyzer = tracker.Analyzer(rate, **settings)
    for frame in analyzer.push(samples) + analyzer.flush():
        assert np.isnan(frame.f0) or 24.9 < frame.f0 < 4501
        assert 0 <= frame.confidence <= 1
        assert np.isfinite([frame.level_db, *np.ravel(frame.peaks)]).all()
        assert np.isfinite([(peak.hz_per_second, peak.db_per_second) for peak in frame.peaks]).all()
        assert all(0 < peak.hz < rate / 2 and abs(peak.phase) <= np.pi for peak in frame.peaks)
        assert len({peak.id for peak in frame.peaks}) == len(frame.peaks) <= settings["peaks"]


def test_too_little_sound_gives_no_frames():
    assert len(tracker.analyze([], RATE)) == len(tracker.analyze(sine(440, 0.039), RATE)) == 0


@pytest.mark.parametrize(
    ("rate", "settings", "words"),
    [
        (100, {}, "400 to 192000"),
        (RATE, {"windw": "hann"}, "did you mean 'window'"),
        (RATE, {"window": "han"}, "did you mean 'hann'"),
        (RATE, {"fmin": 500, "fmax": 100}, "below fmax"),
        (8000, {"fmin": 4100}, "half the sample rate"),
        (RATE, {"hop_seconds": float("nan")}, "hop_seconds"),
        (RATE, {"zero_padding": 0.5}, "or 'auto'"),
        (RATE, {"window_seconds": 10, "zero_padding": 64}, "over the limit"),
        (RATE, {"lookahead_seconds": 0.6}, "0.02 to 0.5"),
        (RATE, {"peaks": 2.5}, "whole number"),
        (RATE, {"peaks": 257}, "0 to 256"),
    ],
)
def test_bad_settings(rate, settings, words):
    with pytest.raises(tracker.TrackerError, match=words):
        tracker.Analyzer(rate, **settings)


@pytest.mark.parametrize("block", [["a"], [1j], np.zeros((2, 500)), [[1], [1, 2]], 0.5])
def test_bad_samples(block):
    with pytest.raises(tracker.TrackerError, match="samples"):
        tracker.Analyzer(RATE).push(block)


def test_the_typed_options_are_the_settings():
    assert list(AnalysisOptions.__annotations__) == ["config", *AnalysisSettings.names()]


def test_every_exported_name_loads_and_is_documented():
    assert all(getattr(tracker, name).__doc__ for name in tracker.__all__)


@pytest.mark.parametrize("settings", [{}, {"known_hz": [50], "fmin": 45, "fmax": 65}])
def test_skipping_nothing_changes_nothing(settings):
    tone, analyzer, frames = signals.sine(50, 2), tracker.Analyzer(RATE, **settings), []
    for block in np.array_split(tone, 200):
        analyzer.skip(0)
        frames += analyzer.push(block)
    whole = tracker.analyze(tone, RATE, **settings)
    np.testing.assert_array_equal([frame.f0 for frame in frames + analyzer.flush()], whole.f0)


@pytest.mark.parametrize(
    "twin", [copy.copy, copy.deepcopy, replace, lambda each: loads(dumps(each))]
)
def test_a_frame_whose_peaks_were_never_read_is_a_whole_dataclass(twin):
    first, second = (tracker.Analyzer(RATE).push(sine(440, 0.1))[-1] for _ in range(2))
    assert (type(second.peaks), type(second.peaks[0])) == (tuple, tracker.Peak)
    assert (twin(first), repr(first)) == (second, repr(second))


def test_a_copy_of_an_analyzer_goes_on_by_itself():
    analyzer = tracker.Analyzer(RATE)
    analyzer.push(sine(440, 0.1))
    twin, frames = copy.deepcopy(analyzer), analyzer.push(sine(440, 0.1))
    assert twin.push(sine(440, 0.1)) == frames


@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"lookahead_seconds": 0.25},
        {"window_seconds": 0.1},
        {"zero_padding": 2},
        {"bias_correction": False},
    ],
)
def test_the_pitch_does_not_depend_on_how_many_peaks_are_asked_for(settings, rng):
    tone = voice(steady(110, 0.7), [1 / k for k in range(1, 60)]) / 2
    tone += 0.01 * rng.standard_normal(tone.size)
    usual, *others = (tracker.analyze(tone, RATE, peaks=n, **settings).f0 for n in (12, 0, 16, 64))
    assert np.nanmedian(usual) == pytest.approx(110, abs=0.1)
    np.testing.assert_array_equal(others, [usual] * 3)
