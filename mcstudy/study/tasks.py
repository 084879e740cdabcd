"""The unit of work: some tracks of one cell over a range of replications."""

import itertools
import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from mcstudy.distribution import ExtendedLognormal
from mcstudy.estimation.batches import Outcomes, apply
from mcstudy.estimation.contract import STATUSES, Method, Options
from mcstudy.estimation.methods import BUILT_IN, user
from mcstudy.study import streams, tallies
from mcstudy.study.config import Cell, Config
from mcstudy.study.tracks import Evidence, Track

_VALUES_AT_A_TIME = 1 << 18  # bounds a worker's memory, whatever n is


@dataclass(frozen=True)
class Task:
    cell: Cell
    start: int
    stop: int
    tracks: tuple[Track, ...]


@dataclass(frozen=True)
class Output:
    """A task's results as the bytes of their files, so that workers need no shared disk."""

    task: Task
    rows: dict[str, bytes]  # by method
    tallies: bytes | None


def method_of(name: str, estimators: Mapping[str, user.Estimator]) -> Method:
    return user.as_method(name, estimators[name]) if name in estimators else BUILT_IN[name]


def compute(task: Task, config: Config, estimators: Mapping[str, user.Estimator]) -> Output:
    cell = task.cell
    methods: dict[str, tuple[Method, Options]] = {}
    for name in sorted(set().union(*(track.needs for track in task.tracks))):
        method = method_of(name, estimators)
        methods[name] = method, method.options(**config.options[name])
    truth = ExtendedLognormal(cell.lam, config.mu, config.sigma)
    kept: dict[str, list[tuple[int, Outcomes]]] = {
        t.method: [] for t in task.tracks if t.kind == "rows"
    }
    totals: dict[Track, dict[str, Any]] = {t: {} for t in task.tracks if t.kind != "rows"}

    block = streams.block_size(cell.n)
    size = max(_VALUES_AT_A_TIME // cell.n // block, 1) * block
    for start, stop in split(task.start, task.stop, size):
        x = streams.draw(config, cell, start, stop)
        fits = {name: apply(*method, x) for name, method in methods.items()}
        for name, parts in kept.items():
            parts.append((start, fits[name]))
        evidence = Evidence(x, start, fits, truth, config.level)
        for track, total in totals.items():
            tallies.add_to(total, evidence.tally(track))

    records = [
        [*track, {k: tallies.encode(v) for k, v in total.items()}]
        for track, total in totals.items()
    ]
    rows = {name: _as_parquet(task, name, parts) for name, parts in kept.items()}
    return Output(task, rows, json.dumps(records).encode() if records else None)


def split(start: int, stop: int, size: int) -> "itertools.pairwise[tuple[int, int]]":
    """Cut a range at the multiples of `size`."""
    cuts = range((start // size + 1) * size, stop, size)
    return itertools.pairwise(itertools.chain([start], cuts, [stop]))


def _as_parquet(task: Task, method: str, parts: list[tuple[int, Outcomes]]) -> bytes:
    import pyarrow as pa
    import pyarrow.parquet as pq

    count = task.stop - task.start

    def joined(name: str) -> Any:
        return np.concatenate([outcomes.field(name) for _, outcomes in parts])

    def strings(values: Sequence[str], codes: Any) -> Any:
        return pa.DictionaryArray.from_arrays(codes, pa.array(values, pa.string()), mask=codes < 0)

    texts: dict[str, int] = {}
    codes = np.full(count, -1, np.int32)  # not objects, whose conversion would hold the GIL
    for start, outcomes in parts:
        for row, text in outcomes.messages.items():
            codes[start - task.start + row] = texts.setdefault(text, len(texts))
    first = np.zeros(count, np.int8)
    status = np.concatenate([outcomes.status for _, outcomes in parts])
    table = pa.table(
        {
            "n": np.full(count, task.cell.n, np.int64),
            "lam": np.full(count, task.cell.lam),
            "replication": np.arange(task.start, task.stop, dtype=np.int64),
            "method": strings([method], first),
            "status": strings(STATUSES, status),
            "lam_hat": joined("lam"),
            "mu_hat": joined("mu"),
            "sigma_hat": joined("sigma"),
            "loglik": joined("loglik"),
            "message": strings(list(texts), codes),
        }
    )
    sink = pa.BufferOutputStream()
    pq.write_table(
        table,
        sink,
        store_schema=False,  # or pandas would read the strings as categories
        use_dictionary=["n", "lam", "method", "status", "message"],
        column_encoding={"replication": "DELTA_BINARY_PACKED"},
    )
    return sink.getvalue().to_pybytes()
