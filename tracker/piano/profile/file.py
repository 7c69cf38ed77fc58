"""A profile's file, which other programs may change, replace or take away at any time."""

import io
import json
import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import datetime
from pathlib import Path
from typing import Any

from tracker.base.atomic import write_atomically
from tracker.base.errors import SettingsError, StorageError
from tracker.base.locks import locked
from tracker.base.textfile import decoded, read_bytes

MAX_BYTES = 64 << 20
_ITEM = "\0item"  # This key marks the place of a line that has been read by itself.


def _encoded(value: Any) -> bytes:
    return json.dumps(value).encode()


class ItemLines:
    """JSON with a line for each item of the top object's lists. It remembers each item's line, so
    that a change to a long history costs little to write or to read. Items must not be altered."""

    def __init__(self) -> None:
        self._lines: dict[int, tuple[Any, bytes]] = {}  # These are keyed by the item's `id`.

    def dumps(self, document: dict[str, Any]) -> bytes:
        """It works in bytes, since a large join of those lets other threads run."""
        known, kept, pieces = self._lines, {}, [b"{"]
        for name, value in document.items():
            pieces.append(b"\n %b: " % _encoded(name))
            if isinstance(value, list) and value:
                pieces.append(b"[\n  ")
                for item in value:
                    kept[id(item)] = line = known.get(id(item)) or (item, _encoded(item))
                    pieces += line[1], b",\n  "
                pieces[-1] = b"\n ]"
            else:
                pieces.append(_encoded(value))
            pieces.append(b",")
        pieces[-1], self._lines = b"\n}\n", kept
        return b"".join(pieces)

    def loads(self, content: bytes) -> Any:
        """Any JSON will do. A string cannot span lines, so a line that is an object is one."""
        if not content.isascii() or any(mark in content for mark in (b"\r", b"\0", b"\x1a")):
            content = decoded(content).encode(errors="replace")  # An editor has saved it.
        known = {line: item for item, line in self._lines.values()}
        lines, found = [], list[tuple[Any, bytes]]()
        for line in io.BytesIO(content):
            if line.startswith(b'  {"') and line.endswith((b"}\n", b"},\n")):
                bare = line[2 : line.rindex(b"}") + 1]
                with suppress(ValueError):
                    found.append((known.get(bare) or json.loads(bare), bare))
                    line = b'{"\\u0000item": %d}%b' % (len(found) - 1, line[2 + len(bare) :])
            lines.append(line)
        try:
            document = json.loads(
                b"".join(lines).decode(),
                object_hook=lambda each: found[each[_ITEM]][0] if _ITEM in each else each,
            )
        except (ValueError, LookupError, TypeError):
            return json.loads(content.decode())  # This says where the fault is in the file itself.
        self._lines = {id(each[0]): each for each in found}
        return document

    def value_of(self, content: bytes, path: Path) -> Any:
        """The JSON of the file that has this name, or an error that says what is wrong with it."""
        try:
            return self.loads(content) or {}
        except json.JSONDecodeError as error:
            cause = f"it is not JSON from line {error.lineno}, column {error.colno}"
        except (ValueError, RecursionError):
            cause = "it cannot be read as JSON"
        raise StorageError(f"{path} is not a profile ({cause}); mend it, or choose another file")


class ProfileFile:
    """Use it from one thread at a time."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._lines, self._content = ItemLines(), b""
        self._stamp: tuple[int, ...] | None = None
        self._folder = path.resolve().parent
        self._device = self._device_now()

    def _device_now(self) -> int | None:
        with suppress(OSError):
            return self._folder.stat().st_dev
        return None

    def _stamp_now(self) -> tuple[int, ...] | None:
        with suppress(OSError):
            status = self.path.stat()
            return status.st_mtime_ns, status.st_ctime_ns, status.st_size, status.st_ino
        return None

    @property
    def exists(self) -> bool:
        return self._stamp_now() is not None

    @property
    def is_away(self) -> bool:
        """Whether its folder has gone, or is only the empty place where a disk was mounted."""
        device = self._device_now()
        return not self.exists and (device is None or device != self._device)

    @property
    def seems_changed(self) -> bool:
        """A quick check, for polling. Before a write, only `read` is sure enough."""
        return self._stamp_now() != self._stamp

    @contextmanager
    def read(self) -> Iterator[Any]:
        """Yield the file's JSON, or None if it is as it was last read or written. It counts as read
        only if the caller raises nothing."""
        stamp, value = self._stamp_now(), None
        try:
            content = read_bytes(self.path, "profile", MAX_BYTES)
            if not content or content != self._content:
                value = self._lines.value_of(content, self.path)
        except SettingsError as error:
            raise StorageError(str(error)) from None
        yield value
        self._stamp, self._content = stamp, content

    @contextmanager
    def held(self) -> Iterator[None]:
        """Keep other writers out."""
        if self.is_away:
            raise StorageError(f"cannot write {self.path}: its folder has gone")
        with locked(self.path):
            yield

    def write(self, document: dict[str, Any]) -> None:
        content = self._lines.dumps(document)
        if len(content) > MAX_BYTES:
            raise StorageError(
                f"{self.path} would be over {MAX_BYTES >> 20} MB; save to a new profile"
            )
        write_atomically(self.path, content)
        self._stamp, self._content = None, content  # The next poll reads it, and takes its stamp.


def rescue(document: dict[str, Any], path: Path) -> Path:
    """Write a profile that could not be saved at `path` to the first other place that takes it."""
    import platformdirs

    name = f"{path.stem[:100]}-rescued-{datetime.now():%Y-%m-%d-%H%M%S}"
    text, failure = ItemLines().dumps(document), None
    own = platformdirs.user_data_path("tracker", appauthor=False) / "rescued"
    for folder in (own, Path(), None):  # None is the system's temporary folder.
        try:
            for each in (own.parent, own) if folder == own else ():
                each.mkdir(0o700, parents=True, exist_ok=True)
            descriptor, reserved = tempfile.mkstemp(".json", f"{name}-", folder)
            os.close(descriptor)
            write_atomically(Path(reserved), text)
            return Path(reserved)
        except (OSError, StorageError) as error:
            failure = error
    raise StorageError(f"{path} could not be saved, and neither could a rescue copy: {failure}")
