"""The title and the place of each table, from the name of its rows in the summary."""

from typing import NamedTuple

from mcstudy.study.measures import STATISTICS

_TARGETS = {"": "", "lam": "λ", "mu": "μ", "sigma": "σ", "threshold": "the threshold"}
_SUBSETS = {"": "", "prm": ", in samples with a PRM", "no_prm": ", in samples without a PRM"}


class Wording(NamedTuple):
    order: tuple[int, int, int, str]
    statistic: str
    title: str
    basis: str
    is_rate: bool


def describe(measure: str, level: float) -> Wording:
    name, _, subset = measure.partition(":")
    statistic = max(filter(name.startswith, STATISTICS), key=len)
    target = name.removeprefix(statistic).removeprefix("_")
    _, title, basis, is_rate = STATISTICS[statistic]
    words = _TARGETS.get(target, f"the {target[1:]} quantile")
    position = [*_TARGETS, target].index(target)
    return Wording(
        (list(_SUBSETS).index(subset), list(STATISTICS).index(statistic), position, target),
        statistic,
        title.format(words, level=f"{100 * level:g} %") + _SUBSETS[subset],
        basis.replace("all replications", "all such samples") if subset else basis,
        is_rate,
    )
