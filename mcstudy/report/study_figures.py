"""A study's figures.

They are laid out in inches, since matplotlib's own layout would draw each twice for each format.
"""

import math
import textwrap
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import matplotlib
import numpy as np
import pandas as pd
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from mcstudy import plotting
from mcstudy.report import font
from mcstudy.report.tables import Table, compared, spaced
from mcstudy.report.wording import setting

_PANELS_ACROSS, _MOST_PANELS = 3, 18
_LEFT, _RIGHT, _BETWEEN, _AXIS, _LINE = 0.85, 0.2, 0.25, 0.55, 0.2  # inches

Panels = list[tuple[str, pd.DataFrame]]  # the title and the rows of each
Legend = list[tuple[Line2D, str]]


class Drawing(NamedTuple):
    name: str
    table: Table
    draw: Callable[[], Figure]
    font_file: Path  # made here, since another process may be killed before it can tidy up

    def figure(self) -> Figure:
        with (
            plotting.styled(),
            matplotlib.rc_context({"font.family": font.families(self.font_file)}),
        ):
            return self.draw()


def study_figures(tables: list[Table]) -> Iterator[Drawing]:
    """What is to be drawn, so that it can be counted and shared out first."""
    statistics = compared(tables)
    for table in tables:
        name = table.name
        rows = table.rows[table.rows["n"].isin(spaced(table.rows["n"], plotting.MOST_SERIES))]
        if table.is_basic:
            yield from _sheets(name, table, rows, "method", partial(curves, line="n"))
            if len(rows) < len(table.rows) and len(table.lams) > 1:
                yield from _sheets(f"{name}-map", table, table.rows, "method", heat_map)
        elif table.wording.name in statistics:
            yield from _sheets(name, table, rows, "n", partial(curves, line="method"))


def _sheets(
    name: str, table: Table, rows: pd.DataFrame, key: str, draw: Callable[..., Figure]
) -> Iterator[Drawing]:
    """A panel for each setting of the factors and each `key`, on as many figures as that takes."""
    panels, is_named = [], key == "n" or len(table.methods) > 1
    for (*levels, value), part in rows.groupby([*table.factors, key]):
        parts = [_label(key, value)] * is_named + setting(table.factors, levels)
        panels.append(("\n".join(parts), part))
    # A row of panels should run through the levels of whatever varies fastest.
    counts = [count for count in rows[[*table.factors, key]].nunique() if count > 1]
    across = 2 if len(counts) > 1 and counts[-1] in (2, 4) else _PANELS_ACROSS
    for number, start in enumerate(range(0, len(panels), _MOST_PANELS), 1):
        some = panels[start : start + _MOST_PANELS]
        figure = partial(draw, table, some, min(across, len(some)))
        yield Drawing(name + f"-{number}" * (number > 1), table, figure, font.light_file())


def _label(key: str, value: Any) -> str:
    return f"n = {value}" if key == "n" else plotting.literal(value, 32)


def _frame(
    table: Table,
    panels: Panels,
    across: int,
    height: float,
    legend: Legend,
    ylabel: str,
    note: str = "",
    right: float = _RIGHT,
) -> tuple[Figure, list[Axes]]:
    """A figure with its titles, labels and legend, and empty panels that are `height` high."""
    width, down = 7.0 if len(panels) == 1 else 10.0, math.ceil(len(panels) / across)
    title = "PARTIAL: " * table.partial + plotting.literal(table.title, 160)
    title += f"; population: {plotting.literal(table.population)}" if table.population else ""
    title = textwrap.fill(title, round(10 * width))
    longest = max(len(label) for _, label in legend)
    columns = min(len(legend), 5, int(width / (0.6 + 0.075 * longest)))
    head = _LINE * max(len(name.splitlines()) for name, _ in panels) + 0.1
    top = _LINE * (title.count("\n") + 1.5)
    foot = _LINE * (math.ceil(len(legend) / columns) + 1 + bool(note))
    total = top + down * (head + height + _AXIS) + foot
    each = (width - _LEFT - right + _BETWEEN) / across - _BETWEEN

    figure = Figure(figsize=(width, total))
    figure.suptitle(title, y=1 - 0.08 / total)
    axes: list[Axes] = []
    for index, (name, _) in enumerate(panels):
        row, column = divmod(index, across)
        left = _LEFT + column * (each + _BETWEEN)
        bottom = foot + _AXIS + (down - 1 - row) * (head + height + _AXIS)
        box = left / width, bottom / total, each / width, height / total
        ax = figure.add_axes(box, sharey=axes[0] if axes else None)
        ax.set_title(name, y=1)
        ax.set_xlabel("the population’s λ" if table.population else "true λ")
        ax.xaxis.set_label_coords(0.5, -0.3 / height)
        ax.yaxis.set_label_coords(-0.65 / each, 0.5)
        if column:
            ax.tick_params(left=False, labelleft=False)
        else:
            ax.set_ylabel(ylabel)
        axes.append(ax)
    handles, labels = zip(*legend, strict=True)
    figure.legend(handles, labels, loc="lower center", ncols=columns, title=note, title_fontsize=8)
    return figure, axes


