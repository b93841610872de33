"""The decorators of compiled code.

Compiled code takes scalars and `Struct`s and never allocates. Plain `njit` would optimise and emit every
function once for itself and again inside each caller, which is most of the compile time of a deep call
tree. Here only a kernel, a function that Python calls, is optimised, once, with all that it calls.

Every kernel has two builds, and its arguments choose one. Inside it, `data.rich` is a constant: the branch
not taken is never compiled, so that a plain problem pays nothing for the rules of a working day.

This module, `cache` and `structs` lean on numba's internals, which is why its version is bounded.
"""

import contextlib
import functools
import inspect
import logging
import pickle
import sys
from collections.abc import Callable, Iterable
from typing import Any, TypeVar, cast

from llvmlite.binding import Linkage, create_pass_builder, create_pipeline_tuning_options
from numba import config, types
from numba.core import compiler, ir, serialize
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler_lock import global_compiler_lock
from numba.core.compiler_machinery import FunctionPass, register_pass
from numba.core.registry import cpu_target
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.core.untyped_passes import IRProcessing
from numba.extending import lower_builtin

from matheur.operators.jit.cache import Entry, entry_of
from matheur.operators.jit.structs import ArrayType, StructType, address_of, numba_type

Function = TypeVar("Function", bound=Callable[..., Any])


# These look for closures, array expressions and other things that kernels do not have.
_IDLE_PASSES = (
    *(
        "WithLifting",
        "InlineClosureLikes",
        "MakeFunctionToJitFunction",
        "InlineInlinables",
        "InlineOverloads",
    ),
    *("FindLiterallyCalls", "LiteralUnroll", "LiteralPropagationSubPipelinePass", "NopythonRewrites"),
)
_building = {"rich": False}  # of the kernel that holds the compiler's lock


@register_pass(mutates_CFG=False, analysis_only=False)
class _FoldRich(FunctionPass):  # type: ignore[misc]
    """Replaces `x.rich` by a constant, before numba prunes dead branches and infers types."""

    _name = "fold_rich"

    def __init__(self) -> None:
        super().__init__()

    def run_pass(self, state: Any) -> bool:
        for block in state.func_ir.blocks.values():
            for assignment in block.find_insts(ir.Assign):
                value = assignment.value
                if isinstance(value, ir.Expr) and value.op == "getattr" and value.attr == "rich":
                    assignment.value = ir.Const(_building["rich"], value.loc)
                    state.func_ir._definitions[assignment.target.name] = [assignment.value]
        return True


class _Pipeline(compiler.CompilerBase):  # type: ignore[misc]
    def define_pipelines(self) -> list[Any]:
        passes = compiler.DefaultPassBuilder.define_nopython_pipeline(self.state)
        passes.passes = [step for step in passes.passes if step[0].__name__ not in _IDLE_PASSES]
        passes.add_pass_after(_FoldRich, IRProcessing)
        passes.finalize()
        return [passes]


class _InnerLibrary(JITCodeLibrary):  # type: ignore[misc]
    """LLVM code that only gets linked into kernels."""

    attributes: tuple[str, ...] = ()

    def add_ir_module(self, module: Any) -> None:
        for function in module.functions:
            for attribute in () if function.is_declaration else self.attributes:
                function.attributes.add(attribute)
        super().add_ir_module(module)

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


class _KernelLibrary(JITCodeLibrary):  # type: ignore[misc]
    def _optimize_final_module(self) -> None:
        for function in self._final_module.functions:
            if function.linkage == Linkage.linkonce_odr:
                function.linkage = Linkage.internal  # lets LLVM drop the error codes of inner calls
        if not _building["rich"]:
            super()._optimize_final_module()
            return
        # The rules' loops are over a load or two. Unrolled or vectorised, they only take longer to compile.
        options = create_pipeline_tuning_options(speed_level=2)
        options.loop_unrolling = options.loop_vectorization = options.slp_vectorization = False
        builder = create_pass_builder(self._codegen._tm, options)
        builder.getModulePassManager().run(self._final_module, builder)


def _compile(
    function: Callable[..., Any], arguments: Any, is_kernel: bool, attributes: tuple[str, ...] = ()
) -> Any:
    # No fastmath: kernels must agree with the plain evaluator to the last bit.
    flags = compiler.Flags()
    flags.error_model, flags.nrt, flags.no_cfunc_wrapper = "numpy", False, True
    flags.release_gil, flags.no_cpython_wrapper, flags.no_compile = is_kernel, not is_kernel, not is_kernel
    target = cpu_target.target_context
    library = (_KernelLibrary if is_kernel else _InnerLibrary)(target.codegen(), function.__name__)
    library.attributes = attributes
    library.enable_object_caching()
    return compiler.compile_extra(
        cpu_target.typing_context, target, function, arguments, None, flags, {}, library, _Pipeline
    )


