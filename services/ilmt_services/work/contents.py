"""Look at a file's bytes, without ever changing it."""

import fcntl
import hashlib
import os
import signal
from collections.abc import Iterator
from pathlib import Path
from typing import IO

from ilmt_streaks.frames.settings import HduChoice
from ilmt_streaks.store.queue.records import FileState

_CHUNK_BYTES = 1 << 20
_FITS_BLOCK_BYTES = 2880
_STAT_BLOCK_BYTES = 512
_INT64_MAX = 2**63 - 1


def file_state(path: str | Path) -> FileState:
    stat = os.stat(path)  # noqa: PTH116 (a rescan calls this for every file; Path is slow)
    mtime_ns = max(-_INT64_MAX, min(stat.st_mtime_ns, _INT64_MAX))
    return FileState(str(path), stat.st_size, mtime_ns, stat.st_ctime_ns)


def checksum(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def pixels_checksum(path: Path, hdu: HduChoice) -> str:
    """Of the image's shape and values, however they are stored. Raises `FrameError`."""
    import numpy as np

    from ilmt_streaks.frames.image import open_image

    with open_image(path, hdu) as image:
        rows, columns = image.shape
        digest, band = hashlib.sha256(f"{rows} {columns}".encode()), _CHUNK_BYTES // columns
        for start in range(0, rows, band):
            pixels = image.rows(start, min(start + band, rows))
            # NaN and zero each have several patterns of bits.
            digest.update(np.where(np.isnan(pixels), np.inf, pixels + 0).astype("<f4").tobytes())
    return digest.hexdigest()


def written_bytes(path: Path) -> int:
    """The file's size without its trailing zeros."""
    with path.open("rb") as file:
        end = file.seek(0, os.SEEK_END)
        while end:
            start = file.seek(max(0, end - _CHUNK_BYTES))
            if kept := len(file.read(end - start).rstrip(b"\0")):
                return start + kept
            end = start
    return 0


def looks_reserved(size_bytes: int, written: int) -> bool:
    """Empty, or ending in more zeros than FITS padding and a few blank rows explain."""
    return not written or size_bytes - written > _FITS_BLOCK_BYTES + min(65_536, size_bytes // 10)


def is_whole(path: Path, hdu: HduChoice) -> bool:
    """Whether the file shows, without being unpacked, that its writer has nothing to add."""
    from ilmt_streaks.frames.errors import FrameError
    from ilmt_streaks.frames.image import open_image

    stat = path.stat()
    if stat.st_blocks * _STAT_BLOCK_BYTES < stat.st_size:  # It has holes.
        return False
    with path.open("rb") as file:
        if file.read(6) != b"SIMPLE":
            return stat.st_ctime_ns > stat.st_mtime_ns  # Renamed or dated since its last write.
    try:
        with open_image(path, hdu):
            return stat.st_size % _FITS_BLOCK_BYTES == 0
    except FrameError:
        return False


def is_open_for_writing(path: Path) -> bool:
    """Linux refuses a read lease on such a file. Only its owner, or CAP_LEASE, may ask."""
    if not hasattr(fcntl, "F_SETLEASE"):
        return False
    with path.open("rb") as file:
        try:
            # A writer that comes during the lease would otherwise kill us with SIGIO.
            fcntl.fcntl(file, fcntl.F_SETSIG, signal.SIGURG)
            fcntl.fcntl(file, fcntl.F_SETLEASE, fcntl.F_RDLCK)
            fcntl.fcntl(file, fcntl.F_SETLEASE, fcntl.F_UNLCK)
        except OSError as error:
            return isinstance(error, BlockingIOError)
    return False


def continues(path: Path, sha256: str, written: int, size_bytes: int) -> bool:
    """Whether the file begins with all that had been written of the one with this checksum."""
    digest = hashlib.sha256()
    try:
        with path.open("rb") as file:
            for chunk in _earlier_chunks(file, written, size_bytes):
                digest.update(chunk)
    except OSError:
        return False
    return digest.hexdigest() == sha256


def _earlier_chunks(file: IO[bytes], written: int, size_bytes: int) -> Iterator[bytes]:
    for start in range(0, written, _CHUNK_BYTES):
        yield file.read(min(_CHUNK_BYTES, written - start))
    for start in range(written, size_bytes, _CHUNK_BYTES):
        yield bytes(min(_CHUNK_BYTES, size_bytes - start))
