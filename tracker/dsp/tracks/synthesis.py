"""The tracks in a table of peaks, and the sound that they add up to."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from tracker.base.frame import Floats, Peak

CHUNK = 4096  # This many samples are synthesised at once, which bounds the memory at a long hop.


@dataclass(frozen=True, eq=False)
class Track:
    """One partial over time: its `id`, and arrays with a value for each frame that reports it.

    `time` is in seconds, `hz` in Hz, `db` in dBFS and `phase` in radians. `hz_per_second` and
    `db_per_second` are the slopes, and the sizes are those that measured it. `time` skips the
    frames in which the partial was drowned, or was not among the strongest.
    """

    id: int
    time: Floats
    hz: Floats
    db: Floats
    phase: Floats
    hz_per_second: Floats
    db_per_second: Floats
    window_size: NDArray[np.int64]
    fft_size: NDArray[np.int64]

    def __len__(self) -> int:
        return self.time.size


def split_tracks(time: Floats, peaks: NDArray[Any]) -> list[Track]:
    """The tracks in a table with a row for each time, in the order in which they begin."""
    frames, places = np.nonzero(peaks["id"])
    order = np.argsort(peaks["id"][frames, places], kind="stable")
    where = frames[order], places[order]
    ids, starts = np.unique(peaks["id"][where], return_index=True)
    columns = [time[where[0]], *(np.asarray(peaks[name][where]) for name in Peak._fields[1:])]
    tracks = [
        Track(identity, *(column[start:stop] for column in columns))
        for identity, (start, stop) in zip(
            ids.tolist(), pairwise([*starts, order.size]), strict=True
        )
    ]
    return sorted(tracks, key=lambda track: track.time[0])


class Knot(NamedTuple):
    """The partials at one time."""

    time: float
    id: NDArray[np.int64]
    hz: Floats
    amplitude: Floats
    phase: Floats

    def held_until(self, time: float, gain: float) -> "Knot":
        phase = self.phase + 2 * np.pi * self.hz * (time - self.time)
        return self._replace(time=time, amplitude=gain * self.amplitude, phase=phase)

    def with_silent(self, other: "Knot") -> "Knot":
        """These partials, and silent ones for those that only `other` has, in order of id."""
        silent = other.held_until(self.time, 0)
        ids, first = np.unique(np.concatenate([self.id, silent.id]), return_index=True)
        values = (np.concatenate(both)[first] for both in zip(self[2:], silent[2:], strict=True))
        return Knot(self.time, ids, *values)


SILENCE = Knot(0.0, np.empty(0, np.int64), *np.empty((3, 0)))


class Knots:
    """Makes a knot of each frame as it comes. The first and the last are held out to the ends of
    the signal, and nothing sounds where frames are missing."""

    def __init__(self, hop_seconds: float, clock_ppm: float = 0.0, start: float = 0.0) -> None:
        """A frequency was corrected by `clock_ppm` and a time was not, so to play in phase with the
        signal, that correction is undone."""
        self._hop, self._clock = hop_seconds, 1 + clock_ppm * 1e-6
        self._start = start  # The signal is silent until then.
        self._last: Knot | None = None

    def push(self, time: Floats, peaks: NDArray[Any]) -> Iterator[Knot]:
        for at, row in zip(time.tolist(), np.asarray(peaks), strict=True):
            row = row[row["id"] > 0]
            knot = Knot(
                at, row["id"], row["hz"] / self._clock, 10 ** (row["db"] / 20), row["phase"]
            )
            if self._last is None:
                yield SILENCE._replace(time=self._start) if self._start else knot.held_until(0, 1)
            else:
                missing = round((at - self._last.time) / self._hop) - 1
                for silent in (self._last.time + self._hop, at - self._hop)[: max(missing, 0)]:
                    yield SILENCE._replace(time=silent)
            self._last = knot
            yield knot

    def finish(self, seconds: float) -> Knot:
        return (self._last or SILENCE).held_until(seconds, 1)


def _between(first: Knot, last: Knot, time: Floats) -> Floats:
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


class Synthesizer:
    """Makes the sound between each knot and the next. A track fades in and out over one hop."""

    def __init__(self, rate: float) -> None:
        self._rate, self._last = rate, SILENCE

    def play(self, knots: Iterable[Knot]) -> Iterator[Floats]:
        for knot in knots:
            first, last = self._last.with_silent(knot), knot.with_silent(self._last)
            self._last = knot
            start, stop = round(first.time * self._rate), round(last.time * self._rate)
            for at in range(start, stop, CHUNK):
                time = np.arange(at, min(at + CHUNK, stop)) / self._rate
                yield _between(first, last, time) if first.id.size else np.zeros(time.size)


def synthesize(
    time: Floats,
    peaks: NDArray[Any],
    rate: float,
    count: int,
    hop_seconds: float = math.inf,
    clock_ppm: float = 0.0,
) -> Floats:
    """So many samples of the sound of a table of peaks."""
    knots, synthesizer = Knots(hop_seconds, clock_ppm), Synthesizer(rate)
    sound, at = np.zeros(count), 0

    def every_knot() -> Iterator[Knot]:
        yield from knots.push(time, peaks)
        yield knots.finish(count / rate)

    for chunk in synthesizer.play(every_knot()):
        sound[at : at + chunk.size] = chunk[: max(count - at, 0)]
        at += chunk.size
    return sound
