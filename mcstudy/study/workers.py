"""Run tasks through joblib: in threads, in processes, or on a Dask cluster."""

import functools
import importlib
import itertools
import os
import threading
import time
import warnings
from collections.abc import Callable, Generator, Iterable, Iterator, Mapping
from typing import Any

import joblib
import numpy as np

from mcstudy.errors import RunError
from mcstudy.estimation.batches import apply
from mcstudy.estimation.methods import BUILT_IN
from mcstudy.estimation.methods.user import Estimator, as_method
from mcstudy.sample import Sample
from mcstudy.study import cluster, streams
from mcstudy.study.config import Cell, Config
from mcstudy.study.tasks import Output, Task, compute

# joblib hands out work as tasks finish, not as results are saved. Going in waves bounds the
# results that can pile up behind a slow disk.
_WAVE_PER_WORKER = 32


class Workers:
    """Threads suit the compiled methods, which release the GIL: nothing starts or compiles twice.

    Users' estimators hold the GIL, so they get processes.
    """

    def __init__(
        self, config: Config, estimators: Mapping[str, Estimator], jobs: int, client: Any
    ) -> None:
        # Tasks name their own cell, so the grid need not travel with each.
        self._config = config.model_copy(update={"n": config.n[:1], "lam": config.lam[:1]})
        self._estimators, self._jobs, self._client = dict(estimators), jobs, client

    def run(self, tasks: Iterable[Task], save: Callable[[Output], None]) -> None:
        """Compute the tasks, and save each output in the order in which they finish."""
        # Bound into the function, these travel with each task. As arguments, joblib might park
        # them on one Dask worker, and lose them with it.
        function: Any = functools.partial(compute, config=self._config, estimators=self._estimators)
        if self._client is not None:
            function = cluster.checked(function)
        pending = iter(tasks)
        while first := list(itertools.islice(pending, 1)):
            jobs, settings = self._backend()
            wave = [*first, *itertools.islice(pending, _WAVE_PER_WORKER * jobs - 1)]
            with joblib.parallel_config(**settings):
                parallel = joblib.Parallel(jobs, batch_size=1, return_as="generator_unordered")
                outputs = _explained(parallel, map(joblib.delayed(function), wave))
                try:
                    for output in outputs:
                        save(output)
                finally:
                    with warnings.catch_warnings(action="ignore"):  # about the cancelled tasks
                        outputs.close()

    def _backend(self) -> tuple[int, dict[str, Any]]:
        """The number of workers for the next wave, and joblib's settings."""
        if self._client is not None:
            from mcstudy.study.dask_backend import Backend

            backend = Backend(self._client)
            return backend.effective_n_jobs(-1), {"backend": backend}
        return self._jobs, self._local_settings

    @functools.cached_property
    def _local_settings(self) -> dict[str, Any]:
        if not self._estimators or self._jobs == 1:
            self._compile([min(self._config.n[0], 1000)])
            return {"backend": "threading"}
        settings: dict[str, Any] = {
            "backend": "loky",
            "initializer": _die_with,
            "initargs": (os.getpid(),),
        }
        with joblib.parallel_config(**settings):
            # The workers start up while this process compiles, and then find the kernels cached.
            parallel = joblib.Parallel(self._jobs, batch_size=1, return_as="generator")
            starting = parallel(joblib.delayed(_load_libraries)() for _ in range(self._jobs))
            self._compile([10, 1000])  # each size has kernels of its own
            list(starting)
        return settings

    def _compile(self, sizes: list[int]) -> None:
        built_in = [BUILT_IN[name] for name in self._config.methods if name in BUILT_IN]
        for n in sizes:
            x = Sample.of(np.exp(streams.normals(0, Cell(n, 1.0), 0, 2)))
            for method in built_in or [as_method("", lambda sample: None)]:
                apply(method, method.options(), x)


def _explained(parallel: joblib.Parallel, calls: Iterator[Any]) -> Generator[Output, None, None]:
    try:
        yield from parallel(calls)
    except RunError:
        raise
    except Exception as error:
        reason = " ".join(str(error).split())[:400]
        raise RunError(f"a worker failed: {type(error).__name__}: {reason}") from error


def _load_libraries() -> None:
    for name in ("numba", "pandas", "pyarrow.parquet"):
        importlib.import_module(name)


def _die_with(parent: int) -> None:
    """End this worker when the run is killed, instead of computing on for nobody."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
