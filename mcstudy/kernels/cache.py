"""Compiled kernels are kept on disk. A damaged entry or a full disk costs only a compilation."""

import contextlib
import functools
import logging
import os
import pickle
import sys
import tempfile
import threading
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numba

from mcstudy import temporary
from mcstudy.fingerprint import source_digest
from mcstudy.kernels import numba_internals

_HERE = Path(__file__).parent
_ATTACHING = threading.Lock()  # attaching a cache changes a global setting for a moment


def enable(dispatcher: Any) -> None:
    """Keep a kernel's compiled code on disk, if there is a folder to write to."""
    folder = _cache_folder()
    if folder is not None:
        name = f"{dispatcher.py_func.__module__}.{dispatcher.py_func.__qualname__}"
        with _ATTACHING:
            numba_internals.attach_cache(
                dispatcher, str(folder), lambda store: _CheckedStore(store, name)
            )


class _CheckedStore:
    """One kernel's entries, each of which must prove that it is whole and is the one asked for.

    Numba runs whatever file its index names. But it writes the index first and reuses file names,
    so a failed write, or two processes that save at once, can leave another entry's code there.
    """

    def __init__(self, store: Any, kernel_name: str) -> None:
        self._store = store
        self._owner = (kernel_name, numba.__version__, sys.implementation.cache_tag)

    def load(self, key: Any) -> Any:
        """Return the code for `key`, which names the signature and the processor, or None."""
        try:
            code = self._verify(self._store.load(key), key)
        except Exception:  # unpickling a damaged file can raise anything
            code = None
            self.flush()  # Numba cannot save while its index is unreadable
        if code is None:
            _announce()
        return code

    def _verify(self, entry: tuple[int, bytes] | None, key: Any) -> Any:
        if entry is None:
            return None
        checksum, data = entry
        if zlib.crc32(data) != checksum:
            return None
        owner, saved_key, code = pickle.loads(data)
        return code if (owner, saved_key) == (self._owner, key) else None

    def save(self, key: Any, code: Any) -> None:
        data = numba_internals.dumps((self._owner, key, code))
        with contextlib.suppress(Exception):  # a full disk, or an index that is still damaged
            self._store.save(key, (zlib.crc32(data), data))

    def flush(self) -> None:
        with contextlib.suppress(OSError):
            self._store.flush()


@functools.cache
def _announce() -> None:
    logging.getLogger(__name__).info("Compiling kernels for this machine; later runs reuse them.")


@functools.cache
def _cache_folder() -> Path | None:
    # Numba notices edits to a kernel's own file only, not to the helpers inlined into it, so the
    # folder is named after all of the sources.
    name = f"mcstudy-{source_digest(_HERE)}"
    with contextlib.suppress(OSError):
        for root in _cache_roots():
            with contextlib.suppress(OSError):
                (root / name).mkdir(parents=True, exist_ok=True)
                tempfile.TemporaryFile(dir=root / name).close()
                return root / name
    return None


def _cache_roots() -> Iterator[Path]:
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        yield Path(chosen)
    else:
        yield _HERE / "__pycache__"
        yield Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"), "mcstudy")
    # Last resort: a private folder that worker processes inherit, so that they need not compile.
    scratch = tempfile.mkdtemp(prefix="mcstudy-")
    temporary.FOLDERS.append(scratch)
    os.environ["NUMBA_CACHE_DIR"] = scratch
    yield Path(scratch)
