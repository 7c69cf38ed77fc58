"""Tracks as SDIF's 1TRC frames, and as SPEAR's text format of partials.

Neither format lets a partial pause. So each unbroken run of a track is a partial of its own, and
has a silent point one hop before it and one hop after, just as it fades in the resynthesis.
"""

import struct
from array import array
from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import count
from typing import BinaryIO

import numpy as np

from tracker.analysis.formats.pieces import Piece, Recording
from tracker.analysis.formats.summary import Summary
from tracker.analysis.formats.writer import SpoolingWriter, Writer, write_lines
from tracker.dsp.tracks.synthesis import SILENCE, Knot, Knots

SDIF_VERSION, TYPES_VERSION = 3, 1
FLOAT64 = 0x0008  # SDIF's code for the type of a matrix's values.
MOST_POINTS = 6000  # SPEAR wants a whole partial on one line, so a longer one is written in parts.


class Runs:
    """Turns frames into knots whose ids are the numbers of runs, counted from 1."""

    def __init__(self, recording: Recording) -> None:
        self._knots, self._numbers = Knots(recording.hop_seconds, start=recording.start), count(1)
        self._run_of: dict[int, int] = {}
        self._before = SILENCE
        self._waiting: Knot | None = None  # It waits for the next, whose new runs begin in it.

    def push(self, piece: Piece) -> Iterator[Knot]:
        return self._renumbered(self._knots.push(piece.tables.readings["time"], piece.tables.peaks))

    def finish(self, seconds: float) -> Iterator[Knot]:
        return self._renumbered([self._knots.finish(seconds), SILENCE])

    def _renumbered(self, knots: Iterable[Knot]) -> Iterator[Knot]:
        for knot in knots:
            ids = knot.id.tolist()
            self._run_of = {each: self._run_of.get(each) or next(self._numbers) for each in ids}
            after = knot._replace(id=np.array([self._run_of[each] for each in ids], np.int64))
            if self._waiting:
                yield self._waiting.with_silent(self._before).with_silent(after)
                self._before = self._waiting
            self._waiting = after


class Sdif(Writer):
    """A frame at each time, whose one matrix has a row of index, Hz, amplitude and phase for each
    partial. All is big-endian, and since the values have eight bytes, nothing needs padding."""

    def __init__(self, recording: Recording, file: BinaryIO) -> None:
        super().__init__(recording, file)
        self._runs = Runs(recording)
        file.write(struct.pack(">4s3i", b"SDIF", 8, SDIF_VERSION, TYPES_VERSION))

    def take(self, piece: Piece) -> None:
        self._write(self._runs.push(piece))

    def finish(self, summary: Summary) -> None:
        self._write(self._runs.finish(summary.seconds))

    def _write(self, knots: Iterable[Knot]) -> None:
        stream, matrices = 1, 1
        for knot in knots:
            rows = np.column_stack([knot.id, knot.hz, knot.amplitude, knot.phase % (2 * np.pi)])
            frame = struct.pack(">d2i", knot.time, stream, matrices)
            frame += struct.pack(">4s3i", b"1TRC", FLOAT64, *rows.shape)
            frame += rows.astype(">f8").tobytes()
            self.file.write(struct.pack(">4si", b"1TRC", len(frame)) + frame)


class Spear(SpoolingWriter):
    """Two lines for each partial, in the order in which they end. The first has its number, its
    count of points, its start and its end. The second has each point's time, Hz and amplitude."""

    def __init__(self, recording: Recording, file: BinaryIO) -> None:
        super().__init__(recording, file)
        self._runs, self._count = Runs(recording), 0
        self._points: dict[int, array[float]] = defaultdict(lambda: array("d"))

    def take(self, piece: Piece) -> None:
        self._gather(self._runs.push(piece))

    def finish(self, summary: Summary) -> None:
        self._gather([*self._runs.finish(summary.seconds), SILENCE])
        kind = "par-text-partials-format", "point-type time frequency amplitude"
        self.write_whole([*kind, f"partials-count {self._count}", "partials-data"])

    def _gather(self, knots: Iterable[Knot]) -> None:
        for knot in knots:
            runs = knot.id.tolist()
            for ended in sorted(self._points.keys() - runs):
                self._write(self._points.pop(ended))
            for run, hz, amplitude in zip(runs, knot.hz, knot.amplitude, strict=True):
                points = self._points[run]
                if len(points) == 3 * MOST_POINTS:
                    self._write(points)
                    del points[:-3]  # The next part begins where this one ends.
                points.extend((knot.time, hz, amplitude))

    def _write(self, points: "array[float]") -> None:
        size = len(points) // 3
        heading = f"{self._count} {size} {points[0]:.6f} {points[-3]:.6f}"
        write_lines(self.spool, [heading, " ".join(["%.6f %.6f %.8f"] * size) % tuple(points)])
        self._count += 1
