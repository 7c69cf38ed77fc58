"""The pianos in a folder. Their files are named here, so that no one's text is ever a path."""

import os
import re
import unicodedata
from collections.abc import Collection
from contextlib import suppress
from itertools import count
from pathlib import Path
from typing import NamedTuple

from tracker.base.atomic import PRIVATE, write_atomically
from tracker.base.errors import SettingsError, StorageError
from tracker.piano.profile.document import Parser, load_profile, new_document
from tracker.piano.profile.file import ItemLines

MOST_NAME_LETTERS = 80
FILE_NAME_LETTERS = 40


class Shelved(NamedTuple):
    file: str
    name: str
    last_visit: str = ""
    """Its day, if it has had one."""
    measured: int = 0
    problem: str = ""
    """Why it cannot be opened, if it cannot."""


class ProfileFolder:
    def __init__(self, folder: Path, others: Collection[str] = ()) -> None:
        """The `others` are files in the folder that are no profiles."""
        self.folder, self._others = folder, others
        self._known: dict[tuple[str, int, int], Shelved] = {}

    def _stamps(self) -> list[tuple[str, int, int]]:
        """A link is left out, since it may lead out of the folder."""
        stamps = []
        with suppress(OSError), os.scandir(self.folder) as entries:
            for entry in entries:
                wanted = entry.name.lower().endswith(".json") and not entry.name.startswith(".")
                with suppress(OSError):
                    if (
                        wanted
                        and entry.name not in self._others
                        and entry.is_file(follow_symlinks=False)
                    ):
                        stamps.append((entry.name, entry.stat().st_mtime_ns, entry.stat().st_size))
        return stamps

    def _read(self, file: str) -> Shelved:
        try:
            profile = load_profile(self.folder / file)
        except StorageError as error:
            cause = str(error).replace(str(self.folder / file), "it").partition("; ")[0]
            return Shelved(file, file, problem=cause)
        day = profile.visits[-1].day if profile.visits else ""
        return Shelved(file, profile.name, day, len(profile.current))

    def pianos(self) -> list[Shelved]:
        """The one that was changed last comes first. Only files that have changed are read."""
        stamps, known = sorted(self._stamps(), key=lambda stamp: -stamp[1]), self._known
        self._known = {stamp: known.get(stamp) or self._read(stamp[0]) for stamp in stamps}
        return list(self._known.values())

    def path_of(self, file: str) -> Path:
        """The name is only compared with those that are there."""
        for name, *_ in self._stamps():
            if name == file:
                return self.folder / name
        raise StorageError("that piano is no longer in the folder; choose another")

    def create(self, name: str) -> str:
        """Begin a profile, and return its file's name."""
        if not 0 < len(name) <= MOST_NAME_LETTERS:
            raise SettingsError(f"give the piano a name of 1 to {MOST_NAME_LETTERS} letters")
        if any(piano.name.casefold() == name.casefold() for piano in self.pianos()):
            raise SettingsError(
                f"there is a piano called {name!r}; choose it, or give another name"
            )
        return self._add(name, ItemLines().dumps(new_document(name)))

    def receive(self, content: bytes) -> str:
        """Keep an uploaded profile as it is, beside any other, and return its file's name."""
        label = Path("the upload")
        document = Parser().checked(ItemLines().value_of(content, label), label)
        return self._add(str(document.get("name") or "uploaded"), content)

    def _add(self, name: str, content: bytes) -> str:
        plain = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode().lower()
        stem = "-".join(["piano", *re.findall("[a-z0-9]+", plain[:FILE_NAME_LETTERS])])
        for number in count(1):
            path = self.folder / f"{stem}{f'-{number}' * (number > 1)}.json"
            try:
                # This takes the name, unless any file or link has it.
                path.touch(PRIVATE, exist_ok=False)
                break
            except FileExistsError:
                continue
            except OSError as error:
                raise StorageError(f"cannot write in {self.folder}: {error.strerror}") from None
        try:
            write_atomically(path, content)
        except StorageError:
            path.unlink(missing_ok=True)
            raise
        return path.name
