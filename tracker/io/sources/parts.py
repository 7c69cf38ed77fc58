"""Files that are several joined end to end, as `cat` and stream recorders make.

Decoders stop at the first joint, or stumble over it, so each part is handed to one by itself.
"""

import io
import re
from collections.abc import Iterator
from typing import BinaryIO

from tracker.io.sources.extents import stated_end
from tracker.io.sources.pcm import PADDING_BYTES

SCAN_BYTES = 1 << 20
OVERLAP = 32  # Reads overlap by more than the length of any mark.
OGG_PAGE_BYTES = 65_307  # No Ogg page is longer than this.

_STARTS = {
    b"Ogg": re.compile(rb"OggS\x00\x02\x00{8}"),
    b"fLa": re.compile(rb"fLaC[\x00\x80]\x00\x00\x22"),
    b"ID3": re.compile(rb"ID3[\x02-\x04]\x00[\x00\x10\x40\x80]\x00[\x00-\x7f]{3}"),
}
_HEADERS = (  # These start containers that also state their own length.
    re.compile(rb"\x1aE\xdf\xa3.{1,8}B\x86\x81\x01", re.DOTALL),
    re.compile(rb"\0\0\0[\x10-\x60]ftyp[ -~]{4}"),
)


class Part(io.RawIOBase):
    """A stretch of a file, as a file."""

    def __init__(self, file: BinaryIO, start: int, end: int) -> None:
        self._file, self._start, self._at, self.size = file, start, 0, end - start

    def read(self, size: int = -1) -> bytes:
        data = self.bytes_at(self._at, self.size if size < 0 else size)
        self._at += len(data)
        return data

    def bytes_at(self, at: int, size: int) -> bytes:
        self._file.seek(self._start + min(at, self.size))
        return self._file.read(max(min(size, self.size - at), 0))

    def seek(self, offset: int, whence: int = 0) -> int:
        self._at = max(offset + (0, self._at, self.size)[whence], 0)
        return self._at

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def _tag_bytes(self) -> int:
        head = self.bytes_at(0, 10)
        size = sum(byte << 7 * place for place, byte in enumerate(reversed(head[6:])))
        return 10 + size if head.startswith(b"ID3") else 0

    def is_only_a_header(self) -> bool:
        """A tag alone, or the first page of one stream in an Ogg that has several."""
        page = self.bytes_at(0, 300)
        if page.startswith(b"OggS") and len(page) > 26:
            return self.size <= 27 + page[26] + sum(page[27:][: page[26]])
        return self.size <= self._tag_bytes() + 128

    def counts_its_frames(self) -> bool:
        """Whether an MP3 states its length; if not, FFmpeg guesses it from the bit rate."""
        return bool(re.search(rb"Xing|Info|VBRI", self.bytes_at(self._tag_bytes(), 64)))

    def is_bare_aac(self) -> bool:
        return self.bytes_at(self._tag_bytes(), 2) in (b"\xff\xf1", b"\xff\xf9")

    def _page_before(self, end: int) -> bytes:
        tail = self.bytes_at(max(end - OGG_PAGE_BYTES, 0), min(end, OGG_PAGE_BYTES))
        return tail[tail.rfind(b"OggS\0") :]

    def has_sound_before(self, position: int | None) -> bool:
        """Whether an Ogg's first page to be decoded follows one that was not a header."""
        page = self._page_before(position or 0) if self.bytes_at(0, 4) == b"OggS" else b""
        return 0 < int.from_bytes(page[6:14], "little") < 10**7

    def is_cut_short(self) -> bool:
        """Whether its container promises more, or is an Ogg that lacks its last page."""
        if self.bytes_at(0, 4) != b"OggS":
            return (stated_end(self.bytes_at) or 0) > self.size
        page = self._page_before(self.size)
        return len(page) < 28 or not page[5] & 4 or len(page) < 27 + sum(page[27:][: page[26]])


def split(file: BinaryIO) -> Iterator[Part]:
    whole = Part(file, 0, file.seek(0, io.SEEK_END))
    mark = _STARTS.get(whole.bytes_at(0, 3))
    return _at_marks(file, whole, mark) if mark else _at_stated_ends(file, whole.size)


def _marks(part: Part, mark: re.Pattern[bytes]) -> Iterator[int]:
    for offset in range(0, part.size, SCAN_BYTES):
        for found in mark.finditer(part.bytes_at(offset, SCAN_BYTES + OVERLAP)):
            if found.start() < SCAN_BYTES:
                yield offset + found.start()


def _first_length(rest: Part) -> int:
    """The length that the first container states, unless another begins before or after that, as
    when a recording that was cut short has the next one joined to it."""
    stated = stated_end(rest.bytes_at) or rest.size
    header = next((each for each in _HEADERS if each.match(rest.bytes_at(0, OVERLAP))), None)
    if header and stated != rest.size and not header.match(rest.bytes_at(stated, OVERLAP)):
        stated = next(filter(None, _marks(rest, header)), stated)
    return min(stated, rest.size)


def _at_stated_ends(file: BinaryIO, size: int) -> Iterator[Part]:
    start = 0
    while True:
        end = start + _first_length(Part(file, start, size))
        yield Part(file, start, end)
        if size - (start := end) <= PADDING_BYTES and not stated_end(
            Part(file, end, size).bytes_at
        ):
            return


def _at_marks(file: BinaryIO, whole: Part, mark: re.Pattern[bytes]) -> Iterator[Part]:
    start = 0
    for end in _marks(whole, mark):
        if not (part := Part(file, start, end)).is_only_a_header():
            yield part
            start = end
    last = Part(file, start, whole.size)
    if not start or not last.is_only_a_header():
        yield last
