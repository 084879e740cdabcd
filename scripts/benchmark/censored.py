"""Censored samples on one core: against SurPyval and SciPy, in batches, and by size."""

import statistics
import tracemalloc
import warnings
from typing import Any

import numpy as np
from scipy import special, stats

import mcstudy
from mcstudy.arrays import Floats
from scripts.benchmark.fits import Rows, _best, _figure
from tests.helpers import draw
from tests.oracles import censored


def _ours(sample: mcstudy.Sample) -> float:
    return mcstudy.fit(sample).lam


def _scipy(data: Any) -> float:
    return float(stats.lognorm.fit(data)[0])


def _surpyval(data: dict[str, Floats]) -> float:
    import surpyval

    return float(surpyval.LogNormal.fit(**data, offset=True).params[1])


def _for_surpyval(low: Floats, high: Floats) -> dict[str, Floats]:
    left, right = np.isinf(low), np.isinf(high)
    flags = np.select([low == high, left, right], [0, -1, 1], 2)
    x = np.array([np.where(left, high, low), np.where(right, low, high)]).T
    return {"x": x if (flags == 2).any() else x[:, 0], "c": flags}


def _answer(function: Any, data: Any) -> tuple[float, bool]:
    """λ, and whether anything told the user not to trust it."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            lam = function(data)
        except (ValueError, RuntimeError):
            lam = np.nan
    # Overflows on an optimiser's way say nothing about where it ends.
    return lam, np.isnan(lam) or any(w.category is not RuntimeWarning for w in caught)


def peers() -> Rows:
    """One warm fit of each reference sample, with default settings. Right is λ within 0.01."""
    cases = censored.cases()
    contenders = {
        "mcstudy": (_ours, mcstudy.Sample, 50),
        "SurPyval": (_surpyval, _for_surpyval, 1),
        "SciPy": (_scipy, lambda *ends: stats.CensoredData(interval=np.transpose(ends)), 1),
    }
    seconds: dict[str, list[float]] = {name: [] for name in contenders}
    right = {name: [0, 0] for name in contenders}
    for case in cases:
        for name, (function, prepare, number) in contenders.items():
            data = prepare(case["low"], case["high"])
            lam, doubted = _answer(function, data)
            seconds[name].append(_best(_answer, function, data, number=number))
            maxima = case["maxima"]
            right[name][not maxima] += abs(lam - maxima[0]["lam"]) < 0.01 if maxima else doubted
    seconds["the faster of the two"] = list(map(min, seconds["SurPyval"], seconds["SciPy"]))
    having = sum(bool(case["maxima"]) for case in cases)
    yield [
        "",
        "median ms",
        "times as long: median (least)",
        "finds the maximum",
        "says there is none",
    ]
    for name, times in seconds.items():
        ratios = np.divide(times, seconds["mcstudy"])
        counts = zip(right.get(name, ()), (having, len(cases) - having), strict=False)
        yield [
            name,
            _figure(1e3 * statistics.median(times)),
            f"{_figure(np.median(ratios))} ({_figure(ratios.min())})",
            *([f"{hits} of {of}" for hits, of in counts] or ["", ""]),
        ]


def _limited(x: Floats, limit: Floats | float, side: str) -> mcstudy.Sample:
    if side == "right":
        return mcstudy.Sample(np.minimum(x, limit), np.where(x > limit, np.inf, x))
    return mcstudy.Sample(np.where(x < limit, -np.inf, x), np.maximum(x, limit))


def batches() -> Rows:
    """`fit_many` on 10,000 samples of 20, with a fixed limit."""
    yield ["λ", "censored", "µs a sample", "complete, µs", "times as long"]
    for lam in (0.25, 1.0, 2.0):
        x = draw(20, lam, 10_000)
        for side, share in (("right", 0.3), ("right", 0.6), ("left", 0.3)):
            z = special.ndtri(1 - share if side == "right" else share)
            samples = _limited(x, np.expm1(lam * z) / lam, side)
            ours, complete = (_best(mcstudy.fit_many, s, repeat=5) / len(x) for s in (samples, x))
            figures = map(_figure, (1e6 * ours, 1e6 * complete, ours / complete))
            yield [f"{lam:g}", f"{100 * share:.0f} % {side}", *figures]


def sizes() -> Rows:
    """One warm fit of a sample with λ = 0.5, given unit by unit."""
    yield ["sample", "units", "`fit`, ms", "peak memory, MB"]
    for n in (10**4, 10**5, 10**6):
        x, limits = draw(n, 0.5, 2)
        visits = np.array([-np.inf, *np.linspace(-1.5, 5, 29), np.inf])
        after = np.searchsorted(visits, x)
        for name, sample in (
            ("30 intervals", mcstudy.Sample(visits[after - 1], visits[after])),
            ("one limit", _limited(x, 0.6, "right")),
            ("a limit for each unit", _limited(x, limits, "right")),
        ):
            seconds = _best(mcstudy.fit, sample)
            tracemalloc.start()
            mcstudy.fit(sample)
            peak = tracemalloc.get_traced_memory()[1] / 1e6
            tracemalloc.stop()
            yield [name, f"{n:,}", _figure(1e3 * seconds), f"{peak:.1f}"]
