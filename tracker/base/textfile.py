"""Reading small text files as people save them."""

import math
import re
from pathlib import Path
from typing import Self

from tracker.base.atomic import patiently
from tracker.base.errors import SettingsError

MAX_BYTES = 1 << 20

NARROW, WIDE = ["utf_8", "cp1252", "latin_1"], ["utf_16", "utf_16_le", "utf_16_be", "utf_32"]


def read_bytes(path: Path, what: str, max_bytes: int = MAX_BYTES) -> bytes:
    try:
        with patiently(lambda: path.open("rb")) as file:
            data = file.read(max_bytes + 1)
    except OSError as error:
        raise SettingsError(
            f"cannot read {what} {path}: {error.strerror}; check the path"
        ) from None
    if len(data) > max_bytes:
        raise SettingsError(f"{path} is over {max_bytes >> 20} MB, too large for a {what}")
    return data


def decoded(data: bytes) -> str:
    """A file's text with plain spaces and line ends, whatever its encoding."""
    from charset_normalizer import from_bytes

    # The library goes by how a text looks, and takes some valid UTF-8 for cp1252 or for UTF-16. So
    # it chooses only for a file with zero bytes, as wide ones have. No text is too odd to take.
    choices = [NARROW + WIDE] if 0 in data else [[name] for name in NARROW]
    matches = (from_bytes(data, cp_isolation=each, threshold=math.inf) for each in choices)
    text = str(next(filter(None, matches)).best())
    text = text.lstrip("\ufeff").rstrip("\x1a")  # DOS editors end a file with Ctrl-Z.
    return (re.sub(r"\r+\n|\r", "\n", text) if "\r" in text else text).replace("\u00a0", " ")


def read_text(path: Path, what: str, max_bytes: int = MAX_BYTES) -> str:
    return decoded(read_bytes(path, what, max_bytes))


class FileCopy(str):
    """A file's path, with the text that the file had. As a setting it stands in for the file, which
    may have moved since, or be on another computer."""

    text: str

    def __new__(cls, path: str, text: str) -> Self:
        copy = super().__new__(cls, path)
        copy.text = text
        return copy

    def __getnewargs__(self) -> tuple[str, str]:  # type: ignore[override]
        return str(self), self.text


def copy_of(name: str, what: str) -> FileCopy:
    """The file that a setting names, which is read unless it is a copy already."""
    if isinstance(name, FileCopy):
        return name
    path = Path(name).expanduser()
    return FileCopy(str(path), read_text(path, what))
