"""Uncompressed audio from a file or a pipe, handed on as soon as it arrives."""

import io
import logging
from collections.abc import Generator, Iterator
from typing import BinaryIO

import numpy as np
import soundfile

from tracker.base.errors import SourceError
from tracker.base.frame import Samples
from tracker.base.settings import InputSettings
from tracker.io.sources.base import Chunk, Source
from tracker.io.sources.wav import (
    FLOAT,
    INTEGER,
    SUBTYPES,
    WAV_MARKS,
    Layout,
    read_fully,
    read_wav_header,
)

log = logging.getLogger(__name__)

READ_BYTES = 1 << 17
TAG_MARKS = (b"ID3", b"TAG", b"APET", b"LIST", b"id3 ")  # Taggers add these past a WAV's end.
PADDING_BYTES = 4096  # More than this past a WAV's end is sound that its header did not count.


def raw_layout(name: str, settings: InputSettings) -> Layout:
    if settings.rate is None:
        raise SourceError(
            f"{name} has no WAV header; for raw PCM give --rate, and --raw-format and "
            "--raw-channels unless it is 16-bit mono"
        )
    kind, bits = settings.raw_format[0], int(settings.raw_format[1:].removesuffix("le"))
    tag = FLOAT if kind == "f" else INTEGER
    return Layout(settings.rate, settings.raw_channels, tag, bits // 8)


class Rejoined(io.RawIOBase):
    """A stream with the bytes that were read to identify it put back."""

    def __init__(self, head: bytes, rest: BinaryIO) -> None:
        self._head, self._rest = head, rest

    def read(self, size: int = -1) -> bytes:
        head, self._head = self._head[:size], self._head[size:]
        return head or self._rest.read(size)

    def readable(self) -> bool:
        return True


class PcmStream(Source):
    def __init__(
        self,
        stream: BinaryIO,
        name: str,
        layout: Layout,
        settings: InputSettings,
        *,
        head: bytes = b"",
        room: int | None = None,
    ) -> None:
        """`head` has been read already, and `room` is the size of the file."""
        self._stream, self._pending, self._layout = stream, head, layout
        self._count = 0
        super().__init__(name, layout.rate, layout.channels, settings)
        if room:
            self.length = min(layout.data_bytes or room, room) // (layout.width * layout.channels)

    def chunks(self) -> Iterator[Chunk]:
        """Past the end that a WAV declares there may be another, or more of the same."""
        while not (left := (yield from self._read(self._layout.data_bytes))):
            trailing = self._layout.trailing_bytes
            while trailing and (skipped := self._stream.read(min(trailing, READ_BYTES))):
                trailing -= len(skipped)
            mark = read_fully(self._stream, 4)
            # The file was padded to an even length.
            if mark[:1] == b"\0" and mark[1:] in (b"RIF", b"ID3", b"TAG"):
                mark = mark[1:] + read_fully(self._stream, 1)
            if mark.startswith(TAG_MARKS) or not self._goes_on(mark):
                return
        if self._layout.data_bytes and left:
            seconds = self._count / self.rate
            log.warning("%s is truncated; it ends after %.2f s", self.name, seconds)

    def _goes_on(self, mark: bytes) -> bool:
        if mark not in WAV_MARKS:
            more = mark + read_fully(self._stream, PADDING_BYTES)
            self._pending += more
            self._layout = self._layout._replace(data_bytes=None)
            return len(more) > PADDING_BYTES
        self._pending, self._layout = b"", read_wav_header(self._stream, mark, self.name)
        if self._layout[:2] != (self.rate, self.channels):
            log.warning(
                "%s: all after %.2f s is left out, as it has another rate or other channels; "
                "give those WAV files one by one",
                *(self.name, self._count / self.rate),
            )
        return self._layout[:2] == (self.rate, self.channels)

    def _read(self, size: int | None) -> Generator[Chunk, None, int]:
        """Returns how many of the bytes never came."""
        stride, left = self._layout.width * self.channels, size or 1 << 62
        while left:
            data = self._stream.read(min(left, READ_BYTES))
            left -= len(data)
            pending = self._pending + data
            whole = len(pending) - len(pending) % stride
            self._pending, self._count = pending[whole:], self._count + whole // stride
            if whole:
                yield Chunk(self._decoded(pending[:whole]))
            if not data:
                break
        return left

    def _decoded(self, data: bytes) -> Samples:
        layout = self._layout
        if layout.tag == INTEGER and layout.width >= 4:
            octets = np.frombuffer(data, np.uint8).reshape(-1, layout.width)
            if layout.maybe_low and not octets[:, 0].any() and (octets[:, 3] % 255).any():
                self._layout = layout._replace(maybe_low=False)
            elif layout.maybe_low:
                octets = (octets.view("<u4") << 8).view(np.uint8)
            data = (octets[:, :4] if layout.big_endian else octets[:, -4:]).tobytes()
        samples: Samples = soundfile.read(
            io.BytesIO(data),
            dtype="float32",
            always_2d=True,
            format="RAW",
            samplerate=layout.rate,
            channels=layout.channels,
            subtype=SUBTYPES[layout.tag, layout.width],
            endian="BIG" if layout.big_endian else "LITTLE",
        )[0]
        return samples

    def close(self) -> None:
        self._stream.close()
