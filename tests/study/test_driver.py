import json
import os
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal
from scipy import stats

import mcstudy
from mcstudy.study import sampling
from tests import estimators
from tests.helpers import DATA, config, environment, rows

pytestmark = pytest.mark.usefixtures("here")


def test_the_stored_files_open_with_bare_pandas():
    results = mcstudy.run(config(methods=["bisection", "newton"]))
    summary, stored = pd.read_parquet("results/small/summary.parquet"), rows("results/small")
    assert_frame_equal(summary, results.summary)
    assert_frame_equal(stored, results.replications())
    assert " ".join(summary) == "n lam method measure estimate mcse ci_low ci_high count"
    assert (
        " ".join(stored)
        == "n lam replication method status lam_hat mu_hat sigma_hat loglik message"
    )
    assert len(stored) == 4 * 2 * 200
    for row in summary.to_dict("records"):
        cell = results.replications(row["n"], row["lam"], row["method"])
        found = cell[cell.status == "found"]
        flags = found.lam_hat > 0 if row["measure"] == "positive_rate" else cell.status == "found"
        wilson = stats.binomtest(flags.sum(), flags.size).proportion_ci(method="wilson")
        assert (row["estimate"], row["count"]) == (flags.mean(), flags.size)
        assert [row["mcse"], row["ci_low"], row["ci_high"]] == pytest.approx(
            [flags.sem(ddof=0), *wilson]
        )
    assert (
        results.table("V").loc[10, 1.5]
        == (results.replications(10, 1.5, "newton").status == "found").mean()
    )
    with open("results/small/study.json") as file:
        manifest = json.load(file)
    assert (manifest["format_version"], manifest["config"]["sigma"]) == (1, 1)


@pytest.mark.slow
def test_rates_agree_with_an_independent_implementation():
    reference = pd.read_csv(DATA / "rates.csv").set_index(["n", "lam"])
    grid = {"n": [10, 15, 20], "lam": reference.loc[10].index.tolist(), "keep": "summary"}
    mcstudy.run(config(**grid, methods=["bisection", "newton"], replications=1000), jobs=2)
    summary = mcstudy.run(config(**grid, replications=100_000), jobs=2).summary
    p_values = []
    for row in summary.to_dict("records"):
        theirs, size = reference.loc[row["n"], row["lam"]], "replications"
        if row["method"] == "newton":
            if row["measure"] == "positive_rate":
                continue
            rate, count = theirs["newton_success_rate"], theirs[f"newton_{size}"]
        else:
            rate, count = theirs[row["measure"]], theirs[size]
            count *= theirs["existence_rate"] if row["measure"] == "positive_rate" else 1
        table = [
            np.array([p, 1 - p]) * k for p, k in ((rate, count), (row["estimate"], row["count"]))
        ]
        p_values.append(stats.fisher_exact(np.rint(table).astype(int)).pvalue)
    assert len(p_values) == 5 * 27
    assert min(p_values) > 0.01 / len(p_values)


@pytest.mark.slow
@pytest.mark.parametrize("methods", [["direct", "newton", "grouped"], ["direct", estimators.moody]])
def test_rows_do_not_depend_on_jobs(methods):
    design = config(methods=methods, replications=1500, measures="rmse")
    one, three = mcstudy.run(design, out="one", jobs=1), mcstudy.run(design, out="three", jobs=3)
    assert_frame_equal(rows("one"), rows("three"), check_exact=True)
    assert_frame_equal(one.summary, three.summary, check_exact=True)


def test_a_sample_depends_only_on_the_seed_its_cell_and_its_number():
    last = sampling.block_size(10) + 5
    wide = mcstudy.run(config(replications=2 * last), out="wide")
    narrow = mcstudy.run(config(n=10, lam=1.5, replications=last, methods=["lmoments", "direct"]))
    expected = wide.replications(10, 1.5)[:last]
    assert_frame_equal(narrow.replications(method="direct"), expected, check_exact=True)
    assert not wide.replications().lam_hat.dropna().duplicated().any()


def test_samples_follow_the_design():
    results = mcstudy.run(config(n=20_000, lam=[-0.7, 0], mu=5, sigma=3, replications=2))
    for lam in (-0.7, 0):
        law = mcstudy.ExtendedLognormal(lam, 5, 3)
        assert stats.kstest(results.replay(20_000, lam, 1).x, law.cdf).pvalue > 0.001


