"""End any command promptly and quietly on Ctrl-C or SIGTERM.

The signal raises `KeyboardInterrupt`, so that workers and files are tidied up. But that can land
anywhere: a callback prints and drops it, and a library may swallow it or turn it into another
error. So the signal is repeated until it takes, and however the command then ends, it counts as
stopped. In the end it is forced, which is safe, since stored results are whole at any instant.
"""

import atexit
import contextlib
import os
import signal
import socket
import sys
import threading
import time
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NoReturn

from mcstudy import temporary
from mcstudy.cli import terminal

_STOPS = signal.SIGINT, signal.SIGTERM
_REPEATS, _SECONDS_BETWEEN_REPEATS = 12, 0.1
_TIDYING_SECONDS = 0.5
_LEAVING = threading.Lock()


@dataclass
class _State:
    message: str = "Stopped."
    signal_number: int = 0  # set when one arrives
    exit_code: int = 0  # set when leaving


_state = _State()


def advise(advice: str) -> None:
    """Say this too, if the command is stopped from now on."""
    _state.message = f"Stopped. {advice}"


@contextlib.contextmanager
def stoppable() -> Iterator[None]:
    """Handle the two signals for as long as a command runs."""
    reader, writer = socket.socketpair()
    writer.setblocking(False)

    def restore() -> None:
        if not _state.exit_code:  # while leaving, further signals stay ignored
            for number, handler in previous.items():
                signal.signal(number, handler)
        signal.set_wakeup_fd(wakeup)

    def restore_in_child() -> None:
        # A pool ends its children by SIGTERM, which is not for us.
        if writer.fileno() >= 0:
            restore()

    threading.Thread(target=_insist, args=(reader,), daemon=True).start()
    wakeup = signal.set_wakeup_fd(writer.fileno())
    previous = {number: signal.signal(number, _interrupt) for number in _STOPS}
    if hasattr(os, "register_at_fork"):
        os.register_at_fork(after_in_child=restore_in_child)
    try:
        yield
    finally:
        if _state.signal_number and not _state.exit_code:
            _leave(128 + _state.signal_number, _state.message)
        restore()
        writer.close()


def fail(message: str) -> NoReturn:
    """Exit with code 1 as promptly as a stop does, unless a stop was the cause."""
    if _state.signal_number:
        raise KeyboardInterrupt
    _leave(1, message)


def _interrupt(number: int, frame: Any) -> None:
    if not _state.signal_number:
        _state.signal_number = number
        sys.unraisablehook = sys.excepthook = threading.excepthook = _report_nothing
    elif sys.exception() is not None:
        return  # it has taken, and the tidying up is under way
    raise KeyboardInterrupt


def _report_nothing(*failure: Any) -> None:
    """Whatever fails from now on does so because of the stop."""


def _insist(signals: socket.socket) -> None:
    """Wait for a stop, repeat it, and leave without the main thread if that is deep in a kernel."""
    main_thread = threading.main_thread().ident
    with signals:
        while received := signals.recv(1):
            number = received[0]
            if number not in _STOPS:
                continue
            for _ in range(_REPEATS):
                time.sleep(_SECONDS_BETWEEN_REPEATS)
                if main_thread and hasattr(signal, "pthread_kill"):
                    signal.pthread_kill(main_thread, number)
            _leave(128 + number, _state.message)


def _leave(code: int, message: str) -> NoReturn:
    """Exit without waiting for threads that are still inside a kernel."""
    in_main = threading.current_thread() is threading.main_thread()
    if in_main:
        for number in _STOPS:
            signal.signal(number, signal.SIG_IGN)
    _LEAVING.acquire()  # never released: whoever comes second just waits for the end
    _state.exit_code = code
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
    if _state.exit_code:
        temporary.remove()
        os._exit(_state.exit_code)
