"""What the digests notice, what they pass over, and what a study makes of them."""

import importlib
import json
import sys
import textwrap
from pathlib import Path

import cloudpickle
import pytest

from mcstudy.errors import InputError
from mcstudy.study.config_loading import load_config
from mcstudy.study.store.manifest import Manifest
from mcstudy.study.user_code import digests
from tests.helpers import config

# In each, K stands for the number that an edit changes.
SEEN = {
    "plain": "def f(x): return 0, K, 1",
    "njit": "import numba\n@numba.njit\ndef f(x): return 0, K, 1",
    "called njit": "import numba\n@numba.njit\ndef g(): return K\ndef f(x): return 0, g(), 1",
    "vectorize": "import numba\n@numba.vectorize\ndef g(v): return K\ndef f(x): return 0, g(0), 1",
    "cached": "import functools\n@functools.cache\ndef g(): return K\ndef f(x): return 0, g(), 1",
    "recursive": "def g(k): return g(k - 1) if k else K\ndef f(x): return 0, g(2), 1",
    "closure": "def make(k): return lambda x: (0, k, 1)\nf = make(K)",
    "function's attribute": "def f(x): return 0, f.k, 1\nf.k = K",
    "global": "C = K\ndef f(x): return 0, C, 1",
    "dict": "C = {'k': [K]}\ndef f(x): return 0, C['k'][0], 1",
    "set": "def f(x): return 0, len(x) in {'a', 'b', K}, 1",
    "array": "import numpy as np\nC = np.full(5000, K)\ndef f(x): return 0, np.add(C[9], 0), 1",
    "partial": "from functools import partial\nf = partial(lambda x, g: g(), g=lambda: (0, K, 1))",
    "object": "class E:\n def __call__(self, x): return 0, K, 1\nf = E()",
    "method": "class E:\n def g(self): return K\n def f(self, x): return 0, self.g(), 1\nf = E().f",
    "inherited": "class A:\n @property\n def k(self): return K\n"
    "class E(A):\n def __call__(self, x): return 0, self.k, 1\nf = E()",
    "static": "class E:\n @staticmethod\n def g(): return K\ndef f(x): return 0, E.g(), 1",
    "attribute": "import dataclasses\n@dataclasses.dataclass(slots=True)\nclass E:\n k: int\n"
    " def __call__(self, x): return 0, self.k, 1\nf = E(K)",
    "decorated": "import functools\ndef d(g): return functools.wraps(g)(lambda x: g(x))\n"
    "@d\ndef f(x): return 0, K, 1",
    "other module": "import aide\ndef f(x): return 0, aide.g(), 1",
    "late import": "def f(x):\n from aide import g\n return 0, g(), 1",
}
STATEFUL = {
    "cache": "C = {}\ndef f(x):\n C[len(x)] = 1\n return 0, 0, 1",
    "log": "C = []\ndef f(x):\n C.append(1)\n return 0, 0, 1",
    "counter": "C = 0\ndef f(x):\n global C\n C += 1\n return 0, 0, 1",
    "object": "class E:\n calls = 0\n def __call__(self, x): self.calls += 1\nf = E()",
}


@pytest.fixture
def written(tmp_path, monkeypatch):
    """Write a user's module, import it afresh, and return its `f`."""
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)

    def forget():
        for name in ("mine", "aide"):
            sys.modules.pop(name, None)
        importlib.invalidate_caches()

    def write(source, k=1):
        (tmp_path / "mine.py").write_text(textwrap.dedent(source).replace("K", str(k)) + "\n")
        (tmp_path / "aide.py").write_text(f"def g(): return {k}\n")
        forget()
        return importlib.import_module("mine").f

    yield write
    forget()


def manifest(estimator):
    return Manifest.new(*load_config(config(methods=[estimator])))


def continued(stored, estimator):
    now = manifest(estimator)
    return stored.continued_by(now, Path("out"), dict.fromkeys(now.methods, estimator))


def under_another_python(stored):
    text = json.dumps(stored.model_dump()).replace(digests.OUTLINE, "cpython-39")
    return Manifest.model_validate(json.loads(text))


@pytest.mark.parametrize("case", SEEN)
@pytest.mark.parametrize("elsewhere", [False, True])
def test_an_edit_is_refused_and_nothing_else_is(written, caplog, case, elsewhere):
    stored = manifest(written(SEEN[case]))
    stored = under_another_python(stored) if elsewhere else stored
    same = written(f"# moved down\nunrelated = 5\n{SEEN[case]}")
    same((1.0,))
    continued(stored, same)
    assert not caplog.text
    with pytest.raises(InputError, match="has changed"):
        continued(stored, written(SEEN[case], 22))


@pytest.mark.parametrize("case", SEEN)
def test_a_copy_sent_by_value_has_the_same_digest(written, case):
    estimator = written(SEEN[case])
    cloudpickle.register_pickle_by_value(sys.modules["mine"])
    try:
        copy = cloudpickle.loads(cloudpickle.dumps(estimator))
    finally:
        cloudpickle.unregister_pickle_by_value(sys.modules["mine"])
    assert digests.digests(copy)[digests.WHOLE] == digests.digests(estimator)[digests.WHOLE]


@pytest.mark.parametrize("case", STATEFUL)
def test_what_an_estimator_writes_to_is_only_a_doubt(written, caplog, case):
    estimator = written(STATEFUL[case])
    stored = manifest(estimator)
    continued(stored, estimator)
    assert not caplog.text
    estimator([1.0])
    continued(stored, estimator)
    assert "Cannot rule out" in caplog.text


@pytest.mark.parametrize(
    ("source", "k", "doubted"),
    [
        ("from scipy import stats\nC = stats.norm(K)", 1, False),
        ("from scipy import stats\nC = stats.norm(K)", 2, True),
        ("C = []\nC += [C, C]", 1, False),
        ("from unittest import mock\nC = mock.Mock()", 1, True),
        ("import threading\nC = threading.Lock()", 1, True),
    ],
)
def test_a_librarys_object_is_compared_if_it_can_be(written, caplog, source, k, doubted):
    source += "\ndef f(x): return C"
    continued(manifest(written(source)), written(source, k))
    assert ("Cannot rule out" in caplog.text) == doubted


def test_another_python_without_the_source_says_so_and_notices_later_edits(caplog):
    stored = continued(under_another_python(manifest(eval("lambda x: 1"))), eval("lambda x: 1"))
    assert "another version of Python" in caplog.text
    with pytest.raises(InputError, match="has changed"):
        continued(stored, eval("lambda x: 2"))


@pytest.mark.parametrize("case", SEEN)
def test_a_digest_of_the_first_release_is_honoured(written, caplog, case):
    stored = manifest(written(SEEN[case]))
    for record in stored.methods.values():
        record.code = {digests.OUTLINE: record.code[digests.OUTLINE]}
    updated = continued(stored, written(SEEN[case]))
    assert ("Cannot rule out" in caplog.text) == (case != "plain")
    with pytest.raises(InputError, match="has changed"):
        continued(stored if case == "plain" else updated, written(SEEN[case], 22))


@pytest.mark.skipif(digests.OUTLINE != "cpython-311", reason="a digest of that version's bytecode")
def test_the_outline_is_the_first_releases(written):
    assert (
        digests.digests(written("def f(x, k=2): return 0, k, 1"))["cpython-311"]
        == "f4251eefc7cbce74"
    )
