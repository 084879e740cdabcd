import json
import pickle
from math import inf

import pytest
from typer.testing import CliRunner

import mcstudy
from mcstudy import CautionWarning, Sample, paper
from mcstudy.cli import app

SHORT = Sample([1, 2, 3, 4.5, 7], [1, 2, 3, 4.5, inf], [1, 1, 1, 1, 9])


def codes(result):
    return [caution.code for caution in result.cautions]


@pytest.mark.filterwarnings("error")
def test_a_plain_fit_has_none():
    fit = mcstudy.fit(paper.DATA[1])
    assert fit.cautions == fit.interval("lam", kind="fiducial").cautions == ()


def test_advice_is_spelled_for_its_reader():
    fit = mcstudy.fit(paper.DATA[6])
    (caution,) = fit.cautions
    assert 'method="fiducial"' in caution.text
    assert "--" not in str(fit)
    assert " ".join(caution.text.split()) in " ".join(str(fit).split())
    assert [(c["code"], c["text"]) for c in fit.to_dict()["cautions"]] == [("no_prm", caution.text)]

    data = "\n".join(map(str, paper.DATA[6]))
    shell = json.loads(CliRunner().invoke(app, ["fit", "-", "--json"], input=data).stdout)
    assert shell["cautions"][0]["code"] == "no_prm"
    assert "--method fiducial" in shell["cautions"][0]["text"]


def test_poor_coverage_is_on_the_fit_and_the_interval_and_warns_at_the_call():
    fit = mcstudy.fit(SHORT, "fiducial")
    assert "poor_coverage" in codes(fit)
    assert "Warning:" in str(fit)
    for ask, argument in ((fit.interval, 0.01), (fit.probability, 0.5)):
        with pytest.warns(CautionWarning, match="poor_coverage") as caught:
            result = ask(argument)
        assert caught[0].filename == __file__
        assert "poor_coverage" in codes(result)
        assert pickle.loads(pickle.dumps(result)).cautions == result.cautions


def test_a_threshold_that_excludes_a_value_warns():
    with pytest.warns(CautionWarning, match="excludes 1 of the values"):
        fit = mcstudy.fit([0.5, 10, 10.1, 10.2, 10.3, 10.5, 11, 13, 20, 90], "lmoments")
    assert (codes(fit), fit.loglik) == (["excluded_values"], -inf)


@pytest.mark.parametrize("kind", ["fiducial", "profile"])
def test_every_interval_is_one_type_that_knows_what_it_holds(kind):
    fit = mcstudy.fit(paper.DATA[1])
    ends = fit.interval("threshold", kind=kind)
    assert (140 in ends, ends[0] in ends, 152.7 in ends) == (True, True, False)
    assert repr(ends) == repr(tuple(ends))
    chance = fit.probability(200, kind=kind)
    assert (0.5 in chance, 0.99 in chance) == (True, False)
    one_sided = fit.interval(0.1, kind=kind, side="lower")
    assert type(ends) is type(one_sided) is type(chance.interval)
    assert "open_side" not in codes(one_sided)
