"""Censoring, rounding and populations."""

import importlib
import json
import shutil
import sys

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import mcstudy
from mcstudy.study import populations
from tests.helpers import DATA, cli, config, rows, snapshot

pytestmark = pytest.mark.usefixtures("here")
FACTORS = ["right_censored", "left_censored", "rounding"]


def version(folder):
    return json.loads((folder / "study.json").read_text())["format_version"]


def test_cells_share_their_draws_and_are_coarsened_as_asked():
    levels = {"right_censored": [0, 0.3], "left_censored": [0, 0.2], "rounding": [0, 0.25]}
    design = config(n=30, lam=0.5, mu=10, sigma=2, replications=6, measures="outside")
    results = mcstudy.run(design | levels)
    assert (results.factors, version(results.path)) == (FACTORS, 2)
    least, most = stats.lognorm(0.5, 6, 4).ppf([0.2, 0.7])
    stored = results.replications()
    assert list(stored)[:6] == ["n", "lam", *FACTORS, "replication"]
    assert len(stored) == 48
    for row in stored.itertuples():
        x = mcstudy.Sample(results.replay(30, 0.5, row.replication).x).low
        pairs = []
        for value in x:
            middle = round(value * 2) / 2
            low, high = (middle - 0.25, middle + 0.25) if row.rounding else (value, value)
            if row.right_censored:
                low, high = (most, np.inf) if value > most else (low, min(high, most))
            if row.left_censored:
                low, high = (-np.inf, least) if value < least else (max(low, least), high)
            pairs.append((low, high))
        fit = mcstudy.fit(mcstudy.Sample(*np.transpose(pairs)))
        assert (row.status, row.lam_hat) == (fit.status, pytest.approx(fit.lam, 1e-5, nan_ok=True))
        again = results.replay(30, 0.5, row.replication, **{f: getattr(row, f) for f in FACTORS})
        sample = again.fits["direct"].sample
        np.testing.assert_allclose(np.transpose([sample.low, sample.high]), pairs)
    assert results.table("III").index.names == ["n", *FACTORS]
    some = {"left_censored": 0, "rounding": 0.25}
    rates = results.replications(**some).groupby("right_censored").lam_hat.count() / 6
    assert results.table("III", **some).loc[30, 0.5].tolist() == rates.tolist()
    assert (results.table("outside_rate").fillna(0) == 0).all(axis=None)
    with pytest.raises(ValueError, match=r"no rounding = 0\.1; it has 0\.0, 0\.25"):
        results.replications(rounding=0.1)
    with pytest.raises(TypeError, match="did you mean 'rounding'"):
        results.table("III", rouding=0)


def test_a_sample_that_cannot_be_fitted_is_recorded_and_missed():
    design = config(n=4, lam=1, right_censored=0.7, methods="fiducial", measures="coverage")
    results = mcstudy.run(design)
    stored, summary = results.replications(), results.summary.set_index("measure")
    hopeless = stored[stored.message.str.startswith("every value is right-censored", na=False)]
    assert (len(stored), set(hopeless.status)) == (200, {"error"})
    assert summary["count"]["coverage_lam"] == 200
    names = "coverage", "miss_below", "miss_above", "no_interval_rate"
    assert sum(summary.estimate[f"{name}_threshold"] for name in names) == pytest.approx(1)
    assert summary.estimate["no_interval_rate_lam"] >= np.mean(stored.status != "found")
    fit = results.replay(4, 1, int(hopeless.replication.iloc[0])).fits["fiducial"]
    assert "right-censored" in str(fit)


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"rounding": 0.1, "methods": ["direct", "newton"]}, "newton takes no censored.*direct"),
        ({"right_censored": [0, 0.6], "left_censored": 0.4}, "add up to less than 1"),
        ({"right_censored": 30}, "right_censored: must be less than 1"),
        ({"rounding": -1}, "rounding: must be greater"),
        ({"population": "gama"}, "did you mean 'gamma'"),
        ({"population": "gamma"}, "gamma fails at lam = 1.5"),
        ({"population": "gumbel", "measures": "bias"}, "bias needs quantiles"),
        ({"population": "gumbel", "sigma": 2}, "leave out mu and sigma"),
        ({"population": "nowhere:law"}, "population: cannot import"),
        ({"population": lambda lam: stats.gamma(-1)}, "finite, increasing"),
        *(({"name": name}, "on Windows") for name in ("con", "NUL.txt", "a?b", "a:b", "a.")),
    ],
)
def test_refusals_come_before_the_run(here, changes, cause):
    with pytest.raises(ValueError, match=cause):
        mcstudy.run(config(**changes))
    assert not list(here.iterdir())


