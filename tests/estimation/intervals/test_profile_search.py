import numpy as np
import pytest
from scipy import special

from mcstudy.estimation.intervals.profile.search import find_maxima, find_roots


def search(find, function, x):
    """Return the result, and the number of rounds that it took."""
    x, rounds = np.array(x, float), []

    def counted(which, at):
        rounds.append(which)
        return function(which, at)

    values = np.array([function(np.arange(x.shape[1]), at) for at in x])
    return find(counted, x, values), len(rounds)


@pytest.mark.parametrize("direction", [1, -1])
def test_each_function_gets_its_own_root_sooner_than_by_bisection(direction):
    a = np.geomspace(0.01, 100, 30)
    bracket = [np.zeros(30), np.full(30, 4 * direction)]
    roots, rounds = search(find_roots, lambda i, x: abs(x) * np.exp(abs(x)) - a[i], bracket)
    assert direction * roots == pytest.approx(special.lambertw(a).real, abs=1e-10)
    assert rounds < 15


@pytest.mark.parametrize("beyond", [1.0, np.inf, np.nan])
def test_a_jump_is_approached_from_its_negative_side(beyond):
    jumps = np.linspace(0.1, 0.9, 9)
    bracket = [np.zeros(9), np.ones(9)]
    roots, _ = search(find_roots, lambda i, x: np.where(x < jumps[i], -1.0, beyond), bracket)
    assert np.all((jumps - 1e-10 < roots) & (roots < jumps))


def test_each_function_gets_its_own_maximum_sooner_than_by_golden_section():
    a = np.linspace(1, 3, 20)
    bracket = np.outer([0.2, 2, 9], np.ones(20))
    tops, rounds = search(find_maxima, lambda i, x: a[i] * np.log(x) - x, bracket)
    assert tops == pytest.approx(a * np.log(a) - a, abs=1e-10)
    assert rounds < 20


@pytest.mark.parametrize(
    ("function", "bracket", "top"),
    [
        (lambda x: np.sqrt(x) - 10 * x, [0, 0, 1], 0.025),  # just inside an end
        (lambda x: x, [0, 1, 1], 1),  # at an end
        (lambda x: -abs(x - 0.3), [0, 0.5, 1], 0),  # at a cusp
        (lambda x: np.where(x < 0.7, x, -np.inf), [0, 0.5, 1], 0.7),  # before a failure
        (lambda x: np.where(abs(x - 0.3) < 0.1, np.inf, -abs(x - 0.3)), [0, 0.5, 1], np.inf),
        (np.ones_like, [0, 0, 1], 1),
    ],
)
def test_maxima_that_no_parabola_fits(function, bracket, top):
    tops, _ = search(find_maxima, lambda _, x: function(x), np.transpose([bracket]))
    assert tops[0] == pytest.approx(top, abs=3e-6)


def test_no_functions_need_no_evaluation():
    assert search(find_roots, lambda _, x: x, np.empty((2, 0)))[1] == 0
    assert search(find_maxima, lambda _, x: x, np.empty((3, 0)))[1] == 0