def test_every_cell_is_valid_and_no_outcome_is_dropped():
    lams, methods = (
        [-1e300, -2, 0, 1e-300, 40, 800],
        ["direct", "bisection", "newton", "lmoments", "grouped"],
    )
    measures = ["rmse", "empirical_se", "median_bias", "coverage", "paired", "outside"]
    results = mcstudy.run(
        config(
            n=[3, 12], lam=lams, replications=30, methods=methods, measures=measures, quantiles=0.9
        )
    )
    assert (results.replications().groupby(["n", "lam", "method"]).size() == 30).all()
    assert len(results.statuses) == 60
    assert results.replications(12, 800).message.str.contains("infinite").any()


def test_keep_summary_stores_the_same_summary_and_no_rows(here):
    design = config(methods=["direct", "lmoments"], measures=["bias", "rmse", "paired", "coverage"])
    lean = mcstudy.run(design | {"keep": "summary"}, out="lean")
    assert_frame_equal(lean.summary, mcstudy.run(design).summary, check_exact=True)
    assert not (here / "lean" / "replications").exists()
    with pytest.raises(ValueError, match="keep: summary"):
        lean.replications()


@pytest.mark.slow
@pytest.mark.parametrize("keep", ["rows", "summary"])
def test_replay_gives_the_stored_rows(keep):
    design = config(
        n=10, lam=1.5, replications=7000, methods=["direct", "newton", estimators.moody]
    )
    stored = (
        mcstudy.run(design, out="full", jobs=1).replications().set_index(["method", "replication"])
    )
    mcstudy.run(design | {"keep": keep}, jobs=1)
    results = mcstudy.load("results/small")
    for replication in (0, 1, 2, 3, 6999):
        for method, fit in results.replay(10, 1.5, replication).fits.items():
            row = stored.loc[method, replication]
            assert fit.status == row.status
            np.testing.assert_array_equal([fit.lam, fit.loglik], [row.lam_hat, row.loglik])
    for arguments, cause in (((11, 1.5, 0), "no n = 11"), ((10, 1.5, 7000), "from 0 to 6999")):
        with pytest.raises(ValueError, match=cause):
            results.replay(*arguments)


@pytest.mark.slow
def test_an_exception_is_a_recorded_outcome():
    results = mcstudy.run(config(n=10, lam=0.5, methods="tests.estimators:moody"))
    errors = results.replications().query("status == 'error'")
    assert set(errors.message) == {"ArithmeticError: too <large>"}
    statuses = results.statuses.iloc[0]
    assert (statuses.error, statuses.first_error) == (len(errors), errors.replication.min())
    x, fits = results.replay(10, 0.5, int(statuses.first_error))
    assert x[0] > 1
    assert fits["tests.estimators:moody"].message == statuses.message


@pytest.mark.slow
def test_users_estimators_run_in_other_processes():
    results = mcstudy.run(
        config(replications=100, methods=[lambda x: estimators.process_id(x)]), jobs=2
    )
    workers = set(results.replications().mu_hat)
    assert len(workers) == 2
    assert os.getpid() not in workers


def test_an_estimator_cannot_change_what_other_methods_see():
    mcstudy.run(config(methods=[lambda x: x.fill(0), "direct"]), out="both", jobs=1)
    assert_frame_equal(
        mcstudy.load("both").replications(method="direct"), mcstudy.run(config()).replications()
    )


def test_a_dying_worker_is_explained():
    with pytest.raises(RuntimeError, match="a worker failed"):
        mcstudy.run(config(methods=[estimators.fatal]), jobs=2)
    assert mcstudy.load("results/small").partial


@pytest.mark.slow
def test_workers_do_not_wait_for_pandas():
    code = (
        "import sys, mcstudy.study.driver as d;"
        f"c = d.load_config({config()})[0]; gaps = d.plan.gaps(c, c.cells[0], d.Holding());"
        "d.Workers(c, {}, 1, None).run(list(gaps), lambda _: print('pandas' in sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], env=environment()).split() == [
        b"False"
    ]
