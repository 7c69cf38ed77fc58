"""What every format's writer is."""

import shutil
from collections.abc import Iterable, Sequence
from pathlib import Path
from tempfile import SpooledTemporaryFile
from typing import IO, BinaryIO

from tracker.analysis.formats.pieces import Piece, Recording
from tracker.analysis.formats.summary import Summary

SPOOL_BYTES = 1 << 20  # A longer spool moves from memory to a nameless file.


class Writer:
    """Takes each piece of a recording in turn, and is then told to finish its file."""

    def __init__(self, recording: Recording, file: BinaryIO) -> None:
        self.recording, self.file = recording, file

    def take(self, piece: Piece) -> None:
        raise NotImplementedError

    def finish(self, summary: Summary) -> None:
        """The recording has ended."""

    def close(self) -> None:
        """Release whatever it holds, whether or not it has finished."""


def write_lines(file: IO[bytes], lines: Iterable[str]) -> None:
    file.write("".join(f"{line}\n" for line in lines).encode())


def spool_beside(file: BinaryIO) -> IO[bytes]:
    """A nameless file. It does not lie in the temporary folder, as that may be in memory."""
    return SpooledTemporaryFile(SPOOL_BYTES, dir=str(Path(file.name).parent))


class SpoolingWriter(Writer):
    """For a file whose beginning is known only at the end, such as a header that counts the rest.
    The rest waits in `spool`."""

    def __init__(self, recording: Recording, file: BinaryIO) -> None:
        super().__init__(recording, file)
        self.spool = spool_beside(file)

    def write_whole(self, header: Iterable[str]) -> None:
        write_lines(self.file, header)
        self.spool.seek(0)
        shutil.copyfileobj(self.spool, self.file)

    def close(self) -> None:
        self.spool.close()


class SharedWriter:
    """As a `Writer`, for a format whose one file holds every channel."""

    def __init__(self, recordings: Sequence[Recording], file: BinaryIO) -> None:
        self.recordings, self.file = recordings, file

    def take(self, pieces: Sequence[Piece]) -> None:
        raise NotImplementedError

    def finish(self, summaries: Sequence[Summary]) -> None:
        """The recording has ended."""

    def close(self) -> None:
        """Release whatever it holds, whether or not it has finished."""


class OwnFiles(SharedWriter):
    """Gives each channel a writer of its own, with its share of the files."""

    def __init__(
        self, kind: type[Writer], recordings: Sequence[Recording], *files: BinaryIO
    ) -> None:
        each = len(files) // len(recordings)
        self._writers = [
            kind(recording, *files[place * each :][:each])
            for place, recording in enumerate(recordings)
        ]

    def take(self, pieces: Sequence[Piece]) -> None:
        for writer, piece in zip(self._writers, pieces, strict=True):
            writer.take(piece)

    def finish(self, summaries: Sequence[Summary]) -> None:
        for writer, summary in zip(self._writers, summaries, strict=True):
            writer.finish(summary)

    def close(self) -> None:
        for writer in self._writers:
            writer.close()
