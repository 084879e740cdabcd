"""Compare `direct` with a dense scan and with `bisection`, and explain each disagreement.

    python -m scripts.check_direct [SAMPLES]

The samples (a million by default) are spread over the paper's cells. A calculation at 50 digits
settles every disagreement. Exits 1 if it sides against `direct` or no explanation fits.
"""

import collections
import math
import sys
from collections.abc import Iterator
from typing import Any

import joblib
import numpy as np

import mcstudy
from tests.helpers import CELLS, draw
from tests.oracles import dense, precise

_UNEXPLAINED = "UNEXPLAINED"
_COARSE, _FINE = 0.05, 5e-4  # the paper's two grids


def _disagreements(n: int, lam: float, count: int) -> list[tuple[str, Any, Any]]:
    """Find the samples of one cell on which a rival differs, with the rival's answer."""
    x = draw(n, lam, count)
    ours, scanned, bisected = mcstudy.fit_many(x), dense.maxima(x), mcstudy.fit_many(x, "bisection")
    lams = np.full(scanned.shape, np.nan)
    lams[:, 0] = ours["lam"]
    for row in np.flatnonzero(ours["maxima"] > 1):
        lams[row, : ours["maxima"][row]] = sorted(peak.lam for peak in mcstudy.fit(x[row]).maxima)
    # Between its two innermost points, the scan only interpolates.
    tolerance = np.where(np.abs(scanned) < 0.005, 1e-4, 1e-8)
    same = np.isclose(lams, scanned, rtol=0, atol=tolerance, equal_nan=True).all(axis=1)
    same &= ours["status"].isin(["found", "no_maximum"])
    close = np.isclose(ours["lam"], bisected["lam"], rtol=0, atol=_FINE, equal_nan=True)
    with_scan = [("dense scan", x[row], scanned[row]) for row in np.flatnonzero(~same)]
    with_bisection = [("bisection", x[row], bisected["lam"][row]) for row in np.flatnonzero(~close)]
    return with_scan + with_bisection


def _explain(rival: str, x: Any, answer: Any) -> str:
    peaks, exact = mcstudy.fit(x).maxima, precise.maxima(x, step=0.05)
    if len(peaks) != len(exact) or any(
        abs(a.lam - b["lam"]) > 1e-8 for a, b in zip(peaks, exact, strict=True)
    ):
        return f"{_UNEXPLAINED}: direct differs from the 50-digit calculation"
    if rival == "dense scan":
        missed = [peak for peak in peaks if not (np.abs(answer - peak.lam) < 1e-4).any()]
        if missed and all(min(_to_the_next_minimum(x, peak))[0] < dense.STEP for peak in missed):
            return "a maximum and a minimum lie within one step of its grid"
        return _UNEXPLAINED
    if not peaks:
        return _UNEXPLAINED
    if any(
        abs(answer - peak.lam) <= _FINE and peaks[0].loglik - peak.loglik < 1e-5
        for peak in peaks[1:]
    ):
        return "two maxima are of the same height to its resolution"
    if min(_to_the_next_minimum(x, peaks[0]))[1] < 2 * _COARSE:
        return "the PRM and a minimum lie within two steps of its λ grid"
    return _UNEXPLAINED


def _to_the_next_minimum(x: Any, peak: Any) -> Iterator[tuple[float, float]]:
    """Yield the distances in s and in λ from a maximum to the minimum on either side, if near."""
    sign = math.copysign(1, peak.lam)
    distance = sign * x - np.min(sign * x)
    r = distance / distance.max()
    s = math.log1p(distance.max() / np.min(np.abs(x - peak.threshold)))
    for direction in (-1, 1):
        for offset in np.arange(1e-5, 1.5, 1e-4):
            h, variance = dense.at(r, s + direction * offset)
            if direction * h > 0:
                break
        yield offset, abs(math.sqrt(variance) - abs(peak.lam))


def main(samples: int = 10**6) -> int:
    count = math.ceil(samples / len(CELLS))
    cells = joblib.Parallel(-1)(joblib.delayed(_disagreements)(n, lam, count) for n, lam in CELLS)
    disagreements = [case for cell in cells for case in cell]
    reasons = joblib.Parallel(-1)(joblib.delayed(_explain)(*case) for case in disagreements)
    print(f"{count * len(CELLS):,} samples\n\n| against | disagreements | because |\n|---|--:|---|")
    tally = collections.Counter(
        (case[0], reason) for case, reason in zip(disagreements, reasons, strict=True)
    )
    for (rival, reason), number in sorted(tally.items()):
        print(f"| {rival} | {number} | {reason} |")
    unexplained = [
        case for case, reason in zip(disagreements, reasons, strict=True) if _UNEXPLAINED in reason
    ]
    for rival, x, answer in unexplained:
        print(f"\n{rival} gives {answer} for {x.tolist()}")
    return 1 if unexplained else 0


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
