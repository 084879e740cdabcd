import numpy as np
import pytest

import mcstudy
from tests.helpers import CELLS, draw
from tests.oracles import literal


@pytest.mark.slow
def test_success_matches_the_scalar_form():
    agreements = []
    for n, lam in CELLS:
        x = draw(n, lam, 300)
        theirs = [literal.interior_maxima(literal.newton_record(row)).size > 0 for row in x]
        agreements.append(
            mcstudy.fit_many(x, "newton").status == np.where(theirs, "found", "failed")
        )
    assert np.mean(agreements) >= 0.9995


@pytest.mark.parametrize(("n", "lam"), [(10, 0.01), (15, 1), (20, -2), (257, 0.5), (1000, 0.3)])
def test_records_match_the_scalar_form(n, lam):
    for x in draw(n, lam, 10):
        ours = mcstudy.profile(x, "newton").to_numpy()
        np.testing.assert_allclose(ours, literal.newton_record(x), rtol=1e-8, atol=1e-9)


def test_too_few_iterations_fail():
    x = draw(20, 0.5, 1)[0]
    assert mcstudy.fit(x, "newton").status == "found"
    assert mcstudy.fit(x, "newton", iterations=1).status == "failed"
