"""Finding the recordings in a folder."""

import re
from collections.abc import Sequence
from pathlib import Path

AUDIO_SUFFIXES = ".aac .aif .aiff .au .caf .flac .m4a .mp3 .mp4 .oga .ogg .opus .w64 .wav .wma"


def _as_people_count(path: Path) -> list[str | int]:
    """A key for sorting, by which 21 comes before 102."""
    pieces = re.split(r"([0-9]{1,18})", str(path).casefold())
    return [int(piece) if index % 2 else piece for index, piece in enumerate(pieces)]


def audio_files(names: Sequence[str]) -> list[str]:
    """The names, with each folder replaced by the audio files in it and below it."""
    found = []
    for name in names:
        inside = [
            str(path)
            for path in sorted(
                Path(name).rglob("*") if Path(name).is_dir() else [], key=_as_people_count
            )
            if path.suffix.lower() in AUDIO_SUFFIXES.split() and not path.name.startswith(".")
        ]
        found += inside or [name]
    return found
