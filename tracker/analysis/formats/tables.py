"""Frames and notes as CSV, exactly as `tracker track` prints them."""

from collections.abc import Sequence
from typing import BinaryIO

from tracker.analysis.formats.pieces import Piece, Recording
from tracker.analysis.formats.writer import SharedWriter, write_lines
from tracker.io.sinks.formats import frame_format, interleaved, note_format


class FrameTable(SharedWriter):
    def __init__(self, recordings: Sequence[Recording], file: BinaryIO) -> None:
        super().__init__(recordings, file)
        self._formats = [
            frame_format(
                "csv",
                each.pitch,
                each.peaks,
                each.channel,
                each.extras,
                intervals=each.has_intervals,
            )
            for each in recordings
        ]
        write_lines(file, self._formats[0].header)

    def take(self, pieces: Sequence[Piece]) -> None:
        pairs = zip(self._formats, pieces, strict=True)
        parts = [csv.line(piece.tables) for csv, piece in pairs if piece.tables.readings.size]
        write_lines(self.file, interleaved(parts))


class NoteTable(SharedWriter):
    def __init__(self, recordings: Sequence[Recording], file: BinaryIO) -> None:
        super().__init__(recordings, file)
        self._formats = [note_format("csv", each.pitch, each.channel) for each in recordings]
        write_lines(file, self._formats[0].header)

    def take(self, pieces: Sequence[Piece]) -> None:
        for csv, piece in zip(self._formats, pieces, strict=True):
            write_lines(self.file, map(csv.line, piece.notes))
