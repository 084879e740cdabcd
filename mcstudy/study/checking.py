"""Before a run computes anything, make sure that the user's code is that of the stored results."""

import logging
from pathlib import Path
from typing import Any

from mcstudy.study.config import SAMPLE_KEYS, Config
from mcstudy.study.execution.examining import Evidence
from mcstudy.study.execution.workers import Workers
from mcstudy.study.store import parts
from mcstudy.study.store.manifest import CodeRecord, Manifest, changed, different_study
from mcstudy.study.user_code import digests, probing
from mcstudy.study.user_code.older_studies import StoredRows
from mcstudy.study.user_code.probing import Finding, Probe
from mcstudy.study.user_code.trials import Answer, Case, Trial

_log = logging.getLogger(__name__)


def check_user_code(
    folder: Path, stored: Manifest | None, asked: Manifest, workers: Workers
) -> dict[str, CodeRecord]:
    """Probe each of the user's functions, and return the records to store.

    A function whose answers have changed is refused. A warning names one that cannot be checked.
    """
    config, cases = asked.config, probing.cases_of(asked.config)
    earlier = stored.user_code if stored else {}
    evidence = {key: _evidence(folder, stored, key) for key in asked.user_code}
    findings = workers.examine(evidence, cases)
    for key, finding in findings.items():
        if finding.change:
            raise different_study(folder, [changed(key, f"it gives {finding.change}")])
    records = dict(earlier)
    for key, finding in findings.items():
        before = earlier[key].digests if key in earlier else {}
        now = asked.user_code[key].digests
        _warn(config, key, finding, digests.file_changed(before, now))
        records[key] = CodeRecord(digests=before | now, probe=finding.probe)
    return records


def _evidence(folder: Path, stored: Manifest | None, key: str) -> Evidence:
    """Return what the folder knows of a function's answers."""
    if stored and key in stored.user_code:
        return stored.user_code[key].probe
    if stored and key in stored.methods:
        # Only 0.2 stored a digest under such a key.
        were_seeded = any(name.endswith(" whole") for name in stored.methods[key].code)
        return StoredRows(_trials_from_rows(folder, key), were_seeded)
    # The function is new, or an older study's population, which `population_check` has covered.
    return Probe()


def _trials_from_rows(folder: Path, method: str) -> list[Trial]:
    """Read a few dozen of a method's rows, from the latest parts of cells across the study."""
    label = parts.label_of(method)
    listing = {
        cell: [part for part in held if part.label == label]
        for cell, held in parts.listing(folder, parts.ROWS).items()
    }
    cells = probing.spread([cell for cell in listing if listing[cell]])
    trials = []
    for cell in cells:
        wanted = probing.MOST_CASES // len(cells)
        rows: list[dict[str, Any]] = []
        for part in reversed(listing[cell]):
            if len(rows) < wanted and (table := part.table()) is not None:
                rows += table.slice(0, wanted - len(rows)).to_pylist()
        for row in rows:
            answer = Answer.of_fit(row["status"], row["lam_hat"], row["mu_hat"], row["sigma_hat"])
            trials.append(Trial(case=Case(cell, row["replication"]), answer=answer))
    return trials


def _warn(config: Config, key: str, finding: Finding, file_changed: bool) -> None:
    name = config.references[key]
    if finding.probe.unrepeatable:
        if key == "recording":
            remedy = "Draw every random number from its second argument, rng."
        elif key in SAMPLE_KEYS:
            remedy = "Give any random numbers that it draws a fixed seed."
        else:
            remedy = (
                "Give it a parameter named rng, as in def estimate(x, rng), draw every random "
                "number from that, and keep nothing from one call to the next."
            )
        _log.warning(
            "%s gives two answers for one sample: %s. Its results cannot be repeated or checked, "
            "and workers may repeat each other's random numbers. %s",
            name,
            finding.probe.unrepeatable,
            remedy,
        )
    way_out = "--out" if key in SAMPLE_KEYS else "rename it"
    if finding.why_unchecked:
        _log.warning(
            "The stored results of %s cannot be checked, since %s. If it has changed, use "
            "--overwrite or %s.",
            name,
            finding.why_unchecked,
            way_out,
        )
    if file_changed:
        _log.warning(
            "The file of %s has changed since its stored results were computed, though no probe "
            "shows another answer. If the edit matters for other samples, use --overwrite or %s.",
            name,
            way_out,
        )
