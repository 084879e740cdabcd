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
        from mcstudy.report.canvas import check_target

        check_target(path)
    return path


AsJson = Annotated[bool, typer.Option("--json", help="Print JSON.")]
Plot = Annotated[
    Path | None,
    typer.Option(
        metavar="FILE", callback=_figure_file, help="Draw the fit to a .png, .svg or .pdf file."
    ),
]


def fit(
    file: Annotated[
        str,
        typer.Argument(
            metavar="FILE", help="CSV, TSV, text, .xlsx or Parquet; - is standard input."
        ),
    ],
    column: Annotated[
        str | None, typer.Option(metavar="NAME", help="The column's name or position, or all.")
    ] = None,
    method: Annotated[
        str,
        typer.Option(
            metavar="M",
            help="direct, fiducial, bisection, newton, lmoments, grouped or module:function.",
        ),
    ] = "direct",
    resolution: Annotated[
        float | None,
        typer.Option(metavar="H", help="For grouped and fiducial: the unit of rounding."),
    ] = None,
    threshold: Annotated[
        float | None, typer.Option(metavar="X", help="A known threshold: fit two parameters.")
    ] = None,
    intervals: Annotated[
        bool, typer.Option("--intervals", help="Add intervals for λ and the threshold.")
    ] = False,
    quantile: Annotated[
        list[float] | None,
        typer.Option(metavar="P", help="Add the intervals and this quantile. Repeatable."),
    ] = None,
    return_period: Annotated[
        list[float] | None,
        typer.Option(metavar="T", help="Likewise, for the quantile 1 - 1/T. Repeatable."),
    ] = None,
    probability_at: Annotated[
        list[float] | None,
        typer.Option(metavar="X", help="Likewise, for the probability below X. Repeatable."),
    ] = None,
    side: Annotated[
        Side | None, typer.Option(help="Add one-sided limits instead of intervals.")
    ] = None,
    level: Annotated[
        float | None,
        typer.Option(metavar="P", help="Add the intervals at this level.  [default: 0.95]"),
    ] = None,
    as_json: AsJson = False,
    plot: Plot = None,
    decimal: Annotated[
        Decimal | None, typer.Option(help="The decimal mark, where it is unclear.")
    ] = None,
    encoding: Annotated[str | None, typer.Option(metavar="NAME", help="The text encoding.")] = None,
    sheet: Annotated[str | None, typer.Option(metavar="NAME", help="The workbook's sheet.")] = None,
    header: Annotated[
        bool | None, typer.Option(help="Whether the first row names the columns.")
    ] = None,
) -> None:
    """Fit a column of your own data, or show that it has no estimate."""
    from mcstudy import reading
    from mcstudy.estimation import fitting, methods, ranges
    from mcstudy.estimation.screening import defect
    from mcstudy.sample import Sample

    lists = quantile or (), return_period or (), probability_at or ()
    request = ranges.Request(
        0.95 if level is None else level, str(side or "both"), *lists, resolution
    )
    request.check()
    options: dict[str, Any] = {"resolution": resolution}
    if "resolution" not in methods.resolve(method).options.model_fields:
        options, intervals = {}, intervals or resolution is not None
    wanted = bool(intervals or any(lists) or side or level is not None)

    data = reading.read_column(
        file, column=column, decimal=decimal, encoding=encoding, sheet=sheet, header=header
    )
    for note in data.notes:
        terminal.say(f"note: {note}")
    source = "standard input" if file == "-" else file
    if problem := defect(Sample.of(data.values), threshold):
        raise InputError(f"{source}: {problem}")
    result = fitting.fit(data.values, method, threshold=threshold, **options)
    rows = ranges.compute(result, request) if wanted or result.status == "no_maximum" else []

    if as_json:
        record = result.to_dict() | {"column": data.name, "skipped": data.skipped}
        record |= ranges.as_dict(result, rows, request) if rows else {}
        print(json.dumps(record, indent=2, allow_nan=False))
    else:
        named = f", column {data.name!r}" if data.name else ""
        skipped = f"; empty or NA cells skipped: {data.skipped:,}" if data.skipped else ""
        print(printable(f"Read {result.n:,} values from {source}{named}{skipped}.\n\n{result}"))
        if rows:
            print(f"\n{ranges.as_text(result, rows, request)}")
    if plot:
        from mcstudy.report import canvas
        from mcstudy.report.fit_figure import fit_figure

        canvas.save(
            fit_figure(data.values, [result], Path(source).name, data.name or "value"), plot
        )
    raise typer.Exit(0 if result.status in ("found", "no_maximum") else 1)
