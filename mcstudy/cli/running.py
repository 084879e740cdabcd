"""The `run` command."""

import contextlib
import os
import signal
import sys
import threading
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any, NoReturn

import typer

from mcstudy.cli import terminal, viewing
from mcstudy.errors import RunError

_GRACE_SECONDS = 1.2
_MOST_TABLES = 20


def run(
    config: Annotated[
        str,
        typer.Argument(
            metavar="CONFIG", help="A YAML file, or paper, precise, atlas or estimators."
        ),
    ],
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="The results folder.  [default: results/NAME]"),
    ] = None,
    jobs: Annotated[
        int | None, typer.Option(metavar="N", help="Local workers.  [default: all cores]")
    ] = None,
    replications: Annotated[
        int | None, typer.Option(metavar="R", min=1, help="Replaces the config's replications.")
    ] = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask scheduler.")
    ] = None,
    overwrite: Annotated[
        bool, typer.Option("--overwrite", help="Discard the study that the folder holds.")
    ] = False,
    quiet: Annotated[bool, typer.Option("--quiet", help="Show no progress.")] = False,
) -> None:
    """Run or continue a study, and print its tables."""
    again = "run the same command again" + " without --overwrite" * overwrite
    with _stoppable(f"Stopped. What was stored is kept; to continue, {again}."):
        from mcstudy.report.tables import tables
        from mcstudy.study.config import load_config
        from mcstudy.study.driver import execute, folder_for

        design, estimators = load_config(config, replications)
        folder = folder_for(design, out)
        try:
            with terminal.progress(quiet) as progress:
                results = execute(design, estimators, folder, jobs, scheduler, overwrite, progress)
        except RunError as error:
            terminal.say(f"error: {error}")
            _leave(1, f"What was stored is kept; once that is mended, {again}.")

    found = tables(results)
    shown = found if len(found) <= _MOST_TABLES else [t for t in found if t.is_basic]
    viewing.show(results, shown, "text")
    if not quiet:
        more = f"; 'mcstudy tables' prints all {len(found)} tables" * (len(shown) < len(found))
        terminal.say(f"\nResults are in {folder}{more}.")


@contextlib.contextmanager
def _stoppable(advice: str) -> Iterator[None]:
    """Stop promptly on Ctrl-C or SIGTERM. The store is safe at any instant, so force is fine."""
    code = 128 + signal.SIGINT

    def stop(number: int, frame: Any) -> None:
        nonlocal code
        code = 128 + number
        # In case the compiler or a user's estimator swallows the exception.
        threading.Timer(_GRACE_SECONDS, _leave, (code, advice)).start()
        raise KeyboardInterrupt

    previous = {number: signal.signal(number, stop) for number in (signal.SIGINT, signal.SIGTERM)}
    try:
        yield
    except KeyboardInterrupt:
        _leave(code, advice)
    finally:
        for number, handler in previous.items():
            signal.signal(number, handler)


def _leave(code: int, message: str) -> NoReturn:
    """Exit without waiting for threads that are still inside a kernel."""
    with contextlib.suppress(OSError):
        if sys.stderr.isatty():
            sys.stderr.write("\x1b[?25h")  # the progress bar hides the cursor
        terminal.say(message)
    os._exit(code)
