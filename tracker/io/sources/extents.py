"""Where a container says that it ends, which decoders do not hold against the size of its file.

An end beyond the file's means that it was cut short. An earlier one means that something follows,
which may be another recording.
"""

from collections.abc import Callable
from typing import Literal

Reader = Callable[[int, int], bytes]
"""It takes a position and a count, and returns as many of those bytes as there are."""

MOST_ELEMENTS = 1 << 20  # No more of a file's elements are walked through.

EBML, SEGMENT, CLUSTER = b"\x1a\x45\xdf\xa3", b"\x18\x53\x80\x67", b"\x1f\x43\xb6\x75"
ASF_HEADER = bytes.fromhex("3026b2758e66cf11a6d900aa0062ce6c")
ASF_FILE_PROPERTIES = bytes.fromhex("a1dcab8c47a9cf118ee400c00c205365")
FIRST_BOXES = (b"ftyp", b"moov", b"mdat", b"wide", b"free")
UNKNOWN = (0, 0xFFFF_FFFF)  # A program that cannot rewind its output leaves such a size.


def _number(data: bytes, order: Literal["big", "little"] = "big") -> int:
    return int.from_bytes(data, order)


def _is_name(data: bytes) -> bool:
    return len(data) == 4 and all(32 <= byte < 127 or byte == 0xA9 for byte in data)


def _mp4_end(read: Reader) -> int | None:
    """Boxes follow one another, each with its size and its name. Only a new file has `ftyp`."""
    at, seen = 0, set[bytes]()
    for _ in range(MOST_ELEMENTS):
        head = read(at, 16)
        size, name = _number(head[:4]), head[4:8]
        if not _is_name(name) or (name == b"ftyp" and at):
            return at
        if not size:  # The last box may run to the end of the file.
            return None
        size = _number(head[8:]) if size == 1 else size
        # Once a file is whole, bytes that only look like the start of a long box are not one.
        stray = {b"moov", b"mdat"} <= seen and name not in (b"moof", b"mdat", b"mfra")
        if size < 8 or (stray and not read(at + size - 1, 1)):
            return at
        at += size
        seen.add(name)
    return None


def _matroska_end(read: Reader) -> int | None:
    """Each element has an id and a size, whose first bytes give their lengths. A live recording
    leaves the size of its segment and clusters unknown, so then their contents are walked."""
    at = 0
    for _ in range(MOST_ELEMENTS):
        head = read(at, 12)
        id_bytes = 9 - head[0].bit_length() if head else 9
        if id_bytes > 4 or (at and head.startswith(EBML)):
            return at
        if len(head) <= id_bytes:
            return at + id_bytes + 1
        if (size_bytes := 9 - head[id_bytes].bit_length()) > 8:
            return at
        at, all_ones = at + id_bytes + size_bytes, (1 << 7 * size_bytes) - 1
        size = _number(head[id_bytes : id_bytes + size_bytes]) & all_ones
        if size == all_ones and head[:4] in (SEGMENT, CLUSTER):
            continue
        at += size
        if head.startswith(SEGMENT):
            return at
    return None


def _asf_end(read: Reader) -> int | None:
    header = read(0, min(_number(read(16, 8), "little"), 1 << 20))
    at = header.find(ASF_FILE_PROPERTIES)
    broadcast = at < 0 or _number(header[at + 88 : at + 92], "little") & 1
    return None if broadcast else _number(header[at + 40 : at + 48], "little")


def _caf_end(read: Reader) -> int | None:
    at = 8
    for _ in range(MOST_ELEMENTS):
        head = read(at, 12)
        if len(head) < 12 or not _is_name(head[:4]) or head[:4] == b"caff":
            return at
        if head[4] == 0xFF:  # A size of -1 runs to the end of the file.
            return None
        at += 12 + _number(head[4:])
    return None


def _flv_end(read: Reader) -> int | None:
    """Each tag is sound, video or a script, and is followed by its own size."""
    at = _number(read(5, 4)) + 4
    for _ in range(MOST_ELEMENTS):
        head = read(at, 11)
        if not head or head[0] & 31 not in (8, 9, 18) or any(head[8:]):
            return at
        at += 11 + _number(head[1:4]) + 4
    return None


def _riff_end(read: Reader, order: Literal["big", "little"]) -> int | None:
    """A long AVI goes on in further RIFF chunks of the kind AVIX."""
    at = 0
    while not at or read(at + 8, 4) == b"AVIX":
        if (size := _number(read(at + 4, 4), order)) in UNKNOWN:
            return None
        at += 8 + size
    return at


def stated_end(read: Reader) -> int | None:
    """The length in bytes, or None if the format or this file does not say."""
    head = read(0, 24)
    if head[4:8] in FIRST_BOXES:
        return _mp4_end(read) or None
    if head.startswith(EBML):
        return _matroska_end(read) or None
    if head.startswith(ASF_HEADER):
        return _asf_end(read) or None
    if head.startswith(b"FLV\x01"):
        return _flv_end(read)
    if head.startswith(b"caff"):
        return _caf_end(read)
    if head.startswith((b"RIFF", b"FORM")):
        return _riff_end(read, "big" if head.startswith(b"FORM") else "little")
    if head.startswith(b"riff") and head[23:] not in (b"\xff", b"\x7f"):  # Wave64.
        return _number(head[16:], "little") or None
    if head.startswith(b".snd") and _number(head[8:12]) not in UNKNOWN:
        return _number(head[4:8]) + _number(head[8:12])
    return None
