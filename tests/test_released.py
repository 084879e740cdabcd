"""The released interface. Later versions may add to it, so these tests only ever gain cases."""

import inspect
import json
import re
import shutil

import pandas as pd
import pytest

import mcstudy
from mcstudy import paper
from tests.helpers import DATA, cli, config

FIELDS = ["lam", "tau", "mu", "sigma", "threshold", "loglik"]
FIT_KEYS = {"n", "method", "status", *FIELDS, "maxima", "meanlog", "sdlog", "scipy"}
FIT_KEYS |= {"normal_test", "message"}
X = paper.DATA[1]

# A "*" begins the parameters that may only be named.
SIGNATURES = {
    "fit": "x, method='direct'",
    "fit_many": "samples, method='direct'",
    "profile": "x, method='bisection'",
    "load": "path",
    "run": "config, *, out=None, jobs=None, replications=None, scheduler=None, overwrite=False",
    "Fit.interval": "self, parameter, level=0.95",
    "Fit.to_dict": "self",
    "Results.table": "self, name, method=None",
    "Results.replications": "self, n=None, lam=None, method=None",
    "Results.replay": "self, n, lam, replication",
    "ExtendedLognormal": "lam, mu=0.0, sigma=1.0",
    "ExtendedLognormal.ppf": "self, q",
    "ExtendedLognormal.rvs": "self, size=None, random_state=None",
    "ExtendedLognormal.from_alpha_beta_gamma": "alpha, beta, gamma",
    "ExtendedLognormal.from_lam_tau_s": "lam, tau, s",
    "ExtendedLognormal.from_scipy": "s, loc=0.0, scale=1.0",
    **{f"ExtendedLognormal.{name}": "self, x" for name in ("pdf", "logpdf", "cdf", "sf")},
    **{
        f"ExtendedLognormal.{name}": "self"
        for name in ("support", "mean", "var", "std", "skewness", "kurtosis")
    },
    **{f"ExtendedLognormal.to_{n}": "self" for n in ("alpha_beta_gamma", "lam_tau_s", "scipy")},
}
FLAGS = {
    "run": "out jobs replications scheduler overwrite quiet",
    "tables": "format check measure",
    "report": "help",
    "replay": "n lam replication json plot",
    "examples": "out",
    "fit": "column method resolution intervals quantile level json plot decimal encoding sheet "
    "header no-header",
}
GRID = {"eps0": 0.05, "step": 0.05, "lam_min": -6.0, "lam_max": 6.0}
OPTIONS = {
    "direct": {},
    "bisection": GRID | {"fine_step": 5e-4, "eps1": 1e-14, "eps2": 0.01},
    "newton": GRID | {"tolerance": 1e-10, "iterations": 50},
    "lmoments": {},
    "grouped": {"resolution": 0.1},
}


@pytest.mark.parametrize("name", SIGNATURES)
def test_calls_keep_their_parameters(name):
    owner, _, member = name.partition(".")
    assert owner in mcstudy.__all__
    function = getattr(getattr(mcstudy, owner), member) if member else getattr(mcstudy, owner)
    now = inspect.signature(function).parameters
    then = inspect.signature(eval(f"lambda {SIGNATURES[name]}: None")).parameters
    positional = [key for key, p in then.items() if p.kind is p.POSITIONAL_OR_KEYWORD]
    assert list(now)[: len(positional)] == positional
    for key, p in now.items():
        if key in then:
            assert (p.kind, p.default) == (then[key].kind, then[key].default)
        else:
            assert p.default is not p.empty or p.kind is p.VAR_KEYWORD
    assert set(then) <= set(now)


@pytest.mark.parametrize("method", OPTIONS)
def test_fits_keep_their_options_attributes_and_columns(method):
    fit = mcstudy.fit(X, method, **OPTIONS[method])
    assert isinstance(fit, mcstudy.Fit)
    assert (fit.n, fit.method, fit.status, fit.message) == (10, method, "found", None)
    assert list(fit.maxima[0]._asdict().items()) == [(f, getattr(fit, f)) for f in FIELDS]
    assert fit.distribution == mcstudy.ExtendedLognormal(fit.lam, fit.mu, fit.sigma)
    assert set(fit.to_dict()) >= FIT_KEYS
    table = mcstudy.fit_many([X], method, **OPTIONS[method])
    assert list(table)[:9] == ["status", *FIELDS, "maxima", "message"]
    assert table.lam[0] == pytest.approx(fit.lam)


