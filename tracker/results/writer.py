"""What every format's writer is."""

import shutil
from collections.abc import Iterable
from pathlib import Path
from tempfile import SpooledTemporaryFile
from typing import IO, BinaryIO

from tracker.results.pieces import Piece, Recording
from tracker.results.summary import Summary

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


class SpoolingWriter(Writer):
    """For a file whose beginning is known only at the end, such as a header that counts the rest.
    The rest waits in `spool`, which lies beside the file, as the temporary folder may be in memory.
    """

    def __init__(self, recording: Recording, file: BinaryIO) -> None:
        super().__init__(recording, file)
        self.spool = SpooledTemporaryFile(SPOOL_BYTES, dir=str(Path(file.name).parent))  # noqa: SIM115

    def write_whole(self, header: Iterable[str]) -> None:
        write_lines(self.file, header)
        self.spool.seek(0)
        shutil.copyfileobj(self.spool, self.file)

    def close(self) -> None:
        self.spool.close()
