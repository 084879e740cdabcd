"""The released interface. Later versions may add to it, so these tests only ever gain cases."""

import csv
import inspect
import io
import json
import re
import shutil
from math import inf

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


# Version 0.2.

SIGNATURES_2 = {
    "fit": "x, method='direct', *, threshold=None, nan_policy='propagate'",
    "fit_many": "samples, method='direct', *, threshold=None, nan_policy='propagate'",
    "read": "source",
    "Sample": "low, high=None, count=None",
    "Sample.kinds": "self",
    "Sample.describe": "self",
    "Fit.interval": "self, parameter, level=0.95, *, kind=None, side='both'",
    "Fit.probability": "self, value, level=0.95, *, kind=None, side='both'",
    "Fit.goodness": "self",
    "Fit.plot": "self, return_periods=(), level=0.95",
    "Fit.by": "self, name, resolution=None",
}
FLAGS_2 = {
    "replay": "right-censored left-censored rounding",
    "report": "quiet",
    "fit": "by threshold return-period probability-at side csv left-censored right-censored low "
    "high count ignore missing rows",
}
FIT_KEYS_2 = {"threshold_test", "known_threshold", "resolution", "kinds"}
LIFE = (
    [120, 160, 190, 240, 260, 410, 300, 500],
    [120, 160, 190, 240, 260, 410, 400, inf],
    [1, 1, 1, 1, 1, 1, 1, 5],
)
GROUPS = "site,x\n" + "".join(f"{site},{x}\n" for site in (1, 6) for x in paper.DATA[site])


@pytest.mark.parametrize("name", SIGNATURES_2)
def test_calls_of_0_2_keep_their_parameters(name, monkeypatch):
    monkeypatch.setitem(SIGNATURES, name, SIGNATURES_2[name])
    test_calls_keep_their_parameters(name)


@pytest.mark.slow
@pytest.mark.parametrize("command", FLAGS_2)
def test_commands_of_0_2_keep_their_flags(command, monkeypatch):
    monkeypatch.setitem(FLAGS, command, FLAGS_2[command])
    test_commands_keep_their_flags(command)


def test_a_sample_keeps_its_attributes():
    life = mcstudy.Sample(*LIFE)
    assert (life.low.tolist(), life.high.tolist(), life.count.tolist(), life.n) == (*LIFE, 12)
    assert life.kinds() == {"exact": 6, "left": 0, "right": 5, "interval": 1}
    assert life.describe() == "6 exact, 5 right-censored, 1 interval-censored"
    assert (life.counted, life.plain, life[:2].n) == (True, False, 2)
    assert mcstudy.fit(life).sample.n == 12


def test_intervals_keep_their_kinds_sides_and_shapes():
    fit = mcstudy.fit(X)
    ends = fit.interval(0.1, kind="fiducial")
    assert isinstance(ends, tuple)
    assert ends == pytest.approx((124.813, 173.963), rel=1e-4)
    assert fit.interval(0.1, kind="profile") == pytest.approx((138.887, 175.096), rel=1e-5)
    lower = fit.interval(0.1, 0.975, kind="fiducial", side="lower")
    upper = fit.interval(0.1, 0.975, kind="fiducial", side="upper")
    assert (*lower, *upper) == pytest.approx((ends[0], inf, -inf, ends[1]))
    assert mcstudy.fit(X, "fiducial").interval(0.1) == ends

    chance = fit.probability(200, kind="fiducial")
    assert tuple(chance) == (chance.estimate, chance.low, chance.high)
    assert chance.estimate == fit.distribution.cdf(200)

    rays = mcstudy.fit([1, 2, 3, 4, 5, 6.5]).interval("threshold", kind="fiducial")
    assert rays[0] > rays[1]
    assert (-1e9 in rays, 3 in rays, 1e9 in rays) == (True, False, True)


def test_a_fit_keeps_its_test_its_plot_and_its_two_parameter_form():
    fit = mcstudy.fit(X)
    test = fit.goodness()
    assert tuple(test) == (test.statistic, test.p_value)
    assert test.statistic == pytest.approx(0.206, abs=1e-3)
    assert hasattr(fit.plot([100], level=0.9), "savefig")
    assert set(fit.to_dict()) >= FIT_KEYS_2
    assert fit.by("fiducial").method == "fiducial"
    assert mcstudy.fit(X, threshold=0).threshold == 0
    assert mcstudy.fit(X, "fiducial", resolution=0.1).to_dict()["resolution"] == 0.1
    assert mcstudy.fit([*X, float("nan")], nan_policy="omit").n == 10
    table = mcstudy.fit_many({"a": X, "b": mcstudy.Sample(*LIFE)}, threshold=0, nan_policy="raise")
    assert (list(table.index), list(table.status)) == (["a", "b"], ["found", "found"])


