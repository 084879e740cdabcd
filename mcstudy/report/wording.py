"""The title and the place of each table, from the name of its rows in the summary."""

import re
from collections.abc import Sequence

from mcstudy.study.measures import STATISTICS
from mcstudy.study.measures.contract import Statistic

_TARGETS = {"": "", "lam": "λ", "mu": "μ", "sigma": "σ", "threshold": "the threshold"}
_SUBSETS = {"": "", "prm": ", in samples with a PRM", "no_prm": ", in samples without a PRM"}


def _split(measure: str) -> tuple[Statistic, str, str]:
    """Into its statistic, its target and its subset."""
    name, _, subset = measure.partition(":")
    statistic = STATISTICS[max(filter(name.startswith, STATISTICS), key=len)]
    return statistic, name.removeprefix(statistic.name).removeprefix("_"), subset


def subject(measure: str) -> str:
    """Its target in words."""
    target = _split(measure)[1]
    return _TARGETS.get(target, f"the {target[1:]} quantile")


def describe(measure: str, level: float) -> tuple[Statistic, tuple[int, int, int, str]]:
    """Its statistic, worded for its target and subset, and a key that orders the tables."""
    statistic, target, subset = _split(measure)
    title = statistic.title.format(subject(measure), level=f"{100 * level:g} %") + _SUBSETS[subset]
    basis = statistic.basis.replace("all replications", "all such samples") if subset else None
    rank, position = list(STATISTICS).index(statistic.name), [*_TARGETS, target].index(target)
    order = list(_SUBSETS).index(subset), rank, position, target
    return statistic._replace(title=title, basis=basis or statistic.basis), order


def family(measure: str, level: float) -> str:
    """The title that the tables of one statistic and subset share."""
    statistic, _, subset = _split(measure)
    title = re.sub(r" (of|for) \{\}", "", statistic.title)
    return title.format(level=f"{100 * level:g} %") + _SUBSETS[subset]


def setting(factors: Sequence[str], levels: Sequence[float]) -> list[str]:
    return [f"{name} = {level:.12g}" for name, level in zip(factors, levels, strict=True)]
