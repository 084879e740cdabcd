import json

import numpy as np
import pytest
from scipy import stats

import mcstudy
from mcstudy import paper
from tests.helpers import CELLS, DATA, draw
from tests.oracles import dense, precise

CASES = [json.loads(line) for line in (DATA / "fits.jsonl").read_text().splitlines()]


def check(x, expected):
    fit = mcstudy.fit(x)
    assert fit.status == ("found" if expected else "no_maximum")
    assert len(fit.maxima) == len(expected)
    for ours, theirs in zip(fit.maxima, expected, strict=True):
        assert ours.lam == pytest.approx(theirs["lam"], rel=1e-8, abs=1e-8)
        assert ours.loglik == pytest.approx(theirs["loglik"], rel=1e-10, abs=1e-10)
        assert ours.sigma == pytest.approx(theirs["sigma"], rel=1e-7, abs=0)
        assert ours.mu == pytest.approx(theirs["mu"], rel=1e-15, abs=1e-7 * theirs["sigma"])
        if abs(theirs["lam"]) > 1e-3:
            assert ours.threshold == pytest.approx(theirs["threshold"], rel=1e-6, abs=0)
        assert ours.tau == pytest.approx(-ours.lam * ours.threshold, abs=0)


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["name"])
def test_reference_cases(case):
    check(case["x"], case["maxima"])


def test_published_data(public_cases):
    for case in public_cases:
        check(case["x"], case["maxima"])


KINDS = {
    "three values": lambda rng: rng.standard_normal(3),
    "five values": lambda rng: rng.standard_normal(5),
    "two distinct values": lambda rng: np.repeat([0.0, 1.0], rng.integers(1, 6, 2)),
    "tied extremes": lambda rng: np.clip(rng.standard_normal(14), -1, 1.5),
    "rounded": lambda rng: np.round(np.exp(rng.standard_normal(20) / 2) * 3),
    "heavy on both sides": lambda rng: rng.standard_cauchy(12),
    "offset": lambda rng: 1e9 + np.exp(rng.standard_normal(12)),
    "tiny": lambda rng: -1e-150 * np.exp(rng.standard_normal(12)),
    "near tie at the minimum": lambda rng: np.append(np.exp(rng.standard_normal(12)), [0, 1e-14]),
    "clusters": lambda rng: np.concatenate([1e-3 * rng.random(2), 1 + rng.standard_normal(16) / 6]),
}


@pytest.mark.slow
@pytest.mark.parametrize("kind", KINDS)
def test_against_high_precision(kind):
    rng = np.random.default_rng(0)
    for _ in range(3):
        x = KINDS[kind](rng)
        check(x, precise.maxima(x))


@pytest.mark.parametrize("nudge", [1e-2, 1e-4, 3e-5, -1e-5, 1e-7, -1e-10])
def test_nearly_normal(nudge):
    z = stats.norm.ppf(np.arange(1, 13) / 13)
    x = np.expm1(nudge * z) / nudge
    check(x, precise.maxima(x))


@pytest.mark.parametrize("half", [[1, 2, 3], [0.1, 0.2, 5], np.arange(1, 50_000) ** 2.0])
def test_symmetric_samples_give_the_normal(half):
    x = np.concatenate([half, np.negative(half), [0]]) + 8
    fit = mcstudy.fit(x)
    assert (fit.status, fit.lam, fit.tau) == ("found", 0, fit.sigma)
    assert np.isnan(fit.threshold)
    assert [fit.mu, fit.sigma] == pytest.approx([8, x.std()], abs=1e-11 * x.std())
    assert fit.loglik == pytest.approx(stats.norm(8, x.std()).logpdf(x).sum())


