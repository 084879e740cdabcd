"""The digests of a user's estimator that a study stores, and what can be told by comparing them.

Bytecode differs between versions of Python, so its digests are kept by version, beside one of the
source text for the first run under another version.
"""

import functools
import hashlib
import inspect
import sys
import types
import warnings
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from joblib.hashing import NumpyHasher

from mcstudy.estimation.methods.user import Estimator
from mcstudy.study.user_code.survey import GENERATORS, Survey, nested

# The keys. Older studies have only the first, which covers a plain function's own code.
OUTLINE = str(sys.implementation.cache_tag)
WHOLE, SOURCE, LOOSE = f"{OUTLINE} whole", "source", "loose"
_UNKNOWN = "unknown"


def digests(estimator: Estimator) -> dict[str, str]:
    outline = hashlib.sha256(repr(_outline(estimator)).encode()).hexdigest()[:16]
    survey = Survey(estimator)
    values, codes = _digest(survey.values), [function.__code__ for function in survey.functions]
    found = {OUTLINE: outline, WHOLE: _digest([values, codes])}
    if all(sources := [_source(code) for code in codes]):
        found[SOURCE] = _digest([values, sources])
    if survey.loose:
        try:
            found[LOOSE] = _Hasher().hash(survey.loose)[:16]
        except Exception:  # whatever pickling raises
            found[LOOSE] = _UNKNOWN
    return found


def changed(stored: Mapping[str, str], now: Mapping[str, str]) -> bool:
    keys = [WHOLE] if WHOLE in stored else [OUTLINE, SOURCE]
    return any(key in stored and key in now and stored[key] != now[key] for key in keys)


def doubt(stored: Mapping[str, str], now: Mapping[str, str], estimator: Estimator) -> str | None:
    """Why a change cannot be ruled out, though none was found."""
    if WHOLE in stored or (SOURCE in stored and SOURCE in now):
        if stored.get(LOOSE) == now.get(LOOSE) != _UNKNOWN:
            return None
        kinds = ", ".join(sorted({type(item).__name__ for item in Survey(estimator).loose}))
        return f"it uses objects that differ or cannot be compared ({kinds})"
    if OUTLINE not in stored:
        return "the stored rows come from another version of Python"
    return None if _stands_alone(estimator) else "an earlier mcstudy recorded only part of its code"


def _stands_alone(estimator: Estimator) -> bool:
    """Whether the outline covers all that a survey finds: one function, which uses libraries."""
    survey = Survey(estimator)
    more = survey.uses_values or survey.classes or survey.loose
    return survey.functions == [estimator] and not more


def _outline(item: Any) -> Any:
    if isinstance(item, functools.partial):
        return _outline((item.func, item.args, sorted(item.keywords.items())))
    if inspect.isfunction(item):
        defaults = item.__defaults__, sorted((item.__kwdefaults__ or {}).items())
        return _outline(item.__code__), _outline(defaults)
    if isinstance(item, types.CodeType):
        return item.co_code, item.co_names, _outline(item.co_consts)
    if isinstance(item, tuple | list):
        return [_outline(part) for part in item]
    return item if isinstance(item, str | int | float | None) else type(item).__name__


def _digest(item: Any) -> str:
    digest = hashlib.sha256()
    for piece in _pieces(item):
        digest.update(b"%d:" % len(piece) + piece)
    return digest.hexdigest()[:16]


def _pieces(item: Any) -> Iterator[bytes]:
    if isinstance(item, types.CodeType):
        arguments = item.co_varnames[: item.co_argcount + item.co_kwonlyargcount]
        item = item.co_code, item.co_exceptiontable, item.co_names, arguments, item.co_consts
    if isinstance(item, tuple | list):
        yield b"%d items" % len(item)
        for part in item:
            yield from _pieces(part)
    elif isinstance(item, np.ndarray):
        yield f"{item.dtype} {item.shape}".encode() + item.tobytes()
    elif isinstance(item, frozenset):
        yield from sorted(_digest(part).encode() for part in item)
    else:
        yield (hex(item) if type(item) is int else ascii(item)).encode()


def _source(code: types.CodeType) -> list[str] | None:
    """The lines of code, unless they are lost or their file was edited after it was imported."""
    try:
        if code not in _compiled("".join(inspect.findsource(code)[0]), code.co_filename):
            return None
        lines = map(str.rstrip, inspect.getsourcelines(code)[0])
    except Exception:  # the file may hold anything by now
        return None
    return [line for line in lines if line and not line.lstrip().startswith("#")]


@functools.lru_cache(8)
def _compiled(text: str, file: str) -> set[types.CodeType]:
    with warnings.catch_warnings(action="ignore"):  # the import gave them
        return set(nested(compile(text, file, "exec", dont_inherit=True)))


class _Hasher(NumpyHasher):
    def persistent_id(self, item: Any) -> str | None:
        # SciPy's distributions, for one, hold the state of `numpy.random`.
        return "generator" if isinstance(item, GENERATORS) else None
