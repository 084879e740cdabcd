"""The public functions that fit samples."""

import functools
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from mcstudy.cautions import warn_of
from mcstudy.errors import InputError
from mcstudy.estimation import methods
from mcstudy.estimation.inference.cautions import threshold_cautions
from mcstudy.estimation.likelihood.screening import one_sample
from mcstudy.estimation.many import containers
from mcstudy.estimation.methods.batches import Outcomes, apply, trace_profile
from mcstudy.estimation.methods.contract import FIELDS, STATUSES, Method, Options
from mcstudy.estimation.methods.user import Estimator
from mcstudy.estimation.result import Fit
from mcstudy.sample import Sample, as_sample
from mcstudy.validation import check_number

if TYPE_CHECKING:
    import pandas as pd


_CENSORED = "pass mcstudy.Sample(low, high) as the data, with high = inf for a right-censored unit"
# What other libraries call things, and how to say them here.
_FOREIGN = {
    **dict.fromkeys(("floc", "loc", "gamma", "offset"), "a known threshold is threshold=..."),
    **dict.fromkeys(("right_censored", "censored", "c", "event_observed"), _CENSORED),
    "left_censored": _CENSORED.replace("high = inf for a right", "low = -inf for a left"),
    **dict.fromkeys(("n", "count", "weights"), "pass mcstudy.Sample(x, count=...) as the data"),
}


def fit(
    x: ArrayLike | Sample,
    method: str | Estimator = methods.DEFAULT,
    *,
    threshold: float | None = None,
    nan_policy: str = "propagate",
    **options: Any,
) -> Fit:
    """Fit the three-parameter lognormal to one sample, or show that it has no PRM.

    Parameters
    ----------
    x
        At least three finite values, not all equal; or censored or counted data, as a `Sample` or
        SciPy's ``CensoredData``.
    method
        ``"direct"``, ``"fiducial"``, ``"bisection"``, ``"newton"``, ``"lmoments"``, ``"grouped"``,
        or your own estimator.
    threshold
        A known threshold, which makes this a two-parameter fit.
    nan_policy
        ``"omit"`` leaves out NaN and masked values, which are otherwise refused.
    **options
        The method's constants, such as ``resolution`` for ``"grouped"`` and ``"fiducial"``.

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
    chosen, settings = prepare(method, options, threshold, nan_policy)
    sample = as_sample(x)
    if nan_policy == "omit" and sample.low.shape[1:] in ((), (1,)):
        sample = sample[~np.isnan(sample.low)]
    result = Fit.of(chosen, settings, one_sample(sample, chosen.threshold))
    if result.loglik == -np.inf:  # only then is a caution serious, and looking takes time
        warn_of(threshold_cautions(result))
    return result


def fit_many(
    samples: Any,
    method: str | Estimator = methods.DEFAULT,
    *,
    threshold: float | None = None,
    nan_policy: str = "propagate",
    **options: Any,
) -> "pd.DataFrame":
    """Fit many samples at once.

    Parameters
    ----------
    samples
        A table with one sample in each row, or a list of anything that `fit` takes, of any
        lengths. The labels of a DataFrame, a dictionary or a grouped Series become the index.
    nan_policy
        For NaN and masked values: ``"propagate"`` makes their sample an error, ``"omit"`` leaves
        them out, and ``"raise"`` raises ValueError.
    method, threshold, **options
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

    chosen, settings = prepare(method, options, threshold, nan_policy)
    index, samples = containers.labelled(samples)
    batches = containers.batches(samples, nan_policy)
    outcomes = Outcomes.joined([(rows, apply(chosen, settings, batch)) for rows, batch in batches])
    texts: dict[str, int] = {}
    codes = np.full(outcomes.status.size, -1, np.int32)
    for row, text in outcomes.messages.items():
        codes[row] = texts.setdefault(text, len(texts))
    columns = {
        "status": _categories(outcomes.status, STATUSES),
        **dict(zip(FIELDS, outcomes.best, strict=True)),
        "maxima": outcomes.counts,
        "message": _categories(codes, tuple(texts)),
    }
    return pd.DataFrame(columns, index=index, copy=False)


def _categories(codes: Any, names: tuple[str, ...]) -> "pd.Categorical":
    import pandas as pd

    return pd.Categorical.from_codes(codes, dtype=_category_type(names), validate=False)


@functools.lru_cache(maxsize=4)  # making one takes as long as several hundred fits
def _category_type(names: tuple[str, ...]) -> "pd.CategoricalDtype":
    import pandas as pd

    return pd.CategoricalDtype(pd.Index(names, dtype=str))


def profile(x: ArrayLike | Sample, method: str = "bisection", **options: Any) -> "pd.DataFrame":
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

    chosen, settings = prepare(method, options)
    points = trace_profile(chosen, settings, one_sample(x))
    return pd.DataFrame(points.T, columns=["lam", "tau", "F"])


def prepare(
    method: str | Estimator,
    options: dict[str, Any],
    threshold: float | None = None,
    nan_policy: str = "propagate",
) -> tuple[Method, Options]:
    """Turn a user's arguments into a method and its options, or say what is wrong with them."""
    chosen = methods.resolve(method)
    for name in options.keys() & _FOREIGN:
        raise InputError(f"there is no option {name!r}: {_FOREIGN[name]}")
    if nan_policy not in containers.NAN_POLICIES:
        known = ", ".join(containers.NAN_POLICIES)
        raise InputError(f"nan_policy must be one of {known}, not {nan_policy!r}")
    if threshold is not None:
        check_number("threshold", threshold)
        if chosen.solve_known is None:
            raise InputError(
                f"the method {chosen.name} cannot keep the threshold fixed; {methods.DEFAULT} can, "
                "and its intervals are then exact for a complete sample"
            )
        chosen = chosen.with_threshold(float(threshold))
    return chosen, methods.checked_options(chosen, options)
