"""One frame's peaks, the budget for bias, and what the padding may and may not change."""

import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import tracker
from benchmarks.signals import RATE, times
from tests.helpers import refusal, rows, run
from tracker.base.settings import WINDOWS


def tones(*lines, size=2048):
    """Each line has a frequency, a level in dB, and its phase at the centre."""
    time = (np.arange(size) - (size - 1) / 2) / RATE
    return sum(10 ** (db / 20) * np.cos(2 * np.pi * hz * time + phase) for hz, db, phase in lines)


@given(
    window=st.sampled_from(["hann", "blackman"]),
    hz=st.floats(500, 9000),
    apart=st.floats(600, 9000),
    db=st.floats(-30, -7),
    phase=st.floats(-3, 3),
    size=st.integers(1500, 5000),
    factor=st.sampled_from([None, 1, 1.37, 8]),
)
def test_two_sinusoids_and_no_side_lobe(window, hz, apart, db, phase, size, factor):
    """At 24 dB down and 19 bins away, a side lobe moves the weaker by up to 0.04 Hz."""
    lines = (hz, -6, phase), (hz + apart, db, -phase)
    found = tracker.qifft(tones(*lines, size=size), RATE, window=window, zero_padding=factor)
    assert np.array(found.peaks) == pytest.approx(np.array(lines), abs=0.1)


def test_the_spectrum_is_the_padded_fft_and_the_table_picks_its_size():
    frame = tones((3000, 0, 0), size=1000)
    found = tracker.qifft(frame, RATE, window="rectangular", zero_padding=3)
    assert found.spectrum == pytest.approx(np.fft.rfft(frame, 3000) / 500)
    assert found.frequencies == pytest.approx(np.fft.rfftfreq(3000, 1 / RATE))
    factors = [tracker.qifft(frame, RATE, f0=f0).zero_padding for f0 in (60, 110, 440, None)]
    assert factors == [1.024, 1.2, 1.92, 2.4]


@pytest.mark.parametrize("window", WINDOWS)
def test_silence_an_offset_and_noise_have_no_peaks(window, rng):
    for frame in (np.zeros(2048), np.ones(2048), np.full(99, np.nan), rng.normal(size=2048)):
        assert tracker.qifft(frame, RATE, window=window).peaks == ()


@pytest.mark.parametrize("window", WINDOWS)
@given(hz=st.floats(0, 12), phase=st.floats(0.01, 3.13), is_high=st.booleans())
def test_a_line_at_either_end_gives_no_side_lobes(window, hz, phase, is_high):
    hz = RATE / 2 - hz if is_high else hz
    found = tracker.qifft(tones((hz, -6, phase)), RATE, window=window).peaks
    assert [peak for peak in found if abs(peak.hz - hz) > 50] == []


@pytest.mark.parametrize("window", WINDOWS)
def test_asking_for_more_of_many_harmonics_only_adds_to_them(window):
    frame = tones(*((220 * k, -20 * np.log10(10 * k), k) for k in range(1, 100)))
    few, many = (tracker.qifft(frame, RATE, window=window, peaks=n).peaks for n in (12, 256))
    assert (len(few), many[:12]) == (12, few)
    assert all(abs(peak.hz - 220 * round(peak.hz / 220)) < 6 for peak in many)


@pytest.mark.parametrize("window", ["hann", "blackman"])
def test_equal_harmonics_over_the_whole_band_are_not_noise(window, rng):
    frame = tones(*((110 * k, -50, rng.uniform(0, 6)) for k in range(1, 201)))
    assert len(tracker.qifft(frame, RATE, window=window, peaks=256).peaks) == 200


def test_other_forms_of_a_frame():
    frame = tones((440, -6, 0))
    for form in (frame.tolist(), frame[:, None], np.int16(frame * 32768), np.float32(frame + 0.3)):
        assert tracker.qifft(form, RATE).peaks[0] == pytest.approx((440, -6, 0), abs=0.01)


@pytest.mark.parametrize(
    ("frame", "options", "cause"),
    [
        (np.ones((99, 2)), {}, "one channel"),
        (np.ones(3), {}, "too short"),
        (np.ones(99, complex), {}, "floats or integers"),
        (np.ones(99), {"window": ["hann"]}, "window cannot be"),
        (np.ones(99), {"zero_padding": 2, "f0": -1}, "f0 cannot be"),
        (np.ones(99), {"zero_padding": 2, "bias_hz": 1}, "choose one"),
        (np.ones(99), {"bias_hz": 1e-6}, "padded over 64 times"),
        (np.ones(1 << 21), {}, "over the limit"),
    ],
)
def test_bad_arguments_name_their_cause(frame, options, cause):
    with pytest.raises(tracker.SettingsError, match=cause):
        tracker.qifft(frame, RATE, **options)


def test_it_needs_no_compiler():
    program = "import sys, tracker; tracker.qifft([0.0] * 99, 8000); print('numba' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", program], text=True) == "False\n"


def analyzed(frame, **options):
    """The compiled peaks of the window that is exactly this frame of 40 ms."""
    return tracker.analyze(frame, RATE, window_seconds=0.04, **options).peaks[0]


