"""A fit in words and as plain values."""

import math
import textwrap
from collections.abc import Iterable
from typing import Any

import numpy as np

from mcstudy.distribution import LOG_ROOT_TWO_PI
from mcstudy.estimation import methods
from mcstudy.estimation.contract import FIELDS
from mcstudy.estimation.estimate import Estimate
from mcstudy.text import printable


def finite(value: float) -> float | None:
    return value if math.isfinite(value) else None


def number(value: float, scale: float = math.inf) -> str:
    """Six digits, or as many more as it takes to resolve `scale` behind a large offset."""
    if not (math.isfinite(value) and value and scale > 0):
        return f"{value:.6g}"
    extra = math.log10(abs(value)) - math.log10(scale) - 1
    return f"{value:.{6 + math.ceil(min(max(extra, 0), 11))}g}"


def nearest_gap(fit: Estimate) -> float:
    """The distance from the threshold to the data: the scale on which the threshold matters."""
    return float(np.abs(fit.sample.low - fit.threshold).min())


def normal_test(fit: Estimate) -> tuple[float, float] | None:
    """The likelihood-ratio statistic against λ = 0, and its χ² p-value."""
    if not (fit.maxima and fit.seeks_prm):
        return None
    extent = np.ptp(fit.sample.low)
    log_sd = math.log(np.std((fit.sample.low - fit.sample.low.min()) / extent)) + math.log(extent)
    normal = -fit.n * (log_sd + LOG_ROOT_TWO_PI + 0.5)
    statistic = max(2 * (fit.loglik - normal), 0.0) if fit.lam else 0.0
    return statistic, math.erfc(math.sqrt(statistic / 2))


def as_dict(fit: Estimate) -> dict[str, Any]:
    test = normal_test(fit)
    logs = _log_scale(fit)
    return {
        "n": fit.n,
        "method": fit.method,
        "status": fit.status,
        **{name: finite(getattr(fit, name)) for name in FIELDS},
        "maxima": [{k: finite(v) for k, v in peak._asdict().items()} for peak in fit.maxima],
        "meanlog": logs and logs[0],
        "sdlog": logs and logs[1],
        "scipy": _scipy(fit) if fit.lam > 0 else None,
        "normal_test": test and {"statistic": test[0], "p_value": test[1]},
        "message": fit.message,
    }


def as_text(fit: Estimate) -> str:
    head = f"Three-parameter lognormal, n = {fit.n}, method {fit.method}"
    if not fit.maxima:
        return printable("\n".join([head, *paragraphs(_no_estimate(fit))]))
    verdict = "A local maximum of the likelihood (PRM) exists." if fit.seeks_prm else "Estimate:"
    return printable(
        "\n".join([head, verdict, "", aligned(_rows(fit)), *paragraphs(_remarks(fit))])
    )


def aligned(rows: Iterable[tuple[str, str, str]]) -> str:
    rows = list(rows)
    left = max(len(row[0]) for row in rows)
    middle = max((len(row[1]) for row in rows if row[2]), default=0)
    return "\n".join(f"  {a:<{left}}  {b:<{middle}}  {c}".rstrip() for a, b, c in rows)


def paragraphs(texts: Iterable[str]) -> list[str]:
    return ["\n" + textwrap.fill(text, 88, break_on_hyphens=False) for text in texts]


def _log_scale(fit: Estimate) -> tuple[float, float] | None:
    if not fit.maxima or fit.lam == 0:
        return None
    return math.log(fit.sigma) - math.log(abs(fit.lam)), abs(fit.lam)


def _scipy(fit: Estimate) -> dict[str, float | None]:
    """The arguments of scipy.stats.lognorm for x, or for −x if λ < 0."""
    loc = fit.threshold if fit.lam > 0 else -fit.threshold
    return {"s": abs(fit.lam), "loc": finite(loc), "scale": finite(fit.sigma / abs(fit.lam))}


def _rows(fit: Estimate) -> Iterable[tuple[str, str, str]]:
    yield "lam", number(fit.lam), "shape λ"
    yield "mu", number(fit.mu, fit.sigma), "median μ"
    yield "sigma", number(fit.sigma), "scale σ"
    logs = _log_scale(fit)
    if logs is None:
        yield "threshold", "none", "λ = 0 is the normal distribution"
    else:
        lower = fit.lam > 0
        of = "of ln(x - threshold)" if lower else "of ln(threshold - x)"
        bound = "lower bound" if lower else "upper bound"
        yield "threshold", number(fit.threshold, nearest_gap(fit)), bound
        yield "meanlog", number(logs[0]), f"mean {of}"
        yield "sdlog", number(logs[1]), f"standard deviation {of}"
    yield "loglik", number(fit.loglik, 10), "log-likelihood"
    if logs is not None:
        scale = min(nearest_gap(fit), fit.sigma) / 100
        values = {k: math.inf if v is None else v for k, v in _scipy(fit).items()}
        call = f"s={values['s']:.8g}, loc={number(values['loc'], scale)}, "
        call += f"scale={number(values['scale'], fit.sigma / 100)}"
        yield "SciPy", f"{'x' if fit.lam > 0 else '-x'} ~ scipy.stats.lognorm({call})", ""
    if test := normal_test(fit):
        p = f"p = {test[1]:.3g}" if test[1] > 1e-300 else "p < 1e-300"
        yield "vs normal", f"likelihood ratio {test[0]:.4g}, {p} (χ², 1 degree of freedom)", ""


def _remarks(fit: Estimate) -> Iterable[str]:
    for other in fit.maxima[1:]:
        yield (
            f"Another local maximum: lam {number(other.lam)}, mu {number(other.mu, other.sigma)}, "
            f"sigma {number(other.sigma)}, threshold {number(other.threshold, other.sigma)}, "
            f"loglik {number(other.loglik, 10)}."
        )
    outside = int(np.sum(np.sign(fit.lam) * (fit.sample.low - fit.threshold) < 0))
    if outside:
        yield f"The threshold excludes {outside} of the values as recorded."
    elif nearest_gap(fit) == 0:
        yield "The threshold is closer to the extreme value than floating point can show."


def _no_estimate(fit: Estimate) -> Iterable[str]:
    default = methods.DEFAULT
    if fit.status != "no_maximum":
        yield f"No estimate ({fit.status}): {fit.message}."
        if fit.method != default and fit.seeks_prm:
            yield f"The {default} method decides whether a maximum exists."
        return
    if fit.method != default:
        yield (
            f"No local maximum of the likelihood (PRM) exists on this method's λ grid. The "
            f"{default} method also finds those that a grid misses."
        )
    else:
        yield (
            "No local maximum of the likelihood (PRM) exists. The likelihood only grows as the "
            "threshold approaches an extreme value, so maximum likelihood has no estimate for "
            "this sample, whatever another program returns."
        )
    # This advice rests on the study in docs/estimators.md.
    yield (
        'What you can do: use --method lmoments (in Python, method="lmoments"), which in '
        "simulations of such samples did best for the shape and the long tail. If the short tail "
        "near the threshold matters most, try --method grouped. Or fix the threshold from what you "
        "know of the subject and fit a two-parameter lognormal, or collect more data."
    )
