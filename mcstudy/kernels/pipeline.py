"""Numba's compiler, less the work that these kernels do not need. It only saves time.

Numba optimises every function three times and makes machine code of it, even of a helper that is
only ever inlined. Here that happens once, to a kernel with its helpers in it.
"""

import gc
from typing import Any

from llvmlite.binding import create_pass_builder, create_pipeline_tuning_options
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler


class _KernelLibrary(JITCodeLibrary):
    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        options = create_pipeline_tuning_options(speed_level=2)
        # The loops that matter are written in vectors already.
        options.loop_vectorization = options.slp_vectorization = False
        options.loop_unrolling = options.loop_interleaving = False
        builder = create_pass_builder(self._codegen._tm, options)
        builder.getModulePassManager().run(self._final_module, builder)


class _HelperLibrary(_KernelLibrary):
    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


class Pipeline(Compiler):
    def compile_extra(self, function: Any) -> Any:
        state, is_helper = self.state, self.state.flags.no_cpython_wrapper
        kind = _HelperLibrary if is_helper else _KernelLibrary
        state.library = kind(state.targetctx.codegen(), function.__qualname__)
        state.library.enable_object_caching()
        state.flags.no_compile = is_helper
        was_collecting = gc.isenabled()
        gc.disable()  # the compiler makes many objects, and keeps most of them
        try:
            result = super().compile_extra(function)
        finally:
            if was_collecting:
                gc.enable()
        if is_helper:
            # Callers find a function by its entry point, which may be any built-in of its own.
            result = result._replace(entry_point=object().__sizeof__)
            state.targetctx.insert_user_function(result.entry_point, result.fndesc, [state.library])
        return result
