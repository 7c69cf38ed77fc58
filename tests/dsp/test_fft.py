import numpy as np
import pytest

from tracker.base.settings import MAX_FFT_SIZE
from tracker.dsp.qifft.fft import fft, room_for, twiddle_factors
from tracker.dsp.qifft.padding import fast_length

SIZES = sorted({fast_length(least) // 2 for least in np.geomspace(16, MAX_FFT_SIZE / 64, 1000)})
GUARD = 256


def transformed(values):
    """Everything beyond the values is NaN, so that a read of it would show."""
    size = values.size
    padded, out, spare = arrays = np.full((3, room_for(size) + GUARD), np.nan, np.complex64)
    padded[:size] = values
    fft(padded[:size], twiddle_factors(size).astype(np.complex64), out, spare)
    assert (arrays[:, -GUARD:].imag == 0).all(), "it wrote past the room that it asked for"
    return out[:size]


@pytest.mark.parametrize("sizes", [SIZES, [MAX_FFT_SIZE // 2]], ids=["usual", "largest"])
def test_it_agrees_with_numpy_to_the_rounding_of_float32(sizes):
    rng = np.random.default_rng(0)
    for size in sizes:
        values = rng.normal(size=size) + 1j * rng.normal(size=size)
        exact = np.fft.fft(values)
        assert np.linalg.norm(transformed(values) - exact) < 3e-7 * np.linalg.norm(exact), size
