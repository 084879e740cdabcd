"""Pydantic's findings in plain words."""

import difflib
import reprlib
from collections.abc import Iterable

from pydantic import BaseModel, ValidationError

_MOST_FINDINGS = 8


def suggestion(word: str, known: Iterable[str]) -> str:
    """A hint at the nearest known word, or nothing."""
    near = difflib.get_close_matches(word.strip().lower(), list(known), n=1)
    return f" (did you mean {near[0]!r}?)" if near else ""


def explain(error: ValidationError, model: type[BaseModel], prefix: str = "") -> str:
    """Name each key of `model` that is wrong, and why."""
    findings: list[str] = []
    for item in error.errors():
        names = [str(part) for part in item["loc"] if not isinstance(part, int)]
        key, text = prefix + ".".join(names), item["msg"]
        if item["type"] in ("extra_forbidden", "invalid_key"):
            word = str(item["loc"][-1])
            known = f"; the keys are {', '.join(model.model_fields) or 'none'}"
            hint = suggestion(word, model.model_fields) or known
            findings.insert(0, f"unknown key {prefix + word!r}{hint}")
        elif item["type"] == "missing":
            findings.append(f"the key {key!r} is missing")
        elif item["type"] == "value_error":
            reason = text.removeprefix("Value error, ")
            findings.append(f"{key.rstrip('.')}: {reason}" if key else reason)
        else:
            reason = text.replace("Input should", "must").replace(" after validation", "")
            given = (
                "" if item["type"].startswith("too_") else f", not {reprlib.repr(item['input'])}"
            )
            findings.append(f"{key}: {reason[0].lower()}{reason[1:]}{given}")
    return "; ".join(findings[:_MOST_FINDINGS])
