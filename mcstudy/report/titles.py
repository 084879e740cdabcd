"""The titles and the order of the tables, from the names of measures such as `bias_lam:prm`."""

import re
from collections.abc import Sequence

from mcstudy.study.measures import STATISTICS
from mcstudy.study.measures.contract import Statistic

_TARGETS = {
    "": "",
    "lam": "λ",
    "mu": "μ",
    "sigma": "σ",
    "threshold": "the threshold",
    "mean": "the mean",
    "next": "the next value",
}
_SUBSETS = {"": "", "prm": ", in samples with a PRM", "no_prm": ", in samples without a PRM"}


def _split(measure: str) -> tuple[Statistic, str, str]:
    """Split a measure's name into its statistic, its target and its subset."""
    name, _, subset = measure.partition(":")
    longest_prefix = max((key for key in STATISTICS if name.startswith(key)), key=len)
    target = name.removeprefix(longest_prefix).removeprefix("_")
    return STATISTICS[longest_prefix], target, subset


def target_in_words(measure: str) -> str:
    """Name a measure's target, as in "the 0.99 quantile"."""
    _, target, _ = _split(measure)
    return _TARGETS.get(target, f"the {target[1:]} quantile")


def worded_statistic(measure: str, level: float) -> Statistic:
    """Return a measure's statistic, with its texts filled in for the target and the subset."""
    statistic, _, subset = _split(measure)
    title = statistic.title.format(target_in_words(measure), level=_percent(level))
    basis = statistic.basis
    if subset:
        basis = basis.replace("all replications", "all such samples")
    return statistic._replace(title=title + _SUBSETS[subset], basis=basis)


def sort_key(measure: str) -> tuple[int, int, int, str]:
    """Order measures by subset, by statistic and by target, with the quantiles last."""
    statistic, target, subset = _split(measure)
    target_rank = list(_TARGETS).index(target) if target in _TARGETS else len(_TARGETS)
    return list(_SUBSETS).index(subset), list(STATISTICS).index(statistic.name), target_rank, target


def section_title(measure: str, level: float) -> str:
    """Return the title that the tables of one statistic and subset share."""
    statistic, _, subset = _split(measure)
    without_target = re.sub(r" (of|for) \{\}", "", statistic.title)
    return without_target.format(level=_percent(level)) + _SUBSETS[subset]


def factor_labels(factors: Sequence[str], levels: Sequence[float]) -> list[str]:
    """Write each factor with its level, as in "rounding = 0.1"."""
    return [f"{name} = {level:.12g}" for name, level in zip(factors, levels, strict=True)]


def _percent(level: float) -> str:
    return f"{100 * level:g} %"