def test_a_stored_study_keeps_a_name_that_a_new_one_may_not_have(here):
    shutil.copytree(DATA / "format1", "old")
    manifest = here / "old" / "study.json"
    manifest.write_text(manifest.read_text().replace('"format1"', '"a?b"'))
    results = mcstudy.run(mcstudy.load("old").config, out="old", replications=41)
    assert (results.config["name"], results.partial) == ("a?b", False)


def test_any_name_serves_where_it_names_no_folder(here):
    assert mcstudy.run(config(name="a?b"), out="other").config["name"] == "a?b"


def test_factors_at_zero_are_not_used():
    results = mcstudy.run(config(left_censored=0, rounding=[0]))
    assert (results.factors, version(results.path)) == ([], 1)
    assert "rounding" not in {*results.config, *results.summary, *rows(results.path)}


def test_a_released_study_gains_a_factor(here):
    shutil.copytree(DATA / "format1", "old")
    before = mcstudy.load("old")
    old_rows, design = before.replications(), before.config | {"measures": "median_bias"}
    wider = mcstudy.run(design | {"methods": "direct", "rounding": [0, 0.1]}, out="old")
    assert (version(wider.path), wider.partial) == (2, False)
    pd.testing.assert_frame_equal(wider.replications(rounding=0).drop(columns="rounding"), old_rows)
    kept = wider.summary.query("rounding == 0").drop(columns="rounding")
    pd.testing.assert_frame_equal(kept.reset_index(drop=True), before.summary)
    assert list(wider.replay(8, 1.5, 0, rounding=0.1).fits) == ["direct"]

    longer = mcstudy.run(design, out="old", replications=50)  # without the factor again
    bare = pd.read_parquet("old/replications").groupby(["rounding", "method"]).size()
    assert bare.to_dict() == {(0, "direct"): 100, (0, "lmoments"): 100, (0.1, "direct"): 80}
    assert longer.factors == ["rounding"]


def test_format_2_opens_and_extends(here):
    shutil.copytree(DATA / "format2", "old")
    old = mcstudy.load("old")
    assert (old.partial, old.factors) == (False, FACTORS)
    fresh = mcstudy.run(old.config, out="fresh", replications=30)
    longer = mcstudy.run(old.config, out="old", replications=30)
    for frame in (lambda r: r.replications(), lambda r: r.summary):
        pd.testing.assert_frame_equal(frame(longer), frame(fresh), rtol=5e-3)


def test_each_cell_stops_at_its_own_precision():
    design = config(n=10, lam=2, right_censored=[0, 0.5], replications=9000, target_mcse=0.015)
    summary = mcstudy.run(design | {"keep": "summary"}).summary
    assert summary.mcse.max() <= 0.015
    assert summary.query("measure == 'existence_rate'")["count"].max() < 9000


@pytest.mark.parametrize("name", populations.BUILT_IN)
@pytest.mark.parametrize("lam", [-0.5, 0, 0.25, 0.7])
def test_the_laws_match_the_lognormals_moments(name, lam):
    z = np.linspace(-7.5, 7.5, 3001)
    x = populations.BUILT_IN[name](lam).ppf(stats.norm.cdf(z))
    assert np.all(np.diff(x) >= 0)
    x -= np.average(x, weights=stats.norm.pdf(z))
    variance, third = (np.average(x**k, weights=stats.norm.pdf(z)) for k in (2, 3))
    like = stats.lognorm(abs(lam), scale=1 / abs(lam)) if lam else stats.norm()
    skewness = 1.139547 if name == "gumbel" else like.stats("s")
    assert variance == pytest.approx(like.var(), rel=1e-5)
    assert third / variance**1.5 == pytest.approx(np.copysign(skewness, lam), abs=1e-4)


LAW = "from scipy import stats\n\ndef law(lam):\n    return stats.gamma({} + lam)\n"


