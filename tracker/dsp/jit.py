"""How kernels are compiled and cached."""

import os
import tempfile
from collections.abc import Callable
from hashlib import sha256
from pathlib import Path
from typing import Any, TypeAlias, TypeVar, cast

import numba
import numpy as np

Function = TypeVar("Function", bound=Callable[..., Any])

Record: TypeAlias = Any
"""One element of a structured array. Inside a kernel its fields are attributes."""

Array: TypeAlias = np.ndarray[Any, Any]

F32 = np.float32

_OPTIONS = {
    "nogil": True,
    "error_model": "numpy",
    # Enough freedom to vectorise sums, but NaN and infinity keep their meaning.
    "fastmath": {"arcp", "contract", "nsz", "reassoc"},
    # With numba's runtime off, a kernel that allocates does not compile, and passing an array
    # costs no reference count.
    "_nrt": False,
    "no_cfunc_wrapper": True,
}


def record(**fields: Any) -> np.dtype[np.void]:
    """The type of a record with these fields."""
    return np.dtype(list(fields.items()), align=True)


def aligned(array: Array) -> Array:
    """A copy that starts on a cache line, so that no row of lanes straddles two."""
    room = np.zeros(array.nbytes + 64, np.uint8)
    copy = room[-room.ctypes.data % 64 :][: array.nbytes].view(array.dtype)
    copy[:] = array
    return copy


def kernel(function: Function) -> Function:
    """Compile a function that only other kernels call."""
    compiled = numba.njit(no_cpython_wrapper=True, **_OPTIONS)(function)
    # Left alone, numba compiles another copy for each whole-number constant that a caller passes.
    for_types = compiled.get_call_template
    compiled.get_call_template = lambda kinds, named: for_types(
        tuple(map(numba.types.unliteral, kinds)), named
    )
    return cast(Function, compiled)


def entry_point(function: Function) -> Function:
    """Compile a function that Python calls, and cache it with all the kernels below it."""
    # numba names its cache after the function and watches that function's file alone.
    sources = b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py")))
    function.__qualname__ += f"_{sha256(sources).hexdigest()[:12]}"
    compiled = numba.njit(**_OPTIONS)(function)
    if not _try_caching(compiled) and (folder := _private_folder()):
        usual, numba.config.CACHE_DIR = numba.config.CACHE_DIR, folder
        _try_caching(compiled)
        numba.config.CACHE_DIR = usual
    return cast(Function, compiled)


def is_compiled(function: Any) -> bool:
    """Whether calling this entry point will start without a wait for the compiler."""
    folder = function.stats.cache_path
    pattern = f"*{function.py_func.__qualname__}*.nbc"
    return bool(function.signatures or (folder and any(Path(folder).glob(pattern))))


def _try_caching(compiled: Any) -> bool:
    try:
        compiled.enable_caching()
    except RuntimeError:  # neither the package's folder nor the user's cache is writable
        return False
    return True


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
