"""Replace or remove a file that somebody may be reading."""

import sys
import time
from collections.abc import Callable

_WAITS = (0.01, 0.03, 0.1, 0.3, 1, 1, 2.5)


def patiently(action: Callable[[], object]) -> None:
    """Retry the action, which Windows refuses while `load` or a virus scanner has the file open."""
    waits = _WAITS if sys.platform == "win32" else ()
    for seconds in waits:
        try:
            action()
            return
        except PermissionError:
            time.sleep(seconds)
    action()
