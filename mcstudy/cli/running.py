"""The `run` command."""

import atexit
import contextlib
import os
import shlex
import signal
import socket
import sys
import threading
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any, NoReturn

import typer

from mcstudy import temporary
from mcstudy.cli import terminal, viewing
from mcstudy.errors import RunError

_STOPS = signal.SIGINT, signal.SIGTERM
_GRACE_SECONDS, _TIDYING_SECONDS = 1.2, 0.5
_LEAVING = threading.Lock()
_exit_code = 0  # set when leaving


def run(
    config: Annotated[
        str,
        typer.Argument(metavar="CONFIG", help="A YAML file, or a bundled config such as paper."),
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
    quiet: viewing.Quiet = False,
) -> None:
    """Run or continue a study, and print its tables."""
    again = "run the same command again"
    if overwrite:
        again += " without --overwrite"
    with _stoppable(f"Stopped. What was stored is kept; to continue, {again}."):
        from mcstudy.study.driver import execute

        try:
            with terminal.progress(quiet) as progress:
                results = execute(config, out, jobs, replications, scheduler, overwrite, progress)
        except RunError as error:
            terminal.say(f"error: {error}")
            _leave(1, f"What was stored is kept; once that is mended, {again}.")

    from mcstudy.report import printout
    from mcstudy.report.tables import tables

    shorten = printout.for_a_terminal if sys.stdout.isatty() else printout.for_a_pipe
    text, is_whole = shorten(tables(results))
    viewing.show(results, text)
    if not quiet:
        terminal.say(f"\nResults are in {results.path}.")
    if not (quiet or is_whole):
        folder = shlex.quote(str(results.path))
        terminal.say(
            f"  mcstudy tables {folder}  prints every table in full; --measure chooses among them\n"
            f"  mcstudy report {folder}  puts them on one page, with figures"
        )


@contextlib.contextmanager
def _stoppable(advice: str) -> Iterator[None]:
    """Stop promptly on Ctrl-C or SIGTERM. The store is safe at any instant, so force is fine."""
    code = 128 + signal.SIGINT
    reader, writer = socket.socketpair()
    writer.setblocking(False)

    def stop(number: int, frame: Any) -> None:
        nonlocal code
        code = 128 + number
        raise KeyboardInterrupt

    def insist() -> None:
        # The main thread may be deep in a kernel, or in code that swallows the exception.
        with reader:
            while received := reader.recv(1):
                if received[0] in _STOPS:
                    time.sleep(_GRACE_SECONDS)
                    _leave(128 + received[0], advice)

    def restore() -> None:
        if not _exit_code:  # while leaving, further signals stay ignored
            for number, handler in previous.items():
                signal.signal(number, handler)
        signal.set_wakeup_fd(wakeup)

    def restore_in_child() -> None:
        # A pool ends its children by SIGTERM, which is not for us.
        if writer.fileno() >= 0:
            restore()

    threading.Thread(target=insist, daemon=True).start()
    wakeup = signal.set_wakeup_fd(writer.fileno())
    previous = {number: signal.signal(number, stop) for number in _STOPS}
    if hasattr(os, "register_at_fork"):
        os.register_at_fork(after_in_child=restore_in_child)
    try:
        yield
    except KeyboardInterrupt:
        _leave(code, advice)
    finally:
        restore()
        writer.close()


def _leave(code: int, message: str) -> NoReturn:
    """Exit without waiting for threads that are still inside a kernel."""
    global _exit_code
    in_main = threading.current_thread() is threading.main_thread()
    if in_main:
        for number in _STOPS:
            signal.signal(number, signal.SIG_IGN)
    _LEAVING.acquire()  # never released: whoever comes second just waits for the end
    _exit_code = code
    with contextlib.suppress(OSError):
        if sys.stderr.isatty():
            sys.stderr.write("\x1b[?25h")  # the progress bar hides the cursor
        terminal.say(message)
    # Only the main thread can run the exit handlers, in which joblib and others tidy up.
    deadline = threading.Timer(_TIDYING_SECONDS if in_main else 0, _force_exit)
    deadline.daemon = True
    deadline.start()
    sys.exit(code)


@atexit.register  # before the libraries' handlers, so that it runs after them
def _force_exit() -> None:
    if _exit_code:
        temporary.remove()
        os._exit(_exit_code)
