"""The look of every figure, and saving one. No display is needed."""

import contextlib
import io
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import matplotlib.style
import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.transforms import Transform

from mcstudy.arrays import Floats
from mcstudy.errors import InputError, RunError
from mcstudy.text import printable

FORMATS = ("png", "svg", "pdf")

# Okabe and Ito's colours. Each also has its own marker and dashes, for print in grey.
_COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#000000")
_MARKERS = "os^Dvp"
_DASHES = ("-", "--", "-.", ":", (0, (6, 1)), (0, (3, 1, 1, 1, 1, 1)))
MOST_SERIES = len(_COLOURS)
GREY = "#595959"

_STYLE = {
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.titlesize": 10.5,
    "figure.titlesize": 11.5,
    "grid.color": "#e6e6e6",
    "legend.fontsize": 9,
    "legend.edgecolor": "#cccccc",
    "lines.markersize": 4.5,
    "pdf.fonttype": 42,
    "savefig.dpi": 150,
    "svg.hashsalt": "mcstudy",  # the same figure gives the same file
}
_UNDATED = {"png": {"Software": None}, "svg": {"Date": None}, "pdf": {"CreationDate": None}}


@contextlib.contextmanager
def styled() -> Iterator[None]:
    """Apply the package's style to figures built or saved in this context or decorated function."""
    with matplotlib.style.context(["default", _STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        yield


class NotebookFigure(Figure):
    """A figure that a notebook shows even if pyplot has never been used."""

    def _repr_png_(self) -> bytes:
        return render(self, "png")


def choose_scale(ax: Axes, which: str, values: Floats) -> Transform:
    """Make the axis "x" or "y" logarithmic if the values span two decades, and return its scale."""
    axis, set_scale = getattr(ax, f"{which}axis"), getattr(ax, f"set_{which}scale")
    sizes = np.abs(values[values != 0])
    if 0 < 100 * values.min() <= values.max():
        set_scale("log")
    elif sizes.size and sizes.max() >= 100 * np.quantile(sizes, 0.25):
        first_tick = 10 ** np.round(np.log10(np.quantile(sizes, 0.25)))
        set_scale("asinh", linear_width=first_tick / 2, subs=None)  # linear around zero
        axis.set_major_locator(ticker.SymmetricalLogLocator(base=10, linthresh=first_tick))
    else:
        axis.set_major_locator(ticker.MaxNLocator(5 if which == "x" else 8, steps=[1, 2, 5, 10]))
    return axis.get_transform()


def series(index: int) -> dict[str, Any]:
    """Return the colour, marker and dashes of a series, as keywords for `Axes.plot`."""
    index %= MOST_SERIES
    return {"color": _COLOURS[index], "marker": _MARKERS[index], "linestyle": _DASHES[index]}


def line(index: int) -> dict[str, Any]:
    """Return the style of a series, without markers."""
    return {**series(index), "marker": ""}


def points(index: int) -> dict[str, Any]:
    """Return the style of a series, without a line."""
    return {**series(index), "linestyle": ""}


def literal(text: str, longest: int = 60) -> str:
    """Turn a user's text into a label that is short and is never read as mathematics."""
    text = printable(text).replace("\n", " ")
    if len(text) > longest:
        text = text[: longest - 1] + "…"
    return text.replace("$", r"\$")


def check_suffix(path: Path) -> None:
    """Refuse a file name whose suffix is not that of a format for figures."""
    if path.suffix[1:].lower() not in FORMATS:
        raise InputError(f"{path}: a figure's name must end in .png, .svg or .pdf")


@styled()
def render(figure: Figure, kind: str) -> bytes:
    """Return the contents of a figure's file in one of the `FORMATS`."""
    out = io.BytesIO()
    figure.savefig(out, format=kind, metadata=_UNDATED[kind])
    return out.getvalue()


def save(figure: Figure, path: Path) -> None:
    """Write a figure in the format that the path's suffix names."""
    write(path, render(figure, path.suffix[1:].lower()))


def write(path: Path, data: bytes) -> None:
    """Write a file, making its folder if need be, and explain any failure."""
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(data)
    except (FileExistsError, NotADirectoryError, IsADirectoryError, PermissionError) as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from None
    except OSError as error:
        raise RunError(f"cannot write {path}: {error.strerror}") from error
