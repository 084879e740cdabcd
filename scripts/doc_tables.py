"""The tables that the docs quote from results/reference. Each follows a `<!-- name -->` line."""

import re
from collections.abc import Iterator
from pathlib import Path

import pandas as pd

import mcstudy

ROOT = Path(__file__).parents[1]
REFERENCE = ROOT / "results" / "reference"
_LAMS = [0.01, 0.5, 1.0, 1.5, 2.0]
_FEWEST = 100  # samples behind a figure that the docs quote


def pages() -> Iterator[tuple[Path, str]]:
    """Each page with such tables, and the text that it should have."""
    yield _quoted("existence.md", sizes=_smallest_sizes(mcstudy.load(REFERENCE / "atlas")))

    study = mcstudy.load(REFERENCE / "estimators")
    targets = {"lam": "λ", "q0.01": "0.01 quantile", "q0.99": "0.99 quantile"}
    errors = {f"median_abs_error_{key}": label for key, label in targets.items()}
    rates = {"success_rate": "gives an estimate", "outside_rate": "threshold excludes a value"}
    bounded = {"lam": "λ", "threshold": "threshold"} | targets
    yield _quoted(
        "estimators.md",
        without=_digest(
            study, {f"{k}:no_prm": v for k, v in (errors | rates).items()}, [10], "method"
        ),
        closer=_digest(study, {f"closer_rate_{k}": v for k, v in targets.items()}, [15], "method"),
        rmse=_digest(study, {"rmse_q0.99": "0.99 quantile"}, [15], "method"),
        coverage=_digest(
            study, {f"coverage_{k}": v for k, v in bounded.items()}, [10, 15, 20], "n"
        ),
        open=_digest(
            study, {f"open_rate_{k}": bounded[k] for k in ("lam", "threshold")}, [10, 15, 20], "n"
        ),
    )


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


def _digest(study: mcstudy.Results, measures: dict[str, str], sizes: list[int], by: str) -> str:
    """Some measures at some cells, as estimate (standard error), by method or by n."""
    summary = study.summary[study.summary["n"].isin(sizes)]
    rows = []
    for measure, label in measures.items():
        for index, (key, part) in enumerate(summary[summary["measure"] == measure].groupby(by)):
            cells = part.set_index("lam").loc[_LAMS]
            rows.append(
                [
                    "" if index else label,
                    str(key),
                    *_cells(cells, "rate" in measure or "cover" in measure),
                ]
            )
    return _markdown(["", by, *(f"λ = {lam:g}" for lam in _LAMS)], rows, labels=2)


def _cells(cells: pd.DataFrame, rate: bool) -> Iterator[str]:
    for estimate, mcse, count in cells[["estimate", "mcse", "count"]].itertuples(index=False):
        if count < _FEWEST:
            yield "–"
        else:
            yield (
                f"{estimate:.3f} ({mcse:.3f})"
                if rate
                else f"{_rounded(estimate, 3)} ({_rounded(mcse, 1)})"
            )


def _rounded(value: float, digits: int) -> str:
    return f"{float(f'{value:.{digits}g}'):g}"