@pytest.mark.parametrize("inner", [0.3, 0.49, 0.5, 0.7])
def test_zero_is_a_maximum_only_above_a_kurtosis_of_15_over_11(inner):
    x = np.array([-1, -inner, inner, 1] * 3)
    lams = [peak.lam for peak in mcstudy.fit(x).maxima]
    assert (0 in lams) == (stats.kurtosis(x, fisher=False) > 15 / 11)
    assert sorted(lams) == pytest.approx(sorted(-lam for lam in lams))


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
def test_a_maximum_about_to_merge_with_a_minimum(seed):
    x = next(row for row in np.sort(draw(10, 1.2, 20, seed)) if mcstudy.fit(row).lam > 0.5)

    def moved(gap):
        return np.append(x[1] - gap, x[1:])

    absent, present = 1e-12, 10 * (x[1] - x[0])
    while present / absent > 1 + 1e-13:
        middle = np.sqrt(absent * present)
        absent, present = (
            (absent, middle) if mcstudy.fit(moved(middle)).maxima else (middle, present)
        )
    for factor, count in ((1 + 1e-4, 1), (1 + 1e-9, 1), (1 - 1e-9, 0)):
        expected = precise.maxima(moved(present * factor))
        assert len(expected) == count
        check(moved(present * factor), expected)


@pytest.mark.slow
@pytest.mark.parametrize(("n", "lam"), [*CELLS[::2], (4, 0), (6, 1), (40, 3), (256, 1), (300, -1)])
def test_against_a_dense_scan(n, lam):
    x = draw(n, lam, 200 if n < 100 else 2)
    for sample, expected in zip(x, dense.maxima(x), strict=True):
        ours = sorted(peak.lam for peak in mcstudy.fit(sample).maxima)
        assert ours == pytest.approx(expected[~np.isnan(expected)], abs=1e-4)


@pytest.mark.parametrize("lam", [0.0, -0.6, 3.0])
def test_a_million_values_solve_the_likelihood_equation(lam):
    x = draw(10**6, lam, 1)[0]
    fit = mcstudy.fit(x)
    assert fit.lam == pytest.approx(lam, abs=0.01)
    gaps = np.abs(x - fit.threshold)
    y = np.log(gaps) - np.log(gaps).mean()
    assert [y.var(), -np.average(y, weights=1 / gaps)] == pytest.approx([fit.lam**2] * 2, rel=1e-7)


@pytest.mark.parametrize("n", [5, 300])
def test_a_batch_that_mixes_the_precisions_gives_the_single_fits(n):
    x = draw(n, 0.4, 50)
    x[::3] -= x[::3].min(axis=1, keepdims=True)
    x[::3, 0], x[::3, 1] = 0, 1e-30  # too small a gap for single precision
    many, singles = mcstudy.fit_many(x), [mcstudy.fit(row) for row in x]
    assert many["maxima"].tolist() == [len(fit.maxima) for fit in singles]
    np.testing.assert_array_equal(many["lam"], [fit.lam for fit in singles])
    assert set(many["status"]) <= {"found", "no_maximum"}


def test_more_maxima_than_there_is_room_for_at_first():
    x = next(case["x"] for case in CASES if len(case["maxima"]) > 1)
    count = len(mcstudy.fit(x).maxima)
    assert mcstudy.fit_many(np.tile(x, (200, 1)))["maxima"].tolist() == [count] * 200


def test_gaps_beyond_double_precision_fail_openly():
    for x in ([0, 1e-300, 1, 2, 5], [-1e308, 0, 1, 1e308]):
        fit = mcstudy.fit(x)
        assert fit.status == "failed"
        assert "double precision" in fit.message


def test_its_profile_is_the_papers():
    x = np.array(paper.DATA[2], float)
    exact, grid = mcstudy.profile(x, "direct"), mcstudy.profile(x, step=0.001, eps0=0.001)
    assert exact.lam.is_monotonic_increasing
    for column in ("tau", "F"):
        assert np.interp(exact.lam, grid.lam, grid[column]) == pytest.approx(
            exact[column], abs=1e-3
        )
