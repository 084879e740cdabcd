"""Limits for the mean and the next value, and the exact limits of whole batches."""

import json
import math
import re

import numpy as np
import pytest
from scipy import special, stats

from mcstudy import Sample, paper
from mcstudy.estimation.intervals import Basis, Regions
from mcstudy.estimation.intervals.fiducial import land
from mcstudy.estimation.intervals.fiducial.normal_theory import NormalTheory
from mcstudy.estimation.likelihood.fiducial import density
from mcstudy.kernels.fiducial import DENSITY, FREEDOM, MEAN, OFFSET, ROOT_N, SD
from mcstudy.recording.rounding import UNSTATED
from tests.helpers import DATA, ROOT, draw
from tests.oracles.fiducial import Quadrature, land_share

TARGETS = "mean", "next"


def region(data, level=0.95, threshold=None):
    batch = data if isinstance(data, Sample) else Sample(np.atleast_2d(data))
    basis = Basis(batch, np.zeros(len(batch.low)), threshold)
    return Regions("fiducial", basis, level)


@pytest.mark.parametrize("line", (DATA / "fiducial.jsonl").read_text().splitlines())
def test_the_papers_samples_match_an_independent_implementation(line):
    case = json.loads(line)
    for target in TARGETS:
        low, median, high = case[target]
        ours = region(paper.DATA[case["data"]]).interval(target)[:, 0]
        assert ours - median == pytest.approx([low - median, high - median], rel=1e-3)


@pytest.mark.parametrize(
    ("n", "lam", "level"),
    [(3, 0.5, 0.5), (5, -1.0, 0.9), (8, 0.0, 0.99), (25, 2.5, 0.999), (2000, -2.0, 0.95)],
)
def test_limits_agree_with_plain_quadrature(n, lam, level):
    x = draw(n, lam, 1)[0]
    ours, plain = region(x, level), Quadrature(x, 1500 if n < 100 else 200)
    for target in TARGETS:
        ends, median = ours.interval(target)[:, 0], region(x, 1e-6).interval(target)[0, 0]
        for end, tail in zip(ends, (0.5 - level / 2, 0.5 + level / 2), strict=True):
            step = 1e-3 * abs(end - median)
            assert plain.below(target, end - step) < tail < plain.below(target, end + step)


def test_a_limit_beyond_a_float_is_open():
    x = np.array([1.0, 2, 4, 30])
    assert Quadrature(x).mean_below(1e307) < 0.9995
    assert region(x, 0.999).interval("mean")[1] == math.inf
    assert region(-x, 0.999).interval("mean")[0] == -math.inf
    assert region([1, 1e5], threshold=0.0).interval("mean")[1] == math.inf


@pytest.mark.parametrize(("limit", "threshold"), [(-9, None), (-0.5, None), (-9, -1.5)])
def test_shift_scale_and_mirror(limit, threshold):
    x = draw(20, 1.0, 30)
    low, high = np.where(x < limit, -np.inf, x), x.clip(limit)
    moved = Sample((7 - high) * 1e-50, (7 - low) * 1e-50)
    ours = region(Sample(low, high), threshold=threshold)
    other = region(moved, threshold=threshold and (7 - threshold) * 1e-50)
    for target in TARGETS:
        back = 7 - 1e50 * other.interval(target)[::-1]
        assert back == pytest.approx(ours.interval(target), rel=1e-4, abs=1e-5)


@pytest.mark.parametrize("lam", [-0.5, 2.0])
def test_censored_limits_are_quantiles_of_draws_from_the_mesh(lam):
    x = draw(60, lam, 1)
    sample = Sample(np.where(x < 0.2, -np.inf, x), x.clip(0.2))
    [(_, mesh)] = density.distributions(sample, UNSTATED, 1e-6)
    rng, size = np.random.default_rng(0), 200_000
    at = mesh.places(rng.random(size))[0].T
    s, sign = abs(at[DENSITY]), np.sign(at[DENSITY])
    sd = s * at[SD] / np.sqrt(rng.chisquare(at[FREEDOM]) / at[FREEDOM])
    centre = s * at[MEAN] + sign * sd * (at[OFFSET] + rng.standard_normal(size) / at[ROOT_N])
    for target, y in ("mean", centre + sd**2 / 2), ("next", rng.normal(centre, sd)):
        with np.errstate(over="ignore"):
            distance = (mesh.high - mesh.low) * np.expm1(y) / np.expm1(s)
        draws = np.where(sign > 0, mesh.low + distance, mesh.high - distance)
        shares = np.mean(draws < region(sample, 0.9).interval(target), axis=1)
        assert shares == pytest.approx([0.05, 0.95], abs=4 * math.sqrt(0.05 * 0.95 / size))


