"""A stop ends the command in the same way, wherever it lands."""

import json
import os
import textwrap

import pytest

from tests.helpers import cli, config, environment

pytestmark = [pytest.mark.slow, pytest.mark.skipif(os.name != "posix", reason="needs signals")]
ADVICE = "What was stored is kept; to continue, run the same command again."
# What the code that a signal interrupts may do with it.
PLACES = {
    "dropped by a callback": "weakref.finalize(set(), stop)",
    "swallowed": "with contextlib.suppress(BaseException): stop()",
    "turned into another error": "try: stop()\nfinally: raise RuntimeError",
}
MODULE = """
import contextlib, pathlib, signal, time, weakref

def stop():
    signal.raise_signal(signal.{name})

try:
{place}
    time.sleep(1000)
finally:
    pathlib.Path("tidied").touch()
"""


def write_module(here, place, name):
    text = MODULE.format(name=name, place=textwrap.indent(PLACES[place], "    "))
    (here / "interrupted.py").write_text(text)


@pytest.mark.parametrize("place", PLACES)
def test_a_run_stops_quietly_and_tidies_up(here, place):
    write_module(here, place, "SIGTERM")
    (here / "c.yaml").write_text(json.dumps(config(methods="interrupted:f")))
    result = cli("run", "c.yaml")
    assert (result.returncode, result.stderr) == (143, f"Stopped. {ADVICE}\n")
    assert (here / "tidied").exists()


@pytest.mark.parametrize("place", PLACES)
def test_a_fit_does_too(here, place):
    write_module(here, place, "SIGINT")
    result = cli("fit", "-", "--method", "interrupted:f", stdin="1 2 3 4 7")
    assert (result.returncode, result.stdout, result.stderr) == (130, "", "Stopped.\n")
    assert (here / "tidied").exists()


def test_ctrl_c_does_not_reach_a_worker_that_is_starting(here):
    # A module of this name runs first in every new Python, long before a worker is set up.
    (here / "sitecustomize.py").write_text(
        "import os, signal, sys\n"
        "if '--process-name' in sys.orig_argv: os.kill(os.getpid(), signal.SIGINT)\n"
    )
    (here / "mine.py").write_text("def f(x): return 0, 1, 1")
    (here / "c.yaml").write_text(json.dumps(config(methods="mine:f", replications=2)))
    path = os.pathsep.join([str(here), environment()["PYTHONPATH"]])
    result = cli("run", "c.yaml", "--jobs", 1, PYTHONPATH=path)
    assert result.returncode == 0, result.stderr
    assert "KeyboardInterrupt" not in result.stderr
