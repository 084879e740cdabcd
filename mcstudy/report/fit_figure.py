"""One sample's figure: the profile, the density over the data, and a probability plot."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy.special import ndtri

from mcstudy.distribution import LOG_ROOT_TWO_PI, from_normal
from mcstudy.estimation.contract import Floats
from mcstudy.estimation.fit import Fit
from mcstudy.estimation.fitting import fit, profile
from mcstudy.estimation.methods import DEFAULT
from mcstudy.report import canvas

_MOST_POINTS = 2000


@canvas.styled()
def fit_figure(x: Floats, fits: list[Fit], title: str, unit: str = "value") -> Figure:
    figure = Figure(figsize=(11.5, 3.9))
    figure.suptitle(f"{canvas.literal(title)} (n = {x.size})")
    left, middle, right = figure.subplots(1, 3)
    ordered, found = np.sort(x), [one for one in fits if one.maxima]
    _profile(left, x)
    _density(middle, ordered, found)
    _probability(right, ordered, found)
    middle.set_xlabel(canvas.literal(unit, 40))
    right.set_ylabel(canvas.literal(unit, 40))
    return figure


def _profile(ax: Axes, x: Floats) -> None:
    curve, exact = profile(x, DEFAULT), fit(x)
    lam, loglik = curve["lam"], curve["F"] - x.size * LOG_ROOT_TWO_PI
    ax.plot(lam, loglik, color="k")
    for rank, peak in enumerate(exact.maxima):
        label = f"{'other maximum' if rank else 'PRM'}, λ = {peak.lam:.4g}"
        style: dict[str, Any] = canvas.points(1) | {"mfc": "white" if rank else None}
        ax.plot(peak.lam, peak.loglik, **style, ms=7, label=label if rank < 4 else None)
    if exact.maxima:
        ax.legend()
        # The climb into the singularity has no end, so the view stops a little above the PRM.
        depth = exact.loglik - loglik.min()
        if depth > 0 and loglik.max() > exact.loglik + 0.5 * depth:
            ax.set_ylim(loglik.min() - 0.05 * depth, exact.loglik + 0.5 * depth)
    verdict = ": no local maximum" if exact.status == "no_maximum" else ""
    ax.set(title=f"Profile{verdict}", xlabel="λ", ylabel="log-likelihood")


def _density(ax: Axes, ordered: Floats, fits: list[Fit]) -> None:
    # A long tail would squeeze everything else into one bar.
    first, third = np.quantile(ordered, [0.25, 0.75])
    reach = 5 * (third - first) or np.inf
    shown = ordered[(ordered >= first - reach) & (ordered <= third + reach)]
    bins = int(np.clip(2 * shown.size ** (1 / 3) + 2, 5, 60))
    edges = np.unique(np.linspace(shown[0], shown[-1], bins + 1))
    heights = np.histogram(shown, edges)[0] / ordered.size / np.diff(edges)
    ax.stairs(heights, edges, fill=True, color="#d0d0d0")
    if shown.size <= 200:
        ax.plot(shown, np.full(shown.size, 0.02), "|k", ms=9, transform=ax.get_xaxis_transform())
    margin, top = 0.12 * (edges[-1] - edges[0]), heights.max()
    grid = np.linspace(edges[0] - margin, edges[-1] + margin, 1000)
    for index, one in enumerate(fits):
        density = one.distribution.pdf(grid)
        top = max(top, min(density.max(), 3 * heights.max()))
        ax.plot(grid, density, **canvas.line(index))
    beyond = f" ({ordered.size - shown.size:,} beyond the axis)" * (shown.size < ordered.size)
    ax.set(title=f"Density{beyond}", ylabel="density", ylim=(0, 1.08 * top))
    ax.locator_params(axis="x", nbins=5)
    labels = ["data", *(canvas.literal(one.method, 24) for one in fits)]
    ax.legend([*ax.patches, *ax.lines[len(ax.lines) - len(fits) :]], labels)


def _probability(ax: Axes, ordered: Floats, fits: list[Fit]) -> None:
    n = ordered.size
    positions = (np.arange(1, n + 1) - 0.375) / (n + 0.25)  # Blom's
    scores = ndtri(positions)
    kept = np.arange(n)
    if n > _MOST_POINTS:  # evenly along the axis, which keeps every point of the tails
        kept = np.unique(scores.searchsorted(np.linspace(scores[0], scores[-1], _MOST_POINTS)))
    ax.plot(scores[kept], ordered[kept], "ok", ms=4 if n < 200 else 2, mfc="white")
    if 0 < 100 * ordered[0] < ordered[-1]:
        ax.set_yscale("log")
    ax.set_ylim(ax.get_ylim())
    for index, one in enumerate(fits):
        smooth = np.linspace(scores[0] - 0.2, scores[-1] + 0.2, 200)
        ax.plot(smooth, from_normal(smooth, one.lam, one.mu, one.sigma), **canvas.line(index))
    lower = [0.05, 0.25] if n < 40 else [0.01, 0.1] if n < 3000 else [0.001, 0.1]
    ticks = [*lower, 0.5, *(1 - p for p in reversed(lower))]
    ax.set_xticks(ndtri(ticks), [f"{p:g}" for p in ticks])
    ax.set(title="Probability plot", xlabel="cumulative probability (normal scale)")
