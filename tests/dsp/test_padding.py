import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

import tracker
from tracker.dsp.qifft.bias import worst_bias
from tracker.dsp.qifft.padding import ROWS_HZ, TABLE_4_3, TABLE_4_4, fast_length


@pytest.mark.parametrize(
    ("window", "f0", "factor"),
    [
        ("hann", 20, 1.0),
        ("hann", 62.5, 1.0),
        ("hann", 62.6, 1.2),
        ("hamming", 440, 1.9),
        ("rectangular", 250, 2.6),
        ("blackman", 4000, 1.8),
        ("rectangular", None, 4.1),
        ("Hann", math.nan, 2.4),
    ],
)
def test_the_row_at_or_next_above(window, f0, factor):
    assert tracker.zero_padding_factor(window, f0) == factor


@pytest.mark.parametrize(("window", "f0"), [("kaiser", 100), ("hann", -1), ("hann", "high")])
def test_bad_arguments(window, f0):
    with pytest.raises(tracker.TrackerError):
        tracker.zero_padding_factor(window, f0)


@pytest.mark.parametrize("window", TABLE_4_4)
def test_zpfmin_gives_both_tables(window):
    assert tuple(round(tracker.zpfmin(window, 1 / hz, 1), 1) for hz in ROWS_HZ) == TABLE_4_4[window]
    for percent in TABLE_4_3[window]:
        least = round(tracker.zpfmin(window, 1, percent / 100), 1)
        assert least == pytest.approx(tracker.zero_padding_for_bias(window, percent), abs=0.11)


@pytest.mark.parametrize("window", TABLE_4_4)
@pytest.mark.parametrize("row", range(5))
def test_each_cell_has_about_a_hertz_of_bias(window, row):
    factor, hz = TABLE_4_4[window][row], ROWS_HZ[row]
    bias_hz = hz * worst_bias(window, factor, corrected=False)
    if (window, row) == ("rectangular", 0):
        assert bias_hz == pytest.approx(1.21, abs=0.01)
    elif window == "blackman" and factor == 1:
        assert bias_hz < 0.92
    else:
        assert 0.92 <= bias_hz <= 1.09
    assert hz * worst_bias(window, factor, corrected=True) < bias_hz / 100


@pytest.mark.parametrize(
    ("window", "plain", "by_abe_and_smith"),
    [
        ("rectangular", 1.0e-2, 9.3e-4),
        ("hann", 1.6e-3, 2.8e-5),
        ("hamming", 1.7e-3, 2.5e-5),
        ("blackman", 7.7e-4, 4.6e-6),
    ],
)
def test_bias_at_a_factor_of_two(window, plain, by_abe_and_smith):
    assert worst_bias(window, 2, corrected=False) == pytest.approx(plain, rel=0.05)
    assert worst_bias(window, 2, corrected=True) < by_abe_and_smith


@given(st.floats(16, 4e6))
def test_fast_lengths(least):
    length = fast_length(least)
    assert least - 1e-6 <= length <= 1.25 * least
    assert length % 2 == 0
    assert 30**25 % length == 0
