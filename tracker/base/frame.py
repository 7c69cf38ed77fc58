"""What the analyzer reports.

Conventions, for the whole package:

- Time is in seconds of audio from the first sample, lost samples included.
- `f0` is the frequency of the first partial in Hz, also where that partial is too weak to see.
  NaN means no pitch.
- Levels are in dBFS, where a full-scale sine is 0.
- Sizes are in samples at the input's rate, even where the work is done at a lower one.
"""

import math
from dataclasses import dataclass
from struct import Struct
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Samples = NDArray[np.float32]

SILENCE_DB = -120.0
"""The lowest level reported; digital silence reads as this."""

DB_A_NEPER = 20 / math.log(10)

LEAD_SECONDS = 0.03
"""A sound can begin this long before the time of the frame that marks its onset."""


class Peak(NamedTuple):
    """A sinusoid in the spectrum, as it is at the frame's time."""

    id: int
    """The same for as long as the partial lasts. Counts up from 1 and wraps at 2**24."""
    hz: float
    db: float
    """Its level in dBFS."""
    phase: float
    """The phase of a cosine at the frame's time, in radians from -pi to pi."""
    hz_per_second: float
    """How fast its frequency is rising. A slope that does not stand out of the noise is 0."""
    db_per_second: float
    """How fast its level is rising."""
    window_size: int
    """The length of the window that measured it; 0 while it is carried through a crossing."""
    fft_size: int
    """That window's length with its zero-padding."""


class _Peaks:
    """The field `Frame.peaks`. Making a frame's `Peak`s takes a third as long as analysing its
    sound, and most readers never look at them, so they may be given as packed rows of `PEAK`."""

    def __set__(self, frame: Any, peaks: tuple[Peak, ...] | bytes) -> None:
        frame._peaks = peaks

    def __get__(self, frame: Any, _: type) -> tuple[Peak, ...]:
        peaks: tuple[Peak, ...] | bytes = frame._peaks if frame else ()
        if isinstance(peaks, bytes):
            peaks = frame._peaks = tuple(map(Peak._make, _PEAK.iter_unpack(peaks)))
        return peaks


@dataclass
class Frame:
    """What the analyzer found at one instant.

    Its `time` is in seconds, `f0` in Hz or NaN for no pitch, `confidence` from 0 to 1, `level_db`
    in dBFS, and `window_size` and `fft_size` in samples. `onset` marks a pluck or a strike.
    """

    time: float
    """The instant that the reading describes, in seconds."""
    f0: float
    """The first partial's frequency in Hz, or NaN for no pitch."""
    confidence: float
    """From 0 to 1: the estimated chance that a pitch is there and that `f0` names it."""
    level_db: float
    """The whole sound's level in dBFS."""
    window_size: int
    """The length of the window that measured the pitch, in samples."""
    fft_size: int
    """That window's length with its zero-padding."""
    onset: bool
    """Whether a pluck, a strike or another sudden rise in level begins here."""
    peaks: _Peaks = _Peaks()
    """The strongest peaks, in order of level."""
    channel: int | None = None
    """Its number from 1, if it is one of several that are tracked apart."""
    f0_uncertainty: float | None = None
    """Half the width of a 95 % interval in Hz, for a tone that `known_hz` reads."""


def _layouts(fields: dict[str, type]) -> tuple[np.dtype[np.void], Struct]:
    """A record with these fields, as the kernels write it and as `struct` reads it."""
    codes = {name: {float: "d", int: "q", bool: "?"}[kind] for name, kind in fields.items()}
    return np.dtype(list(codes.items()), align=True), Struct("".join(codes.values()))


READING_KEYS = tuple(key for key in Frame.__annotations__ if key not in ("peaks", "channel"))
SLOPES, SIZES = Peak._fields[-4:-2], Peak._fields[-2:]
READING, _READING = _layouts(
    {name: Frame.__annotations__[name] for name in READING_KEYS}
    | {"f0_uncertainty": float, "peak_count": int}
)
PEAK, _PEAK = _layouts(Peak.__annotations__)


class Tables(NamedTuple):
    """Frames as the kernels write them."""

    readings: NDArray[Any]
    """A `READING` for each frame: the fields of `Frame`, with a count in place of the peaks."""
    peaks: NDArray[Any]
    """A row of `PEAK` for each frame."""

    def followed_by(self, later: "Tables") -> "Tables":
        return Tables(*map(np.concatenate, zip(self, later, strict=True)))

    def frames(self) -> list[Frame]:
        readings, peaks = (memoryview(table.tobytes()) for table in self)
        return unpack_frames(readings, peaks, self.readings.size, self.peaks.strides[0])


def new_tables(rows: int, peaks: int) -> Tables:
    return Tables(np.empty(rows, READING), np.empty((rows, peaks), PEAK))


def unpack_frames(
    readings: memoryview, peaks: memoryview, count: int, row_bytes: int
) -> list[Frame]:
    """The first `count` frames in the bytes of some tables. Their peaks stay packed for now."""
    frames = []
    for row in range(count):
        reading, start = _READING.unpack_from(readings, row * READING.itemsize), row * row_bytes
        packed = peaks[start : start + reading[-1] * PEAK.itemsize].tobytes()
        doubt = reading[-2] if reading[-2] > 0 else None
        frames.append(Frame(*reading[:-2], packed, None, doubt))  # type: ignore[call-arg]
    return frames
