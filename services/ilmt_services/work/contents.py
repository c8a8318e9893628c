"""Look at a file's bytes, without ever changing it."""

import fcntl
import hashlib
import os
import signal
import zlib
from pathlib import Path
from typing import IO

from ilmt_streaks.frames.settings import HduChoice
from ilmt_streaks.store.queue.records import Contents, FileState

_CHUNK_BYTES = 1 << 20
_FITS_BLOCK_BYTES = 2880
_FITS_CARD_BYTES = 80
_MOST_HEADER_BLOCKS = 4000
_STAT_BLOCK_BYTES = 512
_INT64_MAX = 2**63 - 1


def file_state(path: str | Path) -> FileState:
    """Return the file's size and times. Raises `OSError`."""
    stat = os.stat(path)  # noqa: PTH116 (a rescan calls this for every file; Path is slow)
    mtime_ns = max(-_INT64_MAX, min(stat.st_mtime_ns, _INT64_MAX))
    return FileState(str(path), stat.st_size, mtime_ns, stat.st_ctime_ns)


def checksum(path: Path) -> str:
    """Return the SHA-256 of the file's bytes."""
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def read_contents(path: Path) -> Contents:
    """Return what identifies a file, and recognises it when its writer has gone on."""
    with path.open("rb") as file:
        start = _data_start(file)
        count = max(written_bytes(path) - start, 0)
        file.seek(start)
        crcs, crc, done = [0], 0, 0
        for step in range(count.bit_length()):
            while done < 2**step and (chunk := file.read(min(2**step - done, _CHUNK_BYTES))):
                crc, done = zlib.crc32(chunk, crc), done + len(chunk)
            crcs.append(crc)
    return Contents(checksum(path), count, tuple(crcs))


def _data_start(file: IO[bytes]) -> int:
    """Return where the headers end that a FITS file begins with; 0 for any other file."""
    if not file.read(_FITS_BLOCK_BYTES).startswith(b"SIMPLE"):
        return 0
    file.seek(0)
    has_ended = False
    for _ in range(_MOST_HEADER_BLOCKS):
        start, block = file.tell(), file.read(_FITS_BLOCK_BYTES)
        if not block or (has_ended and not block.startswith(b"XTENSION")):
            return start
        cards = range(0, len(block), _FITS_CARD_BYTES)
        has_ended = any(block.startswith(b"END     ", card) for card in cards)
    return 0


def pixels_checksum(path: Path, hdu: int | None) -> str:
    """Return the checksum of an image's shape and values, however they are stored.

    Raises `FrameError`.
    """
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
    """Return the file's size without its trailing zeros."""
    with path.open("rb") as file:
        end = file.seek(0, os.SEEK_END)
        while end:
            start = file.seek(max(0, end - _CHUNK_BYTES))
            if kept := len(file.read(end - start).rstrip(b"\0")):
                return start + kept
            end = start
    return 0


def looks_reserved(size_bytes: int, written: int) -> bool:
    """Tell whether a file is empty, or ends in more zeros than padding and blank rows explain."""
    return not written or size_bytes - written > _FITS_BLOCK_BYTES + min(65_536, size_bytes // 10)


def is_whole(path: Path, hdu: HduChoice) -> bool:
    """Tell whether the file shows, without being unpacked, that its writer has nothing to add."""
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
    """Tell by asking for a read lease, which Linux then refuses. Only the file's owner may ask."""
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
