"""Samples as the kernels take them: mono float32, in blocks."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from tracker.errors import SettingsError
from tracker.frame import Samples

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


def as_mono(block: ArrayLike) -> Samples:
    """Scale integers to ±1 and average the channels, copying only where that is needed."""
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
            full_scale = 2.0 ** (8 * array.dtype.itemsize - 1)
            array = array / full_scale - (array.dtype.kind == "u")
        return np.array(array.mean(axis=1) if array.ndim == 2 else array, dtype=np.float32)
