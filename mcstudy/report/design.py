"""A study's design in words, for all that its folder holds."""

from collections.abc import Iterator

from mcstudy.estimation.methods.contract import STATUSES
from mcstudy.study import populations
from mcstudy.study.results import Results

_MEANINGS = {
    "right_censored": "the expected share of values above a limit, which is a true quantile",
    "left_censored": "the expected share of values below a limit, which is a true quantile",
    "rounding": "the unit of rounding, in {unit}; each fit is told of it",
}


def design(results: Results) -> Iterator[tuple[str, str]]:
    """Each term and its description."""
    config, statuses = results.config, results.statuses
    if population := config.get("population"):
        law = f"the law that {population} gives for λ"
        if population in populations.BUILT_IN:
            law = (
                f"a {population.title()} law with the standard deviation of the lognormal at that "
                "λ and σ = 1, and its skewness if the law allows"
            )
        yield "Samples", f"x = Q(Φ(z)) with z standard normal, and Q the quantile function of {law}"
        yield "Truth", "the lognormal is fitted all the same, and judged on that law’s quantiles"
    else:
        where = f"μ = {config['mu']} and σ = {config['sigma']}"
        yield "Samples", f"x = μ + σ·(exp(λz) − 1)/λ with z standard normal, {where}"

    levels = {
        key: sorted({*statuses[key].tolist(), *config.get(key, [0.0])})
        for key in ("n", "lam", *results.factors)
    }
    for key, values in levels.items():
        meaning = _MEANINGS.get(key, "").format(unit="the units of x" if population else "σ")
        yield key.replace("lam", "λ"), ", ".join(map(str, values)) + f": {meaning}" * bool(meaning)
    if results.factors:
        yield "Draws", f"cells that differ only in {' or '.join(results.factors)} share their z"

    most, stored = config["replications"], statuses[list(STATUSES)].sum(axis=1)
    text = f"{most:,} a cell"
    if target := config["target_mcse"]:
        text = f"until the rates’ standard errors reach {target}, and at most {text}"
    if (stored != most).any():
        held = " to ".join(f"{count:,}" for count in sorted({stored.min(), stored.max()}))
        text += f"; the folder holds {held}"
    yield "Replications", text
    methods = list(dict.fromkeys([*config["methods"], *statuses["method"]]))
    yield "Methods", ", ".join(methods) + ", on the same samples" * (len(methods) > 1)
