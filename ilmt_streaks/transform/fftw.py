"""FFTW plans, kept between frames, with their wisdom cached on disk."""

import contextlib
import functools
import logging
import tempfile
import threading
import time
from pathlib import Path
from typing import Any, Literal

import pyfftw

from ilmt_streaks.cache import cache_folder

log = logging.getLogger(__name__)

Kind = Literal["real_forward", "real_inverse", "forward", "inverse"]

# Measured plans are about a quarter faster, but take 0.3 s each to find. A process spends this
# long on them and estimates the rest; the wisdom on disk grows with each start.
MEASURING_BUDGET_S = 2.0
MIN_MEASURED_LENGTH = 1024

_planner = threading.Lock()
_measuring_s = 0.0


def fast_length(at_least: int) -> int:
    """Return the next even length whose factors FFTW has good code for."""
    return min(odd << max(1, (-(-at_least // odd) - 1).bit_length()) for odd in (1, 3, 5, 9, 25))


def plan(kind: Kind, rows: int, length: int) -> Any:
    """Return this thread's unnormalised transform of `rows` rows, which destroys its input."""
    return _plan(kind, rows, length, threading.get_ident())


def wisdom_path() -> Path:
    return cache_folder() / "fftw-wisdom"


@functools.lru_cache(maxsize=400)
def _plan(kind: Kind, rows: int, length: int, _thread: int) -> Any:
    global _measuring_s
    with _planner:
        _load_wisdom()
        with contextlib.suppress(RuntimeError):  # raised when the wisdom lacks this plan
            return _build(kind, rows, length, "FFTW_MEASURE", "FFTW_WISDOM_ONLY")
        if length < MIN_MEASURED_LENGTH or _measuring_s > MEASURING_BUDGET_S:
            return _build(kind, rows, length, "FFTW_ESTIMATE")
        started = time.monotonic()
        measured = _build(kind, rows, length, "FFTW_MEASURE")
        _measuring_s += time.monotonic() - started
        _save_wisdom()
        return measured


def _build(kind: Kind, rows: int, length: int, *flags: str) -> Any:
    real = kind.startswith("real")
    space = pyfftw.empty_aligned((rows, length), "float32" if real else "complex64")
    spectrum = pyfftw.empty_aligned((rows, length // 2 + 1 if real else length), "complex64")
    flags = (*flags, "FFTW_DESTROY_INPUT")
    if kind.endswith("forward"):
        return pyfftw.FFTW(space, spectrum, flags=flags)
    return pyfftw.FFTW(spectrum, space, direction="FFTW_BACKWARD", flags=flags)


@functools.cache
def _load_wisdom() -> None:
    # Missing or corrupt wisdom costs only time: FFTW ignores what it cannot parse.
    with contextlib.suppress(OSError):
        pyfftw.import_wisdom((b"", wisdom_path().read_bytes(), b""))


def _save_wisdom() -> None:
    path = wisdom_path()
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=path.parent) as folder:
            draft = Path(folder) / path.name
            draft.write_bytes(pyfftw.export_wisdom()[1])
            draft.replace(path)  # atomic, as workers share the file
    except OSError as error:
        log.info("FFTW wisdom is not kept in %s: %s", path, error)
