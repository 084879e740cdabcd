"""This module holds all that mcstudy takes from outside Numba's public interface.

| what | why | without it |
|---|---|---|
| `cpu_target` and its context's methods | to run a formula for its type | an error |
| `FunctionCache`, a dispatcher's `_cache` | to check cached code | each process compiles afresh |
| `rtsys` | to load cached code without importing the compiler | the same |
| the option `_nrt` | to switch reference counting off | slower kernels |
| the option `no_cfunc_wrapper` | to skip an entry point for C | slower compilation |
| `_helperlib` | to seed a user's compiled estimator | its random numbers are not seeded |
"""

import contextlib
import functools
import importlib
from collections.abc import Callable
from typing import Any

import numba

from mcstudy.errors import InputError

_CONTEXT_METHODS = (
    "cast",
    "get_constant_generic",
    "get_constant_undef",
    "get_value_type",
    "make_array",
    "make_tuple",
)

try:
    from numba.core.registry import cpu_target

    for _method in _CONTEXT_METHODS:
        getattr(cpu_target.target_context, _method)
except (ImportError, AttributeError) as error:
    raise InputError(
        f"Numba {numba.__version__} lacks a part that mcstudy's kernels need ({error}). "
        "Numba 0.61 to 0.68 work: pip install 'numba>=0.61,<0.69'"
    ) from error

try:
    from numba.core.caching import FunctionCache
    from numba.core.runtime import rtsys
    from numba.core.serialize import dumps as dumps
except ImportError:
    FunctionCache = None


def target_context() -> Any:
    """Return the object through which Numba writes code for this processor."""
    return cpu_target.target_context


def private_options() -> dict[str, bool]:
    """Return those of the two undocumented compiler options that this Numba has."""
    try:
        from numba.core.cpu import CPUTargetOptions
    except ImportError:
        return {}
    # Kernels allocate nothing (callers pass the work space), so they need no reference counts.
    wanted = {"_nrt": False, "no_cfunc_wrapper": True}
    return {name: value for name, value in wanted.items() if hasattr(CPUTargetOptions, name)}


def random_generators() -> list[list[Callable[..., Any]]]:
    """List compiled code's two generators, each as functions to seed it, get and set its state."""
    try:
        helpers = importlib.import_module("numba._helperlib")
        functions = helpers.rnd_seed, helpers.rnd_get_state, helpers.rnd_set_state
        states = helpers.rnd_get_np_state_ptr(), helpers.rnd_get_py_state_ptr()
    except (ImportError, AttributeError):
        return []
    return [[functools.partial(function, state) for function in functions] for state in states]


def attach_cache(dispatcher: Any, folder: str, wrap: Callable[[Any], Any]) -> None:
    """Cache a kernel in `folder`, if Numba allows it.

    `wrap` takes Numba's store of entries, which has the methods `load(key)`, `save(key, code)`
    and `flush()`, and returns the store to use in its place.
    """
    if FunctionCache is None:
        return
    # Numba reads this setting when the cache is made; other packages keep their own.
    previous, numba.config.CACHE_DIR = numba.config.CACHE_DIR, folder
    try:
        with contextlib.suppress(RuntimeError, TypeError, AttributeError):
            cache = FunctionCache(dispatcher.py_func)
            cache._cache_file = wrap(cache._cache_file)
            _load_without_compiler(cache)
            dispatcher._cache = cache
    finally:
        numba.config.CACHE_DIR = previous


def _load_without_compiler(cache: Any) -> None:
    """Skip the first step of Numba's `load_overload`, which imports all that compiling needs."""
    load, initialize = cache._load_overload, rtsys.initialize

    def load_overload(signature: Any, context: Any) -> Any:
        try:
            initialize(context)
            return load(signature, context)
        except Exception:  # the kernel is compiled instead
            return None

    cache.load_overload = load_overload
