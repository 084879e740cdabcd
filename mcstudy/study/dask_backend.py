"""joblib's Dask backend, made to report every failure instead of waiting for ever."""

import contextlib
import threading
from collections.abc import Callable
from typing import Any

from joblib._dask import DaskDistributedBackend

from mcstudy.errors import RunError
from mcstudy.study import cluster

_SECONDS_BETWEEN_CHECKS = 2


class Backend(DaskDistributedBackend):
    """Serves one call of `joblib.Parallel`."""

    def __init__(self, client: Any) -> None:
        super().__init__(client=client)
        self._size = cluster.threads(client)
        self._waiting: dict[object, Callable[[Any], None]] = {}
        self._over = threading.Event()

    def effective_n_jobs(self, n_jobs: int) -> int:
        return max(self._size, 2)  # at 1, joblib would run the tasks here and not on the worker

    def submit(self, func: Any, callback: Any = None) -> Any:
        key = object()
        self._waiting[key] = callback
        future = super().submit(func, lambda result: self._settle(key, result))

        # joblib is never told of a task that keeps killing its workers.
        def pass_on_failure(done: Any) -> None:
            if error := done.exception():
                self._settle(key, error)

        future.add_done_callback(pass_on_failure)
        return future

    def start_call(self) -> None:
        super().start_call()
        threading.Thread(target=self._watch, daemon=True).start()

    def stop_call(self) -> None:
        self._over.set()
        super().stop_call()

    def _settle(self, key: object, result: Any) -> None:
        if isinstance(result, BaseException) and self.client.status != "running":
            result = RunError("lost the Dask scheduler")
        if callback := self._waiting.pop(key, None):
            callback(result)

    def _watch(self) -> None:
        """Nor is it told of a task that was submitted as the scheduler went away."""
        while not self._over.wait(_SECONDS_BETWEEN_CHECKS):
            with contextlib.suppress(RunError):
                cluster.threads(self.client)  # says so if the last worker has left
                continue
            for key in list(self._waiting):
                self._settle(key, RunError("lost the Dask scheduler"))
