"""A fit in words and as plain values."""

import math
import textwrap
from collections.abc import Iterable
from typing import Any

import numpy as np

from mcstudy.estimation import methods
from mcstudy.estimation.inference import comparisons
from mcstudy.estimation.inference.estimate import Estimate
from mcstudy.estimation.likelihood.screening import groups
from mcstudy.estimation.methods.contract import FIELDS
from mcstudy.sample import extremes
from mcstudy.text import in_ascii

_SEARCHED = "For such data the maxima come from a dense search, with no proof"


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
    return min(abs(float(end) - fit.threshold) for end in extremes(fit.sample))


def rounding_unit(fit: Estimate) -> float | None:
    """The width of the intervals that the method took exact values for, if it did."""
    unit = (
        fit.procedure.rounding and fit.procedure.rounding(fit.sample[None], fit.resolution).item()
    )
    return finite(unit) if unit and fit.sample.kinds()["exact"] else None


def rounding_remarks(fit: Estimate) -> Iterable[str]:
    if unit := rounding_unit(fit):
        guess = ", the smallest gap between them; give --resolution if you know the unit"
        yield (
            f"The {fit.method} method took the values as rounded to {unit:.6g}"
            f"{guess * (fit.resolution is None)}."
        )


def as_dict(fit: Estimate) -> dict[str, Any]:
    test, free = comparisons.against_normal(fit), comparisons.against_free(fit)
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
        "normal_test": test and test._asdict(),
        "threshold_test": free and free._asdict(),
        "known_threshold": fit.procedure.threshold,
        "resolution": rounding_unit(fit),
        "kinds": fit.sample.kinds(),
        "message": fit.message,
    }


def as_text(fit: Estimate) -> str:
    """In ASCII, which every console and file can take."""
    model = "Two" if _is_known(fit) else "Three"
    kinds = f" ({fit.sample.describe()})" * _is_censored(fit)
    head = f"{model}-parameter lognormal, n = {fit.n}{kinds}, method {fit.method}"
    if not fit.maxima:
        return in_ascii("\n".join([head, *paragraphs(_no_estimate(fit))]))
    verdict = "Estimate:"
    if fit.procedure.seeks_prm and not _is_known(fit):
        verdict = "A local maximum of the likelihood (PRM) exists."
    return in_ascii("\n".join([head, verdict, "", aligned(_rows(fit)), *paragraphs(remarks(fit))]))


def _is_known(fit: Estimate) -> bool:
    return fit.procedure.threshold is not None


def _is_censored(fit: Estimate) -> bool:
    return fit.sample.kinds()["exact"] < fit.n


def _is_searched(fit: Estimate) -> bool:
    """Whether its maxima come from a search. Only for a plain sample is there a proof."""
    is_plain = next(groups(fit.sample[None]))[1].plain
    return fit.procedure.decides and not (is_plain or _is_known(fit))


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
    yield "lam", number(fit.lam), "shape"
    yield "mu", number(fit.mu, fit.sigma), "median"
    yield "sigma", number(fit.sigma), "scale"
    logs = _log_scale(fit)
    if logs is None:
        yield "threshold", "none", "lam = 0 is the normal distribution"
    else:
        lower = fit.lam > 0
        of = "of ln(x - threshold)" if lower else "of ln(threshold - x)"
        bound = ("lower bound" if lower else "upper bound") + ", known" * _is_known(fit)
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
    tests = {"vs normal": comparisons.against_normal(fit), "vs free": comparisons.against_free(fit)}
    for name, test in tests.items():
        if test:
            p = f"p = {test.p_value:.3g}" if test.p_value > 1e-300 else "p < 1e-300"
            yield name, f"likelihood ratio {test.statistic:.4g}, {p} (chi-square, 1 d.f.)", ""
    if _is_known(fit) and not tests["vs free"]:
        yield "vs free", "no test: with a free threshold there is no higher local maximum", ""


def remarks(fit: Estimate) -> Iterable[str]:
    """What a reader of the estimate should know."""
    for other in fit.maxima[1:]:
        yield (
            f"Another local maximum: lam {number(other.lam)}, mu {number(other.mu, other.sigma)}, "
            f"sigma {number(other.sigma)}, threshold {number(other.threshold, other.sigma)}, "
            f"loglik {number(other.loglik, 10)}."
        )
    if _is_searched(fit):
        yield f"{_SEARCHED} that it found them all."
    inner = fit.sample.high if fit.lam > 0 else fit.sample.low
    outside = int(fit.sample.count.sum(where=np.sign(fit.lam) * (inner - fit.threshold) < 0))
    if outside:
        yield f"The threshold excludes {outside} of the values as recorded."
    elif nearest_gap(fit) == 0:
        yield "The threshold is closer to the extreme value than floating point can show."
    yield from rounding_remarks(fit)


def _no_estimate(fit: Estimate) -> Iterable[str]:
    default = methods.DEFAULT
    if fit.status != "no_maximum":
        yield f"No estimate ({fit.status}): {fit.message}."
        if fit.method != default and fit.procedure.seeks_prm:
            yield f"The {default} method decides whether a maximum exists."
        return
    if _is_known(fit):
        yield "The likelihood has no maximum: it only grows as the spread does."
        return
    if _is_searched(fit):
        yield (
            "No local maximum of the likelihood (PRM) was found. The likelihood only grows or "
            "levels off as the threshold approaches the data, so maximum likelihood has no "
            f"estimate. {_SEARCHED} that none was missed."
        )
    elif fit.method != default:
        yield (
            f"No local maximum of the likelihood (PRM) exists on this method's grid. The "
            f"{default} method also finds those that a grid misses."
        )
    else:
        yield (
            "No local maximum of the likelihood (PRM) exists. The likelihood only grows as the "
            "threshold approaches an extreme value, so maximum likelihood has no estimate for "
            "this sample, whatever another program returns."
        )
    yield from _advice(fit)


def _advice(fit: Estimate) -> Iterable[str]:
    """What to do without a PRM. It rests on the study in docs/estimators.md."""
    from mcstudy.estimation.likelihood.fiducial.density import exists

    known = "If you know the threshold, fix it with --threshold."
    if not exists(fit.sample):
        yield f"The sample holds too little for a fiducial estimate too. {known}"
        return
    yield (
        'The fiducial method (--method fiducial; in Python, method="fiducial") has an estimate all '
        f"the same, and intervals that keep close to their level. {known}"
    )
    if not _is_censored(fit):
        yield "In simulations of such samples, --method lmoments came closer for the long tail."
