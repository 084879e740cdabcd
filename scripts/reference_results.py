"""Regenerate results/reference and the tables that the docs quote from it.

    python -m scripts.reference_results

The studies run in results/<name>, so a second call computes only what is missing.
"""

import re
import shutil
from collections.abc import Iterator
from pathlib import Path

import pandas as pd

import mcstudy
from mcstudy import paper
from mcstudy.report import canvas
from mcstudy.report.fit_figure import fit_figure
from mcstudy.report.formats import FORMATS
from mcstudy.report.study_figures import study_figures
from mcstudy.report.tables import tables

ROOT = Path(__file__).parents[1]
REFERENCE = ROOT / "results" / "reference"
# For each study, the figures worth keeping.
STUDIES = {
    "precise": ["tableIII-existence_rate", "tableIV-positive_rate", "tableV-success_rate"],
    "atlas": ["tableIII-existence_rate-map"],
    "estimators": ["median_abs_error_q0.01-no_prm", "median_abs_error_q0.99-no_prm"],
}
_LAMS = [0.01, 0.5, 1.0, 1.5, 2.0]
_FEWEST = 100  # samples behind a figure that the docs quote


def keep(name: str) -> mcstudy.Results:
    results, target = mcstudy.run(name, out=ROOT / "results" / name), REFERENCE / name
    shutil.rmtree(target, ignore_errors=True)
    target.mkdir(parents=True)
    for file in ("study.json", "summary.parquet", "statuses.parquet"):
        shutil.copy(results.path / file, target)
    shown = tables(results)
    text = FORMATS["markdown"](name, [table for table in shown if table.is_basic])
    (target / "tables.md").write_text(text, "utf-8")
    for label, _, figure in study_figures(shown):
        if label in STUDIES[name]:
            canvas.save(figure, target / f"{label}.png")
    return results


def markdown(heading: list[str], rows: list[list[str]], labels: int) -> str:
    rule = [":--"] * labels + ["--:"] * (len(heading) - labels)
    return "".join(f"| {' | '.join(row)} |\n" for row in (heading, rule, *rows))


def smallest_sizes(atlas: mcstudy.Results) -> str:
    rates = atlas.table("III")
    rows = [
        [
            f"{level:.0%}".replace("%", " %"),
            *(str(rates.index[rates[lam] >= level].min()) for lam in rates),
        ]
        for level in (0.95, 0.99)
    ]
    return markdown(["λ", *(f"{lam:g}" for lam in rates)], rows, labels=1)


def digest(study: mcstudy.Results, measures: dict[str, str], sizes: list[int], by: str) -> str:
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
    return markdown(["", by, *(f"λ = {lam:g}" for lam in _LAMS)], rows, labels=2)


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


def quote(page: str, **blocks: str) -> None:
    """Replace the table that follows each `<!-- name -->` line of a page."""
    path = ROOT / "docs" / page
    text = path.read_text("utf-8")
    for name, table in blocks.items():
        text, count = re.subn(rf"(<!-- {name} -->\n\n)(\|.*\n)+", rf"\g<1>{table}", text)
        if count != 1:
            raise ValueError(f"{page} has no table marked {name}")
    path.write_text(text, "utf-8")


def main() -> None:
    _, atlas, study = map(keep, STUDIES)
    fit = mcstudy.fit(paper.DATA[1])
    canvas.save(
        fit_figure(fit._x, [fit], "Fatigue lives of bearings", "hours"), REFERENCE / "fit.png"
    )
    quote("existence.md", sizes=smallest_sizes(atlas))

    targets = {"lam": "λ", "q0.01": "0.01 quantile", "q0.99": "0.99 quantile"}
    errors = {f"median_abs_error_{key}": label for key, label in targets.items()}
    rates = {"success_rate": "gives an estimate", "outside_rate": "threshold excludes a value"}
    bounded = {"lam": "λ", "threshold": "threshold"} | targets
    quote(
        "estimators.md",
        without=digest(
            study, {f"{k}:no_prm": v for k, v in (errors | rates).items()}, [10], "method"
        ),
        closer=digest(study, {f"closer_rate_{k}": v for k, v in targets.items()}, [15], "method"),
        rmse=digest(study, {"rmse_q0.99": "0.99 quantile"}, [15], "method"),
        coverage=digest(study, {f"coverage_{k}": v for k, v in bounded.items()}, [10, 15, 20], "n"),
        open=digest(
            study, {f"open_rate_{k}": bounded[k] for k in ("lam", "threshold")}, [10, 15, 20], "n"
        ),
    )


if __name__ == "__main__":
    main()
