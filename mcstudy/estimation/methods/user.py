"""The user's own estimator as a method: one sample in, (λ, μ, σ) or None out."""

import functools
import hashlib
import importlib
import inspect
import math
import re
import types
from collections.abc import Callable
from typing import Any

import numpy as np

from mcstudy.distribution import log_density
from mcstudy.errors import InputError
from mcstudy.estimation.contract import Candidates, Floats, Method, Options, estimates_in
from mcstudy.sample import Sample

Estimator = Callable[[Floats], tuple[float, float, float] | None]

REFERENCE = re.compile(r"\w+(\.\w+)*:\w+(\.\w+)*")
_LONGEST_MESSAGE = 500


def name_of(estimator: Estimator) -> str:
    """`module:name`, which is also how a config refers to the function."""
    while isinstance(estimator, functools.partial):
        estimator = estimator.func
    named = estimator if hasattr(estimator, "__qualname__") else type(estimator)
    return f"{named.__module__}:{named.__qualname__}"


def import_estimator(reference: str) -> Estimator:
    module, _, path = reference.partition(":")
    try:
        found: Any = functools.reduce(getattr, path.split("."), importlib.import_module(module))
    except (Exception, SystemExit) as error:
        raise InputError(f"cannot import {reference!r}: {_describe(error)}") from error
    if not callable(found):
        raise InputError(f"{reference!r} is not a function")
    return found


def as_method(name: str, estimator: Estimator) -> Method:
    return Method(
        name,
        functools.partial(_solve, estimator),
        compiled=False,
        failure="the estimator returned None",
    )


def code_digest(estimator: Estimator) -> str:
    """Digest an estimator's own code and plain defaults, to notice another one of the same name."""
    return hashlib.sha256(repr(_essence(estimator)).encode()).hexdigest()[:16]


def _essence(item: Any) -> Any:
    if isinstance(item, functools.partial):
        return _essence((item.func, item.args, sorted(item.keywords.items())))
    if inspect.isfunction(item):
        defaults = item.__defaults__, sorted((item.__kwdefaults__ or {}).items())
        return _essence(item.__code__), _essence(defaults)
    if isinstance(item, types.CodeType):
        return item.co_code, item.co_names, _essence(item.co_consts)
    if isinstance(item, tuple | list):
        return [_essence(part) for part in item]
    return item if isinstance(item, str | int | float | None) else type(item).__name__


def _describe(error: BaseException) -> str:
    text = f"{type(error).__name__}: {error}"[:_LONGEST_MESSAGE]
    return text.encode(errors="replace").decode()


def _checked(answer: Any) -> tuple[float, float, float]:
    try:
        lam, mu, sigma = map(float, answer)
    except (TypeError, ValueError):
        raise TypeError(
            f"the estimator must return (lam, mu, sigma) or None, not {answer!r}"
        ) from None
    if not (math.isfinite(lam) and math.isfinite(mu) and 0 < sigma < math.inf):
        raise ValueError(f"the estimator returned lam={lam}, mu={mu}, sigma={sigma}")
    return lam, mu, sigma


def _solve(estimator: Estimator, samples: Sample, _: Options) -> Candidates:
    x = samples.low
    table, errors = np.full((4, len(x)), np.nan), {}
    for row, sample in enumerate(x):
        try:
            # A copy, since the other methods must see the sample unchanged.
            answer = estimator(sample.copy())
            if answer is not None:
                table[:3, row] = _checked(answer)
        except (Exception, SystemExit) as error:
            errors[row] = _describe(error)
    table[3] = log_density(x, *table[:3, :, None]).sum(axis=1)
    return estimates_in(table, errors)
