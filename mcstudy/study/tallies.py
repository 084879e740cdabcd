"""Totals over a range of replications, which add up to the totals over a longer one."""

import math
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from mcstudy.estimation.batches import Outcomes
from mcstudy.estimation.contract import STATUSES, Floats

BUCKET = 1000  # replications between the points at which a study may stop


@dataclass(frozen=True)
class Share:
    hits: int
    count: int

    @classmethod
    def of(cls, flags: NDArray[np.bool_]) -> Self:
        return cls(int(np.count_nonzero(flags)), flags.size)

    def __add__(self, other: Self) -> Self:
        return type(self)(self.hits + other.hits, self.count + other.count)


@dataclass(frozen=True)
class Moments:
    """The mean, and the sums of the second to fourth powers of the deviations from it."""

    count: int
    mean: float
    m2: float
    m3: float
    m4: float

    @classmethod
    def of(cls, values: Floats) -> Self:
        if not values.size:
            return cls(0, 0.0, 0.0, 0.0, 0.0)
        mean = values.mean()
        d = values - mean
        square = d * d
        sums = mean, square.sum(), (square * d).sum(), (square * square).sum()
        return cls(values.size, *map(float, sums))

    def __add__(self, other: Self) -> Self:
        if not (self.count and other.count):
            return self if self.count else other
        count = self.count + other.count
        mean = self.mean + (other.mean - self.mean) * (other.count / count)
        m2 = m3 = m4 = 0.0
        for part in (self, other):  # each part's sums, moved to the joint mean
            d = part.mean - mean
            m2 += part.m2 + part.count * d * d
            m3 += part.m3 + d * (3 * part.m2 + part.count * d * d)
            m4 += part.m4 + d * (4 * part.m3 + d * (6 * part.m2 + part.count * d * d))
        return type(self)(count, mean, m2, m3, m4)

    def power_mean(self, power: int) -> float:
        return (self.m2, self.m3, self.m4)[power - 2] / self.count if self.count else math.nan


@dataclass(frozen=True)
class Counts:
    """The outcomes of one method."""

    statuses: list[int]  # in the order of STATUSES
    buckets: list[list[int]]  # replication // BUCKET, estimates, positive estimates
    first_error: list[Any] | None  # its replication and message

    @classmethod
    def of(cls, outcomes: Outcomes, start: int) -> Self:
        stop = start + outcomes.status.size
        numbers = np.arange(start // BUCKET, (stop - 1) // BUCKET + 1)
        edges = np.maximum(numbers * BUCKET - start, 0)
        flags = outcomes.found, outcomes.field("lam") > 0
        sums = [np.add.reduceat(flag, edges, dtype=np.int64) for flag in flags]
        row = min(outcomes.messages, default=None)
        return cls(
            np.bincount(outcomes.status, minlength=len(STATUSES)).tolist(),
            np.column_stack([numbers, *sums]).tolist(),
            None if row is None else [start + row, outcomes.messages[row]],
        )

    def __add__(self, later: Self) -> Self:
        return type(self)(
            [a + b for a, b in zip(self.statuses, later.statuses, strict=True)],
            self.buckets + later.buckets,
            self.first_error or later.first_error,
        )

    def rates(self, stop: int | None = None) -> tuple[Share, Share]:
        """The rate of estimates and of positive ones; up to a multiple of BUCKET if given."""
        used = [row for row in self.buckets if stop is None or row[0] * BUCKET < stop]
        found, positive = sum(row[1] for row in used), sum(row[2] for row in used)
        return Share(found, stop or sum(self.statuses)), Share(positive, found)


Tally = Share | Moments | Counts
_KINDS = {"share": Share, "moments": Moments, "counts": Counts}


def encode(tally: Tally) -> list[Any]:
    return [type(tally).__name__.lower(), *vars(tally).values()]


def decode(values: list[Any]) -> Tally:
    return _KINDS[values[0]](*values[1:])


def add_to(total: dict[str, Any], later: dict[str, Tally]) -> None:
    for name, tally in later.items():
        total[name] = total[name] + tally if name in total else tally
