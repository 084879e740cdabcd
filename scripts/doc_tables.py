"""The tables that the docs quote from results/reference. Each follows a `<!-- name -->` line."""

import math
import re
from collections.abc import Iterator
from pathlib import Path

import pandas as pd

import mcstudy

ROOT = Path(__file__).parents[1]
REFERENCE = ROOT / "results" / "reference"
_LAMS = [0.01, 0.5, 1.0, 1.5, 2.0]
_TARGETS = {"lam": "λ", "threshold": "threshold"}
_TARGETS |= {f"q{p}": f"{p} quantile" for p in (0.01, 0.1, 0.5, 0.99)}
_FEWEST = 100  # samples behind a figure that the docs quote


def pages() -> Iterator[tuple[Path, str]]:
    """Each page with such tables, and the text that it should have."""
    yield _quoted(
        "existence.md",
        sizes=_smallest_sizes(_load("atlas")),
        censored=_existence(_load("censoring")),
    )

    study = _load("estimators")
    targets = {key: _TARGETS[key] for key in ("lam", "q0.01", "q0.99")}
    errors = {f"median_abs_error_{key}": label for key, label in targets.items()}
    rates = {"success_rate": "gives an estimate", "outside_rate": "threshold excludes a value"}
    closer = {f"closer_rate_{key}": label for key, label in targets.items()}
    yield _quoted(
        "estimators.md",
        without=_digest(study, {f"{k}:no_prm": v for k, v in (errors | rates).items()}, 10),
        closer=_digest(study, closer, 15, only="fiducial"),
        rmse=_digest(study, {"rmse_q0.99": "0.99 quantile"}, 15),
        bias=_digest(study, {"median_bias_q0.99": "0.99 quantile"}, 15),
    )

    levels = _stacked("level", {"90 %": "coverage90", "95 %": "coverage", "99 %": "coverage99"})
    misses = levels[levels["level"] == "95 %"]
    kinds = _stacked("", {"": "estimators"})
    designs = {"left": "left_censored", "right": "right_censored", "rounded": "rounding"}
    censored = _stacked("data", {key: f"coverage-{key}" for key in designs})
    share = censored[list(designs.values())].max(axis=1)
    censored["data"] += [
        f" {x:g}σ" if k == "rounded" else f" {100 * x:g} %"
        for k, x in zip(censored["data"], share, strict=True)
    ]
    laws = _stacked("law", {name.capitalize(): name for name in ("gamma", "weibull", "gumbel")})
    yield _quoted(
        "coverage.md",
        complete=_spans(levels, "coverage", ["level", "n"]),
        tails=_spans(
            misses.replace({"measure": {"miss_(below|above)": "miss"}}, regex=True), "miss", ["n"]
        ),
        profile=_spans(kinds, "coverage", ["n", "kind"]),
        open=_spans(kinds, "open_rate", ["n", "kind"]),
        widths=_digest(study, {f"median_width_{k}": v for k, v in targets.items()}, 15),
        censored=_spans(censored, "coverage", ["data", "n", "kind"]),
        wrong=_spans(laws, "coverage", ["law", "n"]),
    )


def _load(name: str) -> mcstudy.Results:
    return mcstudy.load(REFERENCE / name)


def _stacked(key: str, names: dict[str, str]) -> pd.DataFrame:
    """Several studies' summaries, told apart by the column `key`."""
    rows = pd.concat(
        [_load(name).summary.assign(**{key: label}) for label, name in names.items()],
        ignore_index=True,
    )
    return rows.assign(kind=rows["method"].replace("direct", "profile"))


def _spans(summary: pd.DataFrame, statistic: str, keys: list[str]) -> str:
    """For each target, a rate's least and greatest value over λ, in per cent."""
    names = {f"{statistic}_{key}": label for key, label in _TARGETS.items()}
    summary = summary[summary["measure"].isin(names) & (summary["count"] >= _FEWEST)]
    shown = [name for name in names if (summary["measure"] == name).any()]
    order = summary[keys[0]].unique().tolist()
    rows = []
    for labels, part in sorted(summary.groupby(keys), key=lambda group: order.index(group[0][0])):
        rates = 100 * part.groupby("measure")["estimate"].agg(["min", "max"]).loc[shown]
        cells = ("–".join(dict.fromkeys(f"{x:.1f}" for x in ends)) for ends in rates.to_numpy())
        rows.append([*map(str, labels), *cells])
    return _markdown([*keys, *(names[name] for name in shown)], rows, labels=len(keys))


def _existence(study: mcstudy.Results) -> str:
    rates = study.summary[study.summary["measure"] == "existence_rate"]
    rates = rates[((rates[study.factors] > 0).sum(axis=1) <= 1) & rates["n"].isin([10, 20])]
    table = rates.pivot(index=["n", *study.factors[::-1]], columns="lam", values="estimate")
    rows = []
    for (n, *values), cells in table.iterrows():
        used = [
            f"`{name}: {x:g}`" for name, x in zip(study.factors[::-1], values, strict=True) if x
        ]
        rows.append([str(n), *(used or ["complete"]), *(f"{rate:.2f}" for rate in cells)])
    return _markdown(["n", "data", *(f"λ = {lam:g}" for lam in table)], rows, labels=2)


def _quoted(page: str, **blocks: str) -> tuple[Path, str]:
    path = ROOT / "docs" / page
    text = path.read_text("utf-8")
    for name, table in blocks.items():
        text, count = re.subn(rf"(<!-- {name} -->\n\n)(\|.*\n)+", rf"\g<1>{table}", text)
        if count != 1:
            raise ValueError(f"{page} has no table marked {name}")
    return path, text


def _markdown(heading: list[str], rows: list[list[str]], labels: int) -> str:
    rule = [":--"] * labels + ["--:"] * (len(heading) - labels)
    return "".join(f"| {' | '.join(row)} |\n" for row in (heading, rule, *rows))


def _smallest_sizes(atlas: mcstudy.Results) -> str:
    rates = atlas.table("III")
    rows = [
        [
            f"{level:.0%}".replace("%", " %"),
            *(str(rates.index[rates[lam] >= level].min()) for lam in rates),
        ]
        for level in (0.95, 0.99)
    ]
    return _markdown(["λ", *(f"{lam:g}" for lam in rates)], rows, labels=1)


def _digest(study: mcstudy.Results, measures: dict[str, str], n: int, only: str = "") -> str:
    """Some measures at one n, as estimate (standard error), for the methods that hold `only`."""
    summary = study.summary[(study.summary["n"] == n) & study.summary["method"].str.contains(only)]
    rows = []
    for measure, label in measures.items():
        parts = summary[summary["measure"] == measure].groupby("method")
        for index, (method, part) in enumerate(parts):
            cells = _cells(part.set_index("lam").loc[_LAMS], "rate" in measure)
            rows.append(["" if index else label, str(method), *cells])
    return _markdown(["", "method", *(f"λ = {lam:g}" for lam in _LAMS)], rows, labels=2)


def _cells(cells: pd.DataFrame, rate: bool) -> Iterator[str]:
    for estimate, mcse, count in cells[["estimate", "mcse", "count"]].itertuples(index=False):
        if count < _FEWEST:
            yield "–"
        elif math.isinf(estimate):
            yield "open"
        else:
            yield (
                f"{estimate:.3f} ({mcse:.3f})"
                if rate
                else f"{_rounded(estimate, 3)} ({_rounded(mcse, 1)})"
            )


def _rounded(value: float, digits: int) -> str:
    return f"{float(f'{value:.{digits}g}'):g}"
