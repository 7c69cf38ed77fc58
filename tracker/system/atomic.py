"""Replacing a file so that a crash leaves either the old one or the new."""

import mimetypes
import os
import shutil
from pathlib import Path

from tracker.errors import SettingsError, StorageError


def check_writable(path: Path) -> None:
    """Fail before the work, not after it."""
    folder = path.resolve().parent
    if path.is_dir():
        raise StorageError(f"{path} is a folder; give a file name")
    if not folder.is_dir() or not os.access(folder, os.W_OK):
        raise StorageError(
            f"cannot write {path}: its folder is missing or read-only; choose another"
        )


def write_atomically(path: Path, content: str | bytes) -> None:
    target = path.resolve()
    draft = target.with_name(f".{target.name}.{os.getpid()}.tmp")
    try:
        with draft.open("wb") as file:
            file.write(content.encode(errors="replace") if isinstance(content, str) else content)
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, draft)
        draft.replace(target)
    except OSError as error:
        raise StorageError(f"cannot write {path}: {error.strerror}; it is unchanged") from None
    finally:
        draft.unlink(missing_ok=True)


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


def check_page(path: Path) -> None:
    check_kind(path, "a web page", ".html", ".htm")
