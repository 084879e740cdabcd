"""Temporary folders, removed at exit. A forced exit skips the handlers, so it calls `remove`."""

import atexit
import shutil

FOLDERS: list[str] = []


@atexit.register
def remove() -> None:
    for folder in FOLDERS:
        shutil.rmtree(folder, ignore_errors=True)
