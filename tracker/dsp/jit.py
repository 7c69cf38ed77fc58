"""How kernels are compiled and cached."""

from collections.abc import Callable
from hashlib import sha256
from pathlib import Path
from typing import Any, TypeAlias, TypeVar, cast

import numba
import numpy as np
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler

from tracker.dsp.cache import CheckedCache, find_cache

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


class _ForLinking(JITCodeLibrary):  # type: ignore[misc]
    """numba would optimise each kernel and make machine code of it, and again in every caller up
    to the entry point. Only the last is ever run, so this leaves all that work to it."""

    def _optimize_final_module(self) -> None:
        self._finalized = True
        self._get_module_for_linking()  # which keeps a copy
        self._finalized = False
        for function in self._final_module.functions:
            if not function.is_declaration:
                function.linkage = "available_externally"


class _KernelCompiler(Compiler):  # type: ignore[misc]
    def compile_extra(self, function: Any) -> Any:
        self.state.library = _ForLinking(self.state.targetctx.codegen(), function.__qualname__)
        return super().compile_extra(function)


def kernel(function: Function) -> Function:
    """Compile a function that only other kernels call."""
    options = {"no_cpython_wrapper": True, "pipeline_class": _KernelCompiler, **_OPTIONS}
    compiled = numba.njit(**options)(function)
    # Left alone, numba compiles another copy for each whole-number constant that a caller passes.
    for_types = compiled.get_call_template
    compiled.get_call_template = lambda kinds, named: for_types(
        tuple(map(numba.types.unliteral, kinds)), named
    )
    return cast(Function, compiled)


def entry_point(function: Function) -> Function:
    """Compile a function that Python calls, and cache it with all the kernels below it."""
    # numba names its cache after the function and watches that function's file alone.
    folders = {Path(file).parent for file in (__file__, function.__code__.co_filename)}
    paths = sorted(path for folder in folders for path in folder.glob("*.py"))
    sources = b"".join(path.read_bytes() for path in paths)
    function.__qualname__ += f"_{sha256(sources).hexdigest()[:12]}"
    compiled = numba.njit(**_OPTIONS)(function)
    compiled._cache = find_cache(function) or compiled._cache
    return cast(Function, compiled)


_numba_types: dict[object, Any] = {}


def _typeof(value: Any) -> Any:
    """`numba.typeof`, which takes 5 ms for an engine's records, but remembered."""
    if isinstance(value, tuple):
        return numba.types.BaseTuple.from_types(list(map(_typeof, value)), type(value))
    key = value.dtype, value.ndim, value.flags.num
    if key not in _numba_types:
        _numba_types[key] = numba.typeof(value)
    return _numba_types[key]


def bound(function: Function, *arguments: Any) -> Function:
    """An entry point for arrays, and tuples of them, of exactly these types, which it then takes on
    trust: working them out at each call takes a third as long as a frame does."""
    return cast(Function, cast(Any, function).compile(tuple(map(_typeof, arguments))))


def is_compiled(function: Any) -> bool:
    """Whether calling this entry point will start without a wait for the compiler."""
    cache = function._cache
    return bool(function.signatures) or (isinstance(cache, CheckedCache) and cache.is_whole())
