"""The empty frame of a study's figure: its title, panels, axis labels and legend.

It is laid out in inches, since matplotlib's own layout would draw it twice for each format.
"""

import math
import textwrap

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from mcstudy import plotting
from mcstudy.report.tables import MeasureTable

# All in inches.
_LEFT_MARGIN = 0.85
_PANEL_GAP = 0.25
_X_AXIS_HEIGHT = 0.55
_LINE_HEIGHT = 0.2
_LEGEND_HANDLE_WIDTH = 0.6
_LEGEND_LETTER_WIDTH = 0.075

Legend = list[tuple[Line2D, str]]


def frame(
    table: MeasureTable,
    panel_titles: list[str],
    *,
    columns: int,
    panel_height: float,
    legend: Legend,
    ylabel: str,
    legend_note: str = "",
    right_margin: float = 0.2,
) -> tuple[Figure, list[Axes]]:
    """Return a figure and its empty panels, which share their y axis."""
    width = 7.0 if len(panel_titles) == 1 else 10.0
    panel_width = (width - _LEFT_MARGIN - right_margin + _PANEL_GAP) / columns - _PANEL_GAP

    title = textwrap.fill(_title(table), round(10 * width))
    title_height = _LINE_HEIGHT * (title.count("\n") + 1.5)

    handles, labels = zip(*legend, strict=True)
    entry_width = _LEGEND_HANDLE_WIDTH + _LEGEND_LETTER_WIDTH * max(map(len, labels))
    legend_columns = min(len(legend), 5, int(width / entry_width))
    legend_lines = math.ceil(len(legend) / legend_columns)
    if legend_note:
        legend_lines += 1
    legend_height = _LINE_HEIGHT * (legend_lines + 1)

    rows = math.ceil(len(panel_titles) / columns)
    panel_title_height = _LINE_HEIGHT * max(len(text.splitlines()) for text in panel_titles) + 0.1
    row_height = panel_title_height + panel_height + _X_AXIS_HEIGHT
    height = title_height + rows * row_height + legend_height

    figure = Figure(figsize=(width, height))
    figure.suptitle(title, y=1 - 0.08 / height)
    axes: list[Axes] = []
    for index, panel_title in enumerate(panel_titles):
        row, column = divmod(index, columns)
        left = _LEFT_MARGIN + column * (panel_width + _PANEL_GAP)
        bottom = legend_height + _X_AXIS_HEIGHT + (rows - 1 - row) * row_height
        box = left / width, bottom / height, panel_width / width, panel_height / height
        ax = figure.add_axes(box, sharey=axes[0] if axes else None)
        ax.set_title(panel_title, y=1)
        ax.set_xlabel("the population’s λ" if table.population else "true λ")
        ax.xaxis.set_label_coords(0.5, -0.3 / panel_height)
        ax.yaxis.set_label_coords(-0.65 / panel_width, 0.5)
        if column == 0:
            ax.set_ylabel(ylabel)
        else:
            ax.tick_params(left=False, labelleft=False)
        axes.append(ax)
    figure.legend(
        handles,
        labels,
        loc="lower center",
        ncols=legend_columns,
        title=legend_note,
        title_fontsize=8,
    )
    return figure, axes


def _title(table: MeasureTable) -> str:
    title = plotting.literal(table.title, 160)
    if table.partial:
        title = f"PARTIAL: {title}"
    for condition in table.conditions:
        title += f"; {plotting.literal(condition)}"
    return title
