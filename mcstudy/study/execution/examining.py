"""Probe the user's code in a worker, and make sure that the run's own process agrees with it.

The worker goes first, so that code which crashes does so where the crash can be named.
"""

import functools
from collections.abc import Sequence

from mcstudy.errors import RunError
from mcstudy.study.config import Config
from mcstudy.study.execution.processes import Processes, adopt, flushing
from mcstudy.study.user_code import older_studies, probing
from mcstudy.study.user_code.older_studies import StoredRows
from mcstudy.study.user_code.probing import Finding, Probe
from mcstudy.study.user_code.serialization import SerializedCode, other_code
from mcstudy.study.user_code.trials import Answer, Case, Subject

Evidence = Probe | StoredRows  # what a folder knows of a function's answers


def examine(subject: Subject, evidence: Evidence, cases: Sequence[Case]) -> Finding:
    """Compare a function of this process with the evidence, and probe it."""
    if isinstance(evidence, StoredRows):
        return older_studies.examine(subject, evidence, cases)
    return probing.examine(subject, evidence, cases)


def examine_in_worker(
    serialized: SerializedCode, config: Config, key: str, evidence: Evidence, cases: Sequence[Case]
) -> Finding:
    """In a worker, `examine` the code that it was sent."""
    with flushing():
        finding = examine(_received(serialized, config, key), evidence, cases)
    serialized.mark_as_passed(key)
    return finding


def confirm(
    subject: Subject, serialized: SerializedCode, evidence: Evidence, finding: Finding
) -> Finding:
    """Return a worker's finding if this process's code would give it too, and refuse otherwise."""
    name, trials = subject.config.references[subject.key], finding.probe.trials
    # Code may rightly fail here alone, for want of a file that only a cluster's workers have.
    here = probing.difference(subject, trials, skip_errors=not finding.change)
    if not (here or finding.change):
        return finding
    # Code whose answers vary from process to process differs without having changed.
    is_from_rows = isinstance(evidence, StoredRows)
    if is_from_rows or not finding.change:
        cases = [trial.case for trial in trials]
        if variation := _variation_between_processes(serialized, subject, cases):
            why_unchecked = "it gives two answers for one sample" if is_from_rows else None
            return Finding(Probe(unrepeatable=variation), why_unchecked=why_unchecked)
    if not finding.change:
        raise other_code(name, f"here it gives {here}")
    if not here:
        raise other_code(name, f"there it gives {finding.change}")
    return finding


def _variation_between_processes(
    serialized: SerializedCode, subject: Subject, cases: Sequence[Case]
) -> str | None:
    """Describe two answers that two new processes give for one sample, if they do."""
    with Processes(1) as one, Processes(1) as other:
        for case in cases:
            ask = functools.partial(_answer, serialized, subject.config, subject.key, case)
            try:
                first, second = one.call(ask), other.call(ask)
            except RunError:  # the code may run on a cluster only
                return None
            if first.distance(second) > probing.REPEAT_TOLERANCE:
                return f"{first.contrast(second)} for {case}, in another process"
    return None


def _answer(serialized: SerializedCode, config: Config, key: str, case: Case) -> Answer:
    return _received(serialized, config, key).answer(case)


def _received(serialized: SerializedCode, config: Config, key: str) -> Subject:
    code = serialized.load()
    adopt(code)
    return Subject(key, code, config)
