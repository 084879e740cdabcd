"""The public functions that fit samples."""

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike
from pydantic import ValidationError

from mcstudy.errors import InputError
from mcstudy.estimation import methods
from mcstudy.estimation.batches import apply, solve
from mcstudy.estimation.contract import FIELDS, STATUSES, Method, Options
from mcstudy.estimation.estimate import Maximum
from mcstudy.estimation.fit import Fit
from mcstudy.estimation.methods.user import Estimator
from mcstudy.estimation.screening import groups, one_sample
from mcstudy.sample import Sample, as_sample
from mcstudy.validation import explain

if TYPE_CHECKING:
    import pandas as pd


def fit(x: ArrayLike, method: str | Estimator = methods.DEFAULT, **options: Any) -> Fit:
    """Fit the three-parameter lognormal to one sample, or show that it has no PRM.

    Parameters
    ----------
    x
        At least three finite values, not all equal.
    method
        ``"direct"``, ``"bisection"``, ``"newton"``, ``"lmoments"``, ``"grouped"``, or your own
        estimator.
    **options
        The method's constants, such as ``resolution`` for ``"grouped"``.

    Raises
    ------
    ValueError
        If the sample or an option is unusable. A sample without a maximum is not an error.

    Examples
    --------
    >>> result = fit([152.7, 172.0, 172.5, 173.3, 193.0, 204.7, 216.5, 234.9, 262.6, 422.6])
    >>> result.status, round(result.lam, 4), round(result.threshold, 2)
    ('found', 0.9095, 144.11)
    >>> fit([1, 2, 10]).status
    'no_maximum'
    """
    return fit_one(*_prepare(method, options), one_sample(x))


def fit_one(method: Method, options: Options, x: Sample) -> Fit:
    """Fit a batch of one valid sample."""
    [(_, found)] = solve(method, options, x)
    maxima = sorted(map(Maximum._make, found.points.T.tolist()), key=lambda m: -m.loglik)
    if maxima:
        return Fit(x[0], method, "found", tuple(maxima))
    if found.errors:
        return Fit(x[0], method, "error", message=found.errors[0])
    if found.failed.size or not method.decides:
        return Fit(x[0], method, "failed", message=method.failure)
    return Fit(x[0], method, "no_maximum")


def fit_many(
    samples: ArrayLike, method: str | Estimator = methods.DEFAULT, **options: Any
) -> "pd.DataFrame":
    """Fit each row of a table.

    Parameters
    ----------
    samples
        A two-dimensional array with one sample in each row. A DataFrame's index is kept.
    method, **options
        As for `fit`.

    Returns
    -------
    pandas.DataFrame
        For each sample: ``status``, ``lam``, ``tau``, ``mu``, ``sigma``, ``threshold``,
        ``loglik``, ``maxima`` (how many) and ``message``. A row that `fit` would refuse has the
        status ``error`` and the reason in ``message``.

    Examples
    --------
    >>> fit_many([[1, 2, 3, 4, 7], [1, 1, 2, 9, 80], [5, 5, 5, 5, 5]]).status.tolist()
    ['found', 'no_maximum', 'error']
    """
    import pandas as pd

    chosen, settings = _prepare(method, options)
    batch = as_sample(samples)
    if (x := batch.low).ndim != 2:
        raise InputError(f"fit_many takes a table with a sample in each row, not shape {x.shape}")
    outcomes = apply(chosen, settings, batch)
    texts = list(dict.fromkeys(outcomes.messages.values()))
    codes = np.full(len(x), -1, np.int32)
    codes[list(outcomes.messages)] = pd.Index(texts).get_indexer(list(outcomes.messages.values()))
    columns = {
        "status": pd.Categorical.from_codes(outcomes.status, STATUSES),
        **dict(zip(FIELDS, outcomes.best, strict=True)),
        "maxima": outcomes.counts,
        "message": pd.Categorical.from_codes(codes, pd.Index(texts, dtype=str)),
    }
    index = samples.index if isinstance(samples, pd.DataFrame) else None
    return pd.DataFrame(columns, index=index, copy=False)


def profile(x: ArrayLike, method: str = "bisection", **options: Any) -> "pd.DataFrame":
    """Trace the paper's profile F(λ, τ₀(λ)), which is the log-likelihood plus n·ln√(2π).

    Parameters
    ----------
    x
        One sample.
    method
        ``"bisection"`` or ``"newton"`` for the paper's records on its λ grid; ``"direct"`` for
        points of the exact curve, which include every maximum however large its λ.
    **options
        The method's constants.

    Returns
    -------
    pandas.DataFrame
        The columns ``lam``, ``tau`` and ``F``, in order of λ.
    """
    import pandas as pd

    chosen, settings = _prepare(method, options)
    if chosen.profile is None:
        raise InputError(f"the method {chosen.name!r} traces no profile")
    [sample] = (part for rows, part in groups(one_sample(x)) if rows.size)
    if not (sample.plain or chosen.solve_censored):
        raise InputError(methods.refusal(chosen))
    return pd.DataFrame(chosen.profile(sample, settings).T, columns=["lam", "tau", "F"])


def _prepare(method: str | Estimator, options: dict[str, Any]) -> tuple[Method, Options]:
    chosen = methods.resolve(method)
    plain = {k: v.item() if isinstance(v, np.generic) else v for k, v in options.items()}
    try:
        return chosen, chosen.options(**plain)
    except ValidationError as error:
        raise InputError(f"method {chosen.name}: {explain(error, chosen.options)}") from None
