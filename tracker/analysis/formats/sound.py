"""The resynthesis and the residual, as WAV files of floats, whose sum is the input.

The header is written here because libsndfile must be told beforehand whether a file will pass
4 GB. This one keeps room for RF64's sizes, as EBU Tech 3306 describes, and uses it if it must.
"""

import struct
from collections.abc import Iterable
from typing import BinaryIO

import numpy as np

from tracker.analysis.formats.pieces import Piece, Recording
from tracker.analysis.formats.summary import Summary
from tracker.analysis.formats.writer import Writer
from tracker.dsp.tracks.synthesis import Knot, Knots, Synthesizer
from tracker.io.sources.folders import OWN_MARK

IEEE_FLOAT, SAMPLE_BYTES = 3, 4
LARGEST_SIZE = 0xFFFF_FFFF  # In RF64 this stands for a size that is to be found in `ds64`.


def _chunk(name: bytes, content: bytes) -> bytes:
    return struct.pack("<4sI", name, len(content)) + content


def wav_header(rate: int, count: int) -> bytes:
    """The bytes before so many mono samples. Their number does not depend on the count."""
    data = SAMPLE_BYTES * count
    layout = IEEE_FLOAT, 1, rate, SAMPLE_BYTES * rate, SAMPLE_BYTES, 8 * SAMPLE_BYTES, 0
    described = _chunk(b"fmt ", struct.pack("<2H2I3H", *layout))
    described += _chunk(b"fact", struct.pack("<I", min(count, LARGEST_SIZE)))
    described += _chunk(b"LIST", b"INFO" + _chunk(b"ISFT", OWN_MARK))
    room = _chunk(b"JUNK", bytes(28))
    kind, whole = b"RIFF", len(b"WAVE" + room + described) + 8 + data
    if whole >= LARGEST_SIZE:
        room = _chunk(b"ds64", struct.pack("<3QI", whole, data, count, 0))
        kind, whole, data = b"RF64", LARGEST_SIZE, LARGEST_SIZE
    opening = struct.pack("<4sI4s", kind, whole, b"WAVE")
    return opening + room + described + struct.pack("<4sI", b"data", data)


class Sounds(Writer):
    def __init__(self, recording: Recording, file: BinaryIO, residual: BinaryIO) -> None:
        super().__init__(recording, file)
        self._residual, self._count = residual, 0
        self._knots = Knots(recording.hop_seconds, recording.clock_ppm, recording.start)
        self._synthesizer = Synthesizer(recording.rate)
        self._input = np.empty(0, np.float32)  # These samples are waiting for their frames.
        self._write_headers()

    def take(self, piece: Piece) -> None:
        self._input = np.concatenate([self._input, piece.samples])
        self._play(self._knots.push(piece.tables.readings["time"], piece.tables.peaks))

    def finish(self, summary: Summary) -> None:
        self._play([self._knots.finish(summary.seconds)])
        self._write_headers()

    def _play(self, knots: Iterable[Knot]) -> None:
        for chunk in self._synthesizer.play(knots):
            made = chunk.astype("<f4")
            self.file.write(made.tobytes())
            self._residual.write((self._input[: made.size] - made).astype("<f4").tobytes())
            self._input, self._count = self._input[made.size :], self._count + made.size

    def _write_headers(self) -> None:
        for file in (self.file, self._residual):
            file.seek(0)
            file.write(wav_header(round(self.recording.rate), self._count))
