"""The outcome of `fit` for one sample, and the table of those for several."""

import csv
import io
import math
import re
from collections.abc import Iterator
from typing import Any, NamedTuple

from mcstudy.cli import contents
from mcstudy.errors import InputError
from mcstudy.estimation.presentation import ranges, summary
from mcstudy.estimation.presentation.summary import nearest_gap, number, paragraphs
from mcstudy.estimation.result import Fit
from mcstudy.reading.cells import is_number
from mcstudy.reading.extraction import Part
from mcstudy.reading.reader import Reading

_REJECTED = "so the estimates and intervals mean little."


class Outcome(NamedTuple):
    """A fit with its ranges, or the reason why there is none."""

    part: Part | None  # None if it could not be read
    fit: Fit | None
    ranges: list[ranges.Ranges]
    error: str | None = None
    goodness: dict[str, Any] | None = None  # from `tested`

    @property
    def status(self) -> str:
        return self.fit.status if self.fit else "error"


def tested(fit: Fit) -> dict[str, Any]:
    """The goodness-of-fit test, or the reason why there is none."""
    try:
        return fit.goodness()._asdict() | {"message": None}
    except InputError as error:
        return {"statistic": None, "p_value": None, "message": str(error)}


def as_text(outcome: Outcome, reading: Reading, request: ranges.Request) -> str:
    part, fit, found, _, test = outcome
    if not (part and fit and test):
        raise InputError(str(outcome.error))
    if test["message"]:
        verdict = [f"T{test['message'][1:]}."]
    else:
        verdict = [f"Goodness of fit: Anderson-Darling {test['statistic']:.3f}, p = {_p(test)}."]
        verdict += [f"Warning: the test rejects the model, {_REJECTED}"] * _rejects(test)
    blocks = [contents.as_text(reading, part), "\n".join([str(fit), *paragraphs(verdict)])]
    return "\n\n".join(blocks + ([ranges.as_text(fit, found, request)] if found else []))


def _p(test: dict[str, Any]) -> str:
    return f"{test['p_value']:.2g}"


def _rejects(test: dict[str, Any] | None) -> bool:
    return bool(test and test["p_value"] and test["p_value"] < 0.05)


def as_dict(outcome: Outcome, reading: Reading, request: ranges.Request) -> dict[str, Any]:
    part, fit, found, error, test = outcome
    unfitted = {"n": part and part.sample.n, "status": "error", "message": error}
    record = (fit.to_dict() if fit else unfitted) | {"goodness": test, "column": reading.name}
    record |= {"skipped": part and part.skipped, "read": part and contents.as_dict(part)}
    return record | (ranges.as_dict(fit, found, request) if fit and found else {})


def as_csv(records: list[dict[str, Any]]) -> str:
    """A column for each single value in the JSON records, named by its path: scipy.loc."""

    def flat(record: dict[str, Any], path: str = "") -> Iterator[tuple[str, Any]]:
        for key, value in record.items():
            if isinstance(value, dict):
                yield from flat(value, f"{path}{key}.")
            elif isinstance(value, str):
                # A spreadsheet would run a name that begins like a formula.
                is_formula = re.match(r"\s*[=+\-@]", value) and not is_number(value)
                yield path + key, "'" * bool(is_formula) + value
            elif key == "remarks":
                yield path + key, " ".join(value)
            elif not isinstance(value, list):
                yield path + key, value

    rows, out = [dict(flat(record)) for record in records], io.StringIO()
    keys = _keys(rows)
    keys = [key for key in keys if not any(other.startswith(f"{key}.") for other in keys)]
    writer = csv.DictWriter(out, keys, extrasaction="ignore", lineterminator="\n")
    writer.writeheader()
    writer.writerows(rows)
    return out.getvalue()


def as_table(
    outcomes: dict[str, Outcome], reading: Reading, by: str, request: ranges.Request
) -> str:
    rows = [{"": group, **_cells(outcome)} for group, outcome in outcomes.items()]
    columns = [[key or by, *(row.get(key, "") for row in rows)] for key in _keys(rows)]
    padded = [[cell.ljust(width) for cell in x] for x in columns for width in [max(map(len, x))]]
    table = "\n".join("  ".join(line).rstrip() for line in zip(*padded, strict=True))
    parts = [outcome.part for outcome in outcomes.values() if outcome.part]
    lines = [line for part in parts for line in part.lines]
    origin = contents.origin(reading, min(lines), max(lines)) if lines else reading.source
    head = f"Read {sum(x.sample.n for x in parts):,} values in {len(rows):,} groups from {origin}."
    if any(outcome.ranges for outcome in outcomes.values()):
        noun = "intervals" if request.side == "both" else f"{request.side} limits"
        head += f"\nIn brackets: {100 * request.level:.10g} % {noun}."
    groups: dict[str, list[str]] = {}
    for group, outcome in outcomes.items():
        for remark in dict.fromkeys(_remarks(outcome)):
            groups.setdefault(remark, []).append(group)
    remarks = "\n".join(f"{', '.join(names)}: {remark}" for remark, names in groups.items())
    rejected = ", ".join(group for group, x in outcomes.items() if _rejects(x.goodness))
    warning = f"Warning: the test rejects the model for {rejected}, {_REJECTED}" * bool(rejected)
    return "\n\n".join(filter(None, [head, table, remarks, warning]))


def _remarks(outcome: Outcome) -> Iterator[str]:
    """Why a group has no estimate, and the cautions that its own summary would print."""
    _, fit, found, error, _ = outcome
    if reason := fit.message if fit else error:
        yield reason
    elif fit:
        yield from summary.remarks(fit)
    for kind, source, rows, remarks in found:
        yield from summary.rounding_remarks(source) if rows else ()
        yield from (f"({kind} intervals) {remark}" if rows else remark for remark in remarks)


def _keys(rows: list[dict[str, Any]]) -> list[str]:
    """Every key, in the order of the fullest row."""
    return list(dict.fromkeys(key for row in sorted(rows, key=len, reverse=True) for key in row))


def _cells(outcome: Outcome) -> dict[str, str]:
    part, fit, found, _, test = outcome
    cells = {"status": outcome.status}
    if part:
        record = contents.as_dict(part)
        cells["n"] = str(part.sample.n)
        cells |= {kind: str(k) for kind, k in part.sample.kinds().items() if k and kind != "exact"}
        cells |= {"skipped": str(part.skipped)} if part.skipped else {}
        cells |= {key: f"{record[key]:.8g}" for key in ("smallest", "median", "largest")}
    if fit and fit.maxima:
        cells |= {
            "lam": number(fit.lam),
            "mu": number(fit.mu, fit.sigma),
            "sigma": number(fit.sigma),
        }
        cells["threshold"] = number(fit.threshold, nearest_gap(fit)) if fit.lam else "none"
    if test:
        cells["goodness p"] = _p(test) if test["p_value"] else "no test"
    for kind, _, rows, _ in found:
        for row in rows:
            values = (row.estimate, *(row.interval or ()))
            text, *ends = ("open" if math.isinf(x) else number(x, row.scale) for x in values)
            is_split = row.interval and row.interval[0] > row.interval[1]
            shown = f"below {ends[1]} or above {ends[0]}" if is_split else ", ".join(ends)
            cells[f"{kind} {row.label}" if kind else row.label] = text + f" ({shown})" * bool(ends)
    return cells
