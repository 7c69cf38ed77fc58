"""numba's compiler, driven by its private names, which no other module uses. `pyproject.toml`
allows only the releases of numba on which this has been tested.

Left to itself, numba optimises each kernel and makes machine code of it, and does so again in each
caller, which takes four times as long. Here a kernel only becomes LLVM's intermediate code, and
all the rest is done once for each stage.
"""

import ctypes
import pickle
from collections.abc import Callable
from typing import Any

import numba
from llvmlite import binding, ir
from numba.core import codegen, compiler, registry, serialize
from numba.core.compiler_lock import global_compiler_lock
from numba.core.typing.templates import AbstractTemplate
from numba.extending import lower_builtin

OPTIONS = {
    "nopython": True,
    "nogil": True,
    "error_model": "numpy",
    # These flags let LLVM vectorise sums, while NaN and infinity keep their meaning.
    "fastmath": {"arcp", "contract", "nsz", "reassoc"},
    # Passing an array then costs no reference count, and a kernel that allocates does not compile.
    "_nrt": False,
    "no_cfunc_wrapper": True,
}
# These passes are for features of Python that no kernel uses.
IDLE_PASSES = (
    *("with_lifting", "inline_closure_likes", "rewrite_dynamic_raises", "inline_inlinables"),
    *("make_function_op_code_to_jit_function", "find_literally", "literal_unroll"),
    *("LiteralPropagation", "dead_branch_prune", "nopython_rewrites", "dump_parfor_diagnostics"),
)

Types = tuple[Any, ...]


class _Pipeline(compiler.CompilerBase):  # type: ignore[misc]
    def define_pipelines(self) -> list[Any]:
        pipeline = compiler.DefaultPassBuilder.define_nopython_pipeline(self.state)
        pipeline.passes = [each for each in pipeline.passes if each[0].name() not in IDLE_PASSES]
        pipeline.finalize()
        return [pipeline]


class _KernelCode(codegen.JITCodeLibrary):  # type: ignore[misc]
    def finalize(self) -> None:
        self._finalized = True


class _MachineCode(codegen.JITCodeLibrary):  # type: ignore[misc]
    def add_linking_library(self, library: Any) -> None:
        if library not in self._linking_libraries:
            super().add_linking_library(library)
            for callee in library._linking_libraries if isinstance(library, _KernelCode) else ():
                self.add_linking_library(callee)

    def _optimize_final_module(self) -> None:
        """Once LLVM knows every caller of a kernel, it drops the arguments that are not used."""
        for function in self._final_module.functions:
            if function.linkage == binding.Linkage.linkonce_odr:
                function.linkage = "internal"
        super()._optimize_final_module()


def _compile(function: Any, kinds: Types, returns: Any, code: type, **options: bool) -> Any:
    target, flags = registry.cpu_target, compiler.Flags()
    target.options.parse_as_flags(flags, OPTIONS | options)
    library = code(target.target_context.codegen(), function.__qualname__)
    if code is _KernelCode:
        flags.no_compile = True
    else:
        library.enable_object_caching()
    contexts = target.typing_context, target.target_context
    with global_compiler_lock:
        return compiler.compile_extra(
            *contexts, function, kinds, returns, flags, {}, library, _Pipeline
        )


def compile_kernel(function: Any, kinds: Types, *, inline: bool) -> Any:
    """Code that is only for linking into its callers."""
    return _compile(function, kinds, None, _KernelCode, no_cpython_wrapper=True, forceinline=inline)


def compile_whole(function: Any, kinds: Types, returns: Any, *, for_python: bool) -> Any:
    """Machine code of a function and its kernels."""
    return _compile(function, kinds, returns, _MachineCode, no_cpython_wrapper=not for_python)


def checking_types(function: Any, compiled: Any) -> Any:
    """Its machine code, for Python to call with arguments that are checked and converted."""
    dispatcher = numba.jit(**OPTIONS)(function)
    dispatcher.add_overload(compiled)
    dispatcher.disable_compile()
    return dispatcher


def dumps(compiled: Any) -> bytes:
    return bytes(serialize.dumps(compiled._reduce()))


def loads(stored: bytes) -> Any:
    with global_compiler_lock:
        return compiler.CompileResult._rebuild(
            registry.cpu_target.target_context, *pickle.loads(stored)
        )


def processor() -> str:
    """What machine code must have been made for, to run here."""
    return repr((numba.__version__, registry.cpu_target.target_context.codegen().magic_tuple()))


def callable_type(
    key: object, signature_for: Callable[[Types], Any], emit: Callable[..., Any]
) -> Any:
    """The type of something that kernels can call. A constant argument has its plain type, so that
    no kernel is compiled again for each one."""

    def generic(_: object, kinds: Types, __: object) -> Any:
        return signature_for(tuple(map(numba.types.unliteral, kinds)))

    lower_builtin(key, numba.types.VarArg(numba.types.Any))(emit)
    template = type(
        "Kernel", (AbstractTemplate,), {"key": key, "generic": generic, "prefer_literal": True}
    )
    return numba.types.Function(template)


def call_linked(compiled: Any, context: Any, builder: Any, signature: Any, values: Any) -> Any:
    context.add_linking_libs([compiled.library])
    return context.call_internal(builder, compiled.fndesc, signature, values)


class Slot:
    """Where a stage's address is kept. Its callers know only the slot's name, so they can be
    compiled and loaded before it, or without it if they never call it."""

    def __init__(self, name: str) -> None:
        self._name, self._address = name, ctypes.c_void_p()
        binding.add_symbol(name, ctypes.addressof(self._address))

    def fill(self, compiled: Any) -> None:
        name = compiled.fndesc.llvm_func_name
        self._address.value = compiled.library.get_pointer_to_function(name)

    def call(self, context: Any, builder: Any, signature: Any, values: Any) -> Any:
        kinds = signature.return_type, signature.args
        pointer = context.call_conv.get_function_type(*kinds).as_pointer()
        slot = builder.module.globals.get(self._name) or ir.GlobalVariable(
            builder.module, pointer, self._name
        )
        return context.call_conv.call_function(builder, builder.load(slot), *kinds, values)[1]