def test_an_interval_without_a_kind_is_the_profile_one():
    low, high = mcstudy.fit(X).interval("lam")
    assert (low, high) == pytest.approx((0.31733698, 2.22574847))
    with pytest.raises(ValueError, match="no estimate"):
        mcstudy.fit(paper.DATA[6]).interval("lam")
    assert list(mcstudy.profile(X)) == ["lam", "tau", "F"]


@pytest.mark.parametrize("command", FLAGS)
def test_commands_keep_their_flags(command):
    shown = set(re.findall(r"--([a-z-]+)", cli(command, "--help").stdout))
    assert shown >= set(FLAGS[command].split())


def test_json_keeps_its_keys_and_their_meaning():
    text = "hours\n" + "\n".join(map(str, X)) + "\nNA\n"
    record = json.loads(cli("fit", "-", "--json", "--quantile", 0.9, stdin=text).stdout)
    assert set(record) >= FIT_KEYS
    assert (record["column"], record["skipped"], record["level"]) == ("hours", 1, 0.95)
    assert set(record["scipy"]) >= {"s", "loc", "scale"}
    assert set(record["normal_test"]) >= {"statistic", "p_value"}
    assert set(record["maxima"][0]) >= set(FIELDS)
    released = {
        "lam": (0.90954039, 0.31733698, 2.22574847),
        "threshold": (144.1149995, 40.12039345, 152.6130313),
        "q0.9": (308.8274452, 232.9698367, 859.5034502),
    }
    for name, values in released.items():
        row = record["intervals"][name]
        assert (row["estimate"], row["low"], row["high"]) == pytest.approx(values)
        assert row["low_open"] is row["high_open"] is False

    text = "\n".join(map(str, paper.DATA[6]))
    record = json.loads(cli("fit", "-", "--json", "--intervals", stdin=text).stdout)
    assert (record["status"], record["lam"], record["intervals"]) == ("no_maximum", None, {})

    where = "--n", 8, "--lam", 1.5, "--replication", 1
    record = json.loads(cli("replay", DATA / "format1", *where, "--json").stdout)
    assert set(record) >= {"n", "lam", "replication", "x", "fits"}
    assert set(record["fits"]["direct"]) >= FIT_KEYS


def test_a_study_keeps_its_keys_files_columns_and_measures(here):
    singles = ["bias", "empirical_se", "rmse", "median_bias", "median_abs_error"]
    design = config(n=10, lam=1.5, methods=["direct", "grouped"], replications=60)
    design |= {"mu": 1.0, "sigma": 2.0, "options": {"grouped": {"resolution": 0.01}}}
    design |= {"keep": "rows", "target_mcse": 0.001, "quantiles": 0.9, "level": 0.9}
    design |= {"measures": [*singles, "coverage", "outside", "paired"]}
    results = mcstudy.run(design | {"subsets": ["all", "prm", "no_prm"]})
    assert isinstance(results, mcstudy.Results)
    assert (results.partial, results.config["seed"]) == (False, 7)

    shutil.copytree(DATA / "format1", "old")
    for part in ("summary.parquet", "statuses.parquet", "replications"):
        new, old = (pd.read_parquet(folder / part) for folder in (results.path, here / "old"))
        assert list(new) == list(old)
        assert [t.kind for t in new.dtypes] == [t.kind for t in old.dtypes]
    new, old = (json.loads((f / "study.json").read_text()) for f in (results.path, here / "old"))
    assert new["format_version"] == 1
    assert set(new) >= set(old)
    assert set(new["config"]) == set(old["config"])

    pairs = ["diff_bias", "diff_abs_error", "diff_mse", "closer_rate"]
    names = {f"{m}_{t}" for m in singles + pairs for t in ("lam", "mu", "sigma", "q0.9")}
    names |= {"existence_rate", "success_rate", "outside_rate"}
    names |= {f"{name}:prm" for name in names} | {"rmse_lam:no_prm", "positive_rate"}
    covers = "coverage", "closed_coverage", "open_rate"
    names |= {f"{m}_{t}" for m in covers for t in ("lam", "threshold", "q0.9")}
    assert set(results.summary["measure"]) >= names
    assert "direct - grouped" in set(results.summary["method"])
    x, fits = results.replay(10, 1.5, 3)
    assert (x.shape, list(fits)) == ((10,), ["direct", "grouped"])
