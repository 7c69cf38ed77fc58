"""Samples as the kernels take them: float32, in blocks."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from tracker.base.errors import SettingsError
from tracker.base.frame import Samples

MAX_CHANNELS = 64

_FLOAT32 = np.dtype(np.float32)


class Block(NamedTuple):
    """The next samples of one stream."""

    samples: Samples
    lost: int = 0
    """How many samples are missing just before these."""
    arrived: float | None = None
    """When the last of them came from a device, by `time.monotonic`."""
    clipped: bool = False


def _check_scale(integers: NDArray[np.integer], *, is_whole: bool) -> None:
    """Refuse the values of a narrow type in a wide one, as `astype(int)` makes them. One block of a
    32-bit converter's noise can be as faint as that, but not a whole signal."""
    bits = 8 * integers.dtype.itemsize
    if (bits == 64 or (bits == 32 and is_whole)) and integers.size:
        low, high = int(integers.min()), int(integers.max())
        if 0 < (peak := max(-low, high)) <= 2 ** (bits // 2 - 1):
            narrow = next(each for each in (16, 24, 32) if peak <= 2 ** (each - 1))
            raise SettingsError(
                f"these {integers.dtype} samples reach only {peak}, which is silence at that "
                f"type's scale; if they are {narrow}-bit values, give samples / {2 ** (narrow - 1)}"
            )


def as_floats(block: ArrayLike, *, is_whole: bool = False) -> Samples:
    """A value a sample or a column a channel, scaled to ±1 and copied only where that is needed."""
    try:
        array = np.asarray(block)
    except ValueError:
        raise SettingsError("samples must form an array: the rows differ in length") from None
    if array.dtype is _FLOAT32 and array.ndim == 1 and array.flags.carray:
        return array
    if array.dtype.kind not in "fiu":
        raise SettingsError(f"samples must be floats or integers, not {array.dtype}")
    if array.ndim != 1 and not (array.ndim == 2 and 0 < array.shape[1] <= MAX_CHANNELS):
        raise SettingsError(
            f"samples have shape {array.shape}; give (samples,) or (samples, channels) "
            f"with at most {MAX_CHANNELS} channels"
        )
    with np.errstate(over="ignore", invalid="ignore"):
        if array.dtype.kind != "f":
            _check_scale(array, is_whole=is_whole)
            full_scale = 2.0 ** (8 * array.dtype.itemsize - 1)
            array = array / full_scale - (array.dtype.kind == "u")
        return np.require(array, np.float32, ["C", "A", "W"])


def as_frame(frame: ArrayLike) -> NDArray[np.floating]:
    """One channel, in which NaN and infinite samples are 0. Doubles keep their precision."""
    is_doubles = isinstance(frame, np.ndarray) and frame.dtype == np.float64
    samples = np.asarray(frame) if is_doubles else as_floats(frame)
    if not samples.ndim or samples.size != len(samples):
        raise SettingsError(f"the frame has shape {samples.shape}; give one channel")
    is_finite = np.isfinite(samples := samples.ravel())
    return (
        samples if np.count_nonzero(is_finite) == samples.size else np.where(is_finite, samples, 0)
    )
