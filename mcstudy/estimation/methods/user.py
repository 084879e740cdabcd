"""The user's own estimator as a method: one sample in, (λ, μ, σ) or None out.

A fourth item may give intervals, as a function like `Fit.interval`.
"""

import dataclasses
import functools
import importlib
import itertools
import math
import re
import warnings
from collections.abc import Callable
from contextvars import ContextVar
from typing import Any, NamedTuple

import numpy as np

from mcstudy.arrays import Floats
from mcstudy.errors import InputError
from mcstudy.estimation.likelihood.evaluation import log_likelihood
from mcstudy.estimation.methods.contract import Candidates, Method, Options, estimates_in
from mcstudy.sample import Sample

Estimator = Callable[[Any], tuple[Any, ...] | None]  # takes an array, or a censored Sample

REFERENCE = re.compile(r"\w+(\.\w+)*:\w+(\.\w+)*")
_LONGEST_MESSAGE = 500
# Is told the ends of each sample just before an estimator gets it. A study seeds from here.
LISTENER = ContextVar[Callable[[Floats, Floats], None] | None]("listener", default=None)


class Questions(NamedTuple):
    """The intervals that are wanted."""

    parameters: tuple[str | float, ...]
    level: float


NO_QUESTIONS = Questions((), math.nan)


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


def as_method(name: str, estimator: Estimator, asked: Questions = NO_QUESTIONS) -> Method:
    solve = functools.partial(_solve, estimator, asked)
    return Method(
        name,
        solve,
        solve_censored=solve,
        compiled=False,
        failure="the estimator returned None",
    )


def _describe(error: BaseException) -> str:
    text = f"{type(error).__name__}: {error}"[:_LONGEST_MESSAGE]
    return text.encode(errors="replace").decode()


def _checked(answer: Any) -> tuple[tuple[float, float, float], Callable[..., Any] | None]:
    """The estimate, and the function for its intervals if it has one."""
    try:
        items = list(itertools.islice(answer, 5))
        has_fourth = len(items) == 4 and (items[3] is None or callable(items[3]))
        interval = items.pop() if has_fourth else None
        lam, mu, sigma = map(float, items)
    except (TypeError, ValueError):
        raise TypeError(
            f"the estimator must return (lam, mu, sigma) or None, not {answer!r}; "
            "a fourth item must be a function interval(parameter, level)"
        ) from None
    if not (math.isfinite(lam) and math.isfinite(mu) and 0 < sigma < math.inf):
        raise ValueError(f"the estimator returned lam={lam}, mu={mu}, sigma={sigma}")
    return (lam, mu, sigma), interval


def _ends(interval: Any, parameter: str | float, level: float) -> tuple[float, float]:
    """NaN for no interval."""
    if (answer := interval(parameter, level)) is None:
        return math.nan, math.nan
    low, high = map(float, answer)
    if low > high and parameter != "threshold":
        raise ValueError(f"the lower end for {parameter} is above the upper one")
    return (math.nan, math.nan) if math.isnan(low) or math.isnan(high) else (low, high)


def _own_copy(samples: Sample, row: int) -> Floats | Sample:
    """A copy, since the other methods must see the sample unchanged."""
    if samples.plain:
        return samples.low[row].copy()
    sample = samples[row][samples.count[row] > 0]
    return Sample(sample.low, sample.high, sample.count)


def _solve(estimator: Estimator, asked: Questions, samples: Sample, _: Options) -> Candidates:
    size = len(samples.low)
    table, errors, faults = np.full((4, size), np.nan), {}, []
    ends = {parameter: np.full((2, size), np.nan) for parameter in asked.parameters}
    for row in range(size):
        if listener := LISTENER.get():
            listener(samples.low[row], samples.high[row])
        interval = None
        try:
            if (answer := estimator(_own_copy(samples, row))) is not None:
                table[:3, row], interval = _checked(answer)
        except (Exception, SystemExit) as error:
            errors[row] = _describe(error)
        for parameter in ends if interval else ():
            try:
                ends[parameter][:, row] = _ends(interval, parameter, asked.level)
            except (Exception, SystemExit) as error:
                faults.append(_describe(error))
    if faults:  # they do not undo the estimate, which must not depend on what else is asked
        warnings.warn(f"an interval of {name_of(estimator)} is missing: {faults[0]}", stacklevel=1)
    table[3] = log_likelihood(samples, *table[:3])
    return dataclasses.replace(estimates_in(table, errors), intervals=ends)
