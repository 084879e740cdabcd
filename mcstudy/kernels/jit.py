"""The compilation policy of every kernel, and where compiled code is cached."""

import contextlib
import functools
import gc
import logging
import os
import pickle
import tempfile
import threading
import zlib
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import llvmlite.binding as llvm
import numba

from mcstudy import temporary
from mcstudy.errors import InputError
from mcstudy.fingerprint import source_digest

# Numba's private parts only save time. Without them, kernels are compiled afresh in each process.
try:
    from numba.core.caching import CompileResultCacheImpl, FunctionCache
    from numba.core.codegen import JITCodeLibrary
    from numba.core.compiler import Compiler
    from numba.core.runtime import rtsys
    from numba.core.serialize import dumps
except ImportError:
    CompileResultCacheImpl = FunctionCache = Compiler = JITCodeLibrary = object

if numba.config.DISABLE_JIT:
    raise InputError(
        "NUMBA_DISABLE_JIT is set, but mcstudy's kernels use vector instructions and only run "
        "compiled; unset it"
    )

# Division by zero must give inf, not a branch. Kernels allocate nothing (callers pass the work
# space), so reference counting is off, which also shortens compilation.
_POLICY: dict[str, Any] = {"error_model": "numpy", "no_cfunc_wrapper": True}
with contextlib.suppress(AttributeError):
    _POLICY |= {"_nrt": False} if numba.core.cpu.CPUTargetOptions._nrt else {}
_HERE = Path(__file__).parent
_SETTING = threading.Lock()


class _KernelLibrary(JITCodeLibrary):
    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        options = llvm.create_pipeline_tuning_options(speed_level=2)
        # The loops that matter are written in vectors already.
        options.loop_vectorization = options.slp_vectorization = False
        options.loop_unrolling = options.loop_interleaving = False
        builder = llvm.create_pass_builder(self._codegen._tm, options)
        builder.getModulePassManager().run(self._final_module, builder)


class _HelperLibrary(_KernelLibrary):
    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


class _Pipeline(Compiler):
    """Numba optimises every function three times and makes machine code of it, even of a helper
    that is only ever inlined. Here that happens once, to a kernel with its helpers in it.
    """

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


# It overrides private methods, so it serves only the versions that it is known to work with.
if Compiler is not object and (0, 61) <= numba.version_info.short <= (0, 68):
    _POLICY["pipeline_class"] = _Pipeline


def kernel(function: Callable[..., Any]) -> Any:
    """Compile a function that Python calls. It is cached on disk and releases the GIL."""
    dispatcher = numba.njit(nogil=True, **_POLICY)(function)
    folder = _cache_folder()
    if folder is not None:
        # Numba reads this setting when the cache is made; other packages keep their own.
        with _SETTING, contextlib.suppress(RuntimeError, TypeError, AttributeError):
            previous, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
            try:
                dispatcher._cache = _OptionalCache(function)
            finally:
                numba.config.CACHE_DIR = previous
    return dispatcher


def inline(function: Callable[..., Any]) -> Any:
    """Compile a function that only kernels call. Without branches, `formula` compiles sooner."""
    return _helper(function, forceinline=True)


def shared(function: Callable[..., Any]) -> Any:
    """Like `inline`, for a large function that several places call: one copy compiles sooner."""
    return _helper(function)


def _helper(function: Callable[..., Any], **options: bool) -> Any:
    dispatcher = numba.njit(no_cpython_wrapper=True, **options, **_POLICY)(function)
    # Numba would compile it again for each constant argument, even a counter's first value.
    with contextlib.suppress(AttributeError):
        typed = dispatcher.get_call_template
        dispatcher.get_call_template = lambda kinds, keywords: typed(
            tuple(map(numba.types.unliteral, kinds)), keywords
        )
    return dispatcher


def spliced(function: Callable[..., Any]) -> Any:
    """Like `inline`, for a function with one caller and large callees, which it need not relink."""
    return numba.njit(inline="always", **_POLICY)(function)


class _CheckedEntries(CompileResultCacheImpl):
    """Numba would run damaged machine code, so each entry carries a checksum."""

    def reduce(self, result: Any) -> tuple[int, bytes]:
        data = dumps(super().reduce(result))
        return zlib.crc32(data), data

    def rebuild(self, target_context: Any, entry: tuple[int, bytes]) -> Any:
        checksum, data = entry
        if zlib.crc32(data) != checksum:
            raise ValueError("a cached kernel is damaged")
        return super().rebuild(target_context, pickle.loads(data))


class _OptionalCache(FunctionCache):
    """A damaged entry or a full disk costs a compilation, not the run."""

    _impl_class = _CheckedEntries

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            # Numba's own method first imports all that compiling needs, which loading does not.
            rtsys.initialize(target_context)
            loaded = self._load_overload(sig, target_context)
        except Exception:
            loaded = None
            with contextlib.suppress(OSError):
                self.flush()
        if loaded is None:
            _announce()
        return loaded

    def save_overload(self, sig: Any, data: Any) -> None:
        from filelock import FileLock

        # Numba's index could pair a signature with another process's code if both saved at once.
        with contextlib.suppress(OSError), FileLock(Path(self.cache_path, "lock"), timeout=5):
            super().save_overload(sig, data)


@functools.cache
def _announce() -> None:
    logging.getLogger(__name__).info("Compiling kernels for this machine; later runs reuse them.")


@functools.cache
def _cache_folder() -> Path | None:
    # Numba notices edits to a kernel's own file only, not to the helpers inlined into it, so the
    # folder is named after all of the sources.
    name = f"mcstudy-{source_digest(_HERE)}"
    with contextlib.suppress(OSError):
        for root in _cache_roots():
            with contextlib.suppress(OSError):
                (root / name).mkdir(parents=True, exist_ok=True)
                tempfile.TemporaryFile(dir=root / name).close()
                return root / name
    return None


def _cache_roots() -> Iterator[Path]:
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        yield Path(chosen)
    else:
        yield _HERE / "__pycache__"
        yield Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"), "mcstudy")
    # Last resort: a private folder that worker processes inherit, so that they need not compile.
    scratch = tempfile.mkdtemp(prefix="mcstudy-")
    temporary.FOLDERS.append(scratch)
    os.environ["NUMBA_CACHE_DIR"] = scratch
    yield Path(scratch)
