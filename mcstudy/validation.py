"""Checks of users' arguments, and pydantic's findings in plain words."""

import difflib
import math
import reprlib
from collections.abc import Iterable
from numbers import Integral, Real
from typing import Any

from pydantic import BaseModel, ConfigDict, ValidationError

from mcstudy.errors import InputError

STRICT = ConfigDict(extra="forbid", frozen=True, strict=True, allow_inf_nan=False)
_MOST_FINDINGS = 8
_MOST_JOBS = 1024


def check_probability(name: str, value: Any) -> None:
    """Refuse anything but a number strictly between 0 and 1."""
    if not (isinstance(value, Real) and 0 < float(value) < 1):
        raise InputError(f"{name} must be a probability between 0 and 1, not {value!r}")


def check_number(name: str, value: Any) -> None:
    """Refuse anything but a finite number."""
    if isinstance(value, bool) or not (isinstance(value, Real) and math.isfinite(value)):
        raise InputError(f"{name} must be a finite number, not {value!r}")


def check_return_period(name: str, period: float) -> None:
    """Refuse a return period whose probability a float cannot tell from 0 or 1."""
    if not 1 < period < 1e15:
        raise InputError(f"{name} must be between 1 and 1e15, not {period:g}")


def number_of_jobs(jobs: Any) -> int:
    """Turn a user's `jobs` into a number of workers. None and -1 stand for all cores."""
    if jobs is None or (isinstance(jobs, Integral) and jobs == -1):
        import joblib

        return int(joblib.cpu_count())
    if not (isinstance(jobs, Integral) and 1 <= int(jobs) <= _MOST_JOBS):
        raise InputError(
            f"jobs must be a whole number from 1 to {_MOST_JOBS}, or -1 for all cores, not {jobs!r}"
        )
    return int(jobs)


def suggestion(word: str, known: Iterable[str]) -> str:
    """Hint at the nearest known word, if one is near."""
    near = difflib.get_close_matches(word.strip().lower(), list(known), n=1)
    return f" (did you mean {near[0]!r}?)" if near else ""


def explain(error: ValidationError, model: type[BaseModel], prefix: str = "") -> str:
    """Name each key of `model` that is wrong, and why. Unknown keys come first."""
    unknown, others = [], []
    for item in error.errors():
        if item["type"] in ("extra_forbidden", "invalid_key"):
            unknown.append(_unknown_key(str(item["loc"][-1]), list(model.model_fields), prefix))
        else:
            names = [str(part) for part in item["loc"] if not isinstance(part, int)]
            others.append(_bad_value(prefix + ".".join(names), item))
    return "; ".join([*unknown, *others][:_MOST_FINDINGS])


def _unknown_key(word: str, known: list[str], prefix: str) -> str:
    listed = f"; the keys are {', '.join(known)}" if known else "; it takes no options"
    return f"unknown key {prefix + word!r}{suggestion(word, known) or listed}"


def _bad_value(key: str, item: Any) -> str:
    if item["type"] == "missing":
        return f"the key {key!r} is missing"
    if item["type"] == "value_error":
        reason = item["msg"].removeprefix("Value error, ")
        return f"{key.rstrip('.')}: {reason}" if key else reason
    reason = item["msg"].replace("Input should", "must").replace(" after validation", "")
    finding = f"{key}: {reason[0].lower()}{reason[1:]}"
    if item["type"].startswith("too_"):  # its message gives the length
        return finding
    return f"{finding}, not {reprlib.repr(item['input'])}"
