"""Estimators that draw random numbers, and replays that differ."""
# ruff: noqa: NPY002

import pickle
import random

import numba
import numpy as np
import pytest
from pandas.testing import assert_frame_equal

import mcstudy
from mcstudy.estimation.methods.batches import apply
from mcstudy.estimation.methods.user import as_method
from mcstudy.study.config import Cell
from mcstudy.study.user_code.seeding import seeded
from tests import estimators
from tests.helpers import config, draw

pytestmark = pytest.mark.usefixtures("here")


def states():
    own = estimators.GENERATOR.bit_generator.state
    return pickle.dumps([np.random.get_state(), random.getstate(), own])


def fitted(estimator, x, start):
    method, samples = as_method("m", estimator), mcstudy.Sample.of(x)
    with seeded("m", estimator, 7, Cell(10, 0.5), start, samples):
        return apply(method, method.options(), samples).field("lam")


@pytest.mark.parametrize(
    "estimator", [estimators.drawing, numba.njit(lambda x: (np.random.random(), 0.0, 1.0))]
)
def test_draws_depend_on_the_replication_alone(estimator):
    x, before = draw(10, 0.5, 6), states()
    x[1], x[4] = np.nan, x[3]  # one never reaches the estimator, and two are alike
    whole = fitted(estimator, x, 0)
    np.testing.assert_array_equal(whole, [fitted(estimator, x[[k]], k)[0] for k in range(6)])
    assert np.unique(whole).size == 6
    assert states() == before


@pytest.mark.slow
def test_rows_and_replays_agree_whatever_the_jobs(caplog):
    design, before = config(methods=[estimators.drawing], replications=50), states()
    one = mcstudy.run(design, out="one", jobs=1).replications()
    assert_frame_equal(one, mcstudy.run(design, out="two", jobs=2).replications(), check_exact=True)
    assert one.lam_hat.is_unique
    assert one.mu_hat.is_unique
    (fit,) = mcstudy.load("one").replay(15, 1.5, 49).fits.values()
    assert (fit.lam, fit.mu) == (one.lam_hat.iloc[-1], one.mu_hat.iloc[-1])
    assert states() == before
    assert not caplog.text


@pytest.mark.slow
def test_a_replay_that_differs_says_so(caplog):
    results = mcstudy.run(config(methods=["direct", estimators.process_id], replications=2), jobs=1)
    results.replay(10, 0.5, 1)
    (message,) = caplog.messages
    assert "tests.estimators:process_id differs from the stored row" in message
