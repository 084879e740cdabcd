"""Section 4.1 of the paper: Table II and Figures 1 to 3, computed from the data of Table I."""

from collections.abc import Iterator

import numpy as np
from matplotlib.figure import Figure

from mcstudy import paper, plotting
from mcstudy.distribution import LOG_ROOT_TWO_PI
from mcstudy.estimation.api import fit, profile
from mcstudy.estimation.likelihood.complete import profile_at
from mcstudy.estimation.likelihood.screening import one_sample
from mcstudy.estimation.methods.bisection import upper_bound_profile
from mcstudy.text import aligned


def table_ii() -> str:
    """Return Table II as text, with the paper's estimates beside ours."""
    rows = []
    for number, data in paper.DATA.items():
        result = fit(data, "bisection")
        lam, tau = _cells((result.lam, result.tau) if result.maxima else None)
        paper_lam, paper_tau = _cells(paper.ESTIMATES.get(number))
        rows.append([f"Data {number}", str(result.n), lam, paper_lam, tau, paper_tau])
    body = aligned([["", "n", "λ", "paper", "τ", "paper"], *rows], labels=1, rule=True)
    return f"Table II. Estimates of λ and τ (bisection)\n\n{body}\n"


def _cells(lam_and_tau: tuple[float, float] | None) -> list[str]:
    if lam_and_tau is None:
        return ["no PRM", "no PRM"]
    return [f"{value:.4f}" for value in lam_and_tau]


def figures() -> Iterator[tuple[str, Figure]]:
    """Yield Figures 1 to 3, each with the name of its files."""
    yield "figure1", _against_threshold("Figure 1", 3, whole=(1e-3, 20), magnified=(1e3, 1e5))
    yield "figure2", _against_threshold("Figure 2", 4, whole=(1e-16, 5), magnified=(1e-16, 0.04))
    yield "figure3", _profiles()


@plotting.styled()
def _against_threshold(
    name: str, number: int, whole: tuple[float, float], magnified: tuple[float, float]
) -> Figure:
    """Plot the likelihood against a lower bound α, over two ranges of distance below the data."""
    x, estimate = one_sample(paper.DATA[number]).low, fit(paper.DATA[number])
    row = np.zeros(1, np.intp)
    figure = Figure(figsize=(9, 3.6), layout="constrained")
    figure.suptitle(f"{name}. Profile log-likelihood of the threshold for Data {number}")
    for ax, title, gaps in zip(
        figure.subplots(1, 2), ("whole", "magnified"), (whole, magnified), strict=True
    ):
        s = np.log1p(np.ptp(x) / np.geomspace(*gaps, 1000))
        points = profile_at(x, row, s)
        ax.plot(points.threshold, points.loglik, color="k")
        if estimate.lam > 0:
            ax.axvline(x.min(), color=plotting.GREY, ls=":", lw=1, label="smallest value")
            label = f"PRM, α = {estimate.threshold:.5f}"
            ax.plot(estimate.threshold, estimate.loglik, **plotting.points(1), label=label)
        else:
            limit = profile_at(x, row, np.zeros(1)).loglik[0]
            ax.axhline(limit, **plotting.line(1), label="normal limit, α → −∞")
        ax.set(title=title, xlabel="threshold α", ylabel="log-likelihood")
        ax.ticklabel_format(useOffset=False)
        ax.locator_params(axis="x", nbins=5)
        ax.legend(loc="upper left" if estimate.lam > 0 else "lower left")
    if estimate.lam > 0:
        ax.set_ylim(estimate.loglik - 1.5, estimate.loglik + 0.8)
    return figure


@plotting.styled()
def _profiles() -> Figure:
    figure = Figure(figsize=(9, 8.5), layout="constrained")
    figure.suptitle("Figure 3. Profiles of F(λ, τ)")
    legend = {}
    for ax, (number, data) in zip(figure.subplots(3, 2).ravel(), paper.DATA.items(), strict=True):
        record, estimate = profile(data), fit(data, "bisection")
        legend["F(λ, τ₀(λ))"] = ax.plot(record["lam"], record["F"], color="k")[0]
        ax.set_ylim(ax.get_ylim()[0] - 0.2 * np.ptp(record["F"]), ax.get_ylim()[1])
        for sign in (-1, 1):
            lam = sign * np.linspace(0.05, 6, 200)
            bound = upper_bound_profile(one_sample(data).low, lam)
            (dotted,) = ax.plot(lam, bound, **plotting.line(0) | {"linestyle": ":"})
            legend["F(λ, τ at the theorem's upper bound)"] = dotted
        if estimate.maxima:
            top = estimate.loglik + estimate.n * LOG_ROOT_TWO_PI
            legend["PRM"] = ax.plot(estimate.lam, top, **plotting.points(1))[0]
        verdict = f"PRM at λ = {estimate.lam:.4f}" if estimate.maxima else "no PRM"
        ax.set(title=f"Data {number}: {verdict}", xlabel="λ", ylabel="F")
    figure.legend(list(legend.values()), list(legend), loc="outside lower center", ncols=3)
    return figure
