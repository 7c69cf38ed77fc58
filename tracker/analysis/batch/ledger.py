"""The record of what a folder of results was made from. `docs/formats.md` has its format.

Lines are only added, so a kill can spoil only the last. A file's digest is recorded before the file
takes its place, beside that of the one it replaces. So whenever a run ends, each of our files has a
known digest, and a file with any other is somebody's work.
"""

import hashlib
import json
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from functools import cache
from os.path import lexists
from pathlib import Path, PureWindowsPath
from typing import Any, NamedTuple, Self

from msgspec import Struct, ValidationError, convert, field, structs

from tracker.base.atomic import (
    discard,
    draft_of,
    drafting,
    make_folder,
    put_in_place,
    remove_drafts,
)
from tracker.base.errors import StorageError
from tracker.base.locks import locked
from tracker.base.replacing import Guard
from tracker.base.textfile import decoded

NAME = ".tracker-results.jsonl"
FORMAT, VERSION = "tracker-results", 1
DIGEST_LETTERS = 16


def file_digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()[:DIGEST_LETTERS]


class DraftFile(NamedTuple):
    path: Path
    digest: str

    @classmethod
    def of(cls, result: Path) -> Self:
        """The one that this process has written."""
        return cls(draft_of(result), file_digest(draft_of(result)))


class LedgerEntry(Struct):
    input: str
    """The recording's path from the folder of results."""
    stamp: str
    """What shows whether it has changed; see `inputs.Input`."""
    stem: str
    """The path of its results below the folder, less their suffixes."""
    files: dict[str, tuple[str, str]] = field(default_factory=dict)
    """For each suffix, the file's recipe, which is a digest of the stamp and the settings, and the
    digests that its bytes may have, with spaces between. With no recipe it is to be made again."""
    recipe: str = ""
    """The recipe that gave the `rows`."""
    rows: list[dict[str, Any]] = field(default_factory=list)
    """Its figures in the summary, for each channel."""

    @property
    def is_summary_only(self) -> bool:
        return bool(self.rows) and not self.files

    def digests(self, suffix: str) -> list[str]:
        return self.files.get(suffix, ("", ""))[1].split()

    def recipe_of(self, suffix: str) -> str:
        return self.files.get(suffix, ("", ""))[0]

    def line(self) -> bytes:
        return json.dumps(structs.asdict(self)).encode() + b"\n"


def _entry(line: str) -> LedgerEntry | None:
    """None for a line that is cut short, or that would lead out of the folder."""
    with suppress(ValueError, ValidationError, RecursionError):
        entry = convert(json.loads(line), LedgerEntry)
        stem = PureWindowsPath(entry.stem)  # This takes both kinds of slash.
        inside = stem.name and not stem.root and ".." not in stem.parts and "\0" not in entry.stem
        return entry if inside and not Path(entry.stem).anchor else None
    return None


def _read(path: Path) -> dict[str, LedgerEntry]:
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
    entries: dict[str, LedgerEntry] = {}
    for entry in filter(None, map(_entry, lines)):
        earlier = entries.get(entry.stem, entry)
        for suffix, (recipe, digests) in entry.files.items():  # A begun file's may be blank.
            entry.files[suffix] = recipe, digests or " ".join(earlier.digests(suffix))
        entries[entry.stem] = entry
    return entries


class Ledger:
    def __init__(self, folder: Path) -> None:
        self.folder, self._path = folder, folder / NAME
        found = list(_read(self._path).values())
        self._remove_drafts(found)
        self.entries = [
            entry
            for entry in found
            if entry.is_summary_only or any(map(entry.digests, entry.files))
        ]
        """Those that had results when it was opened. The others have given up their stems."""
        with drafting(self._path) as file:  # This drops the lines that are outdated or spoiled.
            file.write(json.dumps({"format": FORMAT, "version": VERSION}).encode() + b"\n")
            file.writelines(entry.line() for entry in self.entries)

    def _remove_drafts(self, entries: list[LedgerEntry]) -> None:
        """Those of a run that was killed."""
        remove_drafts(self._path)
        has_drafts = cache(lambda folder: any(folder.glob(".*.tmp")))
        for path in (self.path_of(entry, suffix) for entry in entries for suffix in entry.files):
            with suppress(OSError):
                if has_drafts(path.parent):
                    remove_drafts(path)

    def path_of(self, entry: LedgerEntry, suffix: str) -> Path:
        return self.folder / (entry.stem + suffix)

    def present(self, entry: LedgerEntry) -> list[str]:
        """The suffixes of the files that were made for it, and are still there."""
        made = filter(entry.digests, entry.files)
        return [suffix for suffix in made if lexists(self.path_of(entry, suffix))]

    def place(
        self, entry: LedgerEntry, recipe: str, drafts: Mapping[str, tuple[DraftFile, Guard]]
    ) -> dict[str, str]:
        """Put the draft for each suffix in place. For any that cannot be, return the reason."""
        before, refusals = dict(entry.files), {}
        try:
            for suffix, (draft, _) in drafts.items():
                entry.files[suffix] = "", " ".join([*entry.digests(suffix), draft.digest])
            self.record(entry)
            for suffix, (draft, guard) in drafts.items():
                try:
                    put_in_place(draft.path, self.path_of(entry, suffix), guard)
                    entry.files[suffix] = recipe, draft.digest
                except StorageError as error:
                    entry.files[suffix], refusals[suffix] = before.get(suffix, ("", "")), str(error)
        finally:
            for draft, _ in drafts.values():
                discard(draft.path)
        return refusals

    def record(self, entry: LedgerEntry) -> None:
        try:
            with self._path.open("ab") as file:
                file.write(entry.line())
        except OSError as error:
            raise StorageError(f"cannot write {self._path}: {error.strerror}") from None


@contextmanager
def open_ledger(folder: Path) -> Iterator[Ledger]:
    """Make the folder if need be, and keep other runs out of it meanwhile."""
    make_folder(folder, "choose another -o")
    busy = f"another run is using {folder}; wait, or choose another -o"
    with locked(folder / NAME, busy, seconds=1):
        yield Ledger(folder)
