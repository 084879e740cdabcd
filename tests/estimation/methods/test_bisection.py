import numpy as np
import pytest

import mcstudy
from mcstudy import paper
from tests.helpers import CELLS, draw
from tests.oracles import literal


@pytest.mark.parametrize("number", paper.ESTIMATES)
def test_table_ii_to_the_last_digit(number):
    fit = mcstudy.fit(paper.DATA[number], "bisection")
    assert (round(fit.lam, 4), round(fit.tau, 4)) == paper.ESTIMATES[number]
    assert fit.distribution.logpdf(paper.DATA[number]).sum() == pytest.approx(fit.loglik)


def test_data_6_has_no_prm():
    assert mcstudy.fit(paper.DATA[6], "bisection").status == "no_maximum"


def test_the_record_printed_in_section_4_1():
    record = mcstudy.profile(paper.DATA[1]).set_index("lam").loc[[0.85, 0.9, 0.95]].round(4)
    assert record.to_numpy().tolist() == [
        [-121.0106, -43.4512],
        [-129.4756, -43.438],
        [-137.8374, -43.4433],
    ]


@pytest.mark.slow
def test_verdict_sign_and_estimate_match_the_literal_transcription():
    agreements, differences = [], []
    for n, lam in CELLS:
        x = draw(n, lam, 75)
        for sample, ours in zip(x, mcstudy.fit_many(x, "bisection").lam, strict=True):
            best = literal.fine_estimate(sample, literal.bisection_record(sample))
            agreements.append(np.isnan(ours) if best is None else ours * best[0] > 0)
            differences.append(0 if best is None else abs(ours - best[0]))
    assert np.mean(agreements) >= 0.9995
    assert np.mean(np.array(differences) < 1e-9) >= 0.9995


@pytest.mark.slow
@pytest.mark.parametrize(("n", "lam"), CELLS)
def test_f_matches_the_literal_transcription(n, lam):
    for x in draw(n, lam, 10):
        theirs, ours = literal.bisection_record(x), mcstudy.profile(x).set_index("lam")
        assert len(theirs) > 60
        assert np.abs(ours.F[theirs[:, 0]] - theirs[:, 2]).max() < 1e-9


def test_the_constants_are_configurable():
    x = paper.DATA[1]
    record = mcstudy.profile(x, eps0=0.1, step=0.25, lam_min=-0.5, lam_max=1)
    assert record.lam.tolist() == [-0.35, -0.1, 0.1, 0.35, 0.6, 0.85]
    assert mcstudy.fit(x, "bisection", fine_step=1e-5).lam == 0.90954
    assert mcstudy.fit(x, "bisection", lam_max=0.9).status == "no_maximum"
    assert mcstudy.fit(x, "bisection", eps1=0.5, eps2=1e-300).status == "failed"
    assert len(mcstudy.profile(x, eps2=1e-8)) < len(mcstudy.profile(x))
