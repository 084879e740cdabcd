"""The code of the studies beside this file. They hold its digests, so never change it."""
# ruff: noqa: NPY002

import dataclasses
import random

import numpy as np
from scipy import stats

FIRST, SECOND = np.random.default_rng(1), np.random.RandomState(2)
HELD = {"generators": [random.Random(3), np.random.default_rng(4).normal]}
FROZEN = stats.norm()
FROZEN.random_state = 5


@dataclasses.dataclass(slots=True)
class Settings:
    shift: float = 0.5


class Noise:
    def __init__(self):
        self.unused, self.source = np.random.default_rng(6), np.random.default_rng(7)

    def draw(self):
        return self.source.normal()


NOISE = Noise()


def plain(x):
    return 0.0, x.mean() + Settings().shift, 1.0


def helper():
    return FIRST.normal() + HELD["generators"][0].random() + HELD["generators"][1]()


def drawing(x, own=np.random.default_rng(8)):  # noqa: B008
    lam = np.random.normal() + random.random() + SECOND.normal() + own.normal()
    return lam + helper() + NOISE.draw(), Settings().shift, 1.0


def unseeded(x):
    return np.random.default_rng().normal(), 0.0, 1.0


def spawning(x):
    return FIRST.spawn(1)[0].normal(), 0.0, 1.0


def frozen(x):
    return FROZEN.rvs(), 0.0, 1.0


def optional(x, rng=None):
    return np.random.default_rng(rng).normal(), 0.0, 1.0


def law(lam):
    return stats.gamma(2 + lam)
