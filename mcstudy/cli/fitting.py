"""The `fit` command."""

import enum
import json
from pathlib import Path
from typing import Annotated, Any

import typer

from mcstudy.cli import terminal
from mcstudy.errors import InputError
from mcstudy.text import printable


class Decimal(enum.StrEnum):
    point = "point"
    comma = "comma"


Side = enum.StrEnum("Side", ["both", "lower", "upper"])


def _figure_file(path: Path | None) -> Path | None:
    if path is not None:
        from mcstudy.plotting import check_target

        check_target(path)
    return path


AsJson = Annotated[bool, typer.Option("--json", help="Print JSON.")]
Plot = Annotated[
    Path | None,
    typer.Option(
        metavar="FILE", callback=_figure_file, help="Draw the fit to a .png, .svg or .pdf file."
    ),
]


def _option(metavar: str, text: str) -> Any:
    return typer.Option(metavar=metavar, help=text)


def fit(
    file: Annotated[
        str,
        typer.Argument(
            metavar="FILE",
            help="Text, CSV, a workbook, Parquet, USGS, WATSTORE or NRFA; - is standard input.",
        ),
    ],
    column: Annotated[str | None, _option("NAME", "The column's name or position, or all.")] = None,
    by: Annotated[str | None, _option("COLUMN", "Fit each group, and print one table.")] = None,
    method: Annotated[
        str,
        _option("M", "direct, fiducial, bisection, newton, lmoments, grouped or module:function."),
    ] = "direct",
    resolution: Annotated[
        float | None,
        _option("H", "For grouped and fiducial: the unit of rounding."),
    ] = None,
    threshold: Annotated[
        float | None, _option("X", "A known threshold: fit two parameters.")
    ] = None,
    intervals: Annotated[
        bool, typer.Option("--intervals", help="Add intervals for λ and the threshold.")
    ] = False,
    quantile: Annotated[
        list[float] | None,
        _option("P", "Add the intervals and this quantile. Repeatable."),
    ] = None,
    return_period: Annotated[
        list[float] | None,
        _option("T", "Likewise, for the quantile 1 - 1/T. Repeatable."),
    ] = None,
    probability_at: Annotated[
        list[float] | None,
        _option("X", "Likewise, for the probability below X. Repeatable."),
    ] = None,
    side: Annotated[
        Side | None, typer.Option(help="Add one-sided limits instead of intervals.")
    ] = None,
    level: Annotated[
        float | None,
        _option("P", "Add the intervals at this level.  [default: 0.95]"),
    ] = None,
    as_json: AsJson = False,
    as_csv: Annotated[bool, typer.Option("--csv", help="Print CSV, a row for each fit.")] = False,
    plot: Plot = None,
    left_censored: Annotated[
        list[str] | None, _option("COLUMN=VALUE", "Marks values below their limit.")
    ] = None,
    right_censored: Annotated[
        list[str] | None, _option("COLUMN=VALUE", "Marks values above their limit.")
    ] = None,
    low: Annotated[str | None, _option("COLUMN", "The lower ends of intervals.")] = None,
    high: Annotated[str | None, _option("COLUMN", "Their upper ends; empty is open.")] = None,
    count: Annotated[str | None, _option("COLUMN", "The number of units in each row.")] = None,
    ignore: Annotated[
        list[str] | None, _option("COLUMN", "Leave this flag or count unused.")
    ] = None,
    missing: Annotated[
        list[str] | None, _option("CODE", "Stands for no value. Repeatable.")
    ] = None,
    rows: Annotated[str | None, _option("FIRST:LAST", "Read only these lines of the file.")] = None,
    decimal: Annotated[
        Decimal | None, typer.Option(help="The decimal mark, where it is unclear.")
    ] = None,
    encoding: Annotated[str | None, _option("NAME", "The text encoding.")] = None,
    sheet: Annotated[str | None, _option("NAME", "The workbook's sheet.")] = None,
    header: Annotated[
        bool | None, typer.Option(help="Whether the first row names the columns.")
    ] = None,
) -> None:
    """Fit a column of your own data, or show that it has no estimate."""
    from mcstudy.cli import contents, outcomes
    from mcstudy.estimation import api, methods
    from mcstudy.estimation.likelihood.screening import defect
    from mcstudy.estimation.presentation import ranges
    from mcstudy.reading.extraction import Part
    from mcstudy.reading.reader import read_file

    lists = quantile or (), return_period or (), probability_at or ()
    request = ranges.Request(
        0.95 if level is None else level, str(side or "both"), *lists, resolution
    )
    request.check()
    options: dict[str, Any] = {"resolution": resolution}
    if "resolution" not in methods.resolve(method).options.model_fields:
        options, intervals = {}, intervals or resolution is not None
    wanted = bool(intervals or any(lists) or side or level is not None)

    if as_json and as_csv:
        raise InputError("give --json or --csv, not both")
    if plot and by is not None:
        raise InputError("--plot draws one fit; leave out --by, and choose its lines with --rows")

    def analyse(part: Part | InputError) -> outcomes.Outcome:
        """The one way from a sample to its fit and ranges, alone or as a group."""
        if isinstance(part, InputError):
            return outcomes.Outcome(None, None, [], str(part))
        try:
            if problem := defect(part.sample, threshold):
                raise InputError(problem)
            result = api.fit(part.sample, method, threshold=threshold, **options)
            is_wanted = wanted or result.status == "no_maximum"
            blocks = ranges.compute(result, request) if is_wanted else []
            return outcomes.Outcome(part, result, blocks, goodness=outcomes.tested(result))
        except InputError as error:
            return outcomes.Outcome(part, None, [], str(error))

    layout = {
        "rows": rows,
        "header": header,
        "decimal": decimal,
        "encoding": encoding,
        "sheet": sheet,
    }
    roles = {"column": column, "by": by, "low": low, "high": high, "count": count, "ignore": ignore}
    marks = {"left_censored": left_censored, "right_censored": right_censored, "missing": missing}
    reading = read_file(file, **layout, **roles, **marks)
    for note in reading.notes:
        terminal.say(f"note: {note}")
    found = {group: analyse(part) for group, part in reading.parts.items()}
    records = [
        ({} if by is None else {"group": group}) | outcomes.as_dict(outcome, reading, request)
        for group, outcome in (found.items() if as_json or as_csv else ())
    ]
    first = next(iter(found.values()))
    part, result, error = first.part, first.fit, first.error
    if by is None and part and not result:
        terminal.say(contents.as_text(reading, part))
        raise InputError(f"{reading.source}: {error}")

    if as_json:
        record = records[0] if by is None else {"by": by, "groups": records}
        print(json.dumps(record | {"notes": reading.notes}, indent=2, allow_nan=False))
    elif as_csv:
        print(printable(outcomes.as_csv(records)), end="")
    elif by is not None:
        print(printable(outcomes.as_table(found, reading, by, request)))
    else:
        print(printable(outcomes.as_text(first, reading, request)))
    if plot and result:
        from mcstudy import plotting
        from mcstudy.estimation.presentation.plot.figure import fit_figure

        title, unit = Path(reading.source).name, reading.name or "value"
        asked = request.return_periods, request.level, request.resolution
        plotting.save(fit_figure([result], title, unit, *asked), plot)
    raise typer.Exit(0 if all(x.status in ("found", "no_maximum") for x in found.values()) else 1)
