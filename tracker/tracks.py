"""The tracks in a table of peaks, and the sound that they add up to."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]

CHUNK = 4096  # This many samples are synthesised at once, which bounds the memory at a long hop.


@dataclass(frozen=True, eq=False)
class Track:
    """One partial over time: its `id`, and arrays with a value for each frame that reports it.

    `time` is in seconds, `hz` in Hz, `db` in dBFS and `phase` in radians. `hz_per_second` and
    `db_per_second` are the slopes. `time` skips the frames in which the partial was drowned, or was
    not among the strongest.
    """

    id: int
    time: Floats
    hz: Floats
    db: Floats
    phase: Floats
    hz_per_second: Floats
    db_per_second: Floats

    def __len__(self) -> int:
        return self.time.size


def split_tracks(time: Floats, peaks: NDArray[Any], slopes: tuple[Floats, Floats]) -> list[Track]:
    """The tracks in a table with a row for each time, in the order in which they begin."""
    frames, places = np.nonzero(peaks["id"])
    order = np.argsort(peaks["id"][frames, places], kind="stable")
    where = frames[order], places[order]
    ids, starts = np.unique(peaks["id"][where], return_index=True)
    tables = peaks["hz"], peaks["db"], peaks["phase"], *slopes
    columns = [time[where[0]], *(np.asarray(table[where]) for table in tables)]
    tracks = [
        Track(identity, *(column[start:stop] for column in columns))
        for identity, (start, stop) in zip(
            ids.tolist(), pairwise([*starts, order.size]), strict=True
        )
    ]
    return sorted(tracks, key=lambda track: track.time[0])


class _Knot(NamedTuple):
    """The partials at one time."""

    time: float
    id: NDArray[np.int64]
    hz: Floats
    amplitude: Floats
    phase: Floats

    def held_until(self, time: float, gain: float) -> "_Knot":
        phase = self.phase + 2 * np.pi * self.hz * (time - self.time)
        return self._replace(time=time, amplitude=gain * self.amplitude, phase=phase)

    def with_silent(self, other: "_Knot") -> "_Knot":
        """These partials, and silent ones for those that only `other` has, in order of id."""
        silent = other.held_until(self.time, 0)
        ids, first = np.unique(np.r_[self.id, silent.id], return_index=True)
        values = (
            np.r_[ours, theirs][first] for ours, theirs in zip(self[2:], silent[2:], strict=True)
        )
        return _Knot(self.time, ids, *values)


def _knots(time: Floats, peaks: NDArray[Any], seconds: float) -> Iterator[_Knot]:
    """A knot for each frame. The first and the last are held out to the ends of the signal."""
    for index, (at, row) in enumerate(zip(time.tolist(), np.asarray(peaks), strict=True)):
        row = row[row["id"] > 0]
        knot = _Knot(at, row["id"], row["hz"], 10 ** (row["db"] / 20), row["phase"])
        if index == 0:
            yield knot.held_until(0, 1)
        yield knot
        if index == time.size - 1:
            yield knot.held_until(seconds, 1)


def _between(first: _Knot, last: _Knot, time: Floats) -> Floats:
    """The sum of the same partials between two knots. Each has a straight amplitude, and the
    smoothest cubic phase that meets both its frequencies (McAulay and Quatieri 1986)."""
    span = last.time - first.time
    start_rate, speeding = 2 * np.pi * first.hz * span, 2 * np.pi * (last.hz - first.hz) * span
    lead = last.phase - first.phase - start_rate
    lead += 2 * np.pi * np.rint((speeding / 2 - lead) / (2 * np.pi))
    terms = np.array([first.phase, start_rate, 3 * lead - speeding, speeding - 2 * lead])
    part = (time - first.time) / span
    waves = np.cos(np.vander(part, 4, increasing=True) @ terms)
    return np.asarray((waves @ first.amplitude) * (1 - part) + (waves @ last.amplitude) * part)


def synthesize(time: Floats, peaks: NDArray[Any], rate: float, count: int) -> Floats:
    """So many samples of the sound of a table of peaks. A track fades in and out over one hop."""
    sound = np.zeros(count)
    for earlier, later in pairwise(_knots(time, peaks, count / rate)):
        first, last = earlier.with_silent(later), later.with_silent(earlier)
        start, stop = (min(round(knot.time * rate), count) for knot in (first, last))
        for at in range(start, stop if first.id.size else start, CHUNK):
            places = np.arange(at, min(at + CHUNK, stop))
            sound[places] = _between(first, last, places / rate)
    return sound
