"""What `Analysis.save` may replace: a table that it is given by name, and what it wrote itself."""

import re
from pathlib import Path

from tracker.analysis.formats.sound import SAMPLE_BYTES, wav_header
from tracker.io.sources.files import CONTAINER_MARKS, RAW_SUFFIXES
from tracker.io.sources.folders import AUDIO_SUFFIXES
from tracker.io.sources.wav import WAV_MARKS

HEAD_BYTES = 1024
# Our MIDI file has only its tempo before the controls that set the bend's range. A take has none.
_OUR_MIDI = rb"MThd.{18}\0\xffQ\x03\x07\xa1 \0[\xb0-\xbf]e\0.{0,30}?d\0\0[\xb0-\xbf]?\x06"
_OUR_PAGE = rb'.*<meta name="generator" content="tracker '


def unnamed_guard(path: Path) -> str:
    """An editor may keep our mark in a sound, but hardly the whole header."""
    with path.open("rb") as file:
        head = file.read(HEAD_BYTES)
    rate = int.from_bytes(head.partition(b"fmt ")[2][8:11], "little")
    count = max(path.stat().st_size - len(wav_header(0, 0)), 0) // SAMPLE_BYTES
    is_ours = head.startswith(wav_header(rate, count)) or re.match(
        _OUR_MIDI + b"|" + _OUR_PAGE, head, re.DOTALL
    )
    remedy = "give another name, or overwrite=True"
    return "" if is_ours else f"{path} exists, and is no result of tracker's; {remedy}"


def named_guard(path: Path) -> str:
    with path.open("rb") as file:
        is_work = file.read(4) in (*WAV_MARKS, *CONTAINER_MARKS, b"MThd")
    is_work |= path.resolve().suffix.lower() in (*AUDIO_SUFFIXES, *RAW_SUFFIXES, ".html", ".htm")
    return unnamed_guard(path) if is_work else ""
