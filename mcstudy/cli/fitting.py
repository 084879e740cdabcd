"""The `fit` command."""

import enum
from pathlib import Path
from typing import Annotated, Any

import typer

from mcstudy.cli import terminal
from mcstudy.errors import InputError


class DecimalMark(enum.StrEnum):
    point = "point"
    comma = "comma"


Side = enum.StrEnum("Side", ["both", "lower", "upper"])


def _figure_file(path: Path | None) -> Path | None:
    if path is not None:
        from mcstudy.plotting import check_suffix

        check_suffix(path)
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
    by: Annotated[
        list[str] | None, _option("COLUMN", "Fit each group, and print one table. Repeatable.")
    ] = None,
    method: Annotated[
        str,
        _option("M", "direct, fiducial, bisection, newton, lmoments, grouped or module:function."),
    ] = "direct",
    resolution: Annotated[
        float | None,
        _option("H", "The unit to which the values were rounded."),
    ] = None,
    digits: Annotated[
        int | None, _option("D", "The significant digits to which they were rounded.")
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
        _option("T", "Add the intervals and the quantile 1 - 1/T. Repeatable."),
    ] = None,
    minima: Annotated[
        bool, typer.Option("--minima", help="Return periods are of low values: the quantile 1/T.")
    ] = False,
    probability_at: Annotated[
        list[float] | None,
        _option("X", "Add the intervals and the probability below X. Repeatable."),
    ] = None,
    mean: Annotated[bool, typer.Option("--mean", help="Add the intervals and the mean.")] = False,
    next_value: Annotated[
        bool, typer.Option("--next", help="Add the intervals, and one for the next value.")
    ] = False,
    side: Annotated[
        Side | None, typer.Option(help="Add one-sided limits instead of intervals.")
    ] = None,
    level: Annotated[
        float | None,
        _option("P", "Add the intervals at this level.  [default: 0.95]"),
    ] = None,
    simulate: Annotated[
        bool, typer.Option("--simulate", help="Try the intervals on samples like this one.")
    ] = False,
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
    count: Annotated[
        str | None, _option("COLUMN", "The number of observed units in each row.")
    ] = None,
    limit: Annotated[
        str | None, _option("COLUMN", "Detection limits, below which empty or marked values lie.")
    ] = None,
    ignore: Annotated[
        list[str] | None, _option("COLUMN", "Leave this flag or count unused.")
    ] = None,
    missing: Annotated[
        list[str] | None, _option("CODE", "Stands for no value. Repeatable.")
    ] = None,
    rows: Annotated[str | None, _option("FIRST:LAST", "Read only these lines of the file.")] = None,
    decimal: Annotated[
        DecimalMark | None, typer.Option(help="The decimal mark, where it is unclear.")
    ] = None,
    encoding: Annotated[str | None, _option("NAME", "The text encoding.")] = None,
    sheet: Annotated[str | None, _option("NAME", "The workbook's sheet.")] = None,
    header: Annotated[
        bool | None, typer.Option(help="Whether the first row names the columns.")
    ] = None,
) -> None:
    """Fit a column of your own data, or show that it has no estimate.

    Start with the file alone: if it is ambiguous, the message names the option that settles it.

    The options from --method to --threshold choose the fit, those from --intervals to --simulate
    what to estimate, and --json, --csv and --plot the output. The others say how to read the file.
    """
    from mcstudy.cli import outcomes
    from mcstudy.cli.analysis import Analysis, simulated
    from mcstudy.estimation.presentation.record import Request
    from mcstudy.reading.reader import read_file
    from mcstudy.recording.rounding import Rounding

    if as_json and as_csv:
        raise InputError("give --json or --csv, not both")
    if plot and by:
        raise InputError("--plot draws one fit; leave out --by, and choose its lines with --rows")
    if simulate and (by or as_csv):
        raise InputError("--simulate studies one fit, as text or JSON; leave out --by and --csv")
    if minima and not return_period:
        raise InputError("--minima says how to read --return-period, so give one")
    request = Request(
        level=0.95 if level is None else level,
        side=str(side or "both"),
        quantiles=quantile or (),
        return_periods=return_period or (),
        values=probability_at or (),
        minima=minima,
        named=tuple(name for name, asked in (("mean", mean), ("next", next_value)) if asked),
    )
    with_intervals = (
        intervals or simulate or request != Request() or side is not None or level is not None
    )
    analysis = Analysis(method, threshold, Rounding(resolution, digits), request, with_intervals)

    reading = read_file(
        file,
        column=column,
        by=by,
        rows=rows,
        missing=missing,
        left_censored=left_censored,
        right_censored=right_censored,
        low=low,
        high=high,
        count=count,
        limit=limit,
        ignore=ignore,
        header=header,
        decimal=decimal,
        encoding=encoding,
        sheet=sheet,
    )
    for note in reading.notes:
        terminal.say(f"note: {note}")

    found = dict(zip(reading.parts, analysis(list(reading.parts.values())), strict=True))
    if simulate:
        found[""] = simulated(found[""])
    form = "json" if as_json else "csv" if as_csv else "text"
    if not by:
        print(outcomes.of_one(found[""], reading, form))
    else:
        print(outcomes.of_groups(found, reading, form, by, request))
    if plot:
        outcomes.draw(found[""], reading, plot)
    if any(outcome.status in ("failed", "error") for outcome in found.values()):
        raise typer.Exit(1)
