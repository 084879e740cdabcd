"""`mcstudy report` on the reference results."""

import shutil
import subprocess
import tempfile
import time
from pathlib import Path

from scripts.benchmark.fits import Rows
from scripts.doc_tables import REFERENCE
from tests.helpers import COMMAND, environment


def _seconds(folder: Path, **variables: str) -> float:
    started, command = time.perf_counter(), [*COMMAND, "report", str(folder)]
    subprocess.run(command, env=environment(**variables), capture_output=True, check=True)
    return time.perf_counter() - started


def report() -> Rows:
    """The whole command, the best of three."""
    yield ["study", "figures", "all cores, s", "one core, s"]
    for name in ("precise", "atlas", "estimators"):
        with tempfile.TemporaryDirectory() as scratch:
            folder = shutil.copytree(REFERENCE / name, Path(scratch, name))
            runs = [(_seconds(folder), _seconds(folder, LOKY_MAX_CPU_COUNT="1")) for _ in range(3)]
            figures = len(list(folder.glob("figures/*.svg")))
            yield [name, str(figures), *(f"{min(times):.1f}" for times in zip(*runs, strict=True))]
