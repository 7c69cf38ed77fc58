"""What each recording's results are called, and which of them are still to be made."""

import hashlib
import os
import re
import time
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import chain, count
from os.path import lexists
from pathlib import Path, PurePosixPath

from tracker import __version__
from tracker.analysis.batch.inputs import Input, real_location
from tracker.analysis.batch.ledger import DIGEST_LETTERS, Ledger, LedgerEntry, file_digest
from tracker.analysis.batch.table import NAME as TABLE_NAME
from tracker.analysis.formats import MADE_OF_PEAKS, suffixes_of
from tracker.base.errors import SourceError
from tracker.base.replacing import Guard, objection
from tracker.base.settings import SUFFIXES
from tracker.base.settings.commands import AnalyzeSettings
from tracker.io.sources.files import open_file

EVERY_SUFFIX = tuple(chain(*SUFFIXES.values()))
# Version 1 of the ledger leaves these out of a recipe, so a stored one still matches.
UNSAID = re.compile(", (bias_hz=None|peak_sizes=False)")


def _folded(name: str) -> str:
    """Names that are the same to a Mac or to Windows are the same here."""
    return unicodedata.normalize("NFC", name).casefold()


def _bare(place: str) -> str:
    return place.removesuffix(PurePosixPath(place).suffix)


class Names:
    """Gives out stems, so that in no format can two recordings share a file."""

    def __init__(self, folder: Path, known: Iterable[str], places: Sequence[str]) -> None:
        self._folder, self._stems = folder, set(map(_folded, known))
        folders = {str(parent) for place in places for parent in PurePosixPath(place).parents}
        self._reserved = set(map(_folded, {TABLE_NAME, *folders}))
        self._wanted: dict[str, int] = {}
        for bare in map(_folded, map(_bare, places)):
            self._wanted[bare] = self._wanted.get(bare, 0) + 1

    def claim(self, place: str, suffixes: Sequence[str]) -> str:
        """A name loses its own suffix, unless that is all that tells it from another's. It passes
        over any file with one of these suffixes that is there already."""
        bare = [_bare(place)] if self._wanted[_folded(_bare(place))] == 1 else []
        for stem in chain(bare, [place], (f"{place}.{number}" for number in count(2))):
            taken = (lexists(self._folder / (stem + suffix)) for suffix in suffixes)
            if self._is_free(_folded(stem)) and not any(taken):
                break
        self._stems.add(_folded(stem))
        return stem

    def _is_free(self, stem: str) -> bool:
        """The notes of `a`, for example, would be the frames of `a.notes`. And `a.ch1` is the stem
        of the first channel of `a`."""
        if re.search(r"\.ch\d+$", stem):
            return False
        suffixes = [suffix.casefold() for suffix in EVERY_SUFFIX]
        files = [stem + suffix for suffix in suffixes]
        owners = (file[: -len(end)] for file in files for end in suffixes if file.endswith(end))
        return self._reserved.isdisjoint(files) and self._stems.isdisjoint(owners)


@dataclass(slots=True)
class Task:
    input: Input
    entry: LedgerEntry | None = None
    """It has none if it cannot be analysed."""
    recipe: str = ""
    formats: Sequence[str] = ()
    """Those that are still to be written."""
    channels: Sequence[int | None] = (None,)
    is_done: bool = False
    error: str = ""

    def suffixes(self) -> list[str]:
        return [suffix for name in self.formats for suffix in suffixes_of(name, self.channels)]