def curves(table: Table, panels: Panels, across: int, line: str) -> Figure:
    """The measure against λ with its 95 % intervals, and the paper's values where it has them."""
    rows = pd.concat(part for _, part in panels)
    lines = sorted(rows[line].unique())
    legend = [(Line2D([], [], **plotting.series(i)), _label(line, x)) for i, x in enumerate(lines)]
    if rows["printed"].notna().any():
        ring = Line2D([], [], color=plotting.GREY, marker="o", ms=9, mfc="none", ls="")
        legend.append((ring, "printed in the paper"))
    rule: dict[str, Any] = {"color": plotting.GREY, "lw": 1, "zorder": 1.8}
    if table.nominal:
        legend.append((Line2D([], [], **rule), f"nominal level, {table.nominal:.10g}"))
    figure, axes = _frame(
        table,
        panels,
        across,
        2.5 if len(panels) <= across else 2.0,
        legend,
        ylabel="rate" if table.wording.is_rate else "error",
        note="bars: 95 % Monte Carlo intervals",
    )
    positive = rows["estimate"][rows["estimate"].between(0, np.inf, "neither")]
    if not table.wording.is_rate and positive.max() > 30 * positive.min():
        axes[0].set_yscale("log")
        axes[0].yaxis.set_minor_locator(ticker.NullLocator())
        axes[0].yaxis.set_major_formatter("{x:g}")
        if positive.max() < 1000 * positive.min():
            axes[0].yaxis.set_major_locator(ticker.LogLocator(subs=(1, 3)))
    for ax, (_, part) in zip(axes, panels, strict=True):
        for key, cells in part.groupby(line):
            _draw(ax, cells, lines.index(key))
        if table.nominal:
            ax.axhline(table.nominal, **rule)
    # Ticks that are fixed need not be found again, several times for each drawing.
    for axis in (axes[0].yaxis, *(ax.xaxis for ax in axes)):
        (low, high), ticks = axis.get_view_interval(), axis.get_majorticklocs()
        axis.set_major_locator(ticker.FixedLocator([t for t in ticks if low <= t <= high]))
    return figure


def _draw(ax: Axes, cells: pd.DataFrame, index: int) -> None:
    columns = [cells[name] for name in ("lam", "estimate", "ci_low", "ci_high", "printed")]
    lam, estimate, low, high, printed = np.where(np.isfinite(columns), columns, np.nan)
    style, gap = plotting.series(index), np.full(lam.size, np.nan)
    ax.plot(lam, estimate, **style)
    bars = np.column_stack([low, high, gap]).ravel()
    ax.plot(lam.repeat(3), bars, color=style["color"], lw=1.1, solid_capstyle="butt")
    if not np.isnan(printed).all():
        ax.plot(lam, printed, **plotting.points(index), ms=9, mfc="none", mew=0.8)


def heat_map(table: Table, panels: Panels, across: int) -> Figure:
    """A rate over the whole grid, with the 95 % and 99 % contours along the cells' edges."""
    levels: dict[float, Any] = {0.95: "--", 0.99: "-"}
    legend = [(Line2D([], [], color="k", ls=ls), f"rate reaches {x}") for x, ls in levels.items()]
    figure, axes = _frame(table, panels, across, 3.9, legend, ylabel="sample size n", right=1.05)
    sizes, lams = np.unique(table.rows["n"]), np.array(table.lams)
    extent = (-0.5, lams.size - 0.5, -0.5, sizes.size - 0.5)
    edges: dict[str, Any] = {"colors": "k", "linewidths": 1.1, "extent": extent, "origin": "lower"}
    for ax, (_, rows) in zip(axes, panels, strict=True):
        grid = rows.pivot(index="n", columns="lam", values="estimate")
        grid = grid.reindex(index=sizes, columns=lams)
        image = ax.imshow(grid, cmap="cividis", vmin=0, vmax=1, origin="lower", aspect="auto")
        fine = np.kron(grid.fillna(0).to_numpy(), np.ones((8, 8)))
        for level, dashes in levels.items():
            if fine.min() < level <= fine.max():
                ax.contour((fine >= level) * 1.0, [0.5], linestyles=dashes, **edges)
        every_lam, every_n = math.ceil(lams.size / (10 - across)), math.ceil(sizes.size / 24)
        ax.set_xticks(range(0, lams.size, every_lam), [f"{lam:g}" for lam in lams[::every_lam]])
        ax.set_yticks(range(0, sizes.size, every_n), [str(n) for n in sizes[::every_n]])
        ax.grid(False)
    box, inch = axes[0].get_position(), 1 / figure.get_figwidth()
    bar = figure.add_axes((1 - 0.85 * inch, box.y0, 0.2 * inch, box.height))
    figure.colorbar(image, cax=bar, label="rate")
    return figure
