"""The `fit` command."""

import enum
import json
from pathlib import Path
from typing import Annotated

import typer

from mcstudy.cli import terminal
from mcstudy.errors import InputError
from mcstudy.text import printable


class Decimal(enum.StrEnum):
    point = "point"
    comma = "comma"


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
            metavar="M", help="direct, bisection, newton, lmoments, grouped or module:function."
        ),
    ] = "direct",
    resolution: Annotated[
        float | None,
        typer.Option(metavar="H", help="For grouped: the width of the rounding intervals."),
    ] = None,
    intervals: Annotated[
        bool, typer.Option("--intervals", help="Add intervals for λ and the threshold.")
    ] = False,
    quantile: Annotated[
        list[float] | None,
        typer.Option(metavar="P", help="Add the intervals and this quantile. Repeatable."),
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
    from mcstudy.estimation import fitting, ranges
    from mcstudy.estimation.fit import check_probability
    from mcstudy.estimation.screening import defect
    from mcstudy.sample import Sample

    wanted = bool(intervals or quantile or level is not None)
    level = 0.95 if level is None else level
    check_probability("--level", level)
    for probability in quantile or ():
        check_probability("--quantile", probability)
    if resolution is not None and method != "grouped":
        raise InputError("--resolution belongs to --method grouped")

    data = reading.read_column(
        file, column=column, decimal=decimal, encoding=encoding, sheet=sheet, header=header
    )
    for note in data.notes:
        terminal.say(f"note: {note}")
    source = "standard input" if file == "-" else file
    if problem := defect(Sample.of(data.values)):
        raise InputError(f"{source}: {problem}")
    result = fitting.fit(
        data.values, method, **({} if resolution is None else {"resolution": resolution})
    )
    rows = ranges.compute(result, quantile or [], level) if wanted else []

    if as_json:
        record = result.to_dict() | {"column": data.name, "skipped": data.skipped}
        if wanted:
            record |= {"level": level, "intervals": {r.name: r.to_dict() for r in rows}}
        print(json.dumps(record, indent=2, allow_nan=False))
    else:
        named = f", column {data.name!r}" if data.name else ""
        skipped = f"; empty or NA cells skipped: {data.skipped:,}" if data.skipped else ""
        print(printable(f"Read {result.n:,} values from {source}{named}{skipped}.\n\n{result}"))
        if rows:
            print(f"\n{ranges.as_text(result, rows, level)}")
    if plot:
        from mcstudy.report import canvas
        from mcstudy.report.fit_figure import fit_figure

        canvas.save(
            fit_figure(data.values, [result], Path(source).name, data.name or "value"), plot
        )
    raise typer.Exit(0 if result.status in ("found", "no_maximum") else 1)
