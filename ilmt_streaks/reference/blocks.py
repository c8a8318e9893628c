"""One stored block of sky in one filter, and its file.

A block holds two means, of alternate nights. A frame is in one of them only, so that the other can
serve as its reference.
"""

import json
import math
import zipfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import IO, NamedTuple, Self

import cv2
import numpy as np

from ilmt_streaks.imaging.arrays import Image, Mask
from ilmt_streaks.reference.grid import BLOCK_SHAPE
from ilmt_streaks.reference.settings import FORMAT

BLOCK_BYTES = 2 * 3 * math.prod(BLOCK_SHAPE) + 8192  # values of 16 bits, weights of 8, the visits
_STEPS_PER_OCTAVE = 12  # of a weight: 3% at worst, over a range of two million
_WEIGHTS = np.r_[0, 2.0 ** ((np.arange(1, 256) - 128) / _STEPS_PER_OCTAVE)].astype(np.float32)
_FLOAT16_MAX = 65_504


class DamagedBlockError(Exception):
    """The file is not a whole block of this format."""


class Visit(NamedTuple):
    """An exposure of some rows of a frame: what tells it from all others, under any file name."""

    digest: str
    """A checksum of some of the frame's pixels."""
    first_row: int
    time: float | None
    """The time of the frame's middle, in POSIX seconds."""
    span_s: float
    """The time that these rows of a drift scan took to cross the meridian; else 0."""
    pass_s: float
    """Visits that are closer in time than this saw the sky through the same exposure."""

    def shares_exposure(self, other: "Visit") -> bool:
        return self.digest == other.digest or self._apart_s(other) <= self.pass_s

    def repeats(self, other: "Visit") -> bool:
        if self.span_s and self.digest != other.digest:
            return self._apart_s(other) <= self.span_s / 4
        return self.first_row == other.first_row and self.shares_exposure(other)

    def _apart_s(self, other: "Visit") -> float:
        return math.inf if self.time is None or other.time is None else abs(self.time - other.time)


class Member(NamedTuple):
    """A visit that is in a block."""

    visit: Visit
    half: int
    rows: tuple[int, int]
    """Start and stop, in the block."""
    fwhm_px: float
    inverse_variance: float


def count_passes(members: Iterable[Member]) -> int:
    """Count the different exposures. The tiles of one night's scan count once."""
    visits = sorted({each.visit for each in members}, key=lambda x: (x.time or 0, x.digest))
    return sum(i == 0 or not x.shares_exposure(visits[i - 1]) for i, x in enumerate(visits))


@dataclass(frozen=True, eq=False)
class Block:
    values: Image
    """Shape (2, rows, columns): the two halves."""
    inverse_variance: Image
    members: tuple[Member, ...]

    @classmethod
    def empty(cls) -> Self:
        values, weights = np.zeros((2, 2, *BLOCK_SHAPE), np.float32)
        return cls(values, weights, ())

    @classmethod
    def read(cls, path: Path) -> Self:
        """Read a block. Raises `FileNotFoundError`, or `DamagedBlockError` if a checksum fails."""
        with _opened(path) as archive:
            unit, members = _contents(archive)
            values = np.frombuffer(archive.read("values"), "<f2").reshape(2, *BLOCK_SHAPE)
            codes = np.frombuffer(archive.read("weights"), np.uint8).reshape(-1, BLOCK_SHAPE[1])
            weights = cv2.LUT(codes, _WEIGHTS / np.float32(unit**2)).reshape(values.shape)
        return cls(values.astype(np.float32) * np.float32(unit), np.asarray(weights), members)

    def write(self, file: IO[bytes]) -> None:
        unit = max(each.inverse_variance for each in self.members) ** -0.5
        with np.errstate(divide="ignore"):
            codes = np.log2(self.inverse_variance * unit**2) * _STEPS_PER_OCTAVE + 128
        values = np.clip(self.values / unit, -_FLOAT16_MAX, _FLOAT16_MAX)
        with zipfile.ZipFile(file, "w") as archive:
            contents = {"format": FORMAT, "unit": unit, "members": self.members}
            archive.writestr("contents", json.dumps(contents), zipfile.ZIP_DEFLATED)
            archive.writestr("values", values.astype("<f2").tobytes())
            archive.writestr("weights", np.clip(np.rint(codes), 0, 255).astype(np.uint8).tobytes())

    def rows_without(self, visits: Iterable[Visit]) -> Mask:
        """Return the rows (2, rows) in which each half holds nothing of these visits' exposures."""
        free = np.ones((2, BLOCK_SHAPE[0]), bool)
        for visit in visits:
            for member in self.members:
                if visit.shares_exposure(member.visit):
                    free[member.half, slice(*member.rows)] = False
        return free


def read_members(path: Path) -> tuple[Member, ...]:
    """Read a block's members without its pixels. Raises as `Block.read` does."""
    with _opened(path) as archive:
        return _contents(archive)[1]


@contextmanager
def _opened(path: Path) -> Iterator[zipfile.ZipFile]:
    try:
        with zipfile.ZipFile(path) as archive:
            yield archive
    except FileNotFoundError:
        raise
    except Exception as error:  # Damage can surface in the zip's, zlib's or JSON's own terms.
        raise DamagedBlockError(f"{type(error).__name__}: {error}") from None


def _contents(archive: zipfile.ZipFile) -> tuple[float, tuple[Member, ...]]:
    contents = json.loads(archive.read("contents"))
    if contents["format"] != FORMAT:
        raise ValueError(f"format {contents['format']}, not {FORMAT}")
    members = (
        Member(Visit(*v), half, tuple(rows), *x) for v, half, rows, *x in contents["members"]
    )
    return contents["unit"], tuple(members)