@pytest.mark.parametrize("window", WINDOWS)
def test_the_compiled_peaks_are_the_same(window):
    frame = tones((3011, -6, 1), (7523, -12, 2), (12_345, -20, -1), size=1920)
    options = {"window": window, "zero_padding": 2.5, "bias_correction": False, "peaks": 3}
    compiled = np.array(analyzed(frame, **options)[["hz", "db"]].tolist())
    plain = np.array(tracker.qifft(frame, RATE, **options).peaks)[:, :2]
    assert compiled == pytest.approx(plain, abs=0.02 if window == "rectangular" else 0.002)


@pytest.mark.parametrize("window", ["hann", "blackman"])
@pytest.mark.parametrize("share", [0.95, 0.85, 0.5, 0.1, 0.01])
def test_the_bias_is_within_its_budget_and_not_far_under(window, share):
    """The budget is a share of the bias with no padding. The law is optimistic at the first two."""
    budget = share * {"hann": 0.4, "blackman": 0.166}[window]
    options, errors = {"window": window, "bias_hz": budget, "bias_correction": False}, []
    for hz in np.linspace(3000, 3025, 81):
        frame = tones((hz, -6, 0), size=1920)
        found = analyzed(frame, **options)[0], tracker.qifft(frame, RATE, **options).peaks[0]
        errors.append([abs(peak.hz - hz) for peak in found])
    assert all(0.6 * budget < worst <= budget for worst in np.max(errors, axis=0))


def test_a_budget_pads_each_window_for_its_own_length(rng):
    sound = tones((6000, -10, 0), (6020, -10, 0), size=RATE) + rng.normal(0, 1e-3, RATE)
    peaks = tracker.analyze(sound, RATE, bias_hz=0.01).peaks
    sizes = set(peaks[peaks.id > 0][["window_size", "fft_size"]].tolist())
    assert {size for size, _ in sizes} >= {1920, 9312}
    for size, fft_size in sizes:
        assert 1 <= fft_size / size / tracker.zpfmin("hann", size / RATE, 0.01) < 1.15


@pytest.mark.parametrize("padding", ["auto", 1, 2.4])
@pytest.mark.parametrize("lookahead", [0.02, 0.25])
def test_close_lines_are_parted_by_the_same_window_at_any_padding(padding, lookahead):
    sound = tones((6000, -10, 0), (6020, -10, 0), size=RATE)
    options = {"peaks": 2, "zero_padding": padding, "lookahead_seconds": lookahead}
    peaks = tracker.analyze(sound, RATE, **options).peaks[30:80]
    assert np.abs(np.sort(peaks.hz) - [6000, 6020]).max() < 0.05
    assert set(peaks.window_size.flat) == {9312}
    assert 1 <= peaks.fft_size.min() / 9312 / (1 if padding == "auto" else padding) < 1.1


def test_the_long_window_is_used_only_while_lines_beat():
    time = times(3)
    sound = np.sin(2 * np.pi * 6000 * time) + np.sin(2 * np.pi * 6020 * time) * (
        abs(time - 1.5) < 0.5
    )
    sizes = tracker.analyze(0.3 * sound, RATE).peaks.window_size[:, 0]
    assert [set(sizes[at : at + 40]) for at in (40, 135, 250)] == [{1920}, {9312}, {1920}]


@pytest.mark.parametrize("db", [-85, -105])
@pytest.mark.parametrize(
    "options",
    [{"window": "blackman", "window_seconds": 1}, {"window_seconds": 1}, {"window": "blackman"}],
    ids=str,
)
def test_a_faint_harmonic_is_found_where_the_side_lobes_allow(options, db):
    sound = tones((997, -1, 0), (2991, db, 0), size=2 * RATE)
    peaks = tracker.analyze(sound, RATE, **options).peaks[-3]
    for found in (peaks[peaks.id > 0], tracker.qifft(sound, RATE, window="blackman").peaks):
        levels = [(peak.hz, peak.db) for peak in found]
        assert np.array(levels) == pytest.approx(np.array([(997, -1), (2991, db)]), abs=0.2)


def test_a_flag_prints_each_peaks_sizes(wav):
    path = wav(tones((6000, -10, 0), (6020, -10, 0), size=RATE), subtype="FLOAT")
    peak = rows("track", path, "--peaks", 2, "--peak-sizes")[-1]["peaks"][1]
    assert (peak["window_size"], peak["fft_size"]) == (9312, 10_000)
    flags = "--peaks", 3, "--peak-sizes", "--slopes", "--format", "csv"
    header, *_, last = run("track", path, *flags).stdout.splitlines()
    cells = dict(zip(header.split(","), last.split(","), strict=True))
    assert [cells[f"peak{n}_fft_size"] for n in (1, 2, 3)] == ["10000", "10000", ""]
    assert abs(float(cells["peak2_hz_per_second"])) < 1


def test_the_padding_command_answers_as_qifft_does():
    said = run("padding", "--f0", 440).stdout
    assert "the row for 500 Hz" in said
    assert f"FFT size    {tracker.qifft(np.zeros(1920), RATE, f0=440).fft_size}," in said
    said = run("padding", "--bias-hz", 0.3).stdout
    assert "raised to keep the budget" in said
    assert 0.2 < float(said.partition("up to ")[2].split()[0]) <= 0.3
    assert "f0 cannot be" in refusal("padding", "--f0", -1)
