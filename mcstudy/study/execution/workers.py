"""Run tasks in joblib's threads or processes, or on a Dask cluster."""

import functools
import importlib
import itertools
import os
import threading
import time
import warnings
from collections.abc import Callable, Generator, Mapping
from typing import Any

import joblib
import numpy as np

from mcstudy.errors import RunError
from mcstudy.estimation.batches import apply
from mcstudy.estimation.methods import BUILT_IN
from mcstudy.estimation.methods.user import Estimator, as_method
from mcstudy.sample import Sample
from mcstudy.study import sampling
from mcstudy.study.config import Cell, Config
from mcstudy.study.execution import cluster, plan
from mcstudy.study.execution.tasks import Output, Task, compute

# Work is handed out as tasks finish, not as results are saved. Going in waves bounds the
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

    def run(self, missing: list[Task], save: Callable[[Output], None]) -> None:
        """Compute what is missing, and save each output in the order in which they finish."""
        function = functools.partial(compute, config=self._config, estimators=self._estimators)
        pending = plan.tasks(missing, self._estimators)
        for first in pending:
            jobs = self._jobs if self._client is None else cluster.threads(self._client)
            wave = [first, *itertools.islice(pending, _WAVE_PER_WORKER * jobs - 1)]
            outputs = self._outputs([functools.partial(function, task) for task in wave])
            try:
                for output in outputs:
                    save(output)
            finally:
                with warnings.catch_warnings(action="ignore"):  # about the cancelled tasks
                    outputs.close()

    def _outputs(self, calls: list[Callable[[], Output]]) -> Generator[Output, None, None]:
        settings = self._local_settings if self._client is None else None
        try:
            if settings is None:
                yield from cluster.results(self._client, calls)
                return
            with joblib.parallel_config(**settings):
                run = joblib.Parallel(self._jobs, batch_size=1, return_as="generator_unordered")
                yield from run(joblib.delayed(call)() for call in calls)
        except RunError:
            raise
        except Exception as error:
            reason = " ".join(str(error).split())[:400]
            raise RunError(f"a worker failed: {type(error).__name__}: {reason}") from error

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
            x = Sample.of(np.exp(sampling.normals(0, Cell(n, 1.0), 0, 2)))
            for method in built_in or [as_method("", lambda sample: None)]:
                apply(method, method.options(), x)


def _load_libraries() -> None:
    importlib.import_module("numba")  # the others come with this module


def _die_with(parent: int) -> None:
    """End this worker when the run is killed, instead of computing on for nobody."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
