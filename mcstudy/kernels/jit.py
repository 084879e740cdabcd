"""The decorators that compile kernels and their helpers."""

from collections.abc import Callable
from typing import Any

import numba
from numba.extending import register_jitable

from mcstudy.errors import InputError
from mcstudy.kernels import cache
from mcstudy.kernels.numba_internals import private_options

if numba.config.DISABLE_JIT:
    raise InputError(
        "NUMBA_DISABLE_JIT is set, but mcstudy's kernels use vector instructions and only run "
        "compiled; unset it"
    )

# Division by zero must give inf, not a branch.
_OPTIONS = {"error_model": "numpy", **private_options()}


def kernel(function: Callable[..., Any]) -> Any:
    """Compile a function that Python calls. It is cached on disk and releases the GIL."""
    dispatcher = numba.njit(nogil=True, **_OPTIONS)(function)
    cache.enable(dispatcher)
    return dispatcher


def inline(function: Callable[..., Any]) -> Any:
    """Compile a function that only kernels call. Without branches, `formula` compiles sooner."""
    return register_jitable(forceinline=True, **_OPTIONS)(function)


def subroutine(function: Callable[..., Any]) -> Any:
    """Compile a large helper that several places call, so that they share one copy."""
    return register_jitable(**_OPTIONS)(function)


def expanded(function: Callable[..., Any]) -> Any:
    """Compile a helper as part of its caller, which is quickest if there is only one."""
    return numba.njit(inline="always", **_OPTIONS)(function)
