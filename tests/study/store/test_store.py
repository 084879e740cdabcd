import contextlib
import errno
import json
import re
import shutil
from pathlib import Path

import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import mcstudy
from mcstudy.errors import InputError
from mcstudy.study.store import folders, parts
from tests.helpers import DATA, config, rows, snapshot

pytestmark = pytest.mark.usefixtures("here")
FOLDER = Path("results/small")


def edit_manifest(**changes):
    path = FOLDER / "study.json"
    path.write_text(json.dumps(json.loads(path.read_text()) | changes))


def flip_a_bit(path):
    data = bytearray(path.read_bytes())
    data[len(data) // 3] ^= 1
    path.write_bytes(data)


DAMAGE = {
    "truncated": lambda path: path.write_bytes(path.read_bytes()[:50]),
    "emptied": lambda path: path.write_bytes(b""),
    "corrupt": flip_a_bit,
    "missing": Path.unlink,
}


@pytest.mark.parametrize("damage", DAMAGE)
@pytest.mark.parametrize("pattern", ["replications/*", "tallies/*", "summary.parquet"])
def test_damage_is_noticed_and_repaired(damage, pattern):
    summary, stored = mcstudy.run(config()).summary, rows(FOLDER)
    DAMAGE[damage](min(FOLDER.glob(pattern)))
    assert_frame_equal(mcstudy.load(FOLDER).summary, summary)
    if pattern == "replications/*":
        with pytest.raises(InputError, match="run the study again"):
            mcstudy.load(FOLDER).replications()
    mcstudy.run(config())
    assert_frame_equal(pd.read_parquet(FOLDER / "summary.parquet"), summary)
    assert_frame_equal(rows(FOLDER), stored, check_exact=True)
    assert len(list(FOLDER.glob("tallies/*"))) == 4


def test_loading_one_cell_reads_no_other():
    expected = mcstudy.run(config()).replications(15, 0.5)
    for path in FOLDER.glob("replications/n00000010*"):
        path.write_bytes(b"rubbish")
    assert_frame_equal(mcstudy.load(FOLDER).replications(15, 0.5), expected)


def test_a_leftover_temporary_file_disturbs_nothing():
    expected = mcstudy.run(config()).replications()
    (FOLDER / "replications" / parts.TEMPORARY).write_bytes(b"PAR1 half")
    assert_frame_equal(rows(FOLDER), expected)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"seed": 8}, "seed is 7 there and 8 now"),
        ({"mu": 1}, "mu is 0.0 there and 1.0 now"),
        ({"sigma": 2}, "sigma is 1.0"),
        ({"level": 0.9}, "level is 0.95"),
        ({"options": {"newton": {"step": 0.1}}}, "options.newton.step is 0.05"),
    ],
)
def test_another_design_is_refused(change, cause):
    first = config(methods="newton", measures="coverage", replications=20)
    mcstudy.run(first)
    mcstudy.run(first | {"methods": "direct"})  # the constants are remembered all the same
    before = snapshot(FOLDER)
    with pytest.raises(InputError, match=f"{cause}.*--out.*--overwrite"):
        mcstudy.run(first | change)
    assert snapshot(FOLDER) == before


@pytest.mark.slow
def test_another_estimator_of_the_same_name_is_refused():
    mcstudy.run(config(methods=[lambda x: (0, 0, 1)]), jobs=1)
    mcstudy.run(config(methods=[lambda x: (0, 0, 1)], replications=300), jobs=1)
    with pytest.raises(InputError, match=r"the code of .*lambda.* has changed"):
        mcstudy.run(config(methods=[lambda x: (0, 0, 2)]), jobs=1)


def test_another_random_stream_is_refused():
    mcstudy.run(config())
    edit_manifest(check_draws=[0.1, 0.2, 0.3, 0.4])
    with pytest.raises(InputError, match="random stream differs"):
        mcstudy.run(config(replications=300))
    with pytest.raises(InputError, match="random stream differs"):
        mcstudy.load(FOLDER).replay(10, 0.5, 0)


def test_overwrite_removes_only_what_the_program_wrote():
    mcstudy.run(config())
    mine = [FOLDER / "notes.txt", FOLDER / "figures" / "mine.png", FOLDER / "tallies" / "mine.json"]
    stale = [FOLDER / "report.html", FOLDER / "figures" / "mcstudy-old.png"]
    for path in mine + stale:
        path.parent.mkdir(exist_ok=True)
        path.write_text("x")
    second = config(seed=8, n=10)
    mcstudy.run(second, overwrite=True)
    assert [path.exists() for path in mine + stale] == [True] * 3 + [False] * 2
    assert_frame_equal(rows(FOLDER), mcstudy.run(second, out="fresh").replications())


