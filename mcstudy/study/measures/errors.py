"""How far estimates fall from the truth: moments from the tallies, and medians from the rows."""

from collections.abc import Callable

from mcstudy.distribution import ExtendedLognormal, from_normal
from mcstudy.sample import Floats
from mcstudy.study.measures.contract import Batch, Measure, Statistic, Stored, Track
from mcstudy.study.measures.statistics import Measured, empirical_se, mean, median, rmse
from mcstudy.study.measures.tallies import Moments, Totals

_FROM_MOMENTS = {"bias": mean, "empirical_se": empirical_se, "rmse": rmse}
_FROM_ROWS = {"median_bias": median, "median_abs_error": lambda error: median(abs(error))}


class Errors(Measure):
    kind = "errors"
    names = (*_FROM_MOMENTS, *_FROM_ROWS)
    statistics = (
        Statistic("bias", "Bias of {}", is_rate=False),
        Statistic("empirical_se", "Empirical standard error of {}", is_rate=False),
        Statistic("rmse", "Root mean squared error of {}", is_rate=False),
        Statistic("median_bias", "Median bias of {}", is_rate=False),
        Statistic("median_abs_error", "Median absolute error of {}", is_rate=False),
    )
    parameters = ("lam", "mu", "sigma")
    drawn = ("median_abs_error", "rmse")

    def refusal(self) -> str | None:
        medians = [name for name in self.config.measures if name in _FROM_ROWS]
        if medians and self.config.keep == "summary":
            return f"{medians[0]} needs the rows, so not 'keep: summary'"
        return None

    def tally(self, track: Track, batch: Batch) -> Totals:
        error = errors(track.target, batch.truth, batch.fits[track.method].field)
        return {"errors": Moments.of(error[batch.estimated(track)])}

    def summarise(self, track: Track, stored: Stored) -> dict[str, Measured]:
        moments, asked = stored.totals["errors"], stored.asked
        summary = {name: f(moments) for name, f in _FROM_MOMENTS.items() if name in asked}
        if _FROM_ROWS.keys() & asked and (rows := stored.rows()) is not None:
            error = errors(track.target, stored.truth, lambda name: rows[f"{name}_hat"].to_numpy())
            summary |= {name: f(error) for name, f in _FROM_ROWS.items() if name in asked}
        return summary


def errors(target: str, truth: ExtendedLognormal, estimates: Callable[[str], Floats]) -> Floats:
    """Estimate minus true value, given the estimates of each parameter."""
    if target in Errors.parameters:
        return estimates(target) - getattr(truth, target)
    from scipy.special import ndtri

    p = float(target[1:])
    return from_normal(ndtri(p), *map(estimates, Errors.parameters)) - truth.ppf(p)
