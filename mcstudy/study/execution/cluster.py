"""Run tasks on a Dask cluster, making sure that its workers would compute the same rows."""

import contextlib
import functools
import logging
import queue
import threading
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any

from mcstudy.errors import InputError, RunError
from mcstudy.estimation.methods.user import Estimator
from mcstudy.fingerprint import source_digest
from mcstudy.study import sampling
from mcstudy.study.store.manifest import same_draws
from mcstudy.version import __version__

_CONNECT_SECONDS = 5
_SECONDS_BETWEEN_CHECKS = 2
_log = logging.getLogger(__name__)


@functools.cache
def identity() -> tuple[str, list[float]]:
    """What must match between the client and a worker. Workers of every version are asked this."""
    return (
        f"{__version__} (source {source_digest(Path(__file__).parents[2])})",
        sampling.check_draws(0),
    )


@contextlib.contextmanager
def connect(address: str | None, estimators: Mapping[str, Estimator]) -> Iterator[Any]:
    """A checked client, or None without an address."""
    if address is None:
        yield None
        return
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            '--scheduler needs the cluster extra: run pip install ".[cluster]" in mcstudy\'s folder'
        ) from None
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (ValueError, TypeError) as error:
        raise InputError(f"--scheduler {address}: not a usable address: {error}") from None
    except (OSError, RuntimeError):
        raise RunError(
            f"no Dask scheduler answered at {address} within {_CONNECT_SECONDS} seconds; "
            "start one with 'dask scheduler'"
        ) from None
    try:
        threads(client)
        _check_workers(client, estimators)
        yield client
    finally:
        with contextlib.suppress(OSError):
            client.close(timeout=1)


def threads(client: Any) -> int:
    """The number of tasks that the cluster can run now. Queued jobs may take a while to join."""
    try:
        if not client.nthreads():
            _log.warning("Waiting for a Dask worker to join; start one with 'dask worker ADDRESS'.")
            client.wait_for_workers(1)
        return sum(client.nthreads().values())
    except Exception as error:  # a closed client fails in many ways
        raise RunError(f"lost the Dask scheduler: {error}") from error


def results(client: Any, calls: list[Callable[[], Any]]) -> Iterator[Any]:
    """The results as they finish. Closing the client cancels the calls that remain."""
    from distributed import as_completed

    arrivals: queue.SimpleQueue[Any] = queue.SimpleQueue()
    expected = identity()

    def checked(call: Callable[[], Any]) -> Any:
        if problem := _mismatch(identity(), expected):  # workers may join at any time
            raise RunError(f"a Dask worker {problem}")
        return call()

    # Dask can wait for ever once its scheduler or last worker has gone, so a thread does that.
    def collect() -> None:
        try:
            futures = [client.submit(functools.partial(checked, c), pure=False) for c in calls]
            for future in as_completed(futures, loop=client.loop):
                arrivals.put(future.result())
        except BaseException as error:
            lost = RunError("lost the Dask scheduler")
            arrivals.put(error if client.status == "running" else lost)

    threading.Thread(target=collect, daemon=True).start()
    remaining = len(calls)
    while remaining:
        try:
            result = arrivals.get(timeout=_SECONDS_BETWEEN_CHECKS)
        except queue.Empty:
            threads(client)  # says so if either has gone
            continue
        if isinstance(result, BaseException):
            raise result
        remaining -= 1
        yield result


def _mismatch(theirs: tuple[str, list[float]], ours: tuple[str, list[float]]) -> str | None:
    if theirs[0] != ours[0]:
        return (
            f"has mcstudy version {theirs[0]}, but this is {ours[0]}; install the same one on both"
        )
    if not same_draws(theirs[1], ours[1]):
        return "draws a different random stream; install the same NumPy on both"
    return None


def _check_workers(client: Any, estimators: Mapping[str, Estimator]) -> None:
    import cloudpickle

    # A local function travels by value, so it also runs where mcstudy is missing.
    def probe(pickled: bytes) -> Any:
        import pickle

        try:
            from mcstudy.study.execution.cluster import identity as theirs
        except Exception as error:
            return f"cannot import this version of mcstudy: {error}"
        try:
            pickle.loads(pickled)
        except Exception as error:
            return f"cannot import your estimator: {error}"
        return theirs()

    try:
        answers = client.run(probe, cloudpickle.dumps(dict(estimators)))
    except Exception as error:
        raise RunError(f"could not check the Dask workers: {error}") from error
    for worker, answer in answers.items():
        if problem := answer if isinstance(answer, str) else _mismatch(answer, identity()):
            raise RunError(f"the Dask worker at {worker} {problem}")
