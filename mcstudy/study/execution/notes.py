"""Which sample a process's estimator is working on, so that a crash or a silence can be named."""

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
_note: bytearray | mmap.mmap = bytearray(b" " * _SIZE)


def place(method: str, cell: Cell) -> str:
    return f"{method[:200]} in the cell {cell}"


def write(text: str = "") -> None:
    _note[:] = text.encode(errors="replace")[:_SIZE].ljust(_SIZE)


def read(path: Path | None = None) -> str:
    """This process's note, or the one that another has shared. It is empty between samples."""
    try:
        return (path.read_bytes() if path else _note[:]).decode(errors="replace").strip()
    except OSError:
        return ""


def share(path: Path) -> None:
    """Keep the note in a file, which outlasts a crash and costs no system call to write."""
    global _note
    path.write_bytes(_note[:])
    with path.open("r+b") as file:
        _note = mmap.mmap(file.fileno(), _SIZE)


@contextlib.contextmanager
def watched(notes: Callable[[], Iterable[str]]) -> Iterator[None]:
    """Warn of a note that stays. Each warning doubles the patience, as some estimators are slow."""
    done = threading.Event()

    def watch() -> None:
        patience = _PATIENCE_SECONDS
        since: dict[str, float] = {}
        while not done.wait(_PATIENCE_SECONDS / 15):
            now = time.monotonic()
            since = {note: since.get(note, now) for note in notes() if note}
            overdue = [note for note in since if now - since[note] >= patience]
            for note in overdue:
                _log.warning(
                    "No answer for %.0f s from %s; still waiting.", now - since[note], note
                )
            patience *= 2 if overdue else 1

    threading.Thread(target=watch, daemon=True).start()
    try:
        yield
    finally:
        done.set()
