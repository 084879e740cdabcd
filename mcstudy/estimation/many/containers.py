"""Many samples in whatever container, as batches of equal length."""

import itertools
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np

from mcstudy.arrays import Floats, Indices, as_floats
from mcstudy.errors import InputError
from mcstudy.sample import Sample, as_sample

NAN_POLICIES = ("propagate", "omit", "raise")


def labelled(samples: Any) -> tuple[Any, Any]:
    """The samples' labels, if they have any, and the samples as one table or as a list."""
    import pandas as pd

    if isinstance(samples, pd.api.typing.SeriesGroupBy):
        samples = dict(iter(samples))
    if isinstance(samples, Mapping):
        return pd.Index(list(samples)), list(samples.values())
    labels = samples.index if isinstance(samples, pd.DataFrame | pd.Series) else None
    if hasattr(samples, "__array__") and np.ndim(samples) == 1:
        is_table = np.asarray(samples).dtype != object
    else:
        is_table = hasattr(samples, "__array__") or isinstance(samples, Sample | str | memoryview)
    if isinstance(samples, Iterable) and not is_table:
        return labels, list(samples)
    table = as_sample(samples)
    if table.low.ndim != 2:
        raise _not_a_table(table.low.shape)
    return labels, table


def batches(samples: Sample | list[Any], nan_policy: str) -> Iterator[tuple[Indices, Sample]]:
    """Each batch, with the positions of its samples."""
    if isinstance(samples, Sample):
        rows, n = samples.low.shape
        if nan_policy == "propagate" or not np.isnan(samples.low).any():
            yield np.arange(rows), samples
            return
        flat, lengths = Sample.of(samples.low.ravel()), np.full(rows, n)
    else:
        flat, lengths = _end_to_end(samples)
    if nan_policy != "propagate" and (missing := np.flatnonzero(np.isnan(flat.low))).size:
        owners = np.searchsorted(lengths.cumsum(), missing, side="right")
        if nan_policy == "raise":
            position = missing[0] - lengths[: owners[0]].sum()
            raise InputError(f"sample {owners[0]} contains NaN, first at position {position}")
        flat = flat[~np.isnan(flat.low)]
        lengths = lengths - np.bincount(owners, minlength=lengths.size)
    starts, order = lengths.cumsum() - lengths, lengths.argsort(kind="stable")
    for rows in np.split(order, np.flatnonzero(np.diff(lengths[order])) + 1) if order.size else ():
        yield rows, flat[starts[rows, None] + np.arange(lengths[rows[0]])]


def _end_to_end(samples: list[Any]) -> tuple[Sample, Indices]:
    kinds = set(map(type, samples))
    if kinds <= {list, tuple}:
        flat = as_floats(list(itertools.chain.from_iterable(samples)))
        if flat.ndim == 1:
            return Sample.of(flat), _lengths(samples)
    if kinds == {np.ndarray} and all(x.ndim == 1 and x.dtype.kind in "iuf" for x in samples):
        return Sample.of(np.concatenate(samples)), _lengths(samples)
    each = samples if kinds == {Sample} else list(map(as_sample, samples))
    lows = [sample.low for sample in each]
    if odd := [low.shape for low in lows if low.ndim != 1]:
        raise _not_a_table((len(samples), *odd[0]))
    plain, counted = all(s.high is s.low for s in each), any(s.counted for s in each)
    flat_high = None if plain else np.concatenate([sample.high for sample in each])
    flat_count = np.concatenate([sample.count for sample in each]) if counted else None
    return Sample.of(np.concatenate(lows), flat_high, flat_count), _lengths(lows)


def _lengths(rows: list[Floats]) -> Indices:
    return np.fromiter(map(len, rows), np.intp, len(rows))


def _not_a_table(shape: tuple[int, ...]) -> InputError:
    return InputError(
        f"fit_many takes a table with a sample in each row, or a list of samples, not shape {shape}"
    )
