"""What the analyzer reports.

Conventions, for the whole package:

- Time is in seconds of audio from the first sample, lost samples included.
- `f0` is the frequency of the first partial in Hz, also where that partial is too weak to see.
  NaN means no pitch.
- Levels are in dBFS, where a full-scale sine is 0.
- Sizes are in samples at the input's rate, even where the work is done at a lower one.
"""

from dataclasses import dataclass, fields
from struct import Struct
from typing import Any, NamedTuple, cast

import numpy as np
from numpy.typing import NDArray

from tracker.tracks import Floats as Floats

Samples = NDArray[np.float32]

SILENCE_DB = -120.0
"""The lowest level reported; digital silence reads as this."""

LEAD_SECONDS = 0.03
"""A sound can begin this long before the time of the frame that marks its onset."""


class _PeakValues(NamedTuple):
    id: int
    """The same for as long as the partial lasts. Counts up from 1 and wraps at 2**24."""
    hz: float
    db: float
    """Its level in dBFS."""
    phase: float
    """The phase of a cosine at the frame's time, in radians from -pi to pi."""


class Peak(_PeakValues):
    """A sinusoid in the spectrum, as it is at the frame's time.

    It is a named tuple of `id`, `hz`, `db` and `phase`. Its slopes are attributes only, so that it
    unpacks into those four. A slope that does not stand out of the noise is 0.
    """

    hz_per_second: float = 0.0
    """How fast its frequency is rising."""
    db_per_second: float = 0.0
    """How fast its level is rising."""

    def _replace(self, **changes: Any) -> "Peak":
        changed = super()._replace(**changes)
        vars(changed).update(vars(self))
        return changed


@dataclass(slots=True)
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
    peaks: tuple[Peak, ...]
    """The strongest peaks, in order of level."""


@dataclass(slots=True)
class ChannelFrame(Frame):
    """A frame of one of several channels that are tracked apart."""

    channel: int
    """Counted from 1."""

    @classmethod
    def of(cls, frame: Frame, channel: int) -> "ChannelFrame":
        readings = (getattr(frame, entry.name) for entry in fields(Frame)[:-1])
        return cls(*readings, _peaks_slot.__get__(frame), channel)  # type: ignore[call-arg]


# These are the records that the kernels write, each with its layout for `struct`.
READING = np.dtype(
    [
        *((name, "f8") for name in ("time", "f0", "confidence", "level_db")),
        *(("window_size", "i8"), ("fft_size", "i8"), ("onset", "?"), ("peak_count", "i8")),
    ],
    align=True,
)
SLOPES = ("hz_per_second", "db_per_second")
PEAK = np.dtype([("id", "i8"), ("hz", "f8"), ("db", "f8"), ("phase", "f8")], align=True)
REPORTED_PEAK = np.dtype([*PEAK.descr, *((name, "f8") for name in SLOPES)], align=True)
_READING, _PEAK = Struct("=4d2q?7xq"), Struct("=q5d")


class Tables(NamedTuple):
    """Frames as the kernels write them."""

    readings: NDArray[Any]
    """A `READING` for each frame: the fields of `Frame`, with a count in place of the peaks."""
    peaks: NDArray[Any]
    """A row of `REPORTED_PEAK` for each frame."""

    def followed_by(self, later: "Tables") -> "Tables":
        return Tables(*map(np.concatenate, zip(self, later, strict=True)))

    def frames(self) -> list[Frame]:
        readings, peaks = (memoryview(table.tobytes()) for table in self)
        return unpack_frames(readings, peaks, self.readings.size, self.peaks.strides[0])


def new_tables(rows: int, peaks: int) -> Tables:
    return Tables(np.empty(rows, READING), np.empty((rows, peaks), REPORTED_PEAK))


def unpack_frames(
    readings: memoryview, peaks: memoryview, count: int, row_bytes: int
) -> list[Frame]:
    """The first `count` frames in the bytes of some tables. Their peaks stay packed for now."""
    frames = []
    for row in range(count):
        time, f0, confidence, level_db, window_size, fft_size, onset, peak_count = (
            _READING.unpack_from(readings, row * _READING.size)
        )
        start = row * row_bytes
        packed: Any = peaks[start : start + peak_count * _PEAK.size].tobytes()
        frames.append(Frame(time, f0, confidence, level_db, window_size, fft_size, onset, packed))
    return frames


def _new_peak(values: tuple[Any, ...]) -> Peak:
    peak = tuple.__new__(Peak, values[:4])
    peak.hz_per_second, peak.db_per_second = values[4:]
    return peak


def _unpacked_peaks(frame: Frame) -> tuple[Peak, ...]:
    """Making a frame's `Peak`s takes a third as long as analysing its sound, and most readers of
    frames never look at them. So its slot holds their bytes until one does."""
    peaks = _peaks_slot.__get__(frame)
    if type(peaks) is bytes:
        frame.peaks = peaks = tuple(map(_new_peak, _PEAK.iter_unpack(peaks)))
    return cast(tuple[Peak, ...], peaks)


_peaks_slot = vars(Frame)["peaks"]
Frame.peaks = property(  # type: ignore[assignment,misc]
    _unpacked_peaks, _peaks_slot.__set__, doc="The strongest peaks, in order of level."
)
