"""Frames and notes as CSV, exactly as `tracker track` prints them."""

from typing import BinaryIO

from tracker.results.pieces import Piece, Recording
from tracker.results.writer import Writer, write_lines
from tracker.sinks.formats import frame_format, note_format


class FrameTable(Writer):
    def __init__(self, recording: Recording, file: BinaryIO) -> None:
        super().__init__(recording, file)
        self._csv = frame_format("csv", recording.pitch, recording.peaks, slopes=recording.slopes)
        write_lines(file, self._csv.header)

    def take(self, piece: Piece) -> None:
        if piece.tables.readings.size:
            write_lines(self.file, [self._csv.line(piece.tables)])


class NoteTable(Writer):
    def __init__(self, recording: Recording, file: BinaryIO) -> None:
        super().__init__(recording, file)
        self._csv = note_format("csv", recording.pitch)
        write_lines(file, self._csv.header)

    def take(self, piece: Piece) -> None:
        write_lines(self.file, map(self._csv.line, piece.notes))
