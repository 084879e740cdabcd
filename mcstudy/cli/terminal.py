"""Messages and progress, which go to standard error."""

import contextlib
import datetime
import io
import logging
import sys
import time
from collections.abc import Iterator

from mcstudy.progress import Progress, bar, bar_for_long_work, no_progress
from mcstudy.text import printable

_SECONDS_BETWEEN_LINES = 30
_SECONDS_OF_SHORT_WORK = 2


def say(message: str) -> None:
    print(printable(message), file=sys.stderr, flush=True)


class _Handler(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        say(record.getMessage())


def prepare() -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # λ must not crash a legacy code page
            stream.reconfigure(encoding=None if stream.isatty() else "utf-8", errors="replace")
    logger = logging.getLogger("mcstudy")
    logger.handlers, logger.propagate = [_Handler()], False
    logger.setLevel(logging.INFO)
    # Dask logs tracebacks when it loses a connection, which we report in words.
    for name in ("distributed.client", "distributed.core", "tornado.application", "asyncio"):
        logging.getLogger(name).disabled = True


@contextlib.contextmanager
def progress(quiet: bool, unit: str = "samples") -> Iterator[Progress]:
    """Show progress as a bar on a terminal, and as plain lines in a log."""
    if quiet:
        logging.getLogger("mcstudy").setLevel(logging.WARNING)
        yield no_progress
    elif sys.stderr.isatty():
        with bar(unit) as update:
            yield update
    else:
        yield _Lines(unit)


def progress_of_long_work(unit: str) -> contextlib.AbstractContextManager[Progress]:
    """Show progress as `progress` does, but only once the work has proved to be long."""
    if sys.stderr.isatty():
        return bar_for_long_work(unit)
    return contextlib.nullcontext(_Lines(unit, _SECONDS_OF_SHORT_WORK))


class _Lines:
    """Progress as a line for each tenth of the work, and at least one every half minute."""

    def __init__(self, unit: str, silent_seconds: float = 0) -> None:
        self._unit, self._silent_seconds = unit, silent_seconds
        self._first: tuple[float, int] | None = None  # timed from here, past the compilation
        self._last, self._tenth = time.monotonic(), -1

    def __call__(self, done: int, total: int) -> None:
        now, tenth = time.monotonic(), 10 * done // total
        if done and self._first is None:
            self._first = now, done
        if self._first and now - self._first[0] < self._silent_seconds:
            return
        if tenth == self._tenth and now - self._last < _SECONDS_BETWEEN_LINES:
            return
        self._last, self._tenth, left = now, tenth, ""
        if self._first and self._first[1] < done < total:
            seconds = (now - self._first[0]) / (done - self._first[1]) * (total - done)
            left = f", about {datetime.timedelta(seconds=round(seconds))} left"
        say(f"{100 * done // total:3d} %  {done:,}/{total:,} {self._unit}{left}")
