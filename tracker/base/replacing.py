"""The one rule for a file that is in the way: it goes only if its loss would cost nothing.

Each kind of output has a `Guard`, which knows what of that kind can be made again. It is asked
before the work, to fail early, and again by `atomic.put_in_place` at the moment of replacing.
"""

import hashlib
import mimetypes
import os
import re
from collections.abc import Callable
from itertools import count
from pathlib import Path

from tracker.base.errors import SettingsError, StorageError

Guard = Callable[[Path], str]
"""Says why the file at this path must stay, and what to do; or nothing, if it may go."""

LARGEST_REPORT_BYTES = 256 << 20
_SEAL = '<meta name="tracker-report" content="{}">\n'
_SEALED = re.compile(_SEAL.format(r"(\w*)").rstrip().encode() + rb"\s?")
_FOOTER = re.compile(rb"<footer>Made on [\d-]+ by tracker \S+</footer>\s*</body>\s*</html>\s*$")


class InTheWayError(StorageError):
    """A file must stay where another was to go."""


def objection(path: Path, guard: Guard) -> str:
    """Why nothing may be written at `path`, if that is so. An empty file holds nothing to lose."""
    try:
        if not os.path.lexists(path) or (path.is_file() and not path.stat().st_size):
            return ""
        return guard(path) if path.is_file() else f"{path} is in the way, and is no file; move it"
    except OSError as error:
        return f"{path} is in the way, and cannot be read: {error.strerror}; move it"


def check_replaceable(path: Path, guard: Guard) -> None:
    if words := objection(path, guard):
        raise InTheWayError(words)


def free_name(path: Path, word: str = "") -> Path:
    """A name beside this one that nothing has, such as `summary.edited-1.csv` or `take-2.mid`."""
    mark, first = (f".{word}", 1) if word else ("", 2)
    names = (path.with_stem(f"{path.stem}{mark}-{number}") for number in count(first))
    return next(name for name in names if not os.path.lexists(name))


def check_writable(path: Path) -> None:
    """Fail before the work, not after it."""
    folder = path.resolve().parent
    if path.is_dir():
        raise StorageError(f"{path} is a folder; give a file name")
    if not folder.is_dir() or not os.access(folder, os.W_OK):
        raise StorageError(
            f"cannot write {path}: its folder is missing or read-only; choose another"
        )


def check_kind(path: Path, kind: str, *suffixes: str) -> None:
    """Refuse to write a file of this kind over a file of another, or under another's name."""
    check_writable(path)
    if path.suffix.lower() in suffixes:
        return
    remedy = f"give a name that ends in {suffixes[0]}"
    if path.exists():
        raise StorageError(f"{path} exists and is not {kind}; {remedy}")
    if path.suffix.lower() in mimetypes.types_map or path.suffix.lower() in (".docx", ".xlsx"):
        printed = ", and print that from a browser" * (path.suffix.lower() == ".pdf")
        raise SettingsError(f"{path} would be {kind}, whatever its name; {remedy}{printed}")


def take_guard(path: Path) -> str:
    """A performance cannot be made again."""
    return f"{path} exists; give another name, or --force to replace it"


def sealed(page: str) -> str:
    """A report with a digest of itself in its head, by which an edited one is known."""
    digest = hashlib.sha256(page.encode(errors="replace")).hexdigest()
    return page.replace("</head>", _SEAL.format(digest) + "</head>", 1)


def report_guard(path: Path) -> str:
    """A report of ours can be made again. One from before they were sealed has only its footer."""
    with path.open("rb") as file:
        page = file.read(LARGEST_REPORT_BYTES)
    if seal := _SEALED.search(page):
        digest = hashlib.sha256(page.replace(seal[0], b"", 1)).hexdigest()
        cause = "" if digest.encode() == seal[1] else "has been edited"
    else:
        cause = "" if _FOOTER.search(page) else "is not a report of tracker's"
    return cause and f"{path} is in the way, and {cause}; move it, or give another name"


def keep_if_unsealed(path: Path) -> None:
    """Such a report cannot show whether it was edited, so it is moved aside and not replaced."""
    if path.is_file() and not report_guard(path) and not _SEALED.search(path.read_bytes()):
        path.rename(free_name(path, "old"))


def check_report(path: Path) -> None:
    check_kind(path, "a web page", ".html", ".htm")
    check_replaceable(path, report_guard)
