"""Loops that numba compiles at their first use, and that run without the GIL."""

import functools
import hashlib
import inspect
import logging
import os
import pickle
import sys
import threading
import uuid
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, ParamSpec, TypeVar, cast

from ilmt_streaks.cache import cache_folder

log = logging.getLogger(__name__)

P = ParamSpec("P")
T = TypeVar("T")

# Sums may be reordered, so that they vectorise. NaN and infinity keep their meaning.
_OPTIONS = {"nogil": True, "fastmath": {"reassoc", "contract"}, "error_model": "numpy"}
_DIGEST_BYTES = hashlib.sha256().digest_size
_lock = threading.Lock()


def compiled(loop: Callable[P, T]) -> Callable[P, T]:
    """Compile a loop at its first call, and keep the machine code on disk.

    A cache that is damaged, full or absent costs only time. `loop` may use nothing from another
    file, since a change to that file would not be seen.
    """
    dispatcher = functools.cache(functools.partial(_dispatcher, loop))

    @functools.wraps(loop)
    def run(*args: P.args, **kwargs: P.kwargs) -> T:
        return cast(T, dispatcher()(*args, **kwargs))

    return run


class _CheckedFiles:
    """Holds one loop's machine code, in a file with a checksum for each set of argument types.

    numba's own files have no checksum, so it runs damaged code. They also share an index, in
    which two processes that compile at once can give two variants the same file.
    """

    def __init__(self, folder: Path, loop: Callable[..., Any], numba_version: str) -> None:
        source = Path(inspect.getfile(loop))
        self._stem = folder / f"{source.stem}.{loop.__name__}"
        versions = f"{numba_version} {sys.version}".encode()
        self._origin = source.read_bytes() + Path(__file__).read_bytes() + versions

    def load(self, key: object) -> object:
        """Return the code that was saved for this key, or None if there is none that is sound."""
        with suppress(OSError):
            stored = self._path(key).read_bytes()
            digest, code = stored[:_DIGEST_BYTES], stored[_DIGEST_BYTES:]
            if digest == self._digest(key, code):
                return pickle.loads(code)
        return None

    def save(self, key: object, reduced: object) -> None:
        from numba.core.serialize import dumps

        code = dumps(reduced)
        partial = Path(f"{self._stem}.{uuid.uuid4().hex}.part")
        try:
            partial.write_bytes(self._digest(key, code) + code)
            partial.replace(self._path(key))
        except OSError as error:
            log.info("compiled code is not kept: %s", error)
            with suppress(OSError):
                partial.unlink()

    def _path(self, key: object) -> Path:
        return Path(f"{self._stem}.{hashlib.sha256(repr(key).encode()).hexdigest()[:16]}.nbc")

    def _digest(self, key: object, code: bytes) -> bytes:
        """Sum up the code with what it was made from, so that stale code fails as damaged does."""
        return hashlib.sha256(self._origin + repr(key).encode() + code).digest()


def _dispatcher(loop: Callable[..., Any]) -> Any:
    """Wrap a loop, with its cache beside the program if that may be written, as bytecode is."""
    import numba  # here, since it takes a third of a second

    with _lock:
        chosen = numba.config.CACHE_DIR
        if not chosen and not os.access(Path(__file__).parent, os.W_OK):
            numba.config.CACHE_DIR = str(cache_folder() / "compiled")
        try:
            dispatcher = numba.njit(loop, cache=True, **_OPTIONS)
            folder = Path(dispatcher.stats.cache_path)
            # numba has no public way to replace its files.
            dispatcher._cache._cache_file = _CheckedFiles(folder, loop, numba.__version__)
        except (OSError, RuntimeError, AttributeError) as error:
            log.info("%s is compiled without a cache: %s", loop.__name__, error)
            return numba.njit(loop, **_OPTIONS)
        finally:
            numba.config.CACHE_DIR = chosen
    return dispatcher