@pytest.mark.slow
def test_a_users_population(here, monkeypatch):
    monkeypatch.syspath_prepend(here)
    (here / "laws.py").write_text(LAW.format(2))
    design = config(n=12, lam=1, replications=40, methods="lmoments", quantiles=0.9)
    normal = mcstudy.run(design, out="plain").replay(12, 1, 3).x
    design |= {"population": "laws:law", "measures": ["relative_bias", "median_bias"]}
    results = mcstudy.run(design, jobs=2)
    expected = stats.gamma(3).ppf(stats.norm.cdf(np.log1p(normal)))
    assert results.replay(12, 1, 3).x == pytest.approx(expected)
    fits, true = results.replications(), stats.gamma(3).ppf(0.9)
    error = fits.mu_hat + fits.sigma_hat * np.expm1(fits.lam_hat * 1.28155157) / fits.lam_hat - true

    (here / "laws.py").write_text(LAW.format(2.5))
    importlib.reload(sys.modules["laws"])
    files = snapshot(results.path)
    with pytest.raises(ValueError, match="the population has changed"):
        mcstudy.run(design, replications=50)
    with pytest.raises(ValueError, match="population is laws:law there and None now"):
        mcstudy.run(design | {"population": None})
    with pytest.raises(ValueError, match="cannot replay"):
        mcstudy.load(results.path).replay(12, 1, 3)
    assert snapshot(results.path) == files

    del sys.modules["laws"]
    (results.path / "summary.parquet").unlink()
    found = mcstudy.load(results.path).summary.set_index("measure").estimate
    assert "laws" not in sys.modules
    expected = {"relative_bias_q0.9": error.mean() / true, "median_bias_q0.9": error.median()}
    assert found.iloc[2:].to_dict() == pytest.approx(expected, rel=1e-5)


@pytest.mark.slow
def test_a_population_that_changes_outside_its_code_is_noticed(here):
    file = str(here / "shape.txt")
    design = config(n=5, lam=1, replications=2, methods="lmoments")
    design["population"] = lambda lam: stats.gamma(np.loadtxt(file))
    np.savetxt(file, [2])
    mcstudy.run(design, jobs=1)
    np.savetxt(file, [3])
    with pytest.raises(ValueError, match="the population has changed"):
        mcstudy.run(design, replications=3)


def form(x):
    """Tells in μ what it was given."""
    return 0.0, float(x.kinds()["right"]) if isinstance(x, mcstudy.Sample) else -1.0, 1.0


@pytest.mark.slow
def test_an_estimator_gets_a_sample_in_every_censored_cell():
    design = config(n=8, lam=1, replications=40, right_censored=[0, 0.1], methods=form)
    results = mcstudy.run(design, jobs=1)
    assert set(results.replications(right_censored=0).mu_hat) == {-1}
    stored = results.replications(right_censored=0.1)
    assert set(stored.mu_hat) >= {0, 1}
    for row in stored.itertuples():
        x, fits = results.replay(8, 1, row.replication, right_censored=0.1)
        assert row.mu_hat == np.isinf(x.high).sum() == fits[row.method].mu


def test_an_estimator_gets_a_sample_in_a_censored_fit():
    censored = mcstudy.Sample([1, 2, 4, 5], [1, 2, 4, np.inf], count=[1, 1, 1, 3])
    fit = mcstudy.fit(censored, form)
    law = stats.norm(3)
    assert fit.loglik == pytest.approx(law.logpdf([1, 2, 4]).sum() + 3 * law.logsf(5))
    many = mcstudy.fit_many([censored, [1, 2, 4, 5], mcstudy.Sample([1, 2, 4], count=2)], form)
    assert many.mu.tolist() == [3, -1, -1]


@pytest.mark.slow
def test_the_replay_command_takes_the_factors():
    where = DATA / "format2", "--n", 12, "--lam", 0.5, "--replication", 3
    record = json.loads(cli("replay", *where, "--right-censored", 0.3, "--json").stdout)
    assert [record[name] for name in FACTORS] == [0.3, 0.1, 0.1]
    row = mcstudy.load(where[0]).replications(method="direct", right_censored=0.3).iloc[3]
    assert record["fits"]["direct"]["lam"] == pytest.approx(row.lam_hat, rel=1e-4)
    assert None in record["high"]
