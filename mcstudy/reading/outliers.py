"""Point out numbers that may be no observations: codes for a missing value, a total, a size."""

import math

import numpy as np

from mcstudy.arrays import Floats
from mcstudy.reading.cells import is_usual_code
from mcstudy.reading.request import ReadRequest
from mcstudy.reading.rows import Ends


def check_values(ends: Ends, request: ReadRequest) -> None:
    """Warn of far-off codes such as -9999, and of a total or a size that is among the values."""
    values = ends.recorded[ends.has_value]
    distinct = np.unique(values)
    extremes = sorted({*distinct[:8].tolist(), *distinct[-8:].tolist()})
    codes = _usual_codes(extremes)
    rest = [value for value in extremes if value not in codes]
    for code in sorted(codes + _repeated_codes(rest, ends.low[ends.is_exact])):
        request.warn(
            f"{code:.15g} lies far from the rest, and was read as data. If it is a code for a "
            f"missing value, give {request.option('missing', code)}."
        )
    if len(values) > 4:
        _check_total_and_size(values, request)


def _usual_codes(extremes: list[float]) -> list[float]:
    """Find the values that are written like codes, and lie far off or alone are negative."""
    rest = [value for value in extremes if not is_usual_code(value)]
    if len(rest) < 2:
        return []

    def is_apart(code: float) -> bool:
        is_alone_negative = code < 0 <= rest[0] and (code < -1 or rest[0] > 0)
        return is_alone_negative or _is_far(code, rest)

    return [value for value in extremes if is_usual_code(value) and is_apart(value)]


def _repeated_codes(extremes: list[float], exact: Floats) -> list[float]:
    """Find a smallest or largest value that is repeated and far off, whatever its digits."""
    if len(extremes) < 5:
        return []
    repeated = [x for x in (extremes[0], extremes[-1]) if np.count_nonzero(exact == x) > 1]
    rest = [value for value in extremes if value not in repeated]
    # Skewed data span so much that a negative code is far only from the lowest of them.
    lowest = rest[:5]
    return [x for x in repeated if _is_far(x, lowest if x < 0 <= rest[0] else rest)]


def _is_far(value: float, rest: list[float]) -> bool:
    """Whether a value lies beyond these sorted ones by more than twice their range."""
    return max(rest[0] - value, value - rest[-1]) > 2 * (rest[-1] - rest[0])


def _check_total_and_size(values: Floats, request: ReadRequest) -> None:
    last = values[-1]
    if last and math.isclose(last, sum(values[:-1].tolist())):
        request.warn(f"The last value, {last:g}, is the sum of the others: is it a total?")
    first, others = values[0], values[1:]
    if first == len(others) and ((others % 1).any() or not others.min() <= first <= others.max()):
        request.warn(f"The first value, {first:g}, is the number of the others: is it a size?")
