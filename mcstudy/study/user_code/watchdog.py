"""Track which sample a user's function is working on, so that a crash or a hang can be named.

Each process has one *activity*: a line of text that names the method, the cell and the replication.
"""

import contextlib
import logging
import mmap
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path

from mcstudy.study.config import Cell

_SIZE = 1024
_PATIENCE_SECONDS = 30.0
_log = logging.getLogger(__name__)
_activity: bytearray | mmap.mmap = bytearray(b" " * _SIZE)


def describe(method: str, cell: Cell) -> str:
    """Name a method and a cell as messages do."""
    return f"{method[:200]} in the cell {cell}"


def set_activity(text: str = "") -> None:
    """Record what this process is doing. Without a text, it is idle."""
    _activity[:] = text.encode(errors="replace")[:_SIZE].ljust(_SIZE)


def read_activity(path: Path | None = None) -> str:
    """Return this process's activity, or the one that another process shares through `path`."""
    try:
        data = path.read_bytes() if path else _activity[:]
    except OSError:
        return ""
    return data.decode(errors="replace").strip()


def share_activity(path: Path) -> None:
    """Keep the activity in a mapped file, which outlasts a crash and is cheap to write."""
    global _activity
    path.write_bytes(_activity[:])
    with path.open("r+b") as file:
        _activity = mmap.mmap(file.fileno(), _SIZE)


@contextlib.contextmanager
def watching(activities: Callable[[], Iterable[str]]) -> Iterator[None]:
    """Warn of an activity that lasts. Each warning doubles the wait, as some code is just slow."""
    done = threading.Event()

    def watch() -> None:
        patience = _PATIENCE_SECONDS
        started: dict[str, float] = {}
        while not done.wait(_PATIENCE_SECONDS / 15):
            now = time.monotonic()
            started = {text: started.get(text, now) for text in activities() if text}
            overdue = [text for text in started if now - started[text] >= patience]
            for text in overdue:
                waited = now - started[text]
                _log.warning("No answer for %.0f s from %s; still waiting.", waited, text)
            if overdue:
                patience *= 2

    threading.Thread(target=watch, daemon=True).start()
    try:
        yield
    finally:
        done.set()
