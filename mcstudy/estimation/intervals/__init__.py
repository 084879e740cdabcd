"""The kinds of interval. Each is a module here, imported when first used, with three names.

`region(basis, level)` returns a `Region`. It gets complete samples as a plain batch, and never
together with others. `cautions(basis, target)` yields a `FlaggedCaution` for each caution on that
target's intervals, or on any target's if it is None. `OPEN_SIDE` is the `Caution` that explains an
open side.
"""

import importlib
from typing import Any, NamedTuple

from mcstudy.estimation.intervals.contract import Basis, Joined
from mcstudy.estimation.likelihood.screening import split_off_complete
from mcstudy.recording.rounding import as_stated


class IntervalKind(NamedTuple):
    title: str
    # The method whose estimate goes with it on any sample. Without one, it surrounds a PRM.
    method: str | None = None

    @property
    def needs_prm(self) -> bool:
        return self.method is None


# In the order of display.
KINDS = {
    "fiducial": IntervalKind("fiducial", "fiducial"),
    "profile": IntervalKind("profile-likelihood"),
}
RECOMMENDED = "fiducial"  # it needs no PRM, and keeps close to its level


def module(kind: str) -> Any:
    """Import the module of a kind of interval."""
    return importlib.import_module(f"{__name__}.{kind}")


class Regions(Joined):
    """The `Region` of one kind and level for any batch."""

    def __init__(self, kind: str, basis: Basis, level: float) -> None:
        if basis.threshold is not None:  # Its estimate honours a stated rounding, so all kinds do.
            basis = basis._replace(samples=as_stated(basis.samples, basis.rounding).intervals())
        parts = []
        for rows, samples in split_off_complete(basis.samples):
            if rows.size:
                part = basis._replace(samples=samples, lam=basis.lam[rows])
                parts.append((rows, module(kind).region(part, level)))
        super().__init__(len(basis.lam), parts)
