import itertools

import mpmath as mp
import numpy as np
import pytest
from hypothesis import given

from mcstudy import paper
from mcstudy.arrays import as_floats
from mcstudy.kernels.objective import tabulate
from tests.helpers import samples
from tests.oracles import literal

LAMS = np.array([0.05, 0.1, 0.3, 0.7, 1, 1.5, 2, 3]) * [[-1], [1]]
LAMS = LAMS.ravel()


def table(x, share):
    """τ, F, ∂F/∂τ and ∂²F/∂τ² in the data's units, and τ*."""
    out = np.empty((4, LAMS.size))
    unit, low, high = tabulate(as_floats(x), LAMS, np.full(LAMS.size, share), out)
    gap, value, slope, curvature = out
    origin = np.where(LAMS > 0, low, high)
    return (
        gap * unit,
        origin,
        value - len(x) * np.log(unit),
        slope / unit,
        curvature / unit**2,
        unit,
    )


@pytest.mark.parametrize("number", [1, 3, 6])
@pytest.mark.parametrize("share", [0.01, 0.5, 3.0])
def test_f_and_its_derivatives_against_mpmath(number, share):
    x = paper.DATA[number]
    for lam, gap, origin, *ours in zip(LAMS, *table(x, share)[:5], strict=True):
        with mp.workdps(40):
            lam = mp.mpf(lam)

            def f(tau, lam=lam):
                logs = [mp.log(lam * value + tau) for value in x]
                total, squares = mp.fsum(logs), mp.fdot(logs, logs)
                return (total**2 / len(x) - squares) / (2 * lam**2) - total

            exact = [float(mp.diff(f, mp.mpf(gap) - lam * origin, k)) for k in range(3)]
        assert ours == pytest.approx(exact, rel=1e-10)


@given(samples)
def test_the_theorem_brackets_the_root(x):
    gap, origin, _, slope, _, _ = table(x, 1.0)
    assert gap - LAMS * origin == pytest.approx([literal.tau_upper(x, lam) for lam in LAMS])
    assert (slope < 0).all()  # statement 1
    assert (table(x, 1e-30)[3] > 0).all()  # statement 2


@given(samples)
def test_the_slope_changes_sign_once(x):
    rising = np.array([table(x, share)[3] > 0 for share in np.geomspace(1e-30, 100, 80)])
    assert (np.count_nonzero(np.diff(rising, axis=0), axis=0) == 1).all()


@given(samples)
def test_tau_star(x):
    squares = sum((a - b) ** 2 for a, b in itertools.combinations(x, 2))
    assert table(x, 1.0)[5] == pytest.approx(np.sqrt(squares) / len(x), rel=1e-13)
