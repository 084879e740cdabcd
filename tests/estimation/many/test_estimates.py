import numpy as np
import pytest

import mcstudy
from mcstudy import Sample
from tests import estimators
from tests.helpers import draw

X = 10 + draw(30, 0.5, 3)
NEAR_NORMAL = 10 + draw(12, 0.01, 1)[0]
NO_PRM = [1, 2, 4, 9, 80]
SAMPLES = [
    *X,
    NEAR_NORMAL,
    NO_PRM,
    X[0].round(),
    Sample(X[1].clip(max=11), np.where(X[1] > 11, np.inf, X[1])),
    Sample(X[2], count=np.arange(30) % 3),
    [1, 1, 2],
    [5, 5, 5, 5, 5],
    [1, 2, np.nan, 4, 7],
    [],
]
NAMES = {"lam": "lam", "threshold": "threshold", 0.99: "q0.99", "mean": "mean", "next": "next"}


def or_nan(function, size=()):
    try:
        return function()
    except ValueError:
        return np.full(size, np.nan)


def alone(x, method, options, targets, asked):
    """The columns of one row, from `fit`."""
    fit = or_nan(lambda: mcstudy.fit(x, method, **options))
    if not isinstance(fit, mcstudy.Fit):
        return {}
    row = {
        "q0.99": or_nan(lambda: fit.distribution.ppf(0.99)),
        "mean": or_nan(lambda: fit.distribution.mean()),
    }
    for target in targets:
        ends = or_nan(lambda target=target: fit.interval(target, **asked), 2)
        row[f"{NAMES[target]}_low"], row[f"{NAMES[target]}_high"] = ends
    return row


@pytest.mark.parametrize(
    ("method", "options", "asked"),
    [
        ("direct", {}, {"level": 0.9}),
        ("direct", {}, {"level": 0.9, "kind": "fiducial", "side": "lower"}),
        ("fiducial", {}, {"level": 0.95}),
        ("fiducial", {"resolution": 0.01}, {"level": 0.3, "side": "upper"}),
        ("fiducial", {"digits": 2}, {"level": 0.95}),
        ("direct", {"threshold": 0}, {"level": 0.95}),
        ("direct", {"threshold": 100}, {"level": 0.8, "kind": "profile", "side": "upper"}),
    ],
)
def test_every_number_is_that_of_fit(method, options, asked):
    targets = list(NAMES)[: 3 if asked.get("kind") == "profile" else None]
    table = mcstudy.fit_many(SAMPLES, method, targets=targets, **options, **asked)
    rows = [alone(x, method, options, targets, asked) for x in SAMPLES]
    for name in table.filter(regex="_low|_high|^q0|^mean"):
        expected = [row.get(name, np.nan) for row in rows]
        np.testing.assert_allclose(table[name], expected, rtol=1e-9, err_msg=name)
    assert np.isfinite(table["q0.99_low"] + table["q0.99"]).any() or asked["side"] == "upper"


def test_the_mean_has_limits_without_a_prm():
    [row] = mcstudy.fit_many([NO_PRM], targets=["mean", 0.5], level=0.9).to_dict("records")
    assert row["status"] == "no_maximum"
    assert np.isnan([row["mean"], row["q0.5_low"], row["q0.5_high"]]).all()
    assert 1 < row["mean_low"] < row["mean_high"]


def test_a_one_sided_threshold_runs_on_to_the_other_side_of_the_data():
    table = mcstudy.fit_many([NEAR_NORMAL, [1, 1, 2]], "fiducial", level=0.95, side="lower")
    assert table.threshold_low[0] > NEAR_NORMAL.max()
    assert table.threshold_high[0] == NEAR_NORMAL.min()
    assert table.filter(like="threshold").loc[1].isna().all()


def test_an_estimator_that_raises_leaves_the_fiducial_intervals():
    x = [[-1, 2, 3, 5, 9]]
    table = mcstudy.fit_many(x, estimators.moody, level=0.9, kind="fiducial")
    assert table.lam_low.tolist() == mcstudy.fit_many(x, "fiducial", level=0.9).lam_low.tolist()


@pytest.mark.parametrize("samples", [X, np.empty((0, 5)), []])
@pytest.mark.parametrize(
    ("asked", "added"),
    [
        ({"targets": "mean"}, "mean"),
        ({"targets": [np.float64(0.5), "lam", 0.5]}, "q0.5"),
        ({"level": 0.9}, "lam_low lam_high threshold_low threshold_high"),
        ({"targets": ["next", 0.1], "level": 0.9}, "next_low next_high q0.1 q0.1_low q0.1_high"),
    ],
)
def test_the_added_columns(samples, asked, added):
    plain = list(mcstudy.fit_many(samples))
    assert list(mcstudy.fit_many(samples, "fiducial", **asked)) == [
        *plain,
        *added.split(),
        "cautions",
    ]


@pytest.mark.parametrize(
    ("asked", "problem"),
    [
        ({"targets": [100]}, "probability between 0 and 1, not 100"),
        ({"targets": "median"}, "not 'median'"),
        ({"targets": "next"}, "needs a level"),
        ({"side": "upper"}, "need a level"),
        ({"level": 95}, "level must be"),
        ({"level": 0.9, "side": "left"}, "side must be"),
        ({"level": 0.9, "method": "lmoments"}, 'kind="fiducial" needs no PRM'),
        ({"level": 0.9, "targets": "mean", "kind": "profile"}, "no profile interval"),
        ({"jobs": 0}, "jobs must be"),
    ],
)
def test_a_bad_question_is_refused(asked, problem):
    with pytest.raises(ValueError, match=problem):
        mcstudy.fit_many(X, **asked)


@pytest.mark.parametrize("threshold", [None, 2.5])
@pytest.mark.parametrize("n", [1, 2, 4])
def test_a_bad_row_gets_the_words_of_fit(n, threshold):
    values = [1.0, 2.5, 7.0, np.nan, np.inf, -np.inf]
    x = np.random.default_rng(1).choice(values, (200, n), p=[0.4, 0.15, 0.3, 0.05, 0.05, 0.05])
    expected = {}
    for row, sample in enumerate(x):
        try:
            mcstudy.fit(sample, threshold=threshold)
        except ValueError as error:
            expected[row] = str(error)
    table = mcstudy.fit_many(x, threshold=threshold)
    assert table.message.dropna().to_dict() == expected
    assert list(table.index[table.status == "error"]) == list(expected)
