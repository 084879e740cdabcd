from typing import Any, NamedTuple

import numba
import numpy as np
import pytest

from mcstudy.kernels.lanes import WIDTH, load, most, store, where
from mcstudy.kernels.tracing import formula


class Pair(NamedTuple):
    vector: Any
    number: float


@formula
def mixed(pair, count):
    chosen = where((pair.vector > 3) | ~(pair.vector >= 1), 2 - pair.vector, 1 / pair.vector)
    return Pair(abs(chosen) * (pair.number / count), most(pair.number, 0.0)), 0.1


@numba.njit
def call(x, number):
    pair, constant = mixed(Pair(load(x, 0), number), 4)
    store(x, 0, pair.vector)
    return pair.number, constant


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_a_formula_computes_what_numpy_does(dtype):
    x = np.linspace(0.1, 6, WIDTH, dtype=dtype)
    expected = np.abs(np.where((x > 3) | (x < 1), 2 - x, 1 / x)) * (-0.7 / 4)
    assert call(x, -0.7) == (0, 0.1)
    np.testing.assert_array_equal(x, expected)


@formula
def branching(a):
    return a if a > 0 else -a


def test_a_formula_cannot_branch_on_a_value():
    with pytest.raises(TypeError, match="cannot branch"):
        numba.njit(lambda a: branching(a))(1.0)
