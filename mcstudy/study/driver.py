"""Run or continue a study.

Only the summary needs pandas, so that is imported once the workers are busy.
"""

import importlib
import logging
import os
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING

import joblib

from mcstudy.errors import InputError, RunError
from mcstudy.study.config import Source, load_config
from mcstudy.study.execution import cluster, plan
from mcstudy.study.execution.tasks import Output, Task
from mcstudy.study.execution.workers import Workers
from mcstudy.study.measures import BY_NAME
from mcstudy.study.store import folders, parts, rows
from mcstudy.study.store.inventory import Holding, Inventory
from mcstudy.study.store.manifest import FILE, Manifest
from mcstudy.study.values import check_portable

if TYPE_CHECKING:
    from mcstudy.study.results import Results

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
) -> "Results":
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
    return execute(config, out, jobs, replications, scheduler, overwrite, lambda done, total: None)


def execute(
    source: Source,
    out: str | os.PathLike[str] | None,
    jobs: int | None,
    replications: int | None,
    scheduler: str | None,
    overwrite: bool,
    progress: Progress,
) -> "Results":
    config, estimators = load_config(source, replications)
    folder = Path("results", config.name) if out is None else Path(out)
    jobs = joblib.cpu_count() if jobs is None or jobs == -1 else jobs
    if not (isinstance(jobs, int) and 1 <= jobs <= _MOST_JOBS):
        raise InputError(f"jobs must be a whole number from 1 to {_MOST_JOBS}, not {jobs!r}")
    asked = Manifest.new(config, estimators)
    try:
        # Refuse what can be refused before the folder is made or anything in it is removed.
        if folders.stored_manifest(folder, overwrite=overwrite) is None:
            if folder.name == config.name and not (folder / FILE).exists():
                check_portable(config.name)
            count = _rows_in(plan.gaps(config, config.cells[0], Holding())) * len(config.cells)
            folders.require_space(folder, count, overwrite=overwrite)
        with (
            cluster.connect(scheduler) as client,
            Workers(config, estimators, jobs, client) as workers,
        ):
            if overwrite or client:
                workers.start()
            with folders.locked(folder):
                stored = folders.stored_manifest(folder, overwrite=overwrite)
                manifest = stored.continued_by(asked, folder, estimators) if stored else asked
                if overwrite:
                    folders.clear(folder)
                manifest = _fill(folder, manifest, asked, workers, progress)
                _finish(folder, manifest)
    except OSError as error:
        raise RunError(f"cannot write to {folder}: {error.strerror or error}") from error
    from mcstudy.study.results import Results

    return Results(folder, estimators)


def _fill(
    folder: Path, manifest: Manifest, asked: Manifest, workers: Workers, progress: Progress
) -> Manifest:
    """Compute until nothing is missing. `target_mcse` and repairs take several rounds."""
    done, total = 0, 0

    def save(output: Output) -> None:
        nonlocal done
        task, files = output
        for (kind, label), data in files.items():
            parts.write(folder, kind, task.cell, label, task.start, task.stop, data, task.factors)
        done += task.size
        progress(done, total)
        importlib.import_module("mcstudy.study.results")

    while missing := list(_missing(folder, manifest, repair=not total)):
        folders.require_space(folder, _rows_in(missing))
        workers.start()  # which may refuse, and then no digest must be stored
        versions = manifest.versions + [v for v in asked.versions if v not in manifest.versions]
        manifest = manifest.model_copy(update={"complete": False, "versions": versions})
        manifest.write(folder)
        rows.widen(folder, manifest.factors)
        total += sum(gap.size for gap in missing)
        progress(done, total)
        workers.run(missing, save)
    if not total:
        _log.info("%s already holds everything that was asked for.", folder)
    return manifest


def _missing(folder: Path, manifest: Manifest, *, repair: bool) -> Iterator[Task]:
    cells, inventory = set(manifest.config.cells), Inventory(folder, manifest.methods)
    for cell in sorted(cells | set(inventory.cells if repair else ())):
        holding = inventory.holding(cell, check_rows=repair)
        for path in (part.path for part in holding.damaged):
            if not repair:
                raise RunError(f"{path} does not read back as it was written")
            _log.warning("%s is damaged; removing it, to be computed again.", path)
            path.unlink(missing_ok=True)
        gaps = list(plan.repairs(manifest.config, cell, holding))  # the next round does the rest
        for gap in gaps or (plan.gaps(manifest.config, cell, holding) if cell in cells else ()):
            yield gap._replace(factors=tuple(manifest.factors))


def _rows_in(missing: Iterable[Task]) -> int:
    return sum(gap.size for gap in missing for t in gap.tracks if t.kind == "rows")


def _finish(folder: Path, manifest: Manifest) -> None:
    from mcstudy.study.summary import loss, stored_summaries, summarise

    if manifest.complete and stored_summaries(folder, manifest):
        return
    rows.widen(folder, manifest.factors)
    checksums, frames = {}, summarise(folder, manifest)
    for name in manifest.config.measures:
        statistics = tuple(statistic.name for statistic in BY_NAME[name].statistics)
        if not frames[0]["measure"].str.startswith(statistics).any():
            _log.warning("No method gave anything for the measure %s.", name)
    if loss(folder, manifest, *frames):  # the old summary stays, as the record of what is lost
        manifest.model_copy(update={"complete": False}).write(folder)
        return
    for name, frame in zip(folders.SUMMARIES, frames, strict=True):
        data = frame.to_parquet(index=False, compression="zstd")
        parts.write_atomically(folder / name, data)
        checksums[name] = parts.checksum(data)
    manifest.model_copy(update={"complete": True, "checksums": checksums}).write(folder)
