"""Stored results, for reading. Only `Results.replay` ever runs a user's estimator."""

import io
import itertools
import logging
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from mcstudy import paper
from mcstudy.errors import InputError
from mcstudy.estimation.contract import STATUSES, Floats
from mcstudy.estimation.fit import Fit
from mcstudy.estimation.methods import BUILT_IN, user
from mcstudy.estimation.screening import defect
from mcstudy.sample import Sample
from mcstudy.study import replaying, sampling
from mcstudy.study.config import Cell
from mcstudy.study.execution import plan
from mcstudy.study.execution.attendance import attended
from mcstudy.study.store import folders, parts
from mcstudy.study.store.inventory import Inventory
from mcstudy.study.store.manifest import Manifest, read_manifest
from mcstudy.study.summary import summarise
from mcstudy.validation import suggestion

_log = logging.getLogger(__name__)


class Replay(NamedTuple):
    """One replication: its sample, and each method's fit by name."""

    x: Floats
    fits: dict[str, Fit]


def load(path: str | os.PathLike[str]) -> "Results":
    """Open a study's folder, finished or not."""
    return Results(Path(path))


def stored_summaries(folder: Path, manifest: Manifest) -> list[pd.DataFrame] | None:
    """The summary and the statuses as a finished run left them, or None if they are not intact."""
    frames = []
    for name in folders.SUMMARIES:
        data = (folder / name).read_bytes() if (folder / name).is_file() else b""
        if parts.checksum(data) != manifest.checksums.get(name):
            return None
        frames.append(pd.read_parquet(io.BytesIO(data)))
    return frames


def paper_methods(table: str) -> list[str]:
    """The methods that a table of the paper is about."""
    return [name for name, method in BUILT_IN.items() if table in method.paper_tables]


