"""`direct` and `grouped` on censored and counted samples."""

import numpy as np
import pytest
from scipy import special

import mcstudy
from mcstudy import Sample
from mcstudy.estimation.likelihood.censored import Profile
from mcstudy.estimation.likelihood.screening import defect
from tests.helpers import draw
from tests.oracles import censored

INF = np.inf
X = 2 + np.exp(0.5 * special.ndtri(np.arange(0.5, 12) / 12))


def some(kind, n, count, spread=2.5):
    rng = np.random.default_rng(censored.KINDS.index(kind) + 100)
    drawn = (censored.draw(kind, n, rng.uniform(-spread, spread), rng) for _ in range(count))
    return [ends for ends in drawn if not defect(Sample(*ends))]


def peaks(fit):
    return np.reshape([(peak.lam, peak.loglik) for peak in fit.maxima], (-1, 2))


@pytest.mark.parametrize("case", censored.cases(), ids=lambda case: case["name"])
def test_reference_maxima(case):
    fit = mcstudy.fit(Sample(case["low"], case["high"]))
    assert fit.status == ("found" if case["maxima"] else "no_maximum")
    for ours, theirs in zip(fit.maxima, case["maxima"], strict=True):
        assert (ours.lam, ours.loglik) == pytest.approx((theirs["lam"], theirs["loglik"]), abs=1e-6)
        assert ours.sigma == pytest.approx(theirs["sigma"], rel=1e-5)
        for name in ("mu", "threshold"):
            assert getattr(ours, name) == pytest.approx(theirs[name], abs=1e-4 * ours.sigma)


@pytest.mark.slow
@pytest.mark.parametrize("kind", censored.KINDS)
def test_every_peak_of_a_dense_scan_and_no_other(kind):
    for ends in some(kind, 12, 25):
        fit, theirs = mcstudy.fit(Sample(*ends)), censored.scan(*ends)
        theirs = theirs[np.argsort(-theirs[:, 2])]
        assert peaks(fit)[:, 0] == pytest.approx(theirs[:, 1], rel=1e-3, abs=1e-3)
        assert peaks(fit)[:, 1] == pytest.approx(theirs[:, 2], abs=1e-7)
        for peak in fit.maxima:
            loglik = censored.loglik(*ends, peak.lam, peak.mu, peak.sigma)
            assert peak.loglik == pytest.approx(loglik, abs=1e-6)


@pytest.mark.parametrize(("n", "lam"), [(4, 0.3), (10, 1.5), (20, -2.5), (60, 5)])
def test_the_search_finds_what_is_proven_for_complete_samples(n, lam):
    x = draw(n, lam, 2000)
    proven = mcstudy.fit_many(x)
    rows, points, failed = Profile(Sample(x)).turning_points(1.0)
    assert not failed.size
    assert np.bincount(rows, minlength=len(x)).tolist() == proven["maxima"].tolist()
    single = proven["maxima"].to_numpy()[rows] == 1
    expected = proven.iloc[rows[single]][["lam", "tau", "mu", "sigma", "threshold", "loglik"]]
    assert pytest.approx(expected.to_numpy(), rel=1e-6, abs=1e-8) == points[:6, single].T


@pytest.mark.parametrize("count", [10**5, 10**9, 10**14])
def test_vast_counts_of_exact_values(count):
    fit, once = mcstudy.fit(Sample(X, count=count)), mcstudy.fit(X)
    assert fit.status == "found"
    assert peaks(fit) == pytest.approx(peaks(once) * [1, count], rel=1e-9)


@pytest.mark.parametrize("units", [1e8, 1e13])
def test_expected_counts_give_the_true_law(units):
    z = np.array([-INF, *np.linspace(-3, 3, 29), INF])
    x = np.where(np.isinf(z), z, np.exp(0.7 * z))
    fit = mcstudy.fit(Sample(x[:-1], x[1:], np.round(units * np.diff(special.ndtr(z)))))
    assert (fit.lam, fit.mu, fit.threshold) == pytest.approx((0.7, 1, 0), abs=100 / units + 1e-9)


def test_counts_are_repeated_values_and_empty_units_change_nothing():
    low, high = some("mixed", 30, 1, 0.5)[0]
    count = np.arange(30) % 4
    expected = mcstudy.fit(Sample(np.repeat(low, count), np.repeat(high, count)))
    padded = Sample([*low, -INF, -99], [*high, INF, -99], [*count, 5, 0])
    assert expected.maxima
    assert mcstudy.fit(padded).maxima == expected.maxima


def test_more_bounds_than_the_work_space_holds():
    [ends] = some("inspected", 1500, 1, 1)
    fit = mcstudy.fit(Sample(*ends))
    law = np.array([fit.lam, fit.mu, fit.sigma])
    assert censored.loglik(*ends, *law) == pytest.approx(fit.loglik, abs=1e-8)
    for step in 1e-4 * np.vstack([np.eye(3), -np.eye(3)]):
        assert censored.loglik(*ends, *law + step) < fit.loglik


