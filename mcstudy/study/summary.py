"""Turn a folder's tallies and rows into the summary and the counts by status."""

import io
from collections.abc import Callable
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from mcstudy.distribution import ExtendedLognormal
from mcstudy.errors import InputError
from mcstudy.estimation.methods import DEFAULT
from mcstudy.estimation.methods.contract import STATUSES
from mcstudy.study.config import FACTORS, Cell
from mcstudy.study.measures import BY_KIND
from mcstudy.study.measures.contract import SUBSET_STATUS, Stored, Track
from mcstudy.study.store import folders, parts
from mcstudy.study.store.inventory import Holding, Inventory
from mcstudy.study.store.manifest import FILE, Manifest
from mcstudy.study.truth import Truth

_KEYS = {**dict.fromkeys(Cell._fields, "float64"), "n": "int64", "method": str}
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
    """Compute the summary and the statuses of everything that the folder holds."""
    inventory, config = Inventory(folder, manifest.methods), manifest.config
    summary, statuses = [], []
    for cell in inventory.cells:
        holding = inventory.holding(cell, check_rows=False)
        truth = Truth(cell.lam, ExtendedLognormal(cell.lam, config.mu, config.sigma))
        read = cache(partial(_rows, holding))
        for track, totals in sorted(holding.totals.items()):
            if track.method not in manifest.methods:
                raise InputError(f"{folder / FILE} is damaged: methods lacks {track.method}")
            rate = manifest.methods[track.method].rate
            rows = partial(_estimated, track, read)
            stored = Stored(totals, truth, rate, manifest.measures, rows)
            with np.errstate(all="ignore"):  # estimates can be wild enough to overflow
                values = BY_KIND[track.kind](config).summarise(track, stored)
            method = f"{track.method} - {track.other}" if track.other else track.method
            for statistic, value in values.items():
                summary.append((*cell, method, _measure_name(statistic, track), *value))
            if track.kind == "counts":
                statuses.append((*cell, method, *_status_counts(holding, method)))
    unused = [name for name in FACTORS if name not in manifest.factors]
    return _frame(summary, _SUMMARY, unused), _frame(statuses, _STATUSES, unused)


def _measure_name(statistic: str, track: Track) -> str:
    """Name a row of the summary, as in `rmse_lam:no_prm`."""
    name = f"{statistic}_{track.target}" if track.target else statistic
    return name if track.subset == "all" else f"{name}:{track.subset}"


def _status_counts(holding: Holding, method: str) -> list[Any]:
    """Return the count of each status and of stored rows, and the first error with its message."""
    counts = holding.counts(method)
    stored_rows = sum(part.stop - part.start for part in holding.rows.get(method, ()))
    return [*counts.statuses, stored_rows, *(counts.first_error or [None, None])]


def stored_summaries(folder: Path, manifest: Manifest) -> list[pd.DataFrame] | None:
    """Read the summary and the statuses of a finished run, or return None if they are damaged."""
    frames = []
    for name in folders.SUMMARIES:
        data = (folder / name).read_bytes() if (folder / name).is_file() else b""
        if parts.checksum(data) != manifest.checksums.get(name):
            return None
        frames.append(pd.read_parquet(io.BytesIO(data)))
    return frames


def loss(folder: Path, manifest: Manifest, summary: pd.DataFrame, statuses: pd.DataFrame) -> str:
    """Describe what the last finished run had and these tables lack, or return an empty text."""
    if not (stored := stored_summaries(folder, manifest)):
        return ""
    before, now = _extent(*stored), _extent(summary, statuses)
    lost = before.index[~(now.reindex(before.index) >= before)]
    if lost.empty:
        return ""
    *cell, method, measure = lost[0]
    what = f"{measure or 'replications'} of {method} at {Cell(*cell)}"
    if len(lost) > 1:
        what += f", and {len(lost) - 1:,} more results"
    return what


def _extent(summary: pd.DataFrame, statuses: pd.DataFrame) -> pd.Series:
    """Count the replications of each cell and method, and add a 0 for each of its measures."""
    sizes = statuses.assign(measure="", extent=statuses[list(STATUSES)].sum(axis=1))
    both, keys = pd.concat([sizes, summary.assign(extent=0)]), [*_KEYS, "measure"]
    return both.reindex(columns=[*keys, "extent"], fill_value=0.0).set_index(keys)["extent"]


def _frame(records: list[Any], types: dict[str, Any], unused: list[str]) -> pd.DataFrame:
    frame = pd.DataFrame(records, columns=list(types)).astype(types)
    return frame.sort_values(list(_KEYS), kind="stable", ignore_index=True).drop(columns=unused)


def _estimated(track: Track, read: Callable[[str], Any]) -> pd.DataFrame | None:
    """Return the rows of the track's subset that have an estimate, or None if rows are lost."""
    if any(read(method) is None for method in track.needs):
        return None
    fits = read(track.method)
    used = fits["status"] == "found"
    if track.subset != "all":
        used &= read(DEFAULT)["status"].reindex(fits.index) == SUBSET_STATUS[track.subset].name
    return fits[used]


def _rows(holding: Holding, method: str) -> pd.DataFrame | None:
    """Read a method's rows by replication. An extension under `keep: summary` adds none."""
    if method not in holding.rows:
        return None
    columns = ["replication", "status", "lam_hat", "mu_hat", "sigma_hat"]
    frames = [part.frame(columns) for part in holding.rows[method]]
    return None if any(f is None for f in frames) else pd.concat(frames).set_index("replication")
