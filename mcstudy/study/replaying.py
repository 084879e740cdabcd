"""For a replay: find the user's code again, and compare its fits with the stored rows."""

import logging
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from mcstudy.errors import InputError
from mcstudy.estimation.methods import BUILT_IN, user
from mcstudy.estimation.result import Fit
from mcstudy.study import populations
from mcstudy.study.config import Cell
from mcstudy.study.store import parts
from mcstudy.study.store.manifest import Manifest
from mcstudy.study.user_code.seeding import generators_kept

_TOLERANCE = 1e-6  # another processor's last digits, as an iteration may magnify them
_log = logging.getLogger(__name__)


def estimator_named(name: str) -> user.Estimator | None:
    """The user's estimator, or None for a built-in method. A missing one fails its own fit only."""
    try:
        # A module may set a seed as it is imported.
        with generators_kept():
            return None if name in BUILT_IN else user.import_estimator(name)
    except InputError:
        return lambda x: user.import_estimator(name)(x)


def population_of(
    manifest: Manifest, at_hand: Mapping[str, user.Estimator]
) -> dict[str, user.Estimator]:
    """The user's population as `sampling.truth_of` takes it. Another would give other samples."""
    name, code = manifest.config.population, {}
    if name and name not in populations.BUILT_IN:
        with generators_kept():
            code[populations.KEY] = at_hand.get(populations.KEY) or user.import_estimator(name)
    if manifest.population_differs(code):
        raise InputError(f"cannot replay: the population {name} has changed")
    return code


def warn_of_differences(folder: Path, cell: Cell, replication: int, fits: dict[str, Fit]) -> None:
    names = {parts.label_of(name): name for name in fits}
    for part in parts.listing(folder, parts.ROWS).get(cell, ()):
        if part.label not in names or not part.start <= replication < part.stop:
            continue
        if (frame := part.frame()) is None:
            continue
        row, fit = frame.iloc[replication - part.start], fits[names[part.label]]
        stored = np.array([row.lam_hat, row.mu_hat, row.sigma_hat])
        found = np.array([fit.lam, fit.mu, fit.sigma])
        allowed = _TOLERANCE * (np.abs(stored) + np.array([1, row.sigma_hat, 0]))
        if fit.status != row.status or (np.abs(found - stored) > allowed).any():
            _log.warning(
                "The replay of %s differs from the stored row: it gives %s, and the study has %s. "
                "Its code or a library has changed, or it depends on more than its sample.",
                row.method,
                _outcome(fit.status, found),
                _outcome(row.status, stored),
            )


def _outcome(status: str, estimate: np.ndarray) -> str:
    if status != "found":
        return f"the status {status}"
    return "lam = {:.8g}, mu = {:.8g}, sigma = {:.8g}".format(*estimate)
