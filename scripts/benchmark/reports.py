"""`mcstudy report` on the reference results."""

import shutil
import subprocess
import tempfile
import time
from pathlib import Path

from scripts.benchmark.measuring import Lines
from scripts.doc_tables import REFERENCE
from tests.helpers import COMMAND, environment


def _seconds(folder: Path) -> float:
    started, command = time.perf_counter(), [*COMMAND, "report", str(folder)]
    subprocess.run(command, env=environment(), capture_output=True, check=True)
    return time.perf_counter() - started


def report() -> Lines:
    """Time the whole command, and keep the best of three runs."""
    yield ["study", "figures", "seconds"]
    for name in ("precise", "atlas", "estimators"):
        with tempfile.TemporaryDirectory() as scratch:
            folder = shutil.copytree(REFERENCE / name, Path(scratch, name))
            seconds = min(_seconds(folder) for _ in range(3))
            figures = len(list(folder.glob("figures/*.svg")))
            yield [name, str(figures), f"{seconds:.1f}"]
