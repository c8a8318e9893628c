"""Checks on a FITS file's blocks, made before any memory is taken for its pixels."""

import bz2
import gzip
import io
import math
import tempfile
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import IO

from astropy.io import fits

from ilmt_streaks.frames.errors import FrameError, IncompleteFrameError, NoRoomError

MAX_PIXELS = 500_000_000  # three raw strips
MAX_UNPACKED_BYTES = 8 * MAX_PIXELS
MAX_HEADER_BLOCKS = 2000  # 72,000 cards
MAX_HDUS = 2000
# Sky noise packs to a few bits a pixel, and a real image to no less than a hundredth.
_MOST_PACKING = 100
_ALWAYS_READ_BYTES = 2**27  # two tiles: so little is refused quickly by the search itself
_BLOCK = 2880
_CARD = 80


@contextmanager
def open_unpacked(path: Path, *, may_be_blank: bool = False) -> Iterator[IO[bytes]]:
    """Open the file's FITS bytes, whole and seekable. Packing is told by content, not by name."""
    if path.exists() and not path.is_file():
        raise FrameError(f"{path}: not a regular file")
    with path.open("rb") as stream:
        magic = stream.read(3)
        stream.seek(0)
        if magic[:2] != b"\x1f\x8b" and magic != b"BZh":
            _check_complete(stream, path)
            yield stream
            return
        # Windows of a strip overlap, and a packed stream cannot step back cheaply.
        unpacker = bz2.open if magic == b"BZh" else gzip.open
        with _spool(path) as spool, unpacker(stream) as packed:
            _unpack(packed, spool, path, may_be_blank)
            with open(spool.fileno(), "rb", closefd=False) as unpacked:
                _check_complete(unpacked, path)
                yield unpacked


@contextmanager
def _spool(path: Path) -> Iterator[IO[bytes]]:
    """Open a temporary file. It has no buffer, so that a full disk shows as it is written."""
    with ExitStack() as stack:
        try:
            spool = stack.enter_context(tempfile.TemporaryFile(buffering=0))
        except OSError as error:
            raise _no_room(path, error) from error
        yield spool


def _write(spool: IO[bytes], chunk: bytes, path: Path) -> None:
    try:
        while chunk:
            chunk = chunk[spool.write(chunk) :]
    except OSError as error:
        raise _no_room(path, error) from error


def _no_room(path: Path, error: OSError) -> NoRoomError:
    return NoRoomError(f"{path}: cannot be unpacked into the temporary folder: {error.strerror}")


def refuse_blank(path: Path, unpacked_bytes: int) -> None:
    """Raise `FrameError` if the file is far too small to hold that much sky."""
    if unpacked_bytes > max(_ALWAYS_READ_BYTES, _MOST_PACKING * path.stat().st_size):
        raise FrameError(
            f"{path}: no usable pixels: it unpacks to over {_MOST_PACKING} times its size, as only "
            "a blank image does; to search it all the same, unpack it first"
        )


def _unpack(packed: io.BufferedIOBase, spool: IO[bytes], path: Path, may_be_blank: bool) -> None:
    try:
        _read_header(packed, path, b"SIMPLE")
        packed.seek(0)
        while chunk := packed.read(1 << 22):
            _write(spool, chunk, path)
            if not may_be_blank:
                refuse_blank(path, spool.tell())
            if spool.tell() > MAX_UNPACKED_BYTES:
                raise FrameError(f"{path}: unpacks to more than {MAX_UNPACKED_BYTES:,} bytes")
    except EOFError as error:
        raise IncompleteFrameError(f"{path}: cut short: the compressed data stop early") from error
    except (OSError, zlib.error) as error:
        raise FrameError(f"{path}: cannot be unpacked: {error}") from error


def _check_complete(stream: IO[bytes], path: Path) -> None:
    """Walk the HDUs. The last one's padding may be missing, and other bytes may follow it."""
    size = stream.seek(0, io.SEEK_END)
    stream.seek(0)
    for index in range(MAX_HDUS):
        data_bytes = _read_header(stream, path, b"XTENSION" if index else b"SIMPLE")
        end = stream.tell() + data_bytes
        if data_bytes and end > size:
            raise IncompleteFrameError(
                f"{path}: cut short: HDU {index} needs {end:,} bytes and the file has {size:,}"
            )
        following = stream.seek(math.ceil(end / _BLOCK) * _BLOCK)
        if stream.read(8) != b"XTENSION":
            stream.seek(0)
            return
        stream.seek(following)
    raise FrameError(f"{path}: more than {MAX_HDUS} HDUs")


def _read_header(stream: IO[bytes] | io.BufferedIOBase, path: Path, first_card: bytes) -> int:
    """Step over one header, and return the number of data bytes that it claims."""
    blocks = [stream.read(_BLOCK)]
    if not blocks[0]:
        raise IncompleteFrameError(f"{path}: the file is empty")
    if not first_card.startswith(blocks[0][: len(first_card)]):
        raise FrameError(f"{path}: not a FITS file: it does not begin with a SIMPLE card")
    while not _holds_end_card(blocks[-1]):
        if len(blocks[-1]) < _BLOCK:
            raise IncompleteFrameError(f"{path}: cut short: a header has no END card")
        if len(blocks) >= MAX_HEADER_BLOCKS:
            raise FrameError(f"{path}: a header has no END card in {len(blocks)} blocks")
        blocks.append(stream.read(_BLOCK))
    return _claimed_bytes(b"".join(blocks).decode("latin-1"), path)


def _holds_end_card(block: bytes) -> bool:
    starts = range(0, len(block), _CARD)
    return any(block[start : start + 8].rstrip(b" \0") == b"END" for start in starts)


def _claimed_bytes(text: str, path: Path) -> int:
    try:
        header = fits.Header.fromstring(text)
        prefix = "Z" if header.get("ZIMAGE") else ""
        axes = [int(header[f"{prefix}NAXIS{n + 1}"]) for n in range(header[f"{prefix}NAXIS"])]
        data_bytes = int(header.data_size)
    except (KeyError, TypeError, ValueError, fits.VerifyError) as error:
        raise FrameError(f"{path}: a header does not state its data's size: {error}") from error
    claim = " x ".join(map(str, axes))
    if data_bytes < 0 or any(axis < 0 for axis in axes):
        raise FrameError(f"{path}: a header claims a negative size, {claim}")
    if math.prod(axes) > MAX_PIXELS:
        raise FrameError(f"{path}: a header claims {claim} pixels; the limit is {MAX_PIXELS:,}")
    return data_bytes
