"""The probability plot: the data, the fitted quantiles and their fiducial band."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from scipy.special import ndtr, ndtri

from mcstudy import plotting
from mcstudy.arrays import Floats
from mcstudy.distribution import at_scores
from mcstudy.errors import InputError
from mcstudy.estimation import intervals
from mcstudy.estimation.presentation.plot.empirical import Points
from mcstudy.estimation.result import Fit

KIND = "fiducial"
_NODES = 33  # of the band
_BAND = "#cfe3f1"
_ROOM = 0.4  # the most that curves may add to each side of the view, as a share of it
_TAILS = 0.1, 0.01, *(10.0**-k for k in range(3, 16)), 0.25, 0.05
_PERIODS = 2, *(10**k for k in range(1, 16)), 5, 20, 50, 500


def draw(
    ax: Axes, points: Points, fits: list[Fit], fiducial: Fit, periods: Sequence[float], level: float
) -> None:
    chances = np.array([(period - 1) / period for period in periods])
    asked = ndtri(chances)
    reached = np.concatenate([points.scores, asked])
    reached = reached if reached.size else np.zeros(1)
    margin = max(0.2, 0.5 * (1.5 - np.ptp(reached)))
    left, right = np.clip([reached.min() - margin, reached.max() + margin], -8.1, 8.1)
    ax.set_xlim(left, right)

    size = 4 if points.scores.size < 200 else 2
    ax.plot(*points[1:], "ok", ms=size, mfc="white", label=points.name, zorder=3)
    smooth = np.linspace(left, right, 200)
    curves = [at_scores(one.distribution, smooth) for one in fits]
    for index, (one, curve) in enumerate(zip(fits, curves, strict=True)):
        label = f"{plotting.literal(one.method, 24)}, λ = {one.lam:.3g}"
        ax.plot(smooth, curve, **plotting.line(index), label=label)

    nodes = np.union1d(ndtr(np.linspace(left, right, _NODES)), chances)
    band, label = _band(fiducial, nodes, level)
    levels = [at_scores(one.distribution, asked) for one in fits]
    bounds = np.array([fiducial.sample.high.min(), fiducial.sample.low.max()])
    needed = np.concatenate([points.values if points.values.size > 1 else bounds, *levels])
    marked = nodes.searchsorted(chances)
    wanted = [(np.concatenate([*band, *curves]), _ROOM), (band[:, marked].ravel(), 2.5 * _ROOM)]
    band = band.clip(*_view(ax, needed, wanted))
    shown = np.isfinite(band).any()
    ax.fill_between(ndtri(nodes), *band, color=_BAND if shown else "none", lw=0, label=label)

    tails = [p for tail in _TAILS for p in (tail, 1 - tail)]
    ax.set_xticks(*_ticks(ax, {ndtri(p): _chance(p) for p in (0.5, *tails)}))
    ax.set(title="Probability plot", xlabel="cumulative probability (normal scale)")
    if periods:
        for index, values in enumerate(levels):
            ax.plot(asked, values, **plotting.points(index), ms=6, zorder=4)
        ax.vlines(asked, *band[:, marked], color=plotting.GREY, lw=1.2)
        names = {ndtri((t - 1) / t): f"{t:,.10g}" for t in (*sorted(periods)[::-1], *_PERIODS)}
        top = ax.secondary_xaxis("top")
        top.set_xticks(*_ticks(ax, names))
        top.set_xlabel("return period")
    # Explicit, since matplotlib would hide a method whose name begins with an underscore.
    entries = [*ax.lines[: 1 + len(fits)], ax.collections[0]]
    ax.legend(entries, [str(entry.get_label()) for entry in entries], loc="best")


def _band(fit: Fit, chances: Floats, level: float) -> tuple[Floats, str]:
    """The lower and upper limits of those quantiles, and what to call them."""
    try:
        band = np.array([fit.interval(p, level, kind=KIND) for p in chances.tolist()]).T
    except InputError:
        return np.full((2, chances.size), np.nan), f"this sample has no {KIND} band"
    doubts = any(text.startswith("Warning") for text in intervals.module(KIND).remarks(fit, False))
    return band, f"{100 * level:.10g} % {KIND} band, pointwise" + " and rough" * doubts


def _view(ax: Axes, needed: Floats, wanted: list[tuple[Floats, float]]) -> Floats:
    """Show what is needed, and what is wanted as far as its room. Returns limits out of sight."""
    needed = needed[np.isfinite(needed)]
    scale = plotting.choose_scale(ax, "y", needed)
    low, high = scale.transform(np.array([needed.min(), needed.max()]))
    span = high - low or abs(high) or 1.0
    ends = np.array([low, high])
    for values, room in wanted:
        more = scale.transform(values[~np.isnan(values)]).clip(
            low - room * span, high + room * span
        )
        ends = np.array([more.min(initial=ends[0]), more.max(initial=ends[1])])
    outward, back = span * np.array([-1, 1]), scale.inverted().transform
    ax.set_ylim(*back(ends + 0.03 * outward))
    return back(ends + 10 * outward if ax.get_yscale() == "linear" else ends + outward)


def _ticks(ax: Axes, names: dict[float, str]) -> tuple[list[float], list[str]]:
    """In order of preference, those that are in view and leave room for each other's labels."""
    left, right = ax.get_xlim()
    letter = (right - left) / 62  # about so many fit across the panel
    kept: dict[float, str] = {}
    for score, name in names.items():
        room = (abs(score - z) / letter - (len(name) + len(other)) / 2 for z, other in kept.items())
        if left <= score <= right and min(room, default=1) >= 1:
            kept[score] = name
    return sorted(kept), [kept[score] for score in sorted(kept)]


def _chance(p: float) -> str:
    return f"1 − {1 - p:.0e}" if p > 0.999995 else f"{p:g}"
