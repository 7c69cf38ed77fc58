"""Reading small text files as people save them."""

import codecs
import re
from pathlib import Path

from tracker.errors import SettingsError

MAX_BYTES = 1 << 20

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),  # before UTF-16, whose mark starts the same way
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def _encoding(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    if data.count(0) > len(data) // 4:  # UTF-16 with no mark: every other byte of ASCII is 0
        return "utf-16-be" if data[::2].count(0) > data[1::2].count(0) else "utf-16-le"
    return "utf-8"


def read_text(path: Path, what: str, max_bytes: int = MAX_BYTES) -> str:
    """The file's text with plain spaces and line ends, whatever its encoding."""
    try:
        with path.open("rb") as file:
            data = file.read(max_bytes + 1)
    except OSError as error:
        raise SettingsError(
            f"cannot read {what} {path}: {error.strerror}; check the path"
        ) from None
    if len(data) > max_bytes:
        raise SettingsError(f"{path} is over {max_bytes >> 20} MB, too large for a {what}")
    try:
        text = data.decode(_encoding(data))
    except UnicodeDecodeError:
        text = data.decode("cp1252", errors="replace")
    text = text.lstrip("\ufeff").rstrip("\x1a")  # DOS editors end a file with Ctrl-Z
    return re.sub(r"\r+\n|\r", "\n", text).replace("\u00a0", " ")
