"""The cautions on a fit. The manual lists their codes, which never change."""

import math
from collections.abc import Iterator

import numpy as np

from mcstudy.cautions import Caution
from mcstudy.estimation.inference import confidence
from mcstudy.estimation.inference.estimate import Estimate
from mcstudy.estimation.likelihood.screening import groups
from mcstudy.text import number

_FIX_THRESHOLD = "If you know the threshold, fix it with [[threshold=...|--threshold]]."


def cautions(fit: Estimate) -> Iterator[Caution]:
    """List what a reader of the fit should know."""
    if fit.status == "no_maximum" and fit.procedure.threshold is None:
        yield from _unproven(fit, "none was missed")
        yield Caution("no_prm", _advice_without_prm(fit))
    if not fit.maxima:
        return
    yield from _other_maxima(fit)
    yield from _unproven(fit, "it found them all")
    yield from threshold_cautions(fit)
    yield from rounding_cautions(fit)
    if kind := fit.procedure.interval:
        yield from (each for each in confidence.kind_cautions(fit, kind, None) if each.serious)


def _other_maxima(fit: Estimate) -> Iterator[Caution]:
    for other in fit.maxima[1:]:
        yield Caution(
            "other_maximum",
            f"Another local maximum: lam {number(other.lam)}, mu {number(other.mu, other.sigma)}, "
            f"sigma {number(other.sigma)}, threshold {number(other.threshold, other.sigma)}, "
            f"loglik {number(other.loglik, 10)}.",
        )


def is_searched(fit: Estimate) -> bool:
    """Tell whether the maxima come from a search. Only for a complete sample is there a proof."""
    is_plain = next(groups(fit.sample[None]))[1].plain
    return fit.procedure.decides and not is_plain and fit.procedure.threshold is None


def _unproven(fit: Estimate, claim: str) -> Iterator[Caution]:
    if is_searched(fit):
        text = f"For such data the maxima come from a dense search, with no proof that {claim}."
        yield Caution("unproven_search", text)


def threshold_cautions(fit: Estimate) -> Iterator[Caution]:
    """List the cautions on where the threshold lies among the data."""
    inner = fit.sample.high if fit.lam > 0 else fit.sample.low
    is_outside = np.sign(fit.lam) * (inner - fit.threshold) < 0
    if outside := int(fit.sample.count.sum(where=is_outside)):
        text = f"The threshold excludes {outside} of the values as recorded."
        # A method that takes the values as rounded may still give them a likelihood.
        yield Caution("excluded_values", text, serious=fit.loglik == -math.inf)
    elif fit.nearest_gap == 0:
        text = "The threshold is closer to the extreme value than floating point can show."
        yield Caution("threshold_at_extreme", text)


def rounding_cautions(fit: Estimate) -> Iterator[Caution]:
    """Say so if the method took the values as rounded, or did not although the user says so."""
    if taken := fit.rounding_taken:
        text = f"The {fit.method} method took the values as {taken}"
        if not fit.rounding:
            text += ", as the ties show" if taken.digits else ", the smallest gap between them"
            text += "; give [[resolution=... or digits=...|--resolution or --digits]] if you know"
        yield Caution("rounded", f"{text}.")
    elif fit.rounding and fit.sample.kinds()["exact"]:
        text = (
            f"The {fit.method} estimate, and any profile intervals, take the values as exact. The "
            f"test of fit and the fiducial intervals take them as {fit.rounding}."
        )
        yield Caution("taken_as_exact", text)


def _advice_without_prm(fit: Estimate) -> str:
    """Say what to do without a PRM. The advice rests on the study in docs/estimators.md."""
    from mcstudy.estimation.likelihood.fiducial.density import exists

    if not exists(fit.sample, fit.rounding):
        return f"There is no PRM, and too little for a fiducial estimate. {_FIX_THRESHOLD}"
    advice = (
        'With no PRM, the fiducial method ([[method="fiducial"|--method fiducial]]) has an '
        f"estimate all the same, and intervals that keep close to their level. {_FIX_THRESHOLD}"
    )
    if fit.sample.kinds()["exact"] == fit.n:
        advice += (
            ' In simulations of such samples, [[method="lmoments"|--method lmoments]] came closer '
            "for the long tail."
        )
    return advice
