import sys
import threading
import tracemalloc

import numpy as np
import pandas as pd
import pytest

import mcstudy
from mcstudy import progress
from mcstudy.estimation.many import batching, tasks
from tests.helpers import draw

X = draw(12, 0.5, 60)
X[::7, 3], X[::11], X[5] = np.nan, np.nan, 1.0


@pytest.fixture
def small_tasks(monkeypatch):
    monkeypatch.setattr(batching, "_VALUES_IN_BLOCK", 200)
    monkeypatch.setattr(tasks, "_VALUES_IN_QUICK_TASK", 40)
    monkeypatch.setattr(tasks, "_VALUES_IN_SLOW_TASK", 40)


@pytest.mark.parametrize("nan_policy", ["propagate", "omit"])
@pytest.mark.parametrize("method", ["direct", "fiducial"])
def test_neither_tasks_nor_threads_change_a_bit(request, method, nan_policy):
    asked = {"targets": 0.99, "level": 0.9, "nan_policy": nan_policy}
    whole = mcstudy.fit_many(X, method, **asked)
    request.getfixturevalue("small_tasks")
    one, three = (mcstudy.fit_many(X, method, jobs=jobs, **asked) for jobs in (1, 3))
    pd.testing.assert_frame_equal(one, three, check_exact=True)
    pd.testing.assert_frame_equal(one, whole, rtol=1e-9, check_categorical=False)


def test_nan_is_reported_by_its_place_in_the_whole(small_tasks):
    x = draw(12, 0.5, 60)
    x[41, 7] = np.nan
    with pytest.raises(ValueError, match="sample 41 contains NaN, first at position 7"):
        mcstudy.fit_many(x, nan_policy="raise", jobs=2)


def test_a_users_estimator_stays_in_the_calling_thread(small_tasks):
    seen = []

    def estimate(x):
        seen.append((threading.get_ident(), x[0]))
        return 0.0, x.mean(), 1.0

    x = draw(12, 0.5, 20)
    mcstudy.fit_many(x, estimate, jobs=-1)
    assert seen == [(threading.get_ident(), first) for first in x[:, 0]]


@pytest.mark.parametrize(
    ("is_terminal", "seconds", "is_shown"), [(True, 0, True), (False, 0, False), (True, 99, False)]
)
def test_only_long_work_on_a_terminal_shows_progress(
    small_tasks, monkeypatch, capsys, is_terminal, seconds, is_shown
):
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr(sys.stderr, "isatty", lambda: is_terminal)
    monkeypatch.setattr(progress, "_SECONDS_UNSEEN", seconds)
    mcstudy.fit_many(X)
    assert ("60/60 samples" in capsys.readouterr().err) == is_shown


def test_a_memmap_is_never_copied_whole(tmp_path, monkeypatch):
    monkeypatch.setattr(batching, "_VALUES_IN_BLOCK", 10_000)
    cube = np.memmap(tmp_path / "cube", np.float32, "w+", shape=(500, 40, 50))
    cube[:] = draw(500, 0.5, 1)[0, :, None, None]
    cube[0, 0] = np.nan
    mcstudy.fit_many(cube[:, :2], axis=0)  # loads the kernels
    tracemalloc.start()
    table = mcstudy.fit_many(cube[:, :, ::-1], axis=0, nan_policy="omit")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert set(table.status) == {"found"}
    assert peak < cube.nbytes / 4
