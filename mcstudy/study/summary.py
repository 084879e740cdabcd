"""Turn a folder's tallies and rows into the summary and the counts by status."""

from collections.abc import Callable
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from mcstudy.distribution import ExtendedLognormal
from mcstudy.estimation.contract import STATUSES
from mcstudy.estimation.methods import DEFAULT
from mcstudy.study.measures import BY_KIND
from mcstudy.study.measures.contract import SUBSET_STATUS, Stored, Track
from mcstudy.study.store.inventory import Holding, Inventory
from mcstudy.study.store.manifest import Manifest
from mcstudy.study.truth import Truth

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


def summarise(folder: Path, manifest: Manifest) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The summary and the statuses of everything that the folder holds."""
    inventory, config = Inventory(folder, manifest.methods), manifest.config
    summary, statuses = [], []
    for cell in inventory.cells:
        holding = inventory.holding(cell, check_rows=False)
        truth = Truth(cell.lam, ExtendedLognormal(cell.lam, config.mu, config.sigma))
        read = cache(partial(_whole_rows, holding))
        for track, totals in sorted(holding.totals.items()):
            rate = manifest.methods[track.method].rate
            rows = partial(_estimated, track, read)
            stored = Stored(totals, truth, rate, manifest.measures, rows)
            with np.errstate(all="ignore"):  # estimates can be wild enough to overflow
                values = BY_KIND[track.kind](config).summarise(track, stored)
            method = f"{track.method} - {track.other}" if track.other else track.method
            suffix = f"_{track.target}" if track.target else ""
            suffix += "" if track.subset == "all" else f":{track.subset}"
            summary += [(*cell, method, name + suffix, *value) for name, value in values.items()]
            if track.kind == "counts":
                counts, parts = holding.counts(method), holding.rows.get(method, ())
                kept = sum(part.stop - part.start for part in parts)
                first_error = counts.first_error or [None, None]
                statuses.append((*cell, method, *counts.statuses, kept, *first_error))
    return _frame(summary, _SUMMARY), _frame(statuses, _STATUSES)


def _frame(records: list[Any], types: dict[str, Any]) -> pd.DataFrame:
    frame = pd.DataFrame(records, columns=list(types)).astype(types)
    return frame.sort_values(list(_KEYS), kind="stable", ignore_index=True)


def _estimated(track: Track, read: Callable[[str], Any]) -> pd.DataFrame | None:
    if any(read(method) is None for method in track.needs):
        return None
    fits = read(track.method)
    used = fits["status"] == "found"
    if track.subset != "all":
        used &= read(DEFAULT)["status"].reindex(fits.index) == SUBSET_STATUS[track.subset].name
    return fits[used]


def _whole_rows(holding: Holding, method: str) -> pd.DataFrame | None:
    """A method's rows by replication, if there is one for every replication that was counted."""
    if holding.ranges.get(Track("rows", method)) != holding.ranges.get(Track("counts", method), []):
        return None
    columns = ["replication", "status", "lam_hat", "mu_hat", "sigma_hat"]
    frames = [part.frame(columns) for part in holding.rows[method]]
    return None if any(f is None for f in frames) else pd.concat(frames).set_index("replication")
