"""What a folder held is never dropped without a word."""

import pandas as pd
import pytest

import mcstudy
from tests.helpers import config

pytestmark = pytest.mark.usefixtures("here")


def damage(results, pattern):
    next(results.path.glob(pattern)).write_bytes(b"\0" * 10)


@pytest.mark.parametrize("pattern", ["tallies/n00000015_*", "replications/n00000015_*"])
def test_a_damaged_part_outside_the_config_is_computed_again(pattern):
    first = mcstudy.run(config(measures="median_bias"))
    before = first.replications()
    damage(first, pattern)
    second = mcstudy.run(config(n=10, measures="median_bias", replications=100))
    assert not second.partial
    pd.testing.assert_frame_equal(second.summary, first.summary)
    pd.testing.assert_frame_equal(second.replications(), before)


@pytest.mark.parametrize("deleted", [False, True])
def test_what_the_config_cannot_restore_keeps_the_study_partial(caplog, deleted):
    design = config(methods=["direct", "lmoments"])
    first = mcstudy.run(design)
    if deleted:
        next(first.path.glob("tallies/n00000015_*")).unlink()
    else:
        damage(first, "tallies/n00000015_*")
    for _ in range(2):
        assert mcstudy.run(config(n=10)).partial
    assert mcstudy.load(first.path).partial
    assert "has lost replications of" in caplog.text
    assert "at n = 15" in caplog.text
    mended = mcstudy.run(design)
    assert not mended.partial
    pd.testing.assert_frame_equal(mended.summary, first.summary)


def test_medians_outlast_an_extension_without_rows():
    first = mcstudy.run(config(measures=["median_bias", "bias"]))
    second = mcstudy.run(config(measures="bias", keep="summary", replications=300))
    old, new = (r.summary.set_index(["measure", "n", "lam"]) for r in (first, second))
    pd.testing.assert_frame_equal(new.loc["median_bias_lam"], old.loc["median_bias_lam"])
    assert (new["count"]["bias_lam"] > old["count"]["bias_lam"]).all()
