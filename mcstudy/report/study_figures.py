"""A study's figures."""

import math
import textwrap
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from mcstudy import canvas
from mcstudy.report.tables import Table
from mcstudy.study import measures

_PANELS_ACROSS = 3


def study_figures(tables: list[Table]) -> Iterator[tuple[str, Table, Figure]]:
    """Each figure's name, the table that it shows, and the figure."""
    statistics = {table.wording.name for table in tables}
    compared = {next((name for name in m.drawn if name in statistics), None) for m in measures.ALL}
    for table in tables:
        name = (f"table{table.number}-" if table.number else "") + table.measure.replace(":", "-")
        if table.is_basic:
            yield name, table, curves(table, panel="method", line="n")
            if table.rows["n"].nunique() > canvas.MOST_SERIES and len(table.lams) > 1:
                yield f"{name}-map", table, heat_map(table)
        elif table.wording.name in compared:
            yield name, table, curves(table, panel="n", line="method")


def _panels(table: Table, count: int, height: float) -> tuple[Figure, list[Axes]]:
    across, down = min(count, _PANELS_ACROSS), math.ceil(count / _PANELS_ACROSS)
    width = 7.0 if count == 1 else 10.0
    figure = Figure(figsize=(width, height * down))
    axes = list(figure.subplots(down, across, sharey=True, squeeze=False).ravel())
    for spare in axes[count:]:
        spare.remove()
    title = textwrap.fill(canvas.literal(table.title, 160), round(10 * width))
    figure.suptitle("PARTIAL: " * table.partial + title)
    return figure, axes[:count]


def _label(key: str, value: Any) -> str:
    return f"n = {value}" if key == "n" else canvas.literal(value, 32)


@canvas.styled()
def curves(table: Table, panel: str, line: str) -> Figure:
    """The measure against λ with its 95 % intervals, and the paper's values where it has them."""
    sizes = np.unique(table.rows["n"])
    shown = sizes[np.linspace(0, sizes.size - 1, canvas.MOST_SERIES).round().astype(int)]
    rows = table.rows[table.rows["n"].isin(shown)]
    lines = sorted(rows[line].unique())
    figure, axes = _panels(table, rows[panel].nunique(), 4.0)
    for ax, (value, part) in zip(axes, rows.groupby(panel), strict=True):
        for key, cells in part.groupby(line):
            _draw(ax, cells, lines.index(key))
        ax.set_xlabel("true λ")
        if len(axes) > 1 or panel == "n":
            ax.set_title(_label(panel, value))
    axes[0].set_ylabel("rate" if table.wording.is_rate else "error")
    positive = rows["estimate"][rows["estimate"] > 0]
    if not table.wording.is_rate and positive.max() > 30 * positive.min():
        axes[0].set_yscale("log")

    legend = [(Line2D([], [], **canvas.series(i)), _label(line, x)) for i, x in enumerate(lines)]
    if rows["printed"].notna().any():
        ring = Line2D([], [], color=canvas.GREY, marker="o", ms=9, mfc="none", ls="")
        legend.append((ring, "printed in the paper"))
    canvas.legend(figure, legend, title="bars: 95 % Monte Carlo intervals", title_fontsize=8)
    return figure


def _draw(ax: Axes, cells: pd.DataFrame, index: int) -> None:
    style = canvas.series(index)
    cells = cells.replace([np.inf, -np.inf], np.nan)
    ax.plot(cells["lam"], cells["estimate"], **style)
    ax.vlines(cells["lam"], cells["ci_low"], cells["ci_high"], color=style["color"], linewidth=1.1)
    ax.plot(cells["lam"], cells["printed"], **canvas.points(index), ms=9, mfc="none", mew=0.8)


@canvas.styled()
def heat_map(table: Table) -> Figure:
    """A rate over the whole grid, with the 95 % and 99 % contours along the cells' edges."""
    figure, axes = _panels(table, len(table.methods), 5.2)
    sizes, lams = np.unique(table.rows["n"]), np.array(table.lams)
    levels: dict[float, Any] = {0.95: "--", 0.99: "-"}
    extent = (-0.5, lams.size - 0.5, -0.5, sizes.size - 0.5)
    edges: dict[str, Any] = {"colors": "k", "linewidths": 1.1, "extent": extent, "origin": "lower"}
    for ax, (method, rows) in zip(axes, table.rows.groupby("method"), strict=True):
        grid = rows.pivot(index="n", columns="lam", values="estimate")
        grid = grid.reindex(index=sizes, columns=lams)
        image = ax.imshow(grid, cmap="cividis", vmin=0, vmax=1, origin="lower", aspect="auto")
        fine = np.kron(grid.fillna(0).to_numpy(), np.ones((8, 8)))
        for level, dashes in levels.items():
            if fine.min() < level <= fine.max():
                ax.contour((fine >= level) * 1.0, [0.5], linestyles=dashes, **edges)
        every_lam, every_n = math.ceil(lams.size / 9), math.ceil(sizes.size / 24)
        ax.set_xticks(range(0, lams.size, every_lam), [f"{lam:g}" for lam in lams[::every_lam]])
        ax.set_yticks(range(0, sizes.size, every_n), [str(n) for n in sizes[::every_n]])
        ax.set(xlabel="true λ", title=canvas.literal(method, 32) if len(axes) > 1 else "")
        ax.grid(False)
    axes[0].set_ylabel("sample size n")
    figure.colorbar(image, ax=axes, label="rate")
    legend = [(Line2D([], [], color="k", ls=ls), f"rate reaches {x}") for x, ls in levels.items()]
    canvas.legend(figure, legend)
    return figure
