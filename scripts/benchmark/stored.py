"""Reading a study's rows back."""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

import mcstudy
from scripts.benchmark.measuring import Lines, best_time

ROWS = 2_000_000


def rows() -> Lines:
    """Compare `Results.replications` with reading the same files in bare pandas."""
    yield ["cells", "rows", "`replications()`, s", "`pandas.read_parquet`, s", "ratio"]
    for cells in (10, 10_000):
        design = {"name": "b", "seed": 1, "n": 10, "lam": np.linspace(0, 2, cells)}
        design |= {"methods": "direct", "replications": ROWS // cells}
        with tempfile.TemporaryDirectory() as folder:
            results = mcstudy.run(design, out=folder)
            ours = best_time(results.replications)
            bare = best_time(pd.read_parquet, Path(folder, "replications"))
        yield [f"{cells:,}", f"{ROWS:,}", f"{ours:.2f}", f"{bare:.2f}", f"{ours / bare:.2f}"]
