"""Replacing a file so that a crash leaves either the old one or the new."""

import os
import shutil
from pathlib import Path

from tracker.errors import StorageError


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
    """Refuse to write a file of this kind over a file of another."""
    check_writable(path)
    if path.exists() and path.suffix.lower() not in suffixes:
        raise StorageError(
            f"{path} exists and is not {kind}; give a name that ends in {suffixes[0]}"
        )


def check_page(path: Path) -> None:
    check_kind(path, "a web page", ".html", ".htm")
