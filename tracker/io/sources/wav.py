"""The header of a WAV file or stream.

It is read here because a recorder that streams cannot know its length, and writes a false one that
libsndfile would stop at.
"""

import struct
from typing import BinaryIO, NamedTuple

from tracker.base.errors import SourceError
from tracker.base.samples import MAX_CHANNELS

WAV_MARKS = (b"RIFF", b"RIFX", b"RF64", b"BW64")
# With no length to hand, arecord, sox and ffmpeg claim at least this many bytes.
PLACEHOLDER = 0x7E000000
LARGEST_HEADER_CHUNK = 1 << 24
INTEGER, FLOAT, EXTENSIBLE = 1, 3, 0xFFFE

SUBTYPES = {  # These are libsndfile's names, by the format tag and the bytes in a sample.
    (INTEGER, 1): "PCM_U8",
    (INTEGER, 2): "PCM_16",
    (INTEGER, 3): "PCM_24",
    # Wider samples are cut to their top four bytes.
    **{(INTEGER, width): "PCM_32" for width in range(4, 9)},
    (FLOAT, 4): "FLOAT",
    (FLOAT, 8): "DOUBLE",
    (6, 1): "ALAW",
    (7, 1): "ULAW",
}


class Layout(NamedTuple):
    rate: int
    channels: int
    tag: int
    width: int
    big_endian: bool = False
    maybe_low: bool = False
    """Whether 24 bits may lie at the low end of 32, as arecord's S24_LE has them."""
    data_bytes: int | None = None
    trailing_bytes: int = 0
    """The size of the chunks that follow the data."""


def read_fully(stream: BinaryIO, size: int) -> bytes:
    """Streams here are unbuffered, so that a read returns what has come; this waits for more."""
    data = b""
    while len(data) < size and (more := stream.read(size - len(data))):
        data += more
    return data


def _chunks_before_data(stream: BinaryIO, order: str) -> tuple[dict[bytes, bytes], int, int]:
    """The two that matter, the size of the data, and the bytes read."""
    chunks, used = {b"fmt ": b"", b"ds64": b""}, 0
    while True:
        kind, size = struct.unpack(f"{order}4sI", read_fully(stream, 8))
        used += 8
        if kind == b"data":
            return chunks, size, used
        if size > LARGEST_HEADER_CHUNK or not kind.isascii() or not kind.strip(b"\0"):
            raise struct.error
        body = read_fully(stream, size + size % 2)
        used += len(body)
        if kind in chunks:
            chunks[kind] = body


def read_wav_header(stream: BinaryIO, mark: bytes, name: str, room: int | None = None) -> Layout:
    """Read from just after `mark` to the first sample. `room` is the file's size, if it has one."""
    order = ">" if mark == b"RIFX" else "<"
    try:
        (whole,) = struct.unpack(f"{order}I4x", read_fully(stream, 8))
        chunks, size, used = _chunks_before_data(stream, order)
        tag, channels, rate, _, stride, bits = struct.unpack_from(f"{order}HHIIHH", chunks[b"fmt "])
        maybe_low = (tag, bits, stride, order) == (INTEGER, 24, 4 * channels, "<")
        if tag == EXTENSIBLE:
            tag = struct.unpack_from(f"{order}I", chunks[b"fmt "], 24)[0] & 0xFFFF
        if chunks[b"ds64"]:
            whole, size = struct.unpack_from("<qq", chunks[b"ds64"])
    except struct.error:
        raise SourceError(f"{name} has a damaged WAV header; convert it again") from None
    width = stride // max(channels, 1)
    fits = (tag, width) in SUBTYPES and 0 < bits <= 8 * width and stride == width * channels
    if not fits or channels > MAX_CHANNELS:
        raise SourceError(f"{name} is not a plain PCM WAV; give it as a file, or convert it")
    layout = Layout(rate, channels, tag, width, order == ">", maybe_low)
    borne_out = bool(chunks[b"ds64"]) or size < whole + 8 == room
    if size <= 0 or (size >= PLACEHOLDER and not borne_out):
        return layout
    return layout._replace(data_bytes=size, trailing_bytes=max(whole - 4 - used - size, 0))
