"""What the sections of the benchmark share: measuring time and memory, and rounding for print."""

import timeit
import tracemalloc
from collections.abc import Callable, Iterator
from typing import Any

# What a section yields: the heading of its table, and then each line.
Lines = Iterator[list[str]]


def best_time(function: Callable[..., Any], *args: Any, repeat: int = 3, number: int = 1) -> float:
    """Return the seconds of one call, from the fastest of `repeat` runs of `number` calls."""
    return min(timeit.repeat(lambda: function(*args), number=number, repeat=repeat)) / number


def peak_megabytes(function: Callable[..., Any], *args: Any) -> float:
    """Return the most memory that one call holds at a time."""
    tracemalloc.start()
    function(*args)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    return peak / 1e6


def three_digits(value: float) -> str:
    """Round to three significant digits, and write large numbers out in full."""
    text = f"{value:.3g}"
    return text if value < 999 else f"{float(text):,.0f}"
