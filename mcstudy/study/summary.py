"""Turn a folder's tallies and rows into the summary and the counts by status."""

import io
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from mcstudy.distribution import ExtendedLognormal
from mcstudy.estimation.contract import STATUSES
from mcstudy.estimation.methods import DEFAULT
from mcstudy.study import measures
from mcstudy.study.config import MEDIAN_MEASURES
from mcstudy.study.inventory import Holding, Inventory
from mcstudy.study.manifest import Manifest
from mcstudy.study.measures import Measured
from mcstudy.study.tallies import Share
from mcstudy.study.tracks import PARAMETERS, SUBSET_STATUS, Track, errors

_KEYS = {"n": "int64", "lam": "float64", "method": str}
_SUMMARY = {
    **_KEYS,
    "measure": str,
    **dict.fromkeys(("estimate", "mcse", "ci_low", "ci_high"), "float64"),
    "count": "int64",
}
_STATUSES = {
    **_KEYS,
    **dict.fromkeys((*STATUSES, "rows"), "int64"),
    "first_error": "Int64",
    "message": "string",
}
_FROM_MOMENTS = {
    "bias": measures.mean,
    "empirical_se": measures.empirical_se,
    "rmse": measures.rmse,
}


def summarise(folder: Path, manifest: Manifest) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The summary and the statuses of everything that the folder holds."""
    inventory, config = Inventory(folder, manifest.methods), manifest.config
    summary, statuses = [], []
    for cell in inventory.cells:
        holding = inventory.holding(cell, check_rows=False)
        truth = ExtendedLognormal(cell.lam, config.mu, config.sigma)
        rows: dict[str, pd.DataFrame | None] = {}
        for track in sorted(holding.totals):
            values = dict(_measures(track, holding.totals[track], manifest))
            if track.kind == "errors" and set(MEDIAN_MEASURES) & set(manifest.measures):
                for name in track.needs - set(rows):
                    rows[name] = _whole_rows(holding, name)
                values |= _medians(track, rows, truth, manifest.measures)
            method = f"{track.method} - {track.other}" if track.other else track.method
            suffix = f"_{track.target}" if track.target else ""
            suffix += "" if track.subset == "all" else f":{track.subset}"
            summary += [(*cell, method, name + suffix, *value) for name, value in values.items()]
            if track.kind == "counts":
                counts, kept = holding.totals[track]["counts"], holding.size(Track("rows", method))
                statuses.append(
                    (*cell, method, *counts.statuses, kept, *(counts.first_error or [None] * 2))
                )
    return _frame(summary, _SUMMARY), _frame(statuses, _STATUSES)


def _frame(records: list[Any], types: dict[str, Any]) -> pd.DataFrame:
    frame = pd.DataFrame(records, columns=list(types)).astype(types)
    return frame.sort_values(list(_KEYS), kind="stable", ignore_index=True)


def _measures(
    track: Track, totals: dict[str, Any], manifest: Manifest
) -> Iterator[tuple[str, Measured]]:
    rate = manifest.methods[track.method].rate
    if track.kind == "counts":
        found, positive = totals["counts"].rates()
        yield rate, measures.rate(found)
        yield "positive_rate", measures.rate(positive)
    elif track.kind == "found":
        yield rate, measures.rate(totals["found"])
    elif track.kind == "errors":
        for name, measure in _FROM_MOMENTS.items():
            if name in manifest.measures:
                yield name, measure(totals["errors"])
    else:
        for name, tally in totals.items():
            yield name, measures.rate(tally) if isinstance(tally, Share) else measures.mean(tally)


def _whole_rows(holding: Holding, method: str) -> pd.DataFrame | None:
    """A method's rows by replication, if there is one for every replication that was counted."""
    if holding.ranges.get(Track("rows", method)) != holding.ranges.get(Track("counts", method), []):
        return None
    columns = ["replication", "status", *(f"{name}_hat" for name in PARAMETERS)]
    frames = []
    for part in holding.rows[method]:
        if (data := part.read()) is None:
            return None
        frames.append(pd.read_parquet(io.BytesIO(data), columns=columns))
    return pd.concat(frames).set_index("replication")


def _medians(
    track: Track, rows: dict[str, pd.DataFrame | None], truth: ExtendedLognormal, asked: list[str]
) -> dict[str, Measured]:
    fits, judge = rows[track.method], rows.get(DEFAULT)
    if fits is None:
        return {}
    used = fits["status"] == "found"
    if track.subset != "all":
        if judge is None:
            return {}
        used &= judge["status"].reindex(fits.index) == SUBSET_STATUS[track.subset].name
    estimates = {name: fits[f"{name}_hat"][used].to_numpy() for name in PARAMETERS}
    with np.errstate(all="ignore"):
        error = errors(track.target, truth, estimates)
        values = {"median_bias": error, "median_abs_error": np.abs(error)}
        return {name: measures.median(value) for name, value in values.items() if name in asked}
