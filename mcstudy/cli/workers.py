"""Share the groups of `fit --by` among the cores."""

import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import BrokenExecutor, Executor, ProcessPoolExecutor, ThreadPoolExecutor
from typing import TypeVar

from mcstudy.errors import RunError

Item = TypeVar("Item")

_FEWEST_ITEMS = 5  # fewer do not repay the start of workers
_MOST_WORKERS = 16


def in_order(function: Callable[[Item], Item], items: Sequence[Item]) -> Iterator[Item]:
    """Apply the function to each item. The first loads the kernels, before any worker starts."""
    if len(items) < _FEWEST_ITEMS:
        yield from map(function, items)
        return
    yield function(items[0])
    pool = _pool()
    try:
        yield from pool.map(function, items[1:])
    except BrokenExecutor as error:
        raise RunError(f"a worker failed: {error}") from error
    finally:
        pool.shutdown(cancel_futures=True)


def _pool() -> Executor:
    """Fork where that is safe: the work mostly holds the GIL, and a new Python starts slowly."""
    import joblib

    workers = min(joblib.cpu_count(), _MOST_WORKERS)
    if sys.platform != "linux" or multiprocessing.current_process().daemon:
        return ThreadPoolExecutor(min(workers, 4))
    return ProcessPoolExecutor(workers, multiprocessing.get_context("fork"), _follow_parent)


def _follow_parent() -> None:
    """Leave Ctrl-C to the command, and end when it does, however that happens."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def wait() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    threading.Thread(target=wait, daemon=True).start()
