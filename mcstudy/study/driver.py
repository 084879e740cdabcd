"""Run or continue a study."""

import logging
import os
from collections.abc import Callable, Mapping
from pathlib import Path

import joblib

from mcstudy.errors import InputError, RunError
from mcstudy.estimation.methods.user import Estimator
from mcstudy.study import cluster, parts, plan, store
from mcstudy.study.config import Config, Source, load_config
from mcstudy.study.inventory import Holding, Inventory
from mcstudy.study.manifest import Manifest
from mcstudy.study.results import Results, stored_summaries
from mcstudy.study.summary import summarise
from mcstudy.study.tasks import Output, Task, method_of
from mcstudy.study.workers import Workers

Progress = Callable[[int, int], None]  # samples done, and samples planned so far

_MOST_JOBS = 1024
_log = logging.getLogger(__name__)


def run(
    config: Source,
    *,
    out: str | os.PathLike[str] | None = None,
    jobs: int | None = None,
    replications: int | None = None,
    scheduler: str | None = None,
    overwrite: bool = False,
) -> Results:
    """Run a study, computing only what its folder does not hold yet.

    Parameters
    ----------
    config
        A YAML file, the name of a bundled config such as ``"paper"``, or a mapping with the same
        keys. A mapping's ``methods`` may include functions.
    out
        The results folder; ``results/<name>`` by default.
    jobs
        The number of local workers; all cores by default. The results do not depend on it.
    replications
        Replaces the config's value.
    scheduler
        The address of a Dask scheduler to run on.
    overwrite
        Discard the study that the folder holds.

    Raises
    ------
    ValueError
        If the config is invalid, or the folder is in use or holds another study.
    RuntimeError
        If the run cannot go on. Running it again continues from what was stored.
    """
    design, estimators = load_config(config, replications)
    return execute(design, estimators, folder_for(design, out), jobs, scheduler, overwrite)


def folder_for(config: Config, out: str | os.PathLike[str] | None) -> Path:
    return Path("results", config.name) if out is None else Path(out)


def execute(
    config: Config,
    estimators: Mapping[str, Estimator],
    folder: Path,
    jobs: int | None,
    scheduler: str | None,
    overwrite: bool,
    progress: Progress = lambda done, total: None,
) -> Results:
    jobs = joblib.cpu_count() if jobs is None or jobs == -1 else jobs
    if not (isinstance(jobs, int) and 1 <= jobs <= _MOST_JOBS):
        raise InputError(f"jobs must be a whole number from 1 to {_MOST_JOBS}, not {jobs!r}")
    asked = Manifest.new(config, estimators)
    try:
        # Refuse what can be refused before the folder is made or anything in it is removed.
        if store.stored_manifest(folder, overwrite=overwrite) is None:
            rows = _rows_in(plan.gaps(config, config.cells[0], Holding())) * len(config.cells)
            store.require_space(folder, rows, overwrite=overwrite)
        with cluster.connect(scheduler, estimators) as client, store.locked(folder):
            stored = store.stored_manifest(folder, overwrite=overwrite)
            manifest = asked if stored is None else stored.continued_by(asked, folder)
            if overwrite:
                store.clear(folder)
            workers = Workers(config, estimators, jobs, client)
            manifest = _fill(folder, manifest, asked, estimators, workers, progress)
            if not (manifest.complete and stored_summaries(folder, manifest)):
                _finish(folder, manifest)
    except OSError as error:
        raise RunError(f"cannot write to {folder}: {error.strerror or error}") from error
    return Results(folder, estimators)


def _fill(
    folder: Path,
    manifest: Manifest,
    asked: Manifest,
    estimators: Mapping[str, Estimator],
    workers: Workers,
    progress: Progress,
) -> Manifest:
    """Compute until nothing is missing. Only `target_mcse` makes that take several rounds."""
    config, done, total = manifest.config, 0, 0
    methods = {name: method_of(name, estimators) for name in config.methods}

    def save(output: Output) -> None:
        nonlocal done
        store.save(folder, output)
        done += output.task.stop - output.task.start
        progress(done, total)

    while missing := _missing(config, Inventory(folder, manifest.methods), repair=not total):
        store.require_space(folder, _rows_in(missing))
        versions = manifest.versions + [v for v in asked.versions if v not in manifest.versions]
        manifest = manifest.model_copy(update={"complete": False, "versions": versions})
        manifest.write(folder)
        total += sum(gap.stop - gap.start for gap in missing)
        progress(done, total)
        workers.run(plan.tasks(missing, methods), save)
    if not total:
        _log.info("%s already holds everything that was asked for.", folder)
    return manifest


def _missing(config: Config, inventory: Inventory, *, repair: bool) -> list[Task]:
    missing, cells = [], set(config.cells)
    for cell in sorted(cells | set(inventory.cells if repair else ())):
        holding = inventory.holding(cell, check_rows=repair)
        for path in holding.damaged:
            if not repair:
                raise RunError(f"{path} does not read back as it was written")
            _log.warning("%s is damaged; removing it, to be computed again.", path)
            path.unlink(missing_ok=True)
        if cell in cells:
            missing += plan.gaps(config, cell, holding)
    return missing


def _rows_in(missing: list[Task]) -> int:
    return sum(gap.stop - gap.start for gap in missing for t in gap.tracks if t.kind == "rows")


def _finish(folder: Path, manifest: Manifest) -> None:
    checksums = {}
    for name, frame in zip(
        (store.SUMMARY, store.STATUSES), summarise(folder, manifest), strict=True
    ):
        data = frame.to_parquet(index=False, compression="zstd")
        parts.write_atomically(folder / name, data)
        checksums[name] = parts.checksum(data)
    manifest.model_copy(update={"complete": True, "checksums": checksums}).write(folder)
