"""The recordings that a command names, and where the results of each belong."""

import os
import stat
import zlib
from collections.abc import Sequence
from itertools import takewhile
from os.path import abspath, isdir
from pathlib import Path, PurePosixPath
from typing import NamedTuple

from tracker.io.sources.files import RAW_SUFFIXES
from tracker.io.sources.folders import AUDIO_SUFFIXES, is_own_result, recordings_in

SAMPLED_PLACES, SAMPLED_BYTES = 8, 1024


class Input(NamedTuple):
    name: str
    """Its path, as the user would type it."""
    place: str
    """That path below the deepest folder that holds all the inputs, with forward slashes."""
    size: int = 0
    stamp: str = ""
    """Its size, the time of its last change, and a checksum of some of its bytes."""
    problem: str = ""
    """Why it cannot be analysed, if that is known without opening it."""


def real_location(path: Path) -> Path:
    """The one path of a file's name. A link is a name of its own, with results of its own."""
    return Path(os.path.realpath(path.parent), path.name)


def _parts(path: Path) -> tuple[str, ...]:
    """The names from the root down, of which the first is the letter of a drive on Windows."""
    root, *names = Path(abspath(path)).parts  # noqa: PTH100 - links are to stay as they were typed
    return "".join(filter(str.isalnum, root)), *names


def _shared_depth(folders: Sequence[Path]) -> int:
    levels = zip(*map(_parts, folders), strict=False)
    return len(list(takewhile(lambda names: len(set(names)) == 1, levels)))


def _stamp(path: Path, status: os.stat_result) -> str:
    """Clips from one archive can share a size and a time, and are told apart by the checksum."""
    checksum = 0
    with path.open("rb", buffering=0) as file:
        for place in range(SAMPLED_PLACES):
            file.seek(place * status.st_size // SAMPLED_PLACES)
            checksum = zlib.crc32(file.read(SAMPLED_BYTES), checksum)
    return f"{status.st_size} {status.st_mtime_ns} {checksum:08x}"


def _examined(path: Path, depth: int) -> Input:
    found = Input(str(path), str(PurePosixPath(*_parts(path)[depth:])))
    try:
        status = path.stat()
        if stat.S_ISREG(status.st_mode):
            return found._replace(size=status.st_size, stamp=_stamp(path, status))
        if stat.S_ISDIR(status.st_mode):
            list(path.iterdir())
            return found._replace(problem=f"{path} holds no recordings; give a folder that does")
    except OSError as error:
        return found._replace(problem=f"cannot read {path}: {error.strerror}; check the path")
    return found._replace(problem=f"{path} is not a file; use `tracker track` for a pipe")


def find_inputs(paths: Sequence[Path], results: Path, *, raw: bool) -> list[Input]:
    """Each recording once, in the order given. A folder's `raw` PCM files count only if asked."""
    suffixes = AUDIO_SUFFIXES + (RAW_SUFFIXES if raw else ())
    present = [path for path in paths if os.path.lexists(path)] or paths
    depth = _shared_depth([path if isdir(path) else path.parent for path in present])  # noqa: PTH112
    found: dict[Path, Input] = {}
    for given in paths:
        if isdir(given):  # noqa: PTH112
            files = recordings_in(given, suffixes) or [given]
        else:  # A shell's wildcard can bring in the last run's results.
            is_result = is_own_result(given) and results.resolve() in real_location(given).parents
            files = [] if is_result else [given]
        for path in files:
            found.setdefault(real_location(path), _examined(path, depth))
    return list(found.values())
