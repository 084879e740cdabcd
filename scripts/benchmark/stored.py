"""Reading a study's rows back."""

import tempfile
import timeit
from pathlib import Path

import numpy as np
import pandas as pd

import mcstudy
from scripts.benchmark.fits import Rows

ROWS = 2_000_000


def rows() -> Rows:
    yield ["cells", "rows", "`replications()`, s", "`pandas.read_parquet`, s", "ratio"]
    for cells in (10, 10_000):
        design = {"name": "b", "seed": 1, "n": 10, "lam": np.linspace(0, 2, cells)}
        design |= {"methods": "direct", "replications": ROWS // cells}
        with tempfile.TemporaryDirectory() as folder:
            results = mcstudy.run(design, out=folder)
            ours, bare = (
                min(timeit.repeat(read, number=1, repeat=3))
                for read in (
                    results.replications,
                    lambda: pd.read_parquet(Path(folder, "replications")),
                )
            )
        yield [f"{cells:,}", f"{ROWS:,}", f"{ours:.2f}", f"{bare:.2f}", f"{ours / bare:.2f}"]
