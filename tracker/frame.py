"""What the analyzer reports.

Conventions, for the whole package:

- Time is in seconds of audio from the first sample, lost samples included.
- `f0` is the frequency of the first partial in Hz, also where that partial is too weak to see.
  NaN means no pitch.
- Levels are in dBFS, where a full-scale sine is 0.
- Sizes are in samples at the input's rate, even where the work is done at a lower one.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Samples = NDArray[np.float32]

SILENCE_DB = -120.0
"""The lowest level reported; digital silence reads as this."""


class Peak(NamedTuple):
    """A sinusoid in the spectrum."""

    id: int
    """The same from frame to frame while the peak lasts. Counts up from 1 and wraps at 2**24."""
    hz: float
    db: float
    phase: float
    """Of a cosine at the frame's time, in radians from -pi to pi."""


@dataclass(slots=True)
class Frame:
    """One reading."""

    time: float
    """The instant that the reading describes."""
    f0: float
    confidence: float
    """From 0 to 1: the estimated chance that a pitch is there and that `f0` names it."""
    level_db: float
    window_size: int
    fft_size: int
    onset: bool
    """Whether a pluck, a strike or another sudden rise in level begins here."""
    peaks: tuple[Peak, ...]
    """The strongest first."""


@dataclass(frozen=True, eq=False)
class Analysis:
    """The frames of a whole signal: each field of `Frame` as an array with one row a frame."""

    time: Floats
    f0: Floats
    confidence: Floats
    level_db: Floats
    window_size: NDArray[np.int64]
    fft_size: NDArray[np.int64]
    onset: NDArray[np.bool_]
    peaks: np.recarray[Any, Any]
    """Shape (frames, peaks), with the fields of `Peak`. Unused places have id 0 and NaN."""

    def __len__(self) -> int:
        return self.time.size


class Tables(NamedTuple):
    """Frames as the kernels write them."""

    readings: NDArray[Any]
    """A record a frame: the fields of `Frame`, with a count in place of the peaks."""
    peaks: NDArray[Any]

    def frames(self) -> list[Frame]:
        frames, new = [], tuple.__new__
        for row, (*fields, count) in enumerate(self.readings.tolist()):
            fields.append(tuple([new(Peak, peak) for peak in self.peaks[row, :count].tolist()]))
            frames.append(Frame(*fields))
        return frames
