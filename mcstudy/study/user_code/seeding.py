"""Give each call of a user's estimator the random numbers of its replication.

An estimator with a parameter `rng` gets a generator. For any other, every generator that it can
reach is seeded before the call.
"""

import collections
import contextlib
import importlib
import random
import threading
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from mcstudy.arrays import Floats
from mcstudy.estimation.likelihood.screening import usable_rows
from mcstudy.estimation.methods import user
from mcstudy.recording.rounding import UNSTATED
from mcstudy.sample import Sample
from mcstudy.study.config import Cell, Config
from mcstudy.study.sampling import replication_seed
from mcstudy.study.user_code import watchdog
from mcstudy.study.user_code.reachable import reachable

GLOBAL_MODULES = "numpy.random", "random"  # whose functions share one generator
_GENERATORS = np.random.Generator, np.random.BitGenerator, np.random.RandomState, random.Random
_TURN = threading.RLock()  # threads share the generators


class _Stream(NamedTuple):
    """These three functions handle a generator of any kind."""

    seed: Callable[[bytes], object]
    get_state: Callable[[], Any]
    set_state: Callable[[Any], object]


@contextlib.contextmanager
def seeded(
    name: str, estimator: user.Estimator | None, config: Config, cell: Cell, start: int, x: Sample
) -> Iterator[None]:
    """While the estimator fits `x`, the replications from `start` on, seed it from each of them.

    The generators are left as they were found. A built-in method has no estimator, and needs none.
    """
    if estimator is None:
        yield
        return
    # Samples reach the estimator screened and regrouped, so they are known by their values.
    numbers: dict[bytes, collections.deque[int]] = collections.defaultdict(collections.deque)
    # One that is screened out may share its bounds with others, and differ only in its counts.
    for row in usable_rows(x, config.threshold_for(cell), UNSTATED).tolist():
        numbers[x.low[row].tobytes() + x.high[row].tobytes()].append(start + row)
    place = watchdog.describe(name, cell)
    named, of_distributions = _generators_among(reachable(estimator))
    # A stream's place in this list decides its seeds, so new kinds go last.
    streams = [*_global_streams(), *_numba_streams(), *map(_stream_of, named + of_distributions)]

    def begin(low: Floats, high: Floats) -> bytes:
        alike = numbers[low.tobytes() + high.tobytes()]
        replication = alike[0]
        alike.rotate(-1)
        watchdog.set_activity(f"{place}, replication {replication}")
        for number, stream in enumerate(streams):
            stream.seed(replication_seed(config.seed, cell, replication, number))
        return replication_seed(config.seed, cell, replication, "rng")

    with _TURN, generators_restored(streams) as undo:
        undo.callback(watchdog.set_activity)
        undo.callback(user.SEEDER.reset, user.SEEDER.set(begin))
        yield


def generators_restored(streams: Sequence[_Stream] = ()) -> contextlib.ExitStack:
    """On leaving, put back the state of these streams, or else of `numpy.random` and `random`."""
    undo = contextlib.ExitStack()
    for stream in streams or _global_streams():
        undo.callback(stream.set_state, stream.get_state())
    return undo


def global_generator(module: str) -> Any:
    """Return the object behind the functions of `numpy.random` or of `random`."""
    return importlib.import_module(module).random.__self__


def drew_beyond_second_release(estimator: user.Estimator) -> bool:
    """Tell, right after a call, whether it may have used numbers that mcstudy 0.2 did not seed."""
    items = reachable(estimator)
    named, of_distributions = _generators_among(items)
    bits = [getattr(generator, "bit_generator", generator) for generator in named]
    sequences = [each.seed_seq for each in bits if isinstance(each, np.random.BitGenerator)]
    has_spawned = any(getattr(sequence, "n_children_spawned", 0) for sequence in sequences)
    # What a worker cannot import was sent whole, with a copy of any global generator that it held.
    name, held = user.name_of(estimator), [*named, *_random_states(items)]
    was_sent_whole = name.startswith("__main__:") or "<" in name
    had_copy = was_sent_whole and any(global_generator(m) in held for m in GLOBAL_MODULES)
    return has_spawned or had_copy or bool(of_distributions) or user.takes_rng(estimator)


def _generators_among(items: list[Any]) -> tuple[list[Any], list[Any]]:
    """List the generators that code names, and the others that its SciPy distributions hold."""
    named = [item for item in items if _can_be_seeded(item)]
    known = [*named, global_generator("numpy.random")]
    return named, [state for state in dict.fromkeys(_random_states(items)) if state not in known]


def _random_states(items: list[Any]) -> list[Any]:
    of_scipy = [item for item in items if str(type(item).__module__).startswith("scipy.stats")]
    states = [getattr(item, "random_state", None) for item in of_scipy]
    return [state for state in states if _can_be_seeded(state)]


def _can_be_seeded(item: Any) -> bool:
    return isinstance(item, _GENERATORS) and not isinstance(item, random.SystemRandom)


def _global_streams() -> list[_Stream]:
    return [_stream_of(np.random), _stream_of(random)]


def _numba_streams() -> list[_Stream]:
    """In compiled code, `numpy.random` and `random` are generators of Numba's own."""
    from mcstudy.kernels.numba_internals import random_generators

    return [_Stream(*functions) for functions in random_generators()]


def _stream_of(source: Any) -> _Stream:
    if hasattr(source, "getstate"):  # Python's
        return _Stream(
            lambda key: source.seed(int.from_bytes(key)), source.getstate, source.setstate
        )
    if hasattr(source, "get_state"):  # NumPy's RandomState
        return _Stream(
            lambda key: source.seed(np.frombuffer(key, "<u4")),
            lambda: source.get_state(legacy=False),
            source.set_state,
        )
    # Unlike `state`, the state for pickling includes the seed sequence, from which `spawn` draws.
    bits = getattr(source, "bit_generator", source)
    return _Stream(
        lambda key: bits.__setstate__(type(bits)(int.from_bytes(key)).__getstate__()),
        bits.__getstate__,
        bits.__setstate__,
    )
