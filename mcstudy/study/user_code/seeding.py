"""Seed the random generators before each call of a user's estimator."""

import collections
import contextlib
import functools
import hashlib
import importlib
import random
import threading
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from mcstudy.arrays import Floats
from mcstudy.estimation.methods import user
from mcstudy.sample import Sample
from mcstudy.study.config import Cell
from mcstudy.study.user_code import watchdog
from mcstudy.study.user_code.survey import Survey

_TURN = threading.RLock()  # threads share the generators


class _Stream(NamedTuple):
    seed: Callable[[bytes], object]
    get: Callable[[], Any]
    set: Callable[[Any], object]


@contextlib.contextmanager
def seeded(
    name: str, estimator: user.Estimator | None, seed: int, cell: Cell, start: int, x: Sample
) -> Iterator[None]:
    """While the estimator fits `x`, the replications from `start` on, seed it from each of them.

    The generators are left as they were found. A built-in method has no estimator, and needs none.
    """
    if estimator is None:
        yield
        return
    # Samples reach the estimator screened and regrouped, so they are known by their values.
    numbers: dict[bytes, collections.deque[int]] = collections.defaultdict(collections.deque)
    for replication, (low, high) in enumerate(zip(x.low, x.high, strict=True), start):
        numbers[low.tobytes() + high.tobytes()].append(replication)
    place, own = watchdog.describe(name, cell), Survey(estimator).generators
    streams = [*map(_stream_of, (np.random, random)), *_numbas(), *map(_stream_of, own)]

    def begin(low: Floats, high: Floats) -> None:
        alike = numbers[low.tobytes() + high.tobytes()]
        replication = alike[0]
        alike.rotate(-1)
        watchdog.set_activity(f"{place}, replication {replication}")
        # Stored studies are extended and replayed from this rule, so it may not change.
        for k, stream in enumerate(streams):
            key = f"{seed} {cell.n} {cell.lam!r} {replication} {k}"
            stream.seed(hashlib.sha256(key.encode()).digest()[:16])

    with _TURN, generators_kept(streams) as undo:
        undo.callback(watchdog.set_activity)
        undo.callback(user.LISTENER.reset, user.LISTENER.set(begin))
        yield


def generators_kept(streams: Sequence[_Stream] = ()) -> contextlib.ExitStack:
    """On leaving, put back the state of these, or else of `numpy.random` and `random`."""
    undo = contextlib.ExitStack()
    for stream in streams or map(_stream_of, (np.random, random)):
        undo.callback(stream.set, stream.get())
    return undo


def _numbas() -> Iterator[_Stream]:
    """In compiled code, `numpy.random` and `random` are generators of Numba's own."""
    with contextlib.suppress(ImportError, AttributeError):  # only its private parts reach them
        numba = importlib.import_module("numba._helperlib")
        functions = numba.rnd_seed, numba.rnd_get_state, numba.rnd_set_state
        for pointer in (numba.rnd_get_np_state_ptr(), numba.rnd_get_py_state_ptr()):
            yield _Stream(*(functools.partial(function, pointer) for function in functions))


def _stream_of(source: Any) -> _Stream:
    if hasattr(source, "getstate"):
        return _Stream(
            lambda key: source.seed(int.from_bytes(key)), source.getstate, source.setstate
        )
    if hasattr(source, "get_state"):
        return _Stream(
            lambda key: source.seed(np.frombuffer(key, "<u4")),
            lambda: source.get_state(legacy=False),
            source.set_state,
        )
    bits = getattr(source, "bit_generator", source)
    put = functools.partial(setattr, bits, "state")
    return _Stream(lambda key: put(type(bits)(int.from_bytes(key)).state), lambda: bits.state, put)
