"""The recent samples at the input's rate (level 0) and at half, a quarter, ... of it.

A long window on a low level holds no more samples than a short one on level 0, so bass costs no
more than treble. Sample n of a level is the low-passed signal at sample 2n + 1 - DELAY of the
level before it.
"""

from typing import NamedTuple

import numpy as np

from tracker.dsp.runtime.elementary import rows_for
from tracker.dsp.runtime.jit import inline_kernel, kernel
from tracker.dsp.runtime.records import Array, Record, Singles, Table, new_table
from tracker.dsp.runtime.simd import LANES, evens, load, store

DELAY = 23  # Half the filter's span, in samples.
# Up to this share of a decimated level's rate, the filter is flat to 0.001 dB and aliases are under
# -85 dB.
USABLE_BAND = 0.375
LARGEST_SAMPLE = 1e9  # A larger sample is taken as corrupt, as its square nears float32's limit.
SMALLEST_SAMPLE = 1e-12  # The square of a smaller one is denormal, and slow to work with.


def _half_band_taps() -> Array:
    """The taps at distances 1, 3, 5, ... from the centre; those at even distances are zero."""
    distance = np.arange(1, DELAY + 1, 2)
    taps = np.sinc(distance / 2) * np.kaiser(2 * DELAY + 1, 9.0)[DELAY + distance]
    return np.asarray(taps / (4 * taps.sum()), np.float32)


TAPS = _half_band_taps()


class Level(Record):
    start: int  # This level's part of the store starts here.
    stop: int
    keep: int  # This many past samples must stay.
    end: int  # The index just past the newest sample.
    count: int  # This many samples have been written since the last `clear`.


class Pyramid(NamedTuple):
    levels: Table[Level]
    store: Singles
    scratch: Singles


def allocate(keeps: list[int], hop: float) -> Pyramid:
    """Room to look `keeps[level]` samples back, while up to `hop` come in between frames."""
    levels = new_table(Level, len(keeps))
    levels["keep"] = np.array(keeps) + (int(hop) >> np.arange(len(keeps))) + 2 * DELAY + 8
    levels["stop"] = np.cumsum(4 * levels["keep"])
    levels["start"] = levels["stop"] - 4 * levels["keep"]
    sizes = levels["stop"][-1], levels["keep"][0]
    pyramid = Pyramid(levels, *(np.zeros(size, np.float32) for size in sizes))
    clear(pyramid)
    return pyramid


def clear(pyramid: Pyramid) -> None:
    pyramid.store[:] = 0
    pyramid.levels["end"] = pyramid.levels["start"] + pyramid.levels["keep"]
    pyramid.levels["count"] = 0


@kernel
def _extend(pyramid: Pyramid, index: int, count: int) -> int:
    """Lengthen a level by `count` samples, and return where they go in the store."""
    level = pyramid.levels[index]
    if level.end + count + LANES > level.stop:
        kept, front = pyramid.store[level.end - level.keep :], pyramid.store[level.start :]
        for i in range(level.keep):
            front[i] = kept[i]
        level.end = level.start + level.keep
    level.end += count
    level.count += count
    return int(level.end - count)


@inline_kernel
def append(pyramid: Pyramid, samples: Array) -> None:
    """Add to level 0. Corrupt samples become 0, so that they poison nothing."""
    room = pyramid.store[_extend(pyramid, 0, samples.size) :]
    for i in range(samples.size):
        size = abs(samples[i])
        sound = (size > np.float32(SMALLEST_SAMPLE)) & (size < np.float32(LARGEST_SAMPLE))
        room[i] = samples[i] if sound else np.float32(0)


@kernel
def _halve(source: Array, gathered: Array, target: Array, count: int) -> None:
    """Filter and decimate by two.

    Only even samples meet the half-band filter's taps, so they are gathered first. The last row of
    lanes runs over into the room that is kept for it, and reads on into the next level's.
    """
    middle = source[DELAY:]
    for row in range(rows_for(count + DELAY)):
        store(gathered, row, evens(load(source, 2 * row), load(source, 2 * row + 1)))
    for row in range(rows_for(count)):
        total = 0.5 * evens(load(middle, 2 * row), load(middle, 2 * row + 1))
        for j in range(TAPS.size):
            total += TAPS[j] * (
                load(gathered[TAPS.size + j :], row) + load(gathered[TAPS.size - 1 - j :], row)
            )
        store(target, row, total)


@inline_kernel
def decimate(pyramid: Pyramid) -> None:
    """Bring every lower level up to date."""
    for index in range(1, pyramid.levels.size):
        above = pyramid.levels[index - 1]
        waiting = above.count - 2 * pyramid.levels[index].count
        source = pyramid.store[above.end - waiting + 1 - 2 * DELAY :]
        target = pyramid.store[_extend(pyramid, index, waiting // 2) :]
        _halve(source, pyramid.scratch, target, waiting // 2)


@kernel
def centre_of(pyramid: Pyramid, index: int, size: int) -> float:
    """The input sample on which the newest `size` samples of a level are centred, counted from
    the last `clear`."""
    step = 1 << index
    newest = pyramid.levels[index].count * step - 1 - DELAY * (step - 1)
    return float(newest - (size - 1) * step / 2)