class Planner:
    def __init__(self, ledger: Ledger, settings: AnalyzeSettings, *, force: bool) -> None:
        self._ledger, self._folder, self._force = ledger, ledger.folder, force
        self._formats = [name for name in settings.batch.to if name in SUFFIXES]
        self._settings = settings
        how = settings.input, settings.apart, settings.analysis, settings.tracks, settings.pitch
        self._how = UNSAID.sub("", repr((__version__, *how)))
        self._by_input = {entry.input: entry for entry in ledger.entries}
        self._by_stamp = {(PurePosixPath(e.input).name, e.stamp): e for e in ledger.entries}
        self._real_folder = self._folder.resolve()
        self._recordings: set[str] = set()

    def plan(self, inputs: Sequence[Input]) -> Iterator[Task]:
        usable = [each for each in inputs if not each.problem]
        known = (entry.stem for entry in self._ledger.entries)
        names = Names(self._folder, known, [each.place for each in usable])
        self._recordings = {os.path.realpath(each.name) for each in usable}
        for each in inputs:
            task = Task(each, error=each.problem)
            if not each.problem:
                self._count_channels(task)
            if not task.error:
                self._fill_in(task, names)
                self._leave_out_obstructed(task)
            yield task

    def is_asked(self, task: Task, suffix: str) -> bool:
        return any(suffix in suffixes_of(name, task.channels) for name in self._formats)

    def guard(self, task: Task, suffix: str) -> Guard:
        """A result goes only if it is as we wrote it, or if it is asked for with `force`."""
        assert task.entry
        digests, is_forced = task.entry.digests(suffix), self._force and self.is_asked(task, suffix)

        def guard(path: Path) -> str:
            if not digests or os.path.realpath(path) in self._recordings:
                return f"{path} is in the way, and tracker did not write it; move it"
            if is_forced or file_digest(path) in digests:
                return ""
            return f"{path} has been edited; move or delete it, or use --force"

        return guard

    def _count_channels(self, task: Task) -> None:
        if (channels := self._settings.apart.channels) != "all":
            task.channels = channels or (None,)
            return
        try:
            with open_file(Path(task.input.name), self._settings.input).apart(channels) as source:
                task.channels = source.tracked
        except SourceError as error:
            task.error = str(error)

    def _fill_in(self, task: Task, names: Names) -> None:
        key, stamp = self._key(task.input), task.input.stamp
        task.formats = self._formats
        entry = self._by_input.get(key) or self._moved(key, stamp)
        task.entry = entry = entry or LedgerEntry(
            key, "", names.claim(task.input.place, task.suffixes())
        )
        task.recipe = hashlib.sha256((self._how + stamp).encode()).hexdigest()[:DIGEST_LETTERS]
        for suffix, (recipe, digests) in entry.files.items():
            if entry.stamp != stamp or (recipe != entry.recipe and self._predates(task, suffix)):
                entry.files[suffix] = "", digests  # It was made of the recording as it then was.
        entry.input, entry.stamp = key, stamp
        recipes = {suffix: entry.recipe_of(suffix) for suffix in self._ledger.present(entry)}

        def is_due(name: str) -> bool:
            made_by = [recipes.get(suffix) for suffix in suffixes_of(name, task.channels)]
            if name in self._formats:
                return self._force or set(made_by) != {task.recipe}
            return "" in made_by and (
                self._settings.analysis.peaks > 0 or name not in MADE_OF_PEAKS
            )

        task.formats = list(filter(is_due, SUFFIXES))

    def _leave_out_obstructed(self, task: Task) -> None:
        """That is an error only for a format that was asked for."""
        assert task.entry
        errors, free = [], []
        for name in task.formats:
            reasons = (
                objection(self._ledger.path_of(task.entry, suffix), self.guard(task, suffix))
                for suffix in suffixes_of(name, task.channels)
            )
            if not (reason := next(filter(None, reasons), "")):
                free.append(name)
            elif name in self._formats:
                errors.append(reason)
        task.formats, task.error = free, ". ".join(errors)
        task.is_done = not (free or errors or self._force) and task.entry.recipe == task.recipe

    def _predates(self, task: Task, suffix: str) -> bool:
        assert task.entry
        with suppress(OSError):
            made = self._ledger.path_of(task.entry, suffix).stat().st_mtime
            return made < Path(task.input.name).stat().st_mtime <= time.time()
        return False

    def _key(self, recording: Input) -> str:
        """A relative path stays true when the recordings and their results move together."""
        path = real_location(Path(recording.name))
        with suppress(ValueError):  # On Windows there is none to another drive.
            path = Path(os.path.relpath(path, self._real_folder))
        return path.as_posix()

    def _moved(self, key: str, stamp: str) -> LedgerEntry | None:
        """The entry of a file that had this name and stamp, and is no longer where it was."""
        entry = self._by_stamp.get((PurePosixPath(key).name, stamp))
        return None if not entry or lexists(self._real_folder / entry.input) else entry
