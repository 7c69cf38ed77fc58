"""How kernels are compiled and cached.

`shortcuts` makes numba compile and start several times faster, but relies on its private names. If
a release of numba has changed those, every kernel is compiled by plain `njit` instead.
"""

import logging
from collections.abc import Callable
from contextlib import suppress
from functools import update_wrapper
from hashlib import sha256
from importlib import import_module
from pathlib import Path
from typing import Any, TypeAlias, TypeVar, cast

import numba
import numpy as np
from numba.extending import typeof_impl

from tracker.errors import SettingsError

log = logging.getLogger(__name__)

Function = TypeVar("Function", bound=Callable[..., Any])

Record: TypeAlias = Any
"""One element of a structured array. Inside a kernel its fields are attributes."""

Array: TypeAlias = np.ndarray[Any, Any]

F32 = np.float32

_OPTIONS = {
    "nogil": True,
    "error_model": "numpy",
    # These flags let LLVM vectorise sums, while NaN and infinity keep their meaning.
    "fastmath": {"arcp", "contract", "nsz", "reassoc"},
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


def _shortcuts() -> Any:
    return import_module("tracker.dsp.shortcuts")


def _source_digest(function: Callable[..., Any]) -> str:
    """A digest of the files whose kernels a function can call. numba itself watches only the
    function's own file."""
    folders = {Path(file).parent for file in (__file__, function.__code__.co_filename)}
    paths = sorted(path for folder in folders for path in folder.glob("*.py"))
    return sha256(b"".join(path.read_bytes() for path in paths)).hexdigest()[:12]


class _Kernel:
    """A function that is compiled when it is first called, from Python or from another kernel."""

    takes_shortcuts = True

    def __init__(
        self, function: Callable[..., Any], *, cached: bool = False, inline: bool = False
    ) -> None:
        update_wrapper(self, function)
        self._function, self._cached = function, cached
        self._options = {**_OPTIONS, "forceinline": inline}
        self._dispatchers: dict[tuple[bool, bool], Any] = {}
        self._call: Any = None

    def dispatcher(self, *, for_python: bool) -> Any:
        key = for_python or self._cached, _Kernel.takes_shortcuts
        if key not in self._dispatchers:
            if self._cached:  # numba names a cache after its function.
                self._function.__qualname__ = (
                    f"{self._function.__name__}_{_source_digest(self._function)}"
                )
            self._dispatchers[key] = self._new_dispatcher(for_python=key[0])
        return self._dispatchers[key]

    def _new_dispatcher(self, *, for_python: bool) -> Any:
        if _Kernel.takes_shortcuts and for_python:
            return _shortcuts().for_python(self._function, _OPTIONS, cached=self._cached)
        if _Kernel.takes_shortcuts:
            return _shortcuts().for_kernels(self._function, self._options)
        with suppress(RuntimeError):  # numba has found no folder for its cache.
            return numba.njit(cache=self._cached, **_OPTIONS)(self._function)
        return numba.njit(**_OPTIONS)(self._function)

    def __call__(self, *arguments: Any) -> Any:
        if self._call is None:
            bound(self, *arguments)
            self._call = self.dispatcher(for_python=True)
        return self._call(*arguments)


@typeof_impl.register(_Kernel)  # type: ignore[untyped-decorator]
def _typeof_kernel(value: _Kernel, _: object) -> Any:
    return numba.typeof(value.dispatcher(for_python=False))


def kernel(function: Function) -> Function:
    """Mark a function that other kernels call. It may not allocate.

    A test can call it too, with arrays, records and numbers, at the cost of compiling it alone.
    """
    return cast(Function, _Kernel(function))


def inline_kernel(function: Function) -> Function:
    """Mark a kernel that is compiled into its callers. It suits one that takes large tuples, as
    numba passes each of a tuple's arrays as seven arguments."""
    return cast(Function, _Kernel(function, inline=True))


def entry_point(function: Function) -> Function:
    """Mark a kernel that the product calls from Python. It is cached with all that it calls."""
    return cast(Function, _Kernel(function, cached=True))


def bound(function: Function, *arguments: Any) -> Function:
    """Compile a kernel now, for arguments of exactly these types. What is returned takes their
    types on trust, since working them out at each call takes a third as long as a frame does."""
    if numba.config.DISABLE_JIT:
        raise SettingsError(
            "NUMBA_DISABLE_JIT is set, but the analyzer's SIMD kernels exist only as compiled "
            "code; unset it"
        )
    marked, failure = cast(_Kernel, function), None
    if _Kernel.takes_shortcuts:
        try:
            dispatcher = marked.dispatcher(for_python=True)
            return cast(Function, _shortcuts().compiled_for(dispatcher, arguments))
        except Exception as error:  # A changed private name can raise anything.
            _Kernel.takes_shortcuts, failure = False, error
    try:
        dispatcher = marked.dispatcher(for_python=True)
        dispatcher.compile(tuple(map(numba.typeof, arguments)))
    except Exception:
        _Kernel.takes_shortcuts = failure is not None  # The fault was not theirs.
        raise
    if failure:
        log.warning(
            "numba %s differs from the releases that tracker knows (%s), so it starts more slowly",
            *(numba.__version__, type(failure).__name__),
        )
    return cast(Function, dispatcher)


def is_compiled(function: Any) -> bool:
    """Whether an entry point will start without a wait for the compiler, as far as is known."""
    with suppress(Exception):  # `bound` deals with whatever is wrong.
        return bool(_shortcuts().is_compiled(function.dispatcher(for_python=True)))
    return True
