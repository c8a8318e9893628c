"""A star list that answers for any circle of sky without being read whole.

Its records are sorted by zone of declination, then by RA. A large list's are kept in the cache
folder and mapped into memory, so that all workers share the few pages that they touch.
"""

import fcntl
import hashlib
import math
import tempfile
from bisect import bisect_left
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import IO, Any, NamedTuple

import erfa
import numpy as np

from ilmt_streaks.cache import cache_folder
from ilmt_streaks.calibration.columns import is_band, nearest_band
from ilmt_streaks.calibration.errors import StarListError
from ilmt_streaks.calibration.star_file import Records, read_stars
from ilmt_streaks.sky.earth import Floats

_INDEX_VERSION = 2
_INDEXED_FROM_BYTES = 1_000_000  # a smaller list is read in a tenth of a second
_ZONE_DEG = 0.25
_ZONE_STRIDE = 361  # more than any RA
_SLICE_ROWS = 500_000


class Listed(NamedTuple):
    """Stars of a list, brightest first. Positions are ICRS degrees."""

    ra: Floats
    dec: Floats
    magnitude: Floats
    """It is NaN where the list has none in the band."""


@dataclass(frozen=True)
class StarList:
    records: Records
    name: str
    checksum: str
    """The file's SHA-256."""

    @property
    def bands(self) -> list[str]:
        return list(filter(is_band, self.records.dtype.names or ()))

    def band_for(self, filter_name: str | None, chosen: str | None) -> str | None:
        """Return the band to use, if any. Raises `StarListError` if it lacks the `chosen` one."""
        if chosen and chosen not in self.bands:
            raise StarListError(f"the list has no band {chosen!r}; it has {self.bands}")
        return chosen or nearest_band(filter_name, self.bands)

    def circle(
        self,
        centre: tuple[float, float],
        radius_deg: float,
        *,
        band: str | None,
        year: float | None,
        limit: int,
    ) -> Listed:
        """Return the brightest `limit` stars round (RA, Dec), moved to `year` if that is given."""
        stars = np.concatenate([self.records[a:b] for a, b in self._runs(*centre, radius_deg)])
        apart_rad = erfa.seps(*np.radians([stars["ra"], stars["dec"]]), *np.radians(centre))
        stars = stars[apart_rad <= math.radians(radius_deg)]
        magnitude = stars[band].astype(float) if band else np.full(len(stars), np.nan)
        rank = magnitude
        for other in self.bands:  # a star that lacks this band still has a position
            rank = np.where(np.isnan(rank), stars[other], rank)
        order = np.argsort(rank, kind="stable")[:limit]
        return Listed(*_moved(stars[order], year), magnitude[order])

    def _runs(self, ra: float, dec: float, radius_deg: float) -> list[tuple[int, int]]:
        """Return the ranges of records that hold the circle."""
        spans = [(0.0, 360.5)]
        if abs(dec) + radius_deg < 90:
            sine = math.sin(math.radians(radius_deg)) / math.cos(math.radians(dec))
            low, high = ((ra + side * math.degrees(math.asin(sine))) % 360 for side in (-1, 1))
            spans = [(low, high)] if low <= high else [(0, high), (low, 360.5)]
        first, last = (math.floor((dec + side * radius_deg) / _ZONE_DEG) for side in (-1, 1))
        return [
            (self._first(zone * _ZONE_STRIDE + low), self._first(zone * _ZONE_STRIDE + high))
            for zone in range(first, last + 1)
            for low, high in spans
        ]

    def _first(self, key: float) -> int:
        return bisect_left(self.records, key, key=_key)


def open_star_list(path: Path) -> StarList:
    """Open a list. The first call indexes a large one, and others wait. Raises `StarListError`."""
    try:
        status = path.stat()
    except OSError as error:
        raise StarListError(f"{path}: cannot be read: {error.strerror}") from error
    return _opened(path.resolve(), status.st_size, status.st_mtime_ns)


@lru_cache(maxsize=1)
def _opened(path: Path, size: int, modified_ns: int) -> StarList:
    if size >= _INDEXED_FROM_BYTES:
        with suppress(OSError):  # without a cache, each process makes its own index
            return _cached(path, f"{_INDEX_VERSION}-{size}-{modified_ns}")
    try:
        with tempfile.TemporaryFile() as index:
            _write_index(path, index, None)
            return StarList(_mapped(index), path.name, _checksum(path))
    except OSError as error:
        raise StarListError(f"{path}: cannot be indexed: {error.strerror}") from error


def _cached(path: Path, stamp: str) -> StarList:
    folder = cache_folder() / "stars" / hashlib.sha256(bytes(path)).hexdigest()[:16]
    folder.mkdir(parents=True, exist_ok=True)
    index, partial = folder / f"{stamp}.npy", folder / "partial.npy"
    checksum = folder / "checksum"
    with (folder / "lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        with suppress(OSError, ValueError), index.open("rb") as stream:  # absent, or damaged
            return StarList(_mapped(stream), path.name, checksum.read_text())
        for stale in folder.glob("*.npy"):
            stale.unlink()
        with partial.open("w+b") as stream:
            _write_index(path, stream, folder)
            checksum.write_text(_checksum(path))
            partial.replace(index)
            return StarList(_mapped(stream), path.name, checksum.read_text())


def _checksum(path: Path) -> str:
    with path.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


def _write_index(path: Path, index: IO[bytes], scratch: Path | None) -> None:
    """Write the list's records in sorted order, holding only their keys in memory."""
    keys, filled = [], {"ra", "dec"}
    with tempfile.TemporaryFile(dir=scratch) as unsorted:
        for chunk in read_stars(path):
            unsorted.write(chunk.tobytes())
            keys.append(_key(chunk))
            names = chunk.dtype.names or ()
            filled |= {name for name in names if np.isfinite(chunk[name]).any()}
        if not any(map(len, keys)):
            raise StarListError(f"{path}: holds no star with a readable RA and Dec")
        unsorted.flush()
        records = np.memmap(unsorted, chunk.dtype, "r")
        order = np.argsort(np.concatenate(keys))
        kind = np.dtype([(name, chunk.dtype[name]) for name in names if name in filled])
        header = {"descr": kind.descr, "fortran_order": False, "shape": (len(order),)}
        np.lib.format.write_array_header_1_0(index, header)
        for start in range(0, len(order), _SLICE_ROWS):
            part = records[order[start : start + _SLICE_ROWS]]
            index.write(part[list(kind.names or ())].astype(kind).tobytes())
    index.flush()


def _mapped(index: IO[bytes]) -> Records:
    index.seek(0)
    np.lib.format.read_magic(index)
    shape, _, kind = np.lib.format.read_array_header_1_0(index)
    return np.asarray(np.memmap(index, kind, "r", index.tell(), shape))


def _key(stars: Any) -> Any:
    return stars["dec"] // _ZONE_DEG * _ZONE_STRIDE + stars["ra"]


def _moved(stars: Records, year: float | None) -> tuple[Floats, Floats]:
    if year is None or "pmra" not in (stars.dtype.names or ()):
        return stars["ra"], stars["dec"]
    deg_per_mas_yr = (year - stars["epoch"].astype(float)) / 3.6e6
    east_deg = stars["pmra"] * deg_per_mas_yr / np.cos(np.radians(stars["dec"]))
    return stars["ra"] + east_deg, stars["dec"] + stars["pmdec"] * deg_per_mas_yr
