"""Read one sample from a data file as people save it."""

from mcstudy.reading.extraction import Column
from mcstudy.reading.reader import read_column

__all__ = ["Column", "read_column"]