def _make_callable(name: Callable[..., Any], function: Callable[..., Any], *attributes: str) -> None:
    """Have compiled calls to `name` run `function`, once per signature and build, never for literals."""
    builds = functools.cache(lambda arguments, rich: _compile(function, arguments, False, attributes))

    def compiled(arguments: Any) -> Any:
        return builds(arguments, _building["rich"])

    class Typing(AbstractTemplate):  # type: ignore[misc]
        key = name

        def generic(self, arguments: Any, keywords: Any) -> Any:
            return compiled(tuple(map(types.unliteral, arguments))).signature

    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        code = compiled(tuple(signature.args))
        context.add_linking_libs([code.library])
        return context.call_internal(builder, code.fndesc, code.signature, arguments)

    infer_global(name, types.Function(Typing))
    lower_builtin(name, types.VarArg(types.Any))(lower)


class Kernel:
    """Compiles on first use, for the one signature that its annotations give."""

    def __init__(self, function: Callable[..., Any], rich: bool = False) -> None:
        functools.update_wrapper(self, function)
        self._function, self._rich = function, rich
        self.code: Any = None

    def __call__(self, *arguments: Any) -> Any:
        passed = [
            address_of(value, kind) if isinstance(kind, ArrayType) else value
            for value, kind in zip(arguments, self._arguments, strict=True)
        ]
        build = self._rich_build if any(arguments[i].rich for i in self._choosers) else self
        return (build.code or build.build()).entry_point(*passed)

    def of(self, rich: bool) -> "Kernel":
        """The build for a plain or a rich problem. A kernel that sees no instance has only one."""
        return self._rich_build if rich and self._choosers else self

    @functools.cached_property
    def _rich_build(self) -> "Kernel":
        return Kernel(self._function, rich=True)

    @functools.cached_property
    def _choosers(self) -> list[int]:
        """The arguments that hold an instance."""
        return [
            i for i, kind in enumerate(self._arguments) if isinstance(kind, StructType) and kind.chooses_build
        ]

    @functools.cached_property
    def _arguments(self) -> tuple[Any, ...]:
        parameters = inspect.signature(self._function).parameters.values()
        return tuple(numba_type(parameter.annotation) for parameter in parameters)

    @functools.cached_property
    def _cache(self) -> Entry | None:
        return entry_of(self._function, self._rich)

    @property
    def is_cached(self) -> bool:
        """Whether another process would find the kernel compiled."""
        return self._cache is not None and self._cache.read() is not None

    def load(self) -> bool:
        """Take the machine code from the disk cache; say whether the kernel is ready."""
        with global_compiler_lock:
            if self.code is None and self._cache and (stored := self._cache.read()):
                with contextlib.suppress(Exception):  # what numba cannot load is compiled again
                    parts = pickle.loads(stored)
                    self.code = compiler.CompileResult._rebuild(cpu_target.target_context, *parts)
        return self.code is not None

    def build(self) -> Any:
        with global_compiler_lock:
            if not self.load():
                _building["rich"] = self._rich
                self.code = _compile(self._function, self._arguments, True)
                # Code that holds an address of this process would crash the next one.
                if self._cache and not self.code.library.has_dynamic_globals:
                    self._cache.write(serialize.dumps(self.code._reduce()))
        return self.code


def kernel(function: Function) -> Function:
    """Compiled code that Python calls, without the GIL. Other compiled code may call it too."""
    if config.DISABLE_JIT:
        return function
    compiled = Kernel(function)
    _make_callable(compiled, function)
    return cast(Function, compiled)


def inner(function: Function) -> Function:
    """Code that is compiled into the kernels that call it. Called from Python, it runs as Python."""
    _make_callable(function, function)
    return function


def inline(function: Function) -> Function:
    """An `inner` function on a hot path, which is always inlined."""
    _make_callable(function, function, "alwaysinline")
    return function


def rare(function: Function) -> Function:
    """An `inner` function that most problems never call, which is kept out of the hot loops' code."""
    _make_callable(function, function, "cold", "noinline")
    return function


def prepare(kernels: Iterable[Callable[..., Any]], rich: bool = False) -> None:
    """Make kernels ready, so that a run's clock need not include compiling them."""
    compiled = [each.of(rich) for each in kernels if isinstance(each, Kernel)]
    if not all(each.load() for each in compiled):
        logging.getLogger("matheur").warning(
            "Compiling for this machine, once for each method. It takes up to a minute, off the clock."
        )
    for each in compiled:
        each.build()


def kernels_in(*packages: str) -> tuple[Kernel, ...]:
    """Those that the imported modules of these packages define."""
    modules = [module for name, module in list(sys.modules.items()) if name.startswith(packages)]
    values = [value for module in modules for value in vars(module).values() if isinstance(value, Kernel)]
    return tuple(dict.fromkeys(value for value in values if value.__module__.startswith(packages)))