class Results:
    """A study's results. `mcstudy.run` and `mcstudy.load` return one.

    Attributes
    ----------
    summary : pandas.DataFrame
        A row for each cell, method and measure.
    statuses : pandas.DataFrame
        For each cell and method, how many fits ended in each status, and the first error.
    partial : bool
        Whether the latest run has yet to finish.
    path : pathlib.Path
    """

    def __init__(self, path: Path, estimators: Mapping[str, user.Estimator] | None = None) -> None:
        self.path, self._folder = path, path.absolute()
        self._estimators = dict(estimators or {})
        self._manifest = manifest = read_manifest(path)
        stored = stored_summaries(path, manifest) if manifest.complete else None
        self.summary, self.statuses = stored or summarise(path, manifest)
        self.partial = not stored and self._has_gaps()
        if self.partial:
            _log.warning("%s holds partial results: run the study again to finish it.", path)
            self.summary.attrs["partial"] = True

    @property
    def config(self) -> dict[str, Any]:
        """The config of the latest run, with its defaults filled in."""
        return self._manifest.config.model_dump()

    def table(self, name: str, method: str | None = None) -> pd.DataFrame:
        """One measure's estimates, with n down the side and λ across.

        Parameters
        ----------
        name
            ``"III"``, ``"IV"`` or ``"V"`` for the paper's tables, or a measure of `summary`.
        method
            Needed if several methods have the measure. The paper's tables take the first that fits.
        """
        rows = self.summary[self.summary["measure"] == paper.MEASURES.get(name, name)]
        having = list(rows["method"].unique())
        if name in paper.MEASURES and method is None:
            suited = paper_methods(name)
            if not (having := [m for m in self._manifest.methods if m in suited][:1]):
                raise InputError(f"Table {name} needs the method {' or '.join(suited)}")
        elif not having:
            known = [*paper.MEASURES, *self.summary["measure"].unique()]
            raise InputError(f"this study has no table {name!r}{suggestion(str(name), known)}")
        elif method not in having and (method is not None or len(having) > 1):
            raise InputError(f"for {name}, pass one of these as method: {', '.join(having)}")
        rows = rows[rows["method"] == (method or having[0])]
        table = rows.pivot(index="n", columns="lam", values="estimate")
        table.attrs["partial"] = self.partial
        return table

    def replications(
        self, n: int | None = None, lam: float | None = None, method: str | None = None
    ) -> pd.DataFrame:
        """The stored rows: all, or those of some cells or one method. No other part is read."""
        counted = self.statuses
        for key, value in (("n", n), ("lam", lam), ("method", method)):
            if value is not None:
                counted = counted[counted[key] == self._known(key, value)]
        frames = []
        for part in itertools.chain(*parts.listing(self._folder, parts.ROWS).values()):
            in_cell = n in (None, part.cell.n) and lam in (None, part.cell.lam)
            if in_cell and (method is None or parts.label_of(method) == part.label):
                if (frame := part.frame()) is None:
                    raise InputError(f"{part.path} is damaged; run the study again to repair it")
                frames.append(frame)
        if sum(map(len, frames)) < counted["rows"].sum():
            raise InputError(
                f"{self.path} has lost some of its rows; run the study again to restore them"
            )
        if not frames:
            why = "none yet" if self.config["keep"] == "rows" else "'keep: summary' stores none"
            raise InputError(f"{self.path} has no such rows: {why}. replay regenerates any one.")
        rows = pd.concat(frames, ignore_index=True)
        return rows.sort_values(["n", "lam", "method", "replication"], ignore_index=True)

    def replay(self, n: int, lam: float, replication: int) -> Replay:
        """Regenerate one replication's sample and fit it again with each method.

        This imports the estimators that the study's config names, and so runs their code.
        """
        manifest = self._manifest
        cell = Cell(int(self._known("n", n)), float(self._known("lam", lam)) + 0.0)
        here = self.statuses[(self.statuses["n"] == n) & (self.statuses["lam"] == lam)]
        sizes = here[list(STATUSES)].sum(axis=1).tolist()
        limit = max([*sizes, manifest.config.replications if cell in manifest.config.cells else 0])
        if not limit:
            raise InputError(f"the study has no cell with n = {n} and lam = {lam}")
        if not (isinstance(replication, int | np.integer) and 0 <= replication < limit):
            raise InputError(f"replication must be from 0 to {limit - 1}, not {replication}")
        if not manifest.stream_matches():
            raise InputError("cannot replay: the random stream differs from the stored check draws")
        x = sampling.draw(manifest.config, cell, int(replication), int(replication) + 1)
        fits = {name: self._refit(name, cell, int(replication), x) for name in manifest.methods}
        replaying.warn_of_differences(self._folder, cell, int(replication), fits)
        return Replay(x.low[0].copy(), fits)

    def _refit(self, name: str, cell: Cell, replication: int, x: Sample) -> Fit:
        estimator = self._estimators.get(name) or replaying.estimator_named(name)
        method = BUILT_IN[name] if estimator is None else user.as_method(name, estimator)
        if problem := defect(x[0]):
            return Fit(x[0], method, "error", message=problem)
        with attended(name, estimator, self._manifest.config.seed, cell, replication, x):
            return Fit.of(method, method.options(**self._manifest.methods[name].options), x)

    def _known(self, key: str, value: Any) -> Any:
        config = self._manifest.config
        asked = getattr(config, "methods" if key == "method" else key)
        known = sorted({*self.statuses[key].tolist(), *asked})
        if value not in known:
            listed = ", ".join(map(str, known[:30])) + ", …" * (len(known) > 30)
            raise InputError(f"the study has no {key} = {value!r}; it has {listed}")
        return value

    def _has_gaps(self) -> bool:
        config, inventory = self._manifest.config, Inventory(self._folder, self._manifest.methods)
        cells = (plan.gaps(config, c, inventory.holding(c, check_rows=False)) for c in config.cells)
        return any(itertools.chain.from_iterable(cells))

    def __repr__(self) -> str:
        state = "PARTIAL results" if self.partial else "Results"
        cells = len(self.statuses[["n", "lam"]].drop_duplicates())
        name, methods = self._manifest.config.name, ", ".join(self._manifest.methods)
        return f"<{state} of {name!r} in {self.path}: {cells} cells; {methods}>"
