"""For a replay, find the user's code again, and compare its fits with the stored rows."""

import logging
from pathlib import Path

from mcstudy.errors import InputError
from mcstudy.estimation.methods import BUILT_IN, user
from mcstudy.estimation.result import Fit
from mcstudy.sample import Sample
from mcstudy.study import corrections
from mcstudy.study.config import SAMPLE_KEYS, Cell, UserCode
from mcstudy.study.store import parts
from mcstudy.study.store.manifest import Manifest
from mcstudy.study.user_code import probing
from mcstudy.study.user_code.loading import import_quietly
from mcstudy.study.user_code.trials import TOLERANCE, Answer, Subject

_log = logging.getLogger(__name__)


def estimator_named(name: str) -> user.Estimator | None:
    """Import the user's estimator, or return None for a built-in method."""
    if name in BUILT_IN:
        return None
    try:
        return import_quietly(name)
    except InputError:
        return lambda x: user.import_function(name)(x)  # so that only its own fit fails


def code_for_samples(manifest: Manifest, at_hand: UserCode) -> UserCode:
    """Return the user's functions that make the samples, and refuse any that has changed."""
    config, code = manifest.config, {}
    for key, reference in config.references.items():
        if key in SAMPLE_KEYS:
            code[key] = at_hand[key] if key in at_hand else import_quietly(reference)
    for key in code:
        trials = manifest.user_code[key].probe.trials if key in manifest.user_code else []
        subject = Subject(key, code, config)
        if manifest.function_changed(key, code[key]) or probing.difference(subject, trials):
            raise InputError(f"cannot replay: the {key} {config.references[key]} has changed")
    if manifest.population_differs(code):
        raise InputError(f"cannot replay: the population {config.population} has changed")
    return code


def warn_of_corrections(manifest: Manifest, cell: Cell, x: Sample) -> set[str]:
    """Warn of the methods that have been corrected for this sample, and return their names."""
    config, names = manifest.config_with_all_options, set()
    for correction in corrections.since(manifest.revisions):
        is_possible = correction.method in manifest.methods and correction.may_change(config, cell)
        if is_possible and correction.changes(config, x).any():
            names.add(correction.method)
            _log.warning(
                "The replay of %s differs from the stored results: since they were computed, %s, "
                "such as this one. Extending the study refits this cell.",
                correction.method,
                correction,
            )
    return names


def warn_of_differences(folder: Path, cell: Cell, replication: int, fits: dict[str, Fit]) -> None:
    """Warn of each fit that is not the stored row of its method."""
    names = {parts.label_of(name): name for name in fits}
    for part in parts.listing(folder, parts.ROWS).get(cell, ()):
        if part.label not in names or not part.start <= replication < part.stop:
            continue
        if (frame := part.frame()) is None:
            continue
        row, fit = frame.iloc[replication - part.start], fits[names[part.label]]
        stored = Answer.of_fit(row.status, row.lam_hat, row.mu_hat, row.sigma_hat)
        found = Answer.of_fit(fit.status, fit.lam, fit.mu, fit.sigma)
        if stored.distance(found) > TOLERANCE:
            _log.warning(
                "The replay of %s differs from the stored row: it gives %s. Its code or a library "
                "has changed, or it depends on more than its sample.",
                row.method,
                stored.contrast(found),
            )
