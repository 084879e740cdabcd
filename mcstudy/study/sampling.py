"""The random samples. They depend on the seed, the cell and the replication number alone.

Stored studies are extended and replayed from these rules, so none of them may change.
"""

import struct

import numpy as np

from mcstudy.distribution import from_normal
from mcstudy.estimation.contract import Floats
from mcstudy.sample import Sample
from mcstudy.study.config import Cell, Config

BIT_GENERATOR = np.random.PCG64DXSM
_VALUES_PER_BLOCK = 1 << 16


def block_size(n: int) -> int:
    """How many consecutive replications share one random stream."""
    return max(_VALUES_PER_BLOCK // n, 1)


def normals(seed: int, cell: Cell, start: int, stop: int) -> Floats:
    size, parts = block_size(cell.n), []
    for block in range(start // size, (stop - 1) // size + 1):
        key = struct.unpack("<6I", struct.pack("<QdQ", cell.n, cell.lam, block))
        generator = np.random.Generator(BIT_GENERATOR(np.random.SeedSequence(seed, spawn_key=key)))
        z = generator.standard_normal((min(size, stop - block * size), cell.n))
        parts.append(z[max(start - block * size, 0) :])
    return parts[0] if len(parts) == 1 else np.concatenate(parts)


def draw(config: Config, cell: Cell, start: int, stop: int) -> Sample:
    """The samples of replications `start` to `stop` − 1, one in each row."""
    z = normals(config.seed, cell, start, stop)
    return Sample.of(from_normal(z, cell.lam, config.mu, config.sigma))


def check_draws(seed: int) -> list[float]:
    """Numbers that would change if NumPy changed its stream, even in a rarely taken branch."""
    z = normals(seed, Cell(16, 1.0), 0, block_size(16)).ravel()
    return [*z[:3].tolist(), float(z[-1])]
