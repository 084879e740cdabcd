"""Keep totals and means that sit among the data out of the sample."""

import math
import re

import numpy as np
from numpy.typing import NDArray

from mcstudy.reading.grid import Table
from mcstudy.reading.request import Request, quoted

# Not "Max", "N" or "SD", which are also names, groups and places.
_LABEL = re.compile(
    r"\s*(?:(?:grand |sub-?)?totals?|sum|summe|gesamt|mean|average|avg|mittelwert|moyenne|median"
    r"|std\.?(?: ?dev\.?)?|stdev|standard deviation|variance|minimum|maximum|count)"
    r"\s*(?:\(.*\))?[\s:=]*",
    re.IGNORECASE,
)


def refuse_summary_rows(table: Table, positions: list[int], request: Request) -> None:
    """Refuse a row labelled as a summary that has something in the columns being read."""
    for cells in table.columns[:1000]:
        labels = {cell for cell in cells if not cell[:1].isdigit() and _LABEL.fullmatch(cell)}
        # A label that the first row has too is a category, such as total against dissolved.
        labels.discard(cells[0])
        if not labels:
            continue
        for at, cell in enumerate(cells):
            if cell in labels and any(table.columns[each][at].strip() for each in positions):
                raise request.refusal(
                    f"{quoted(cell)} marks a summary, not an observation. "
                    f"Remove this {request.unit}.",
                    table.lines[at],
                )


def note_unlabelled_total(values: NDArray[np.float64], request: Request) -> None:
    with np.errstate(all="ignore"):
        total = float(values[:-1].sum())
    if len(values) > 4 and total and math.isclose(values[-1], total, rel_tol=1e-9):
        request.notes.append(
            f"The last value, {values[-1]:g}, is the sum of the others. Remove it if it is a total."
        )
