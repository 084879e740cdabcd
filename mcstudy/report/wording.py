"""The title and the place of each table, from the name of its rows in the summary."""

from mcstudy.study.measures import STATISTICS
from mcstudy.study.measures.contract import Statistic

_TARGETS = {"": "", "lam": "λ", "mu": "μ", "sigma": "σ", "threshold": "the threshold"}
_SUBSETS = {"": "", "prm": ", in samples with a PRM", "no_prm": ", in samples without a PRM"}


def describe(measure: str, level: float) -> tuple[Statistic, tuple[int, int, int, str]]:
    """Its statistic, worded for its target and subset, and a key that orders the tables."""
    name, _, subset = measure.partition(":")
    statistic = STATISTICS[max(filter(name.startswith, STATISTICS), key=len)]
    target = name.removeprefix(statistic.name).removeprefix("_")
    words = _TARGETS.get(target, f"the {target[1:]} quantile")
    title = statistic.title.format(words, level=f"{100 * level:g} %") + _SUBSETS[subset]
    basis = statistic.basis.replace("all replications", "all such samples") if subset else None
    rank, position = list(STATISTICS).index(statistic.name), [*_TARGETS, target].index(target)
    order = list(_SUBSETS).index(subset), rank, position, target
    return statistic._replace(title=title, basis=basis or statistic.basis), order