@pytest.mark.parametrize(("scale", "shift"), [(1e-300, 0), (-1e300, 0), (1, 2.0**30), (-1, 0)])
def test_units_offsets_and_mirrors(scale, shift):
    ends = np.round(np.array([[*X, 4, -INF, 2.5], [*X, INF, 2.75, 3]]) * 2**20) / 2**20
    fit = mcstudy.fit(Sample(*ends))
    moved = mcstudy.fit(Sample(*np.sort(ends * scale + shift, axis=0)))
    expected = peaks(fit) * [np.sign(scale), 1] - [0, X.size * np.log(abs(scale))]
    assert peaks(moved) == pytest.approx(expected, abs=1e-9)
    assert moved.threshold == pytest.approx(fit.threshold * scale + shift, rel=1e-9, abs=0)


@pytest.mark.parametrize("far", [1e9, 1e30, 1e300])
def test_a_distant_end_is_as_good_as_open(far):
    fit, opened = (mcstudy.fit(Sample([*X, 4, -end], [*X, end, 2.7])) for end in (far, INF))
    assert fit.status == "found"
    assert peaks(fit) == pytest.approx(peaks(opened), abs=1e-9)


def test_a_symmetric_sample_is_normal():
    fit = mcstudy.fit(Sample([-INF, -1, -0.5, 0, 0.5, 1, 1.5], [-1.5, -1, -0.5, 0, 0.5, 1, INF]))
    assert (fit.lam, np.isnan(fit.threshold)) == (0, True)
    assert fit.mu == pytest.approx(0, abs=1e-9)


@pytest.mark.parametrize(
    ("low", "high", "count"),
    [
        # Fewer have failed at the later inspections, so the best law is infinitely wide.
        ([-INF, 1, -INF, 2, -INF, 3], [1, INF, 2, INF, 3, INF], [6, 4, 5, 5, 4, 6]),
        # Half have failed at both of the first two, which puts the best law exactly at σ = ∞.
        ([-INF, 1, -INF, 2, -INF], [1, INF, 2, INF, 3], [1, 1, 3, 3, 2]),
        # Two parameters fit the three cells, and the last unit hardly matters.
        ([-INF, 1, 2, -INF], [1, 2, INF, 1e6], [3, 4, 3, 1]),
        # Nothing failed between the last two inspections, which only λ → ∞ explains.
        ([-INF, 1, 3], [1, 2, INF], [5, 5, 5]),
    ],
)
def test_a_plateau_is_no_maximum(low, high, count):
    assert mcstudy.fit(Sample(low, high, count)).status == "no_maximum"


@pytest.mark.parametrize("method", ["direct", "grouped"])
def test_a_batch_gives_each_sample_its_own_fit(method):
    ends = np.array([e for kind in censored.KINDS for e in some(kind, 10, 6)])
    table = mcstudy.fit_many(Sample(ends[:, 0], ends[:, 1]), method)
    fits = [mcstudy.fit(Sample(*e), method) for e in ends]
    assert table["status"].tolist() == [fit.status for fit in fits]
    np.testing.assert_array_equal(table["lam"], [fit.lam for fit in fits])


@pytest.mark.slow
@pytest.mark.parametrize("options", [{}, {"resolution": 0.25}])
def test_grouped_widens_the_exact_values(options):
    x = np.round(draw(40, 0.8, 1)[0] * 4) / 4
    low, high = np.minimum(x, 1.1), np.where(x > 1.1, INF, x)
    half = np.where(low == high, 0.125, 0)
    _, lam, loglik = max(censored.scan(low - half, high + half), key=lambda peak: peak[2])
    [peak] = peaks(mcstudy.fit(Sample(low, high), "grouped", **options))
    assert peak == pytest.approx([lam, loglik], abs=1e-4)


@pytest.mark.slow
def test_grouped_finds_the_spike_of_an_interval_that_overlaps_the_first():
    x = np.array([-0.97146084, -0.182466425, 0.474000279, 0.655115245, 0.697843027])
    _, lam, loglik = max(censored.scan(x - 0.025, x + 0.025), key=lambda peak: peak[2])
    [peak] = peaks(mcstudy.fit(x, "grouped", resolution=0.05))
    assert peak == pytest.approx([lam, loglik], abs=1e-4)


def test_the_profile_passes_through_the_maximum():
    sample = Sample([*X, 4], [*X, INF])
    fit, curve = mcstudy.fit(sample), mcstudy.profile(sample, "direct")
    assert curve["lam"].is_monotonic_increasing
    top = curve.loc[curve["F"][curve["lam"].abs() < 2].idxmax()]
    expected = [fit.lam, fit.tau, fit.loglik + 13 * np.log(2 * np.pi) / 2]
    assert top.tolist() == pytest.approx(expected)
    with pytest.raises(ValueError, match="takes no censored values"):
        mcstudy.profile(sample, "bisection")