def test_read_keeps_its_keywords(here):
    text = "site;x;end;flag;units;spare\n"
    text += "a;1,5;2;<;1;0\na;2,5;3;ok;2;1\na;-9;4;ok;1;0\na;4,5;5;>;3;1\nb;7,5;8;ok;1;0\n"
    (here / "x.csv").write_text(text)
    layout = {"header": True, "decimal": "comma", "encoding": "utf-8", "sheet": None}
    groups = mcstudy.read(
        "x.csv",
        column="x",
        by="site",
        missing=[-9],
        left_censored={"flag": "<"},
        right_censored="flag=>",
        count="units",
        ignore=["spare"],
        **layout,
    )
    assert list(groups) == ["a", "b"]
    assert groups["a"].kinds() == {"exact": 2, "left": 1, "right": 3, "interval": 0}
    unused = ["flag", "units", "spare"]
    bounds = mcstudy.read("x.csv", low="x", high="end", rows=(1, 3), ignore=unused, **layout)
    assert (bounds.low.tolist(), bounds.high.tolist()) == ([1.5, 2.5], [2, 3])


@pytest.mark.slow
def test_json_and_csv_of_0_2_keep_their_keys():
    asked = "--column", "x", "--by", "site", "--return-period", 100, "--probability-at", 200
    whole = json.loads(cli("fit", "-", *asked, "--json", stdin=GROUPS).stdout)
    assert (whole["by"], whole["notes"]) == ("site", [])
    first, second = whole["groups"]
    assert (first["group"], second["group"], second["status"]) == ("1", "6", "no_maximum")
    assert set(first) >= FIT_KEYS | FIT_KEYS_2 | {"column", "skipped", "level", "side"}
    assert set(first["goodness"]) >= {"statistic", "p_value", "message"}
    assert set(first["read"]) >= {"first", "last", "smallest", "median", "largest"}
    assert set(first["fiducial"]) >= {"status", *FIELDS, "resolution", "intervals", "remarks"}
    assert isinstance(first["fiducial"]["remarks"], list)
    ends = {"estimate", "low", "high", "low_open", "high_open"}
    for rows in (first["intervals"], first["fiducial"]["intervals"]):
        assert list(rows) == ["lam", "threshold", "q0.99", "p200.0"]
        assert all(set(row) >= ends for row in rows.values())
        assert rows["threshold"]["two_rays"] is False

    rows = list(csv.DictReader(io.StringIO(cli("fit", "-", *asked, "--csv", stdin=GROUPS).stdout)))
    assert [row["group"] for row in rows] == ["1", "6"]
    assert set(rows[0]) >= {
        *("n", "method", "status", *FIELDS, "meanlog", "sdlog", "scipy.s", "normal_test.p_value"),
        *("threshold_test", "known_threshold", "resolution", "kinds.exact", "message", "column"),
        *("goodness.statistic", "goodness.p_value", "goodness.message", "skipped", "read.median"),
        *("level", "side", "intervals.q0.99.low", "intervals.threshold.two_rays", "fiducial.lam"),
        *("fiducial.status", "fiducial.intervals.p200.0.high_open", "fiducial.remarks"),
    }
    assert float(rows[0]["intervals.lam.low"]) == first["intervals"]["lam"]["low"]

    text = "\n".join(map(str, X))
    known = json.loads(
        cli("fit", "-", "--threshold", 0, "--side", "lower", "--json", stdin=text).stdout
    )
    assert (known["known_threshold"], known["side"]) == (0, "lower")
    assert known["intervals"] == known["fiducial"]["intervals"]
    assert set(known["profile"]) >= {"status", "intervals", "remarks"}


def test_a_study_of_0_2_keeps_its_keys_columns_and_measures(here):
    factors = {"right_censored": 0.2, "left_censored": 0.1, "rounding": 0.05}
    design = config(n=20, lam=0.5, methods=["direct", "fiducial"], replications=20, quantiles=0.9)
    results = mcstudy.run(
        design | factors | {"measures": ["relative_bias", "mean_abs_error", "coverage"]}
    )
    assert results.factors == list(factors)
    assert json.loads((results.path / "study.json").read_text())["format_version"] == 2
    for frame in (results.summary, results.statuses, results.replications(**factors)):
        assert list(frame)[:5] == ["n", "lam", *factors]
    names = "relative_bias", "mean_abs_error", "miss_below", "miss_above", "median_width"
    assert set(results.summary["measure"]) >= {f"{n}_q0.9" for n in (*names, "no_interval_rate")}
    assert results.table("existence_rate", **factors).shape == (1, 1)
    assert isinstance(results.replay(20, 0.5, 3, **factors).x, mcstudy.Sample)

    for population in ("gamma", "weibull", "gumbel"):
        other = mcstudy.run(design | {"name": population, "population": population})
        assert other.config["population"] == population
