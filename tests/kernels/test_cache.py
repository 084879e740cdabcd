"""A cache entry is run only if it is whole and is the one asked for."""

import errno

import numba
import pytest
from numba.core.caching import IndexDataCacheFile

from mcstudy.kernels import cache
from mcstudy.kernels.jit import kernel


def double(x):
    return x + x


def square(x):
    return x * x


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setattr(cache, "_cache_folder", lambda: tmp_path)
    return tmp_path


def run(function, x):
    """Call a kernel as a new process would. Return its result, and whether the cache had it."""
    fresh = kernel(function)
    return fresh(x), bool(fresh.stats.cache_hits)


def run_on_a_full_disk(function, x):
    """The small index still fits, but the code does not."""

    def refuse(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(IndexDataCacheFile, "_save_data", refuse)
        return run(function, x)


def test_a_damaged_entry_and_then_a_full_disk(folder):
    run(double, 1)
    run(double, 1.25)
    [second] = folder.glob("**/*.2.nbc")
    second.write_bytes(b"rubbish")
    # This leaves an index that names the integers' code for floats.
    assert run_on_a_full_disk(double, 1.25) == (2.5, False)
    assert run(double, 1.25) == (2.5, False)
    assert run(double, 1.25) == (2.5, True)


def test_a_new_numba_and_then_a_full_disk(folder, monkeypatch):
    run(double, 3)
    monkeypatch.setattr(numba, "__version__", "99.0")
    assert run_on_a_full_disk(double, 3) == (6, False)
    assert run(double, 3) == (6, False)


def test_another_kernels_entry(folder):
    run(double, 3)
    run(square, 3)
    doubles, squares = sorted(folder.glob("**/*.nbc"))
    squares.write_bytes(doubles.read_bytes())
    assert run(square, 3) == (9, False)
