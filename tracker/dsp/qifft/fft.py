"""The complex FFT: Stockham's, with eight values side by side in the lanes.

The first pass, of radix 8, leaves eight interleaved transforms an eighth as long. The later passes
take those together, a row at a time. pocketfft vectorises a single transform less, and takes about
twice as long, which would add a seventh to a frame's time.
"""

import math
from collections.abc import Callable

import numpy as np

from tracker.dsp.runtime.jit import kernel
from tracker.dsp.runtime.records import Array
from tracker.dsp.runtime.simd import (
    LANES,
    Lanes,
    fill,
    load,
    load_at,
    store,
    times,
    transposed,
    turned,
)

WIDTH = LANES // 2  # A row holds this many complex values.

_COS_3, _SIN_3 = math.cos(math.tau / 3), math.sin(math.tau / 3)
_COS_5, _SIN_5 = math.cos(math.tau / 5), math.sin(math.tau / 5)
_COS_2_5, _SIN_2_5 = math.cos(2 * math.tau / 5), math.sin(2 * math.tau / 5)
_COS_8 = math.sqrt(0.5)


def room_for(size: int) -> int:
    """How long the arrays must be. A size that does not fill whole rows takes a row a value."""
    return WIDTH * size if size % WIDTH else size + WIDTH**2


def twiddle_factors(size: int) -> Array:
    """The twiddle factors of the later passes, then those of the first pass, and then room for its
    last block."""
    powers = np.arange(size)
    if size % WIDTH == 0:
        powers = np.outer([WIDTH, *range(1, WIDTH)], np.arange(size // WIDTH)).ravel()
    return np.append(np.exp(-1j * math.tau * powers / size), np.zeros(WIDTH))


@kernel
def _dft_2(x: Array, at: int, step: int) -> tuple[Lanes, ...]:
    a, b = load(x, at), load(x, at + step)
    return a + b, a - b


@kernel
def _dft_3(x: Array, at: int, step: int) -> tuple[Lanes, ...]:
    a, b, c = load(x, at), load(x, at + step), load(x, at + 2 * step)
    even, odd = a + _COS_3 * (b + c), turned(b - c) * _SIN_3
    return a + (b + c), even + odd, even - odd


@kernel
def _of_four(a: Lanes, b: Lanes, c: Lanes, d: Lanes) -> tuple[Lanes, ...]:
    odd = turned(b - d)
    return (a + c) + (b + d), (a - c) + odd, (a + c) - (b + d), (a - c) - odd


@kernel
def _dft_4(x: Array, at: int, step: int) -> tuple[Lanes, ...]:
    return _of_four(load(x, at), load(x, at + step), load(x, at + 2 * step), load(x, at + 3 * step))


@kernel
def _dft_5(x: Array, at: int, step: int) -> tuple[Lanes, ...]:
    a, b, c = load(x, at), load(x, at + step), load(x, at + 2 * step)
    d, e = load(x, at + 3 * step), load(x, at + 4 * step)
    near, far = a + _COS_5 * (b + e) + _COS_2_5 * (c + d), a + _COS_2_5 * (b + e) + _COS_5 * (c + d)
    near_odd = turned(_SIN_5 * (b - e) + _SIN_2_5 * (c - d))
    far_odd = turned(_SIN_2_5 * (b - e) - _SIN_5 * (c - d))
    return a + (b + e) + (c + d), near + near_odd, far + far_odd, far - far_odd, near - near_odd


@kernel
def _every_other(x: Array, at: int, step: int) -> tuple[Lanes, ...]:
    a, b = load_at(x, at), load_at(x, at + 2 * step)
    return _of_four(a, b, load_at(x, at + 4 * step), load_at(x, at + 6 * step))


@kernel
def _first_pass(source: Array, target: Array, twiddles: Array, rows: int) -> None:
    """The pass of radix 8. Its last block may read and write up to seven rows too far."""
    for at in range(0, rows, WIDTH):
        a, c, e, g = _every_other(source, at, rows)
        b, d, f, h = _every_other(source, at + rows, rows)
        d, f, h = (turned(d) + d) * _COS_8, turned(f), (turned(h) - h) * _COS_8
        block = (
            a + b,
            times(c + d, load_at(twiddles, at + rows)),
            times(e + f, load_at(twiddles, at + 2 * rows)),
            times(g + h, load_at(twiddles, at + 3 * rows)),
            times(a - b, load_at(twiddles, at + 4 * rows)),
            times(c - d, load_at(twiddles, at + 5 * rows)),
            times(e - f, load_at(twiddles, at + 6 * rows)),
            times(g - h, load_at(twiddles, at + 7 * rows)),
        )
        for row, values in enumerate(transposed(block)):
            store(target, at + row, values)


def _pass_of(radix: int, dft: Callable[..., tuple[Lanes, ...]]) -> Callable[..., None]:
    @kernel
    def later_pass(source: Array, target: Array, twiddles: Array, rows: int, done: int) -> None:
        """Take `done` interleaved transforms to `radix` times as many."""
        step = rows // radix
        for first in range(0, step, done):
            for at in range(first, first + done):
                sums, out = dft(source, at, step), at + (radix - 1) * first
                store(target, out, sums[0])
                for k in range(1, radix):
                    twiddle = fill(twiddles[np.uint64(k * first)])
                    store(target, out + k * done, times(sums[k], twiddle) if first else sums[k])

    return later_pass


_pass_2, _pass_3 = _pass_of(2, _dft_2), _pass_of(3, _dft_3)
_pass_4, _pass_5 = _pass_of(4, _dft_4), _pass_of(5, _dft_5)


@kernel
def _radix(rows: int) -> int:
    return 4 if rows % 4 == 0 else 3 if rows % 3 == 0 else 5 if rows % 5 == 0 else 2


@kernel
def _later_passes(source: Array, target: Array, twiddles: Array, rows: int) -> None:
    done = 1
    while done < rows:
        radix = _radix(rows // done)
        if radix == 2:
            _pass_2(source, target, twiddles, rows, done)
        elif radix == 3:
            _pass_3(source, target, twiddles, rows, done)
        elif radix == 4:
            _pass_4(source, target, twiddles, rows, done)
        else:
            _pass_5(source, target, twiddles, rows, done)
        source, target, done = target, source, done * radix


@kernel
def fft(values: Array, twiddles: Array, out: Array, spare: Array) -> None:
    """Write the transform of `values` to `out`. Their number must be a product of 2s, 3s and 5s,
    and every array needs `room_for` that number."""
    whole = values.size % WIDTH == 0
    rows = left = values.size // WIDTH if whole else values.size
    first, second = out, spare
    while left > 1:  # Order the buffers so that the last pass writes to `out`.
        first, second, left = second, first, left // _radix(left)
    if whole:
        _first_pass(values, first, twiddles, rows)
    for k in range(0 if whole else rows):
        store(first, k, values[k])
    _later_passes(first, second, twiddles, rows)
    for k in range(0 if whole else rows):
        out[k] = out[WIDTH * k]
