"""Draw a study's samples. They depend on the seed, the cell and the replication number alone.

Stored studies are extended and replayed from these rules, so none of them may change.
"""

import hashlib
import struct

import numpy as np

from mcstudy.arrays import Floats
from mcstudy.distribution import ExtendedLognormal
from mcstudy.recording import Recording
from mcstudy.recording.inspections import Grid
from mcstudy.recording.limits import Fixed
from mcstudy.sample import Sample
from mcstudy.study import populations
from mcstudy.study.config import Cell, Config, UserCode
from mcstudy.study.truth import Truth

BIT_GENERATOR = np.random.PCG64DXSM
_VALUES_PER_BLOCK = 1 << 16


def block_size(n: int) -> int:
    """Return how many consecutive replications share one random stream."""
    return max(_VALUES_PER_BLOCK // n, 1)


def normals(seed: int, cell: Cell, start: int, stop: int) -> Floats:
    """Draw the standard normal values of replications `start` to `stop` − 1, one in each row."""
    size, parts = block_size(cell.n), []
    for block in range(start // size, (stop - 1) // size + 1):
        key = struct.unpack("<6I", struct.pack("<QdQ", cell.n, cell.lam, block))
        generator = np.random.Generator(BIT_GENERATOR(np.random.SeedSequence(seed, spawn_key=key)))
        first = block * size
        z = generator.standard_normal((min(size, stop - first), cell.n))
        parts.append(z[max(start - first, 0) :])
    return parts[0] if len(parts) == 1 else np.concatenate(parts)


def replication_seed(seed: int, cell: Cell, replication: int, stream: int | str) -> bytes:
    """Derive the seed of one stream of random numbers for the user's code in one replication."""
    key = f"{seed} {cell.n} {cell.lam!r} {replication} {stream}"
    return hashlib.sha256(key.encode()).digest()[:16]


def truth_of(config: Config, cell: Cell, code: UserCode) -> Truth:
    """Return the cell's law, given the user's code as `load_config` returns it."""
    if config.population is None:
        return Truth(cell.lam, ExtendedLognormal(cell.lam, config.mu, config.sigma))
    population = populations.function(config.population, code)
    return Truth(cell.lam, population(cell.lam))


def draw(config: Config, cell: Cell, truth: Truth, start: int, stop: int) -> Sample:
    """Draw the samples of replications `start` to `stop` − 1, one in each row."""
    x = truth.values(normals(config.seed, cell, start, stop))
    if not cell.is_coarse:
        return Sample.of(x)
    unit = cell.rounding * config.sigma
    least = truth.quantile(cell.left_censored) if cell.left_censored else -np.inf
    most = truth.quantile(1 - cell.right_censored) if cell.right_censored else np.inf
    return Recording(Fixed(-least), Fixed(most), Grid(0.0, unit) if unit else None).record(x)


def check_draws(seed: int) -> list[float]:
    """Draw numbers that would change if NumPy changed its stream, even in a rarely taken branch."""
    z = normals(seed, Cell(16, 1.0), 0, block_size(16)).ravel()
    return [*z[:3].tolist(), float(z[-1])]
