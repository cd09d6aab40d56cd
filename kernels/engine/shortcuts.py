"""Spares numba work that our kernels do not need, when it compiles them and when it loads them.

This reaches deep into numba, so it applies only to the versions with which it was tested. Others take the usual,
slower way to the same results.
"""

import functools
from types import SimpleNamespace
from typing import Any

import llvmlite.binding as llvm
import numba

_TESTED = ("0.68",)
IS_TESTED = ".".join(numba.__version__.split(".")[:2]) in _TESTED


def compile_options(is_helper: bool) -> dict[str, Any]:
    return {"pipeline_class": _pipeline(is_helper)} if IS_TESTED else {}


def load_lightly(dispatcher: Any) -> None:
    """Make a kernel load from the cache at once. Numba would first import all that it can compile."""
    if IS_TESTED:
        cache = dispatcher._cache

        def load_overload(signature: Any, context: Any) -> Any:
            with cache._guard_against_spurious_io_errors():
                return cache._load_overload(signature, context)

        cache.load_overload = load_overload


@functools.cache
def _pipeline(is_helper: bool) -> type:
    """A compiler that optimizes each helper and turns it into machine code only once, within the kernel.

    Numba does so for the helper alone, and again in every caller.
    """
    from numba.core.codegen import JITCodeLibrary
    from numba.core.compiler import Compiler
    from numba.core.targetconfig import ConfigStack

    class Library(JITCodeLibrary):
        def _optimize_functions(self, module: Any) -> None:
            module.data_layout = self._codegen._data_layout

        def _optimize_final_module(self) -> None:
            for function in self._final_module.functions:
                if function.linkage == llvm.Linkage.linkonce_odr:  # a helper, which no other kernel need see
                    function.linkage = llvm.Linkage.internal
            # Our loops are short, and those that gain from vectors have them already.
            tuning = llvm.create_pipeline_tuning_options(speed_level=3)
            tuning.loop_unrolling = tuning.loop_vectorization = tuning.slp_vectorization = False
            builder = llvm.create_pass_builder(self._codegen._tm, tuning)
            builder.getModulePassManager().run(self._final_module, builder)

    class HelperLibrary(Library):
        codegen = SimpleNamespace(set_env=lambda name, environment: None)  # nothing is loaded that could hold one

        def _optimize_final_module(self) -> None:
            pass

        def _finalize_final_module(self) -> None:
            self._finalized = True

        def get_pointer_to_function(self, name: str) -> int:
            self._ensure_finalized()
            return 0

    class Pipeline(Compiler):
        def define_pipelines(self) -> Any:
            state = self.state
            state.library = (HelperLibrary if is_helper else Library)(
                state.targetctx.codegen(), state.func_id.func_qualname
            )
            state.library.enable_object_caching()
            # Numba would compile a helper again for each caller that differs in these.
            for option in ("forceinline", "release_gil", "no_cpython_wrapper"):
                ConfigStack().top().discard(option)
            return super().define_pipelines()

    return Pipeline
