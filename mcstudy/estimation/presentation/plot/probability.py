"""The probability plot: the data, the fitted quantiles and their fiducial band."""

import numpy as np
from matplotlib.axes import Axes
from scipy.special import ndtr, ndtri

from mcstudy import plotting
from mcstudy.arrays import Floats
from mcstudy.distribution import at_scores
from mcstudy.errors import InputError
from mcstudy.estimation import intervals
from mcstudy.estimation.inference import confidence
from mcstudy.estimation.inference.estimate import Estimate
from mcstudy.estimation.presentation.plot.empirical import PlotPoints
from mcstudy.estimation.presentation.record import Request
from mcstudy.sample import extremes

_NODES = 33  # of the band
_BAND = "#cfe3f1"
_ROOM = 0.4  # the most that curves may add to each side of the view, as a share of it
_TAILS = 0.1, 0.01, *(10.0**-k for k in range(3, 16)), 0.25, 0.05
_PERIODS = 2, *(10**k for k in range(1, 16)), 5, 20, 50, 500


def draw(
    ax: Axes, points: PlotPoints, fits: list[Estimate], banded: Estimate, request: Request
) -> None:
    """Draw the data, a curve for each fit, and the band of the fit `banded`."""
    marked = np.array(list(request.period_quantiles))
    left, right = _span(np.concatenate([points.scores, ndtri(marked)]))
    ax.set_xlim(left, right)

    size = 4 if points.scores.size < 200 else 2
    ax.plot(points.scores, points.values, "ok", ms=size, mfc="white", label=points.name, zorder=3)
    smooth = np.linspace(left, right, 200)
    curves = [at_scores(fit.distribution, smooth) for fit in fits]
    for index, (fit, curve) in enumerate(zip(fits, curves, strict=True)):
        label = f"{plotting.literal(fit.method, 24)}, λ = {fit.lam:.3g}"
        ax.plot(smooth, curve, **plotting.line(index), label=label)

    nodes = np.union1d(ndtr(np.linspace(left, right, _NODES)), marked)
    at_marks = nodes.searchsorted(marked)
    band, label = _band(banded, nodes, request.level)
    return_levels = [at_scores(fit.distribution, ndtri(marked)) for fit in fits]
    data = points.values if points.values.size > 1 else np.array(extremes(banded.sample))
    wanted = [(np.concatenate([*band, *curves]), _ROOM), (band[:, at_marks].ravel(), 2.5 * _ROOM)]
    band = band.clip(*_view(ax, np.concatenate([data, *return_levels]), wanted))
    colour = _BAND if np.isfinite(band).any() else "none"
    ax.fill_between(ndtri(nodes), *band, color=colour, lw=0, label=label)

    tails = [p for tail in _TAILS for p in (tail, 1 - tail)]
    ax.set_xticks(*_ticks(ax, {ndtri(p): _chance(p) for p in (0.5, *tails)}))
    ax.set(title="Probability plot", xlabel="cumulative probability (normal scale)")
    if marked.size:
        for index, values in enumerate(return_levels):
            ax.plot(ndtri(marked), values, **plotting.points(index), ms=6, zorder=4)
        ax.vlines(ndtri(marked), *band[:, at_marks], color=plotting.GREY, lw=1.2)
        _period_axis(ax, request)
    # Explicit, since matplotlib would hide a method whose name begins with an underscore.
    entries = [*ax.lines[: 1 + len(fits)], ax.collections[0]]
    ax.legend(entries, [str(entry.get_label()) for entry in entries], loc="best")


def _span(scores: Floats) -> Floats:
    """Choose the ends of the axis of normal scores."""
    if not scores.size:
        scores = np.zeros(1)
    margin = max(0.2, 0.5 * (1.5 - np.ptp(scores)))
    return np.clip([scores.min() - margin, scores.max() + margin], -8.1, 8.1)


def _period_axis(ax: Axes, request: Request) -> None:
    preferred = request._replace(
        return_periods=[*sorted(request.return_periods, reverse=True), *_PERIODS]
    )
    names = {ndtri(p): f"{period:,.10g}" for p, period in preferred.period_quantiles.items()}
    top = ax.secondary_xaxis("top")
    top.set_xticks(*_ticks(ax, names))
    top.set_xlabel("return period")


def _band(fit: Estimate, chances: Floats, level: float) -> tuple[Floats, str]:
    """Compute the lower and upper limits of those quantiles, and say what to call them."""
    kind = intervals.RECOMMENDED
    try:
        band = [confidence.interval(fit, p, level, kind, "both") for p in chances.tolist()]
    except InputError:
        return np.full((2, chances.size), np.nan), f"this sample has no {kind} band"
    label = f"{100 * level:.10g} % {kind} band, pointwise"
    if any(caution.serious for interval in band for caution in interval.cautions):
        label += " and rough"
    return np.array(band).T, label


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
    """Choose, in order of preference, ticks that are in view and leave room for their labels."""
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
