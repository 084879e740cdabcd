"""Check the code of a study from mcstudy 0.1 or 0.2, whose stored rows stand in for a probe."""

from collections.abc import Sequence
from typing import NamedTuple

from mcstudy.study.user_code import probing, seeding
from mcstudy.study.user_code.probing import Finding, Probe
from mcstudy.study.user_code.trials import Case, Subject, Trial


class StoredRows(NamedTuple):
    """Some rows of one estimator are all that an older study can say about its answers."""

    trials: list[Trial]
    were_seeded: bool  # 0.1 seeded nothing


def examine(subject: Subject, rows: StoredRows, cases: Sequence[Case]) -> Finding:
    """Compare the estimator with its stored rows, and take its first probe."""
    probe = probing.examine(subject, Probe(), cases).probe
    if probe.unrepeatable:
        return Finding(probe, why_unchecked="it gives two answers for one sample")
    if not rows.trials:
        return Finding(
            probe, why_unchecked="an earlier mcstudy stored neither a probe nor rows of it"
        )
    change = probing.difference(subject, rows.trials, seconds=probing.SECONDS)
    if change and _was_unseeded(subject, rows):
        why_unchecked = (
            "an earlier mcstudy did not seed all its random numbers, which may repeat there"
        )
        return Finding(probe, why_unchecked=why_unchecked)
    if change:
        return Finding(Probe(trials=rows.trials), change=change)
    return Finding(probe)


def _was_unseeded(subject: Subject, rows: StoredRows) -> bool:
    """Tell whether the first row that differs depends on numbers that were not seeded then."""
    for trial in rows.trials:
        if not probing.difference(subject, [trial]):
            continue
        case, estimator = trial.case, subject.code[subject.key]
        x = subject.sample(case)
        with seeding.seeded(subject.key, estimator, subject.config, case.cell, case.replication, x):
            answer = subject.fit(case, x)
            is_newly_seeded = not rows.were_seeded or seeding.drew_beyond_second_release(estimator)
        other = subject.answer(case, reseed=1 if is_newly_seeded else 0)
        return answer.distance(other) > probing.REPEAT_TOLERANCE
    return False
