"""numba's cache of compiled code, made to survive a power failure and a full disk.

numba neither syncs its files nor checks them, and runs whatever it loads. So a digest of them is
kept, and files that do not match it are compiled again.
"""

import logging
import os
import tempfile
from contextlib import suppress
from hashlib import sha256
from pathlib import Path
from typing import Any

import numba
from numba.core.caching import FunctionCache

log = logging.getLogger(__name__)


class CheckedCache(FunctionCache):  # type: ignore[misc]
    def _files(self) -> list[Path]:
        return sorted(Path(self.cache_path).glob(f"{self._impl.filename_base}.*nb[ic]"))

    def _digest_file(self) -> Path:
        return Path(self.cache_path, f"{self._impl.filename_base}.sha256")

    def _digest(self) -> bytes:
        return sha256(b"".join(path.read_bytes() for path in self._files())).digest()

    def is_whole(self) -> bool:
        with suppress(OSError):
            return self._digest_file().read_bytes() == self._digest()
        return False

    def load_overload(self, signature: Any, context: Any) -> Any:
        """numba's own would first load all that it needs to compile, a quarter of the start."""
        return self._load_overload(signature, context) if self.is_whole() else None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        try:
            for damaged in [] if self.is_whole() else self._files():
                damaged.unlink(missing_ok=True)
            super().save_overload(signature, compiled)
            self._digest_file().write_bytes(self._digest())
        except OSError as error:
            log.warning(
                "cannot keep the compiled analyzer in %s: %s; each start will compile it again",
                *(self.cache_path, error.strerror),
            )


def _private_folder() -> str | None:
    """A temporary folder that only this user can write, since cached code gets run."""
    if not hasattr(os, "getuid"):
        return None
    try:
        folder = Path(tempfile.gettempdir(), f"qifft-tracker-{os.getuid()}")
        folder.mkdir(mode=0o700, exist_ok=True)
        status = folder.lstat()
    except OSError:
        return None
    return str(folder) if status.st_uid == os.getuid() and not status.st_mode & 0o077 else None


def find_cache(function: Any) -> CheckedCache | None:
    """A cache in numba's own choice of folder, or if none of those can be written, in a private
    one."""
    with suppress(RuntimeError):
        return CheckedCache(function)
    if folder := _private_folder():
        usual, numba.config.CACHE_DIR = numba.config.CACHE_DIR, folder
        try:
            with suppress(RuntimeError):
                return CheckedCache(function)
        finally:
            numba.config.CACHE_DIR = usual
    return None
