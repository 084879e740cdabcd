"""Run tasks in joblib's threads or processes, or on a Dask cluster."""

import contextlib
import functools
import itertools
import logging
import multiprocessing
import sys
import warnings
from collections.abc import Callable, Generator, Mapping
from typing import Any, Self

import joblib
import numpy as np

from mcstudy.errors import RunError
from mcstudy.estimation.methods import BUILT_IN
from mcstudy.estimation.methods.batches import apply
from mcstudy.estimation.methods.user import Estimator, as_method
from mcstudy.sample import Sample
from mcstudy.study import sampling
from mcstudy.study.config import Cell, Config
from mcstudy.study.execution import cluster, plan
from mcstudy.study.execution.processes import Processes, adopt
from mcstudy.study.execution.tasks import Output, Task, compute
from mcstudy.study.user_code import watchdog
from mcstudy.study.user_code.serialization import SerializedCode, WorkerCodeError

# Work is handed out as tasks finish, not as results are saved. Going in waves bounds the
# results that can pile up behind a slow disk.
_WAVE_PER_WORKER = 32
_log = logging.getLogger(__name__)


class Workers:
    """Threads suit the compiled methods, which release the GIL: nothing starts or compiles twice.

    Users' estimators hold the GIL and may crash, so they get processes.
    """

    def __init__(
        self, config: Config, estimators: Mapping[str, Estimator], jobs: int, client: Any
    ) -> None:
        # Tasks name their own cell, so the grid need not travel with each.
        self._config = config.model_copy(update={"n": config.n[:1], "lam": config.lam[:1]})
        self._estimators, self._jobs, self._client = dict(estimators), jobs, client
        self._backend: Any = "threading"
        self._compute: Callable[[Task], Output] | None = None
        self._running = contextlib.ExitStack()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *failure: Any) -> None:
        self._running.close()
        self._stop_processes(kill=failure[0] is not None)

    def start(self) -> None:
        """Get ready, if not yet, and refuse unless the workers have the estimators' code."""
        if self._compute:
            return
        serialized = None
        if self._client is not None:
            serialized = SerializedCode(self._estimators)
            _warn_of(cluster.check_estimators(self._client, serialized))
        elif not self._estimators:
            self._compile([min(self._config.n[0], 1000)])
        else:
            serialized = self._start_processes()
        if self._estimators:
            self._running.enter_context(watchdog.watching(self._activities))
        if serialized:
            self._compute = functools.partial(_compute_in_worker, self._config, serialized)
        else:
            self._compute = functools.partial(
                compute, config=self._config, estimators=self._estimators
            )

    def run(self, missing: list[Task], save: Callable[[Output], None]) -> None:
        """Compute what is missing, and save each output in the order in which they finish."""
        self.start()
        pending = plan.tasks(missing, self._estimators)
        for first in pending:
            jobs = self._jobs if self._client is None else cluster.threads(self._client)
            wave = [first, *itertools.islice(pending, _WAVE_PER_WORKER * jobs - 1)]
            outputs = self._outputs(wave)
            try:
                for output in outputs:
                    save(output)
            finally:
                with warnings.catch_warnings(action="ignore"):  # about the cancelled tasks
                    outputs.close()

    def _outputs(self, wave: list[Task]) -> Generator[Output, None, None]:
        assert self._compute
        # The largest first, so that no worker waits long for another's last task.
        wave = sorted(wave, key=lambda task: -task.size * task.cell.n)
        try:
            if self._client is not None:
                yield from cluster.results(self._client, self._compute, wave)
            else:
                run = joblib.Parallel(
                    self._jobs, self._backend, batch_size=1, return_as="generator_unordered"
                )
                yield from run(map(joblib.delayed(self._compute), wave))
        except RunError:
            raise
        except Exception as error:
            reason = " ".join(str(error).split())[:400]
            raise RunError(f"a worker failed: {type(error).__name__}: {reason}") from error

    def _activities(self) -> list[str]:
        if self._client is not None:
            return cluster.activities(self._client)
        if isinstance(self._backend, Processes):
            return self._backend.activities()
        return [watchdog.read_activity()]

    def _start_processes(self) -> SerializedCode | None:
        """Return the code that the processes will run, or None if it must stay in this one."""
        if multiprocessing.current_process().daemon:  # such as a pool's, which may start no others
            self._jobs = 1
            return None
        try:
            serialized = SerializedCode(self._estimators)
            self._backend = Processes(self._jobs)
            # The workers start up while this process compiles, and then find the kernels cached.
            checks = [self._backend.submit(serialized.check) for _ in range(self._jobs)]
            self._compile([10, 1000])  # each size has kernels of its own
            _warn_of([n for c in checks for n in self._backend.retrieve_result_callback(c)])
        except WorkerCodeError as error:
            advice = "If you edited its file, reload the module"
            if self._jobs > 1:
                raise RunError(f"{error}. {advice}; jobs=1 runs it as it is here.") from None
            _log.warning("Running in this process, since %s.", error)
            self._stop_processes(kill=True)
            return None
        return serialized

    def _stop_processes(self, *, kill: bool) -> None:
        backend, self._backend = self._backend, "threading"
        if isinstance(backend, Processes):
            backend.close(kill=kill)

    def _compile(self, sizes: list[int]) -> None:
        """Compile the kernels once, before several workers would each do so."""
        built_in = [BUILT_IN[name] for name in self._config.methods if name in BUILT_IN]
        for n in sizes:
            x = Sample.of(np.exp(sampling.normals(0, Cell(n, 1.0), 0, 2)))
            for method in built_in or [as_method("", lambda sample: None)]:
                apply(method, method.options(), x)


def _compute_in_worker(config: Config, serialized: SerializedCode, task: Task) -> Output:
    estimators = serialized.open()
    adopt(estimators)
    try:
        return compute(task, config, estimators)
    finally:
        if sys.stdout:
            sys.stdout.flush()  # what an estimator printed, before its worker can be killed


def _warn_of(doubtful: list[str]) -> None:
    for name in sorted(set(doubtful)):
        _log.warning(
            "Cannot rule out that the workers run another %s: an object that it uses differs.", name
        )
