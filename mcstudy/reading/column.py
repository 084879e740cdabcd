"""What the reader returns."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True)
class Column:
    """One sample as read from a file.

    Attributes
    ----------
    values
        The finite numbers, in the order of the file.
    name
        The header of the column, if it has one.
    skipped
        The number of empty and NA cells.
    notes
        Sentences on what the reader decided or passed over.
    """

    values: NDArray[np.float64]
    name: str | None
    skipped: int
    notes: tuple[str, ...]
