"""What each measure is called, and what it is taken over."""

from typing import NamedTuple

_ESTIMATES = "Over the replications in which the method gave an estimate."
_BOTH = "Over the replications in which both methods gave an estimate."
_ALL = "Over all replications."

# In the order of display. No name may begin with an earlier one.
_STATISTICS = {
    "existence_rate": ("Existence rate of a PRM", _ALL),
    "positive_rate": ("Rate at which λ is estimated positive", _ESTIMATES),
    "success_rate": ("Rate of finding an estimate", _ALL),
    "outside_rate": ("Rate at which the threshold excludes an observed value", _ESTIMATES),
    "bias": ("Bias of {}", _ESTIMATES),
    "empirical_se": ("Empirical standard error of {}", _ESTIMATES),
    "rmse": ("Root mean squared error of {}", _ESTIMATES),
    "median_bias": ("Median bias of {}", _ESTIMATES),
    "median_abs_error": ("Median absolute error of {}", _ESTIMATES),
    "coverage": (
        "Coverage of the {level} interval for {}",
        f"{_ESTIMATES} An open side covers everything beyond it.",
    ),
    "closed_coverage": (
        "Coverage of the closed {level} intervals for {}",
        "Over the replications in which the method gave an estimate and neither side is open.",
    ),
    "open_rate": ("Rate at which the {level} interval for {} has an open side", _ESTIMATES),
    "diff_bias": ("Paired difference in the estimate of {}", _BOTH),
    "diff_abs_error": ("Paired difference in the absolute error of {}", _BOTH),
    "diff_mse": ("Paired difference in the squared error of {}", _BOTH),
    "closer_rate": ("Rate at which the first method is closer to the true value of {}", _BOTH),
}
_TARGETS = {"": "", "lam": "λ", "mu": "μ", "sigma": "σ", "threshold": "the threshold"}
_SUBSETS = {"": "", "prm": ", in samples with a PRM", "no_prm": ", in samples without a PRM"}


class Wording(NamedTuple):
    order: tuple[int, int, int, str]
    statistic: str
    title: str
    basis: str

    @property
    def is_rate(self) -> bool:
        return self.statistic.endswith(("rate", "coverage"))


def describe(measure: str, level: float) -> Wording:
    name, _, subset = measure.partition(":")
    rank, statistic = next(item for item in enumerate(_STATISTICS) if name.startswith(item[1]))
    target = name.removeprefix(statistic).removeprefix("_")
    title, basis = _STATISTICS[statistic]
    words = _TARGETS.get(target, f"the {target[1:]} quantile")
    position = [*_TARGETS, target].index(target)
    return Wording(
        (list(_SUBSETS).index(subset), rank, position, target),
        statistic,
        title.format(words, level=f"{100 * level:g} %") + _SUBSETS[subset],
        basis.replace("all replications", "all such samples") if subset else basis,
    )
