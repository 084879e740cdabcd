"""A bar that shows on a terminal how far some work has come."""

import contextlib
import sys
import time
from collections.abc import Callable, Iterator

Progress = Callable[[int, int], None]  # is told how much is done, and how much there is in all

_SECONDS_UNSEEN = 1.0


def no_progress(done: int, total: int) -> None:
    """Show nothing."""


@contextlib.contextmanager
def bar(unit: str) -> Iterator[Progress]:
    """Show a bar on standard error, and remove it at the end."""
    from rich import progress as rich
    from rich.console import Console

    columns = (
        rich.BarColumn(),
        rich.TextColumn("{task.completed:,}/{task.total:,} " + unit),
        rich.TimeElapsedColumn(),
        "elapsed",
        rich.TimeRemainingColumn(),
        "left",
    )
    with rich.Progress(
        *columns, console=Console(stderr=True), transient=True, redirect_stdout=False
    ) as shown:
        task = shown.add_task("", total=0, visible=False)
        yield lambda done, total: shown.update(task, completed=done, total=total, visible=True)


@contextlib.contextmanager
def bar_for_long_work(unit: str) -> Iterator[Progress]:
    """Show a bar once the work has lasted a second, if standard error is a terminal."""
    start = time.monotonic()
    show: Progress | None = None
    with contextlib.ExitStack() as stack:

        def update(done: int, total: int) -> None:
            nonlocal show
            is_long = done < total and time.monotonic() - start >= _SECONDS_UNSEEN
            if show is None and is_long and _has_terminal():
                show = stack.enter_context(bar(unit))
            if show is not None:
                show(done, total)

        yield update


def _has_terminal() -> bool:
    # A program with windows may have no standard error, or a stand-in that only writes.
    return hasattr(sys.stderr, "isatty") and sys.stderr.isatty()
