"""The record of what a folder of results was made from. `docs/formats.md` has its format.

A line is added as each recording is begun and as it is done, so a kill can spoil only the last.
"""

import hashlib
import json
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path, PureWindowsPath
from typing import Any

from tracker.errors import StorageError
from tracker.system.atomic import BusyError, drafting, locked, make_folder
from tracker.system.textfile import decoded

NAME = ".tracker-results.jsonl"
FORMAT, VERSION = "tracker-results", 1
DIGEST_LETTERS = 16
LOCK_SECONDS = 3.0  # The workers of a run that was killed have ended within this time.


def file_digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()[:DIGEST_LETTERS]


@dataclass(slots=True)
class Entry:
    input: str
    """The recording's path from the folder of results."""
    stamp: str
    """What shows whether it has changed; see `inputs.Input`."""
    stem: str
    """The path of its results below the folder, less their suffixes."""
    files: dict[str, list[str]] = field(default_factory=dict)
    """For each suffix, the file's recipe, which is a digest of the stamp and the settings, and a
    digest of its bytes. Both are empty from when the file is begun until it is done."""
    recipe: str = ""
    """The recipe that gave the `rows`."""
    rows: list[dict[str, Any]] = field(default_factory=list)
    """Its figures in the summary, for each channel."""

    def line(self) -> bytes:
        return json.dumps({name: getattr(self, name) for name in self.__slots__}).encode() + b"\n"


def _entry(line: str) -> Entry | None:
    """None for a line that is cut short, or that would lead out of the folder."""
    with suppress(ValueError, TypeError, AttributeError, RecursionError):
        entry = Entry(**json.loads(line))
        texts = [entry.input, entry.stamp, entry.recipe]
        texts += [text for recipe, digest in entry.files.values() for text in (recipe, digest)]
        stem = PureWindowsPath(entry.stem)  # This takes both kinds of slash.
        inside = stem.name and not stem.root and ".." not in stem.parts and "\0" not in entry.stem
        if inside and {*map(type, entry.rows)} <= {dict} and {*map(type, texts)} == {str}:
            return None if Path(entry.stem).anchor else entry
    return None


def _read(path: Path) -> dict[str, Entry]:
    """The last entry for each stem."""
    try:
        first, *lines = decoded(path.read_bytes()).strip().split("\n")
        header = json.loads(first)
        version = header["version"] if header["format"] == FORMAT else None
    except FileNotFoundError:
        return {}
    except OSError as error:
        raise StorageError(f"cannot read {path}: {error.strerror}; choose another -o") from None
    except (ValueError, LookupError, TypeError, RecursionError):
        version = None
    if not isinstance(version, int):
        raise StorageError(f"{path} is damaged; choose another -o, or delete the old results")
    if version > VERSION:
        raise StorageError(
            f"{path} has version {version} and this release reads {VERSION}; upgrade tracker"
        )
    return {entry.stem: entry for entry in filter(None, map(_entry, lines))}


class Ledger:
    def __init__(self, folder: Path) -> None:
        self.folder, self._path = folder, folder / NAME
        self.entries = list(_read(self._path).values())
        """The entries as they were when it was opened."""
        with drafting(self._path) as file:  # This drops the lines that are outdated or spoiled.
            file.write(json.dumps({"format": FORMAT, "version": VERSION}).encode() + b"\n")
            file.writelines(entry.line() for entry in self.entries)

    def record(self, entry: Entry) -> None:
        try:
            with self._path.open("ab") as file:
                file.write(entry.line())
        except OSError as error:
            raise StorageError(f"cannot write {self._path}: {error.strerror}") from None


@contextmanager
def open_ledger(folder: Path) -> Iterator[Ledger]:
    """Make the folder if need be, and keep other runs out of it meanwhile."""
    make_folder(folder, "choose another -o")
    with ExitStack() as stack:
        try:
            stack.enter_context(locked(folder / NAME, seconds=LOCK_SECONDS))
        except BusyError:
            raise StorageError(
                f"another run is using {folder}; wait, or choose another -o"
            ) from None
        yield Ledger(folder)
