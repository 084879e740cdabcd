"""Send users' estimators to a worker, which checks that it has the same code."""

import uuid
from collections.abc import Mapping

import cloudpickle

from mcstudy.errors import RunError
from mcstudy.estimation.methods.user import Estimator
from mcstudy.study.user_code.digests import LOOSE, WHOLE, digests

_checked: set[uuid.UUID] = set()


class WorkerCodeError(RunError):
    """A worker cannot run the estimator that the study records."""


class SerializedCode:
    """A function from a module travels by name, and the worker may have other code under it."""

    def __init__(self, estimators: Mapping[str, Estimator]) -> None:
        self._id, self._pickles = uuid.uuid4(), {}
        self._digests = {name: digests(estimator) for name, estimator in estimators.items()}
        for name, estimator in estimators.items():
            try:
                self._pickles[name] = cloudpickle.dumps(estimator)
            except Exception as error:
                raise WorkerCodeError(f"{name} cannot be sent to a worker: {error}") from error

    def open(self) -> dict[str, Estimator]:
        """In a worker: the estimators, which it checks the first time."""
        if self._id not in _checked:
            self.check()
        return {name: self._load(name) for name in self._pickles}

    def check(self) -> list[str]:
        """In a worker: refuse other code, and list the estimators that may yet differ."""
        found = {name: digests(self._load(name)) for name in self._pickles}
        for name, sent in self._digests.items():
            if found[name][WHOLE] != sent[WHOLE]:
                raise WorkerCodeError(
                    f"a worker has other code for {name}, or other values in its module, than "
                    "this process has"
                )
        _checked.add(self._id)
        return [name for name in found if found[name].get(LOOSE) != self._digests[name].get(LOOSE)]

    def _load(self, name: str) -> Estimator:
        try:
            return cloudpickle.loads(self._pickles[name])
        except (Exception, SystemExit) as error:
            raise WorkerCodeError(
                f"a worker cannot import your estimator {name}: {error}"
            ) from None