@pytest.mark.parametrize("name", ["study.json", "summary.parquet"])
@pytest.mark.parametrize("overwrite", [False, True])
def test_somebody_elses_files_are_never_replaced(name, overwrite):
    FOLDER.mkdir(parents=True)
    (FOLDER / name).write_text('{"mine": 1}')
    with pytest.raises(InputError, match=name):
        mcstudy.run(config(), overwrite=overwrite)
    assert (FOLDER / name).read_text() == '{"mine": 1}'


@pytest.mark.parametrize("damage", ["truncated", "missing"])
def test_parts_without_a_manifest_are_kept_and_not_spliced(damage):
    mcstudy.run(config())
    DAMAGE[damage](FOLDER / "study.json")
    before = snapshot(FOLDER)
    with pytest.raises(InputError, match="--overwrite"):
        mcstudy.run(config())
    assert snapshot(FOLDER) == before
    assert not mcstudy.run(config(), overwrite=True).partial


def test_a_manifest_with_any_key_renamed_or_emptied_never_gives_a_traceback():
    design = config(n=10, lam=1, replications=5, methods=["direct", "newton"], measures="bias")
    mcstudy.run(design | {"methods": "lmoments"})
    mcstudy.run(design)
    path = FOLDER / "study.json"
    text = path.read_text()
    keys = re.finditer(r'"(?=\w+":)', text)
    damaged = [f"{text[: key.end()]}x{text[key.end() :]}" for key in keys]
    for key, value in json.loads(text).items():
        damaged.append(json.dumps(json.loads(text) | {key: type(value)(), "check_draws": []}))
    for each in damaged:
        path.write_text(each)
        with contextlib.suppress(InputError):
            assert mcstudy.load(FOLDER).replay(10, 1, 0).fits.keys() > {"direct", "newton"}
        with contextlib.suppress(InputError):
            assert not mcstudy.run(design | {"name": "other"}, out=FOLDER).partial


@pytest.mark.parametrize("with_parts", [False, True])
def test_an_empty_manifest_can_be_overwritten(with_parts):
    FOLDER.mkdir(parents=True)
    if with_parts:
        mcstudy.run(config())
    (FOLDER / "study.json").write_text("{}")
    with pytest.raises(InputError, match=r"damaged.*--overwrite"):
        mcstudy.run(config())
    assert not mcstudy.run(config(), overwrite=True).partial


def test_a_write_waits_for_a_reader_on_windows(here, monkeypatch):
    refusals, replace = [PermissionError(), PermissionError()], Path.replace

    def busy(source, target):
        if refusals:
            raise refusals.pop()
        replace(source, target)

    with monkeypatch.context() as patch:
        patch.setattr(Path, "replace", busy)
        patch.setattr("sys.platform", "win32")
        parts.write_atomically(here / "file", b"new")
    assert (here / "file").read_bytes() == b"new"


@pytest.mark.filterwarnings("ignore:.*flock")
def test_a_file_system_without_flock(monkeypatch):
    def missing(*arguments):
        raise OSError(errno.ENOSYS, "not implemented")

    monkeypatch.setattr(pytest.importorskip("fcntl"), "flock", missing)
    assert not mcstudy.run(config()).partial
    with folders.locked(FOLDER), pytest.raises(InputError, match="in use"):
        mcstudy.run(config())


def test_results_print_under_a_legacy_code_page():
    assert repr(mcstudy.run(config(name="λ"))).isascii()


def test_a_folder_in_use_is_refused():
    with folders.locked(FOLDER), pytest.raises(InputError, match="in use"):
        mcstudy.run(config(), overwrite=True)


def test_rows_that_would_not_fit_are_refused_before_anything_is_written(here):
    with pytest.raises(InputError, match=r"GB free.*keep: summary"):
        mcstudy.run(config(replications=10**10, n=range(3, 1000)))
    assert not list(here.iterdir())


def test_a_newer_format_is_refused_by_name():
    mcstudy.run(config())
    edit_manifest(format_version=99)
    for call in (lambda: mcstudy.load(FOLDER), lambda: mcstudy.run(config(), overwrite=True)):
        with pytest.raises(InputError, match="format 99"):
            call()


def test_format_1_opens_replays_and_extends():
    shutil.copytree(DATA / "format1", "old")
    old, stored = mcstudy.load("old"), rows("old")
    assert (old.partial, len(stored)) == (False, 160)
    assert_frame_equal(old.summary, pd.read_parquet("old/summary.parquet"))
    assert_frame_equal(old.replications(), stored)
    row = stored.query("status == 'found'").iloc[-1]
    assert old.replay(8, row.lam, int(row.replication)).fits[row.method].lam == pytest.approx(
        row.lam_hat
    )
    extended = mcstudy.run(old.config, out="old", replications=60)
    fresh = mcstudy.run(old.config, out="new", replications=60)
    assert_frame_equal(extended.summary, fresh.summary)
    assert_frame_equal(rows("old"), rows("new"))
