"""Faster compiling and starting, by way of numba's private names. Only `jit` uses this, and it does
without if anything here fails."""

from collections.abc import Callable, Mapping
from typing import Any

import numba
import numpy as np
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler

from tracker.dsp.cache import CheckedCache, find_cache

# With numba's runtime off, passing an array costs no reference count, and a kernel that allocates
# does not compile.
_OPTIONS = {"_nrt": False, "no_cfunc_wrapper": True}


class _ForLinking(JITCodeLibrary):  # type: ignore[misc]
    """numba would optimise each kernel and make machine code of it, and do so again in every caller
    up to the entry point. Only that last copy is ever run, so this leaves all the work to it."""

    def _optimize_final_module(self) -> None:
        self._finalized = True
        self._get_module_for_linking()  # This keeps a copy for the callers.
        self._finalized = False
        for function in self._final_module.functions:
            if not function.is_declaration:
                function.linkage = "available_externally"


class _KernelCompiler(Compiler):  # type: ignore[misc]
    def compile_extra(self, function: Any) -> Any:
        self.state.library = _ForLinking(self.state.targetctx.codegen(), function.__qualname__)
        return super().compile_extra(function)


def for_kernels(function: Callable[..., Any], options: Mapping[str, Any]) -> Any:
    """A dispatcher that has no machine code of its own, so that Python must never call it."""
    own = {"no_cpython_wrapper": True, "pipeline_class": _KernelCompiler}
    dispatcher = numba.njit(**own, **_OPTIONS, **options)(function)
    # Left alone, numba compiles another copy for each whole-number constant that a caller passes.
    for_types = dispatcher.get_call_template
    dispatcher.get_call_template = lambda kinds, named: for_types(
        tuple(map(numba.types.unliteral, kinds)), named
    )
    return dispatcher


def for_python(function: Callable[..., Any], options: Mapping[str, Any], *, cached: bool) -> Any:
    dispatcher = numba.njit(**_OPTIONS, **options)(function)
    dispatcher._cache = (cached and find_cache(function)) or dispatcher._cache
    return dispatcher


_array_types: dict[object, Any] = {}


def _typeof(value: Any) -> Any:
    """`numba.typeof`, but remembered, as it takes 5 ms for an engine's records."""
    if isinstance(value, tuple):
        return numba.types.BaseTuple.from_types(list(map(_typeof, value)), type(value))
    if not isinstance(value, np.ndarray):
        return numba.typeof(value)
    key = value.dtype, value.ndim, value.flags.num
    if key not in _array_types:
        _array_types[key] = numba.typeof(value)
    return _array_types[key]


def compiled_for(dispatcher: Any, arguments: tuple[Any, ...]) -> Any:
    """The machine code for these arguments, as a function that does not check their types."""
    compiled = dispatcher.compile(tuple(map(_typeof, arguments)))
    if not callable(compiled):
        raise TypeError("Dispatcher.compile returned no function")
    return compiled


def is_compiled(dispatcher: Any) -> bool:
    cache = dispatcher._cache
    return bool(dispatcher.signatures) or (isinstance(cache, CheckedCache) and cache.is_whole())
