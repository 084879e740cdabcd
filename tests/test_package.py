import ast

import pytest

import mcstudy
from tests.helpers import ROOT

LAYERS = ["cli", "report", "study", "reading", "estimation", "kernels"]


@pytest.mark.parametrize("layer", [*LAYERS, "paper", "plotting.py", "distribution.py", "sample.py"])
def test_imports_point_one_way(layer):
    above = LAYERS[: LAYERS.index(layer)] if layer in LAYERS else [*LAYERS]
    above += ["estimation", "kernels"] if layer == "reading" else []
    top = ROOT / "mcstudy" / layer
    for path in top.rglob("*.py") if top.is_dir() else [top]:
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.ImportFrom | ast.Import):
                prefix = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
                for alias in node.names:
                    assert not (prefix + alias.name).startswith(
                        tuple(f"mcstudy.{a}" for a in above)
                    ), path


def test_the_public_names():
    names = [name for name in mcstudy.__all__ if callable(getattr(mcstudy, name))]
    assert names == [
        "ExtendedLognormal",
        "Fit",
        "Results",
        "Sample",
        "fit",
        "fit_many",
        "load",
        "profile",
        "read",
        "run",
    ]
