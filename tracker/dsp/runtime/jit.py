"""The three kinds of compiled function. None may allocate.

    kernel        A step within a stage. It is compiled into each stage that calls it.
    stage         Compiled and cached apart for the types in its annotations, and called by address.
    entry point   A stage that the product calls from Python.

A test can call any of them, with arrays, records and numbers.
"""

import threading
from collections.abc import Callable, Iterable
from contextlib import ExitStack, closing, suppress
from functools import cached_property, update_wrapper
from importlib import import_module
from inspect import get_annotations
from typing import Any, ClassVar, TypeVar, cast

import numba
from numba.extending import typeof_impl

from tracker.base.errors import SettingsError, StorageError
from tracker.base.locks import locked
from tracker.dsp.runtime import cache, compiler, workers
from tracker.dsp.runtime.records import numba_type

Function = TypeVar("Function", bound=Callable[..., Any])

LONGEST_SECONDS = 600  # A small board may take this long to compile.

_loading = threading.RLock()


class _Kernel:
    def __init__(self, function: Callable[..., Any], *, inline: bool = False) -> None:
        update_wrapper(self, function)
        self._function, self._inline = function, inline
        self._compiled: dict[compiler.Types, Any] = {}
        self._callable: dict[compiler.Types, Any] = {}

    def _signature(self, kinds: compiler.Types) -> Any:
        if kinds not in self._compiled:
            self._compiled[kinds] = compiler.compile_kernel(
                self._function, kinds, inline=self._inline
            )
        return self._compiled[kinds].signature

    def _emit(self, context: Any, builder: Any, signature: Any, values: Any) -> Any:
        compiled = self._compiled[signature.args]
        return compiler.call_linked(compiled, context, builder, signature, values)

    @cached_property
    def type(self) -> Any:
        return compiler.callable_type(self, self._signature, self._emit)

    def __call__(self, *arguments: Any) -> Any:
        """This is compiled for whatever types it is given, and is not cached."""
        load(_Stage.every.values())
        if (kinds := tuple(map(numba.typeof, arguments))) not in self._callable:
            compiled = compiler.compile_whole(self._function, kinds, None, for_python=True)
            self._callable[kinds] = compiled.entry_point
        return self._callable[kinds](*arguments)


class _Stage(_Kernel):
    every: ClassVar[dict[str, "_Stage"]] = {}

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        self.name = f"{function.__module__}.{function.__name__}"
        self._slot, self.every[self.name] = compiler.Slot(self.name), self
        self.loaded: Any = None

    def _signature(self, _: compiler.Types = ()) -> Any:
        *kinds, returns = map(numba_type, get_annotations(self._function).values())
        return returns(*kinds)

    def _emit(self, *call: Any) -> Any:
        return self._slot.call(*call)

    def compile(self) -> bytes:
        kinds, returns = (signature := self._signature()).args, signature.return_type
        return compiler.dumps(
            compiler.compile_whole(
                self._function, kinds, returns, for_python=isinstance(self, _EntryPoint)
            )
        )

    def take(self, code: bytes) -> None:
        self._slot.fill(compiled := compiler.loads(code))
        self.loaded = compiled


class _EntryPoint(_Stage):
    @cached_property
    def _checked(self) -> Any:
        load([self])
        return compiler.checking_types(self._function, self.loaded)

    def __call__(self, *arguments: Any) -> Any:
        return self._checked(*arguments)


typeof_impl.register(_Kernel)(lambda value, _: value.type)


def kernel(function: Function) -> Function:
    return cast(Function, _Kernel(function))


def inline_kernel(function: Function) -> Function:
    """For one that takes large tuples, as numba passes each of their arrays as seven arguments."""
    return cast(Function, _Kernel(function, inline=True))


def stage(function: Function) -> Function:
    return cast(Function, _Stage(function))


def entry_point(function: Function) -> Function:
    return cast(Function, _EntryPoint(function))


def compile_named(name: str) -> bytes:
    import_module(name.rpartition(".")[0])
    return _Stage.every[name].compile()


def missing(stages: Iterable[Any]) -> list[Any]:
    """Load those that are cached, and return the rest."""
    if numba.config.DISABLE_JIT:
        raise SettingsError(
            "NUMBA_DISABLE_JIT is set, but the analyzer's SIMD kernels exist only as compiled "
            "code; unset it"
        )
    wanted = [each for each in dict.fromkeys(stages) if not each.loaded]
    with _loading:
        for each in wanted:
            if not each.loaded and (code := cache.read(each.name)):
                each.take(code)
    return [each for each in wanted if not each.loaded]


def load(stages: Iterable[Any], advance: Callable[[float], None] = lambda _: None) -> None:
    """Have these ready to run. Any that are not cached are compiled on all cores, in the order
    given, which should be the slowest first. `advance` is told of each share of that work."""
    if not (wanted := missing(stages)):
        return
    with _loading, ExitStack() as stack:
        with suppress(StorageError):  # If another process is compiling them, its work is used.
            if folder := cache.folder():
                stack.enter_context(locked(folder / "compiling", seconds=LONGEST_SECONDS))
        names = [each.name for each in missing(wanted)]
        for name, code in stack.enter_context(closing(workers.compiled(names, compile_named))):
            cache.write(name, code)
            _Stage.every[name].take(code)
            advance((len(names) - names.index(name)) / sum(range(len(names) + 1)))


def unchecked(function: Function) -> Function:
    """An entry point that takes its arguments' types on trust, since working them out at each call
    takes a third as long as a frame does."""
    load([function])
    return cast(Function, cast(_Stage, function).loaded.entry_point)
