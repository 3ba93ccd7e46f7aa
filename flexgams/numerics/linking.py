"""Compiling a kernel and all that it calls as one program.

Numba optimises each function with everything below it, wraps it for Python and makes machine code
of it, and then does all that again in each caller. Here a function that a kernel calls is only
translated to LLVM's language. The kernel links those translations, and is optimised once.
Numba's passes for features that no kernel uses are left out, and each operator is typed once.
Like the cache in `jit`, this builds on Numba's private classes.
"""

from collections.abc import Callable
from functools import cache
from types import SimpleNamespace
from typing import Any
from unittest.mock import patch

from llvmlite import binding as llvm
from numba import config, njit, typeof, types
from numba.core import typed_passes, untyped_passes
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler, DefaultPassBuilder
from numba.core.registry import CPUDispatcher, cpu_target
from numba.extending import intrinsic

from flexgams.numerics.lowering import ShortLowering, is_extreme

_UNUSED_PASSES = (
    untyped_passes.WithLifting,
    untyped_passes.RewriteSemanticConstants,
    untyped_passes.DeadBranchPrune,
    untyped_passes.RewriteDynamicRaises,
    untyped_passes.MakeFunctionToJitFunction,
    untyped_passes.InlineInlinables,
    untyped_passes.FindLiterallyCalls,
    untyped_passes.LiteralUnroll,
    untyped_passes.LiteralPropagationSubPipelinePass,
    typed_passes.InlineOverloads,
    typed_passes.NopythonRewrites,
)


class _Unoptimised(JITCodeLibrary):
    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout


class _Translation(_Unoptimised):
    """A function's own code. It never runs by itself, so it has no address."""

    codegen = SimpleNamespace(set_env=lambda *_: None)

    def finalize(self) -> None:
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        return 0


class _Linked(_Unoptimised):
    def finalize(self) -> None:
        """The linker takes only what is called already, so callers come before what they call."""
        callees_first: dict[Any, None] = {}

        def visit(caller: Any) -> None:
            for library in caller._linking_libraries:
                if library not in callees_first and isinstance(library, _Translation):
                    visit(library)
                callees_first.setdefault(library)

        visit(self)
        self._linking_libraries = list(reversed(callees_first))
        super().finalize()

    def _optimize_final_module(self) -> None:
        """The kernels' loops are short: unrolling them takes a fifth longer, and gains nothing."""
        options = llvm.create_pipeline_tuning_options(speed_level=2)
        options.loop_vectorization = True
        options.loop_unrolling = options.loop_interleaving = options.slp_vectorization = False
        builder = llvm.create_pass_builder(self._codegen._tm, options)
        passes = builder.getModulePassManager()
        passes.add_refprune_pass()
        passes.run(self._final_module, builder)


_resolve = cpu_target.typing_context.resolve_function_type


def _type_of_call(function: Any, arguments: Any, keywords: Any) -> Any:
    if is_extreme(function, arguments):
        return cpu_target.typing_context.unify_types(*map(types.unliteral, arguments))(*arguments)
    if getattr(getattr(function, "typing_key", function), "__module__", "") == "_operator":
        return _type_of_operator(function, tuple(arguments))
    return _resolve(function, arguments, keywords)


@cache
def _type_of_operator(function: Any, arguments: Any) -> Any:
    return _resolve(function, arguments, {})


class _Translating(Compiler):
    library: type[JITCodeLibrary] = _Translation

    def compile_extra(self, function: Any) -> Any:
        self.state.library = self.library(self.state.targetctx.codegen(), function.__qualname__)
        self.state.library.enable_object_caching()
        return super().compile_extra(function)

    def define_pipelines(self) -> list[Any]:
        pipeline = DefaultPassBuilder.define_nopython_pipeline(self.state)
        unused = [*_UNUSED_PASSES]
        if not self.state.flags.nrt:  # it has no lists to build, and no variables to release
            unused += untyped_passes.InlineClosureLikes, typed_passes.IRLegalization
        pipeline.passes = [
            (ShortLowering if step is typed_passes.NativeLowering else step, name)
            for step, name in pipeline.passes
            if step not in unused
        ]
        pipeline._runPass = lambda _, step, state: step.run_pass(state)  # with no checks or events
        pipeline.finalize()
        return [pipeline]


class _Linking(_Translating):
    library = _Linked

    def compile_extra(self, function: Any) -> Any:
        with patch.object(cpu_target.typing_context, "resolve_function_type", _type_of_call):
            return super().compile_extra(function)


class _Callee(CPUDispatcher):
    def get_call_template(self, arguments: Any, keywords: Any) -> Any:
        """Numba would translate the function anew for each constant that it is called with."""
        return super().get_call_template(tuple(map(types.unliteral, arguments)), keywords)


class _Kernel(CPUDispatcher):
    """Python calls the whole program. Another kernel sees only the `callee`."""

    callee: _Callee

    @property
    def _numba_type_(self) -> Any:
        return types.Dispatcher(self.callee)


def linked(function: Callable[..., Any], **options: Any) -> Any:
    """Like `numba.njit`."""
    kernel = njit(pipeline_class=_Linking, **{"no_cfunc_wrapper": True} | options)(function)
    if config.DISABLE_JIT:
        return kernel
    options |= {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    kernel.callee = njit(pipeline_class=_Translating, **options)(function)
    kernel.__class__, kernel.callee.__class__ = _Kernel, _Callee
    return kernel


def address(kernel: Any, *arguments: Any) -> Any:
    """Of the kernel's code for arguments of these types, which is compiled or loaded if need be."""
    if config.DISABLE_JIT:
        return kernel
    kernel.compile(signature := tuple(map(typeof, arguments)))
    compiled = kernel.overloads[signature]
    return compiled.library.get_pointer_to_function(compiled.fndesc.llvm_func_name)


@intrinsic
def _ask(_context: Any, place: Any, arguments: Any) -> Any:
    def lower(context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        kinds, calls = tuple(arguments), context.call_conv
        pointer = calls.get_function_type(types.boolean, kinds).as_pointer()
        given = [builder.extract_value(values[1], k) for k in range(len(kinds))]
        code = builder.inttoptr(values[0], pointer)
        return calls.call_function(builder, code, types.boolean, kinds, given)[1]

    return types.boolean(place, arguments), lower


ask: Callable[..., bool] = (lambda kernel, given: kernel(*given)) if config.DISABLE_JIT else _ask
"""In a kernel: call the one at an `address`, which says yes or no, without linking its code."""
