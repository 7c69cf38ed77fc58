"""Finding the recordings in a folder."""

import os
import re
from collections.abc import Collection, Iterator, Sequence
from contextlib import suppress
from pathlib import Path

from tracker.base.settings import SUFFIXES

AUDIO_SUFFIXES = (
    *(".aac", ".ac3", ".aif", ".aifc", ".aiff", ".amr", ".ape", ".au", ".bwf", ".caf", ".flac"),
    *(".m4a", ".m4b", ".mka", ".mp2", ".mp3", ".oga", ".ogg", ".opus", ".rf64", ".snd", ".sph"),
    *(".w64", ".wav", ".wave", ".wma", ".wv"),
    *(".3gp", ".avi", ".flv", ".m4v", ".mkv", ".mov", ".mp4", ".webm"),
)
OWN_MARK = b"tracker analyze\0"  # A sound that tracker has written names this as its software.
HEADER_BYTES = 256


def is_own_result(path: Path) -> bool:
    """Whether this is a resynthesis or a residual that tracker wrote and named."""
    with suppress(OSError):
        if path.name.endswith(SUFFIXES["wav"]):
            with path.open("rb") as file:
                return OWN_MARK in file.read(HEADER_BYTES)
    return False


def _as_people_count(path: Path) -> list[str | int]:
    """A key for sorting, by which 21 comes before 102."""
    pieces = re.split(r"([0-9]{1,18})", str(path).casefold())
    return [int(piece) if index % 2 else piece for index, piece in enumerate(pieces)]


def _walk(folder: Path, suffixes: Collection[str], above: frozenset[Path]) -> Iterator[Path]:
    if (real := folder.resolve()) in above:  # A link has led back to a folder that holds it.
        return
    try:
        paths = sorted(path for path in folder.iterdir() if not path.name.startswith("."))
    except OSError:
        yield folder
        return
    for path in paths:
        if os.path.isdir(path):  # noqa: PTH112 - unlike pathlib's, this never raises
            yield from _walk(path, suffixes, above | {real})
        elif path.suffix.lower() in suffixes and not is_own_result(path):
            yield path


def recordings_in(folder: Path, suffixes: Collection[str] = AUDIO_SUFFIXES) -> list[Path]:
    """The audio files in a folder and below it, but for hidden ones and tracker's own results.
    A folder that cannot be read is listed too, so that its recordings are not silently missed."""
    return sorted(_walk(folder, suffixes, frozenset()), key=_as_people_count)


def audio_files(names: Sequence[str]) -> list[str]:
    """The names, with each folder replaced by the audio files in it and below it."""
    found = []
    for name in names:
        inside = recordings_in(Path(name)) if Path(name).is_dir() else []
        found += [str(path) for path in inside] or [name]
    return found
