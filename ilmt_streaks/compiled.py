"""Loops that numba compiles at their first use, and that run without the GIL."""

import contextlib
import functools
import logging
import os
import pickle
import threading
from collections.abc import Callable
from pathlib import Path
from typing import Any, ParamSpec, TypeVar, cast

from ilmt_streaks.cache import cache_folder

log = logging.getLogger(__name__)

P = ParamSpec("P")
T = TypeVar("T")

# Sums may be reordered, so that they vectorise. NaN and infinity keep their meaning.
_OPTIONS = {"nogil": True, "fastmath": {"reassoc", "contract"}, "error_model": "numpy"}
_lock = threading.Lock()


def compiled(loop: Callable[P, T]) -> Callable[P, T]:
    """The machine code is kept on disk. A cache that is damaged, full or absent costs only time.

    `loop` may use nothing from another file: numba would not see that file change.
    """
    current: list[Any] = []

    @functools.wraps(loop)
    def run(*args: P.args, **kwargs: P.kwargs) -> T:
        try:
            if not current:
                current.append(_cached(loop))
            return cast(T, current[-1](*args, **kwargs))
        except (OSError, EOFError, RuntimeError, pickle.UnpicklingError) as error:
            import numba

            log.info("%s is compiled without a cache: %s", loop.__name__, error)
            with contextlib.suppress(OSError, IndexError):
                current[0].recompile()  # empties the cache, so that the next process renews it
            current.append(numba.njit(loop, **_OPTIONS))
            return cast(T, current[-1](*args, **kwargs))

    return run


def _cached(loop: Callable[..., Any]) -> Any:
    """Beside the program if that may be written, as Python's own bytecode is."""
    import numba  # here, since it takes a third of a second

    with _lock:
        chosen = numba.config.CACHE_DIR
        if not chosen and not os.access(Path(__file__).parent, os.W_OK):
            numba.config.CACHE_DIR = str(cache_folder() / "compiled")
        try:
            return numba.njit(loop, cache=True, **_OPTIONS)
        finally:
            numba.config.CACHE_DIR = chosen
