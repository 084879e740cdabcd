"""Digests of a user's estimator."""

import functools
import hashlib
import inspect
import types
from typing import Any

from mcstudy.estimation.methods.user import Estimator


def code_digest(estimator: Estimator) -> str:
    """Digest an estimator's own code and plain defaults, to notice another one of the same name."""
    return hashlib.sha256(repr(_essence(estimator)).encode()).hexdigest()[:16]


def _essence(item: Any) -> Any:
    if isinstance(item, functools.partial):
        return _essence((item.func, item.args, sorted(item.keywords.items())))
    if inspect.isfunction(item):
        defaults = item.__defaults__, sorted((item.__kwdefaults__ or {}).items())
        return _essence(item.__code__), _essence(defaults)
    if isinstance(item, types.CodeType):
        return item.co_code, item.co_names, _essence(item.co_consts)
    if isinstance(item, tuple | list):
        return [_essence(part) for part in item]
    return item if isinstance(item, str | int | float | None) else type(item).__name__
