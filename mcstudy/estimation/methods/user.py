"""The user's own estimator as a method: one sample in, (λ, μ, σ) or None out."""

import functools
import importlib
import math
import re
from collections.abc import Callable
from contextvars import ContextVar
from typing import Any

import numpy as np

from mcstudy.distribution import log_density
from mcstudy.errors import InputError
from mcstudy.estimation.contract import Candidates, Floats, Method, Options, estimates_in
from mcstudy.sample import Sample

Estimator = Callable[[Floats], tuple[float, float, float] | None]

REFERENCE = re.compile(r"\w+(\.\w+)*:\w+(\.\w+)*")
_LONGEST_MESSAGE = 500
# Is told the ends of each sample just before an estimator gets it. A study seeds from here.
LISTENER = ContextVar[Callable[[Floats, Floats], None] | None]("listener", default=None)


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
        if listener := LISTENER.get():
            listener(samples.low[row], samples.high[row])
        try:
            # A copy, since the other methods must see the sample unchanged.
            answer = estimator(sample.copy())
            if answer is not None:
                table[:3, row] = _checked(answer)
        except (Exception, SystemExit) as error:
            errors[row] = _describe(error)
    table[3] = log_density(x, *table[:3, :, None]).sum(axis=1)
    return estimates_in(table, errors)