@pytest.mark.parametrize(
    ("n", "sd", "tail"),
    [
        (2, 1e-6, 0.025),
        (2, 10, 5e-4),
        (3, 1, 0.25),
        (15, 3, 0.05),
        (10**6, 1e-6, 0.025),
        (10**6, 10, 5e-4),
    ],
)
def test_lands_limits_leave_their_tails(n, sd, tail):
    low, high = land.limits(n, np.array([sd]), tail)[:, 0]
    tails = 1 - land_share(n, sd, low), land_share(n, sd, high)
    assert tails == pytest.approx((tail, tail), rel=1e-7)


def test_lands_limit_for_the_published_chromium_data():
    source = ROOT.parent / "shared" / "inference.md"
    if not source.exists():
        pytest.skip("the public data are absent")
    found = re.search(r"chromium.*: ([\d ]+) have .* limit (\d+\.\d+)", source.read_text())
    ours = region(np.array(found[1].split(), float), 0.9, 0.0).interval("mean")[1, 0]
    assert ours == pytest.approx(float(found[2]), abs=5e-5)


@pytest.mark.parametrize("n", [2, 12])
def test_a_batch_with_a_known_threshold_has_the_limits_of_normal_theory(n):
    y = np.random.default_rng(n).normal(size=(20, n))
    mean, sd = y.mean(axis=1), y.std(axis=1, ddof=1)
    ours, tails = region(3 + np.exp(y), 0.9, 3.0), np.array([[0.05], [0.95]])
    expected = {
        "next": stats.t.ppf(tails, n - 1) * math.sqrt(1 + 1 / n),
        0.8: stats.nct.ppf(tails, n - 1, special.ndtri(0.8) * math.sqrt(n)) / math.sqrt(n),
    }
    for target, pivot in expected.items():
        assert ours.interval(target) == pytest.approx(3 + np.exp(mean + sd * pivot))
    assert ours.interval("lam") == pytest.approx(
        sd * np.sqrt((n - 1) / stats.chi2.isf(tails, n - 1))
    )
    for row, end in enumerate(ours.interval(0.8)[1, :3]):
        assert ours.probability(end)[0, row] == pytest.approx(0.8)
    for row, end in enumerate(ours.interval(0.8)[0, :3]):
        assert ours.probability(end)[1, row] == pytest.approx(0.8)
    assert not ours.probability(2.0).any()


def test_counted_rows_of_any_size_and_side_get_their_own_limits():
    x = np.array([[1.0, 2, 5, -4], [-1, -3, -4, -9], [-1, 1, 2, 3]])
    count = np.array([[2, 1, 3, 0], [1, 4, 1, 2], [1, 1, 1, 1]])
    batch = NormalTheory(Sample(x, count=count), 0.0, 0.025)
    for row in (0, 1):
        alone = region(np.repeat(x[row], count[row]), threshold=0.0)
        for target in ("lam", "threshold", 0.1, *TARGETS):
            assert batch.interval(target)[:, row] == pytest.approx(alone.interval(target)[:, 0])
        assert batch.probability(-2.0)[:, row] == pytest.approx(alone.probability(-2.0)[:, 0])
    assert np.isnan(batch.interval("mean")[:, 2]).all()


@pytest.mark.parametrize("threshold", [-1e200, 1e200])
def test_a_remote_threshold_gives_students_limits_for_the_mean(threshold):
    x = np.array(paper.DATA[1])
    expected = stats.t.interval(0.95, x.size - 1, x.mean(), stats.sem(x))
    assert region(x, threshold=threshold).interval("mean")[:, 0] == pytest.approx(expected)
