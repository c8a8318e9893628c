"""The plain data that passes between the queue and its workers, which import no SQL."""

from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import NamedTuple

from ilmt_streaks.pipeline.results import FrameResult, Kind, Passage


class FileState(NamedTuple):
    """A file as `stat` sees it. The ctime reveals a rewrite that put the mtime back."""

    path: str
    size_bytes: int
    mtime_ns: int
    ctime_ns: int
    """It is 0, like the size and the mtime, for a file that cannot be examined."""


class Contents(NamedTuple):
    """What identifies a file's bytes."""

    sha256: str
    written_bytes: int
    """The length of its data, without the headers before them and the zeros after them."""
    crcs: tuple[int, ...]
    """The CRC of the first 0, 1, 2, 4, 8 and so on of those bytes."""

    def crc_of_first(self, count: int) -> int | None:
        """Return the CRC that covers most of the first `count` bytes, and none beyond them."""
        step = count.bit_length()
        return self.crcs[step] if step < len(self.crcs) else None


@dataclass(frozen=True, kw_only=True)
class Arrival:
    """A file that has stopped changing, with its contents or with why they could not be read."""

    state: FileState
    arrived_utc: datetime
    contents: Contents | None = None
    error: str | None = None


class Source(NamedTuple):
    """Where a frame can be read: any of these files will do, if it has any of these checksums."""

    paths: tuple[Path, ...]
    checksums: tuple[str, ...]


@dataclass(frozen=True, kw_only=True)
class Tile:
    """A stored search, with the detections that stand in it."""

    search_id: int
    source: Source
    result: FrameResult
    detection_ids: tuple[int, ...]
    """In the order of `result.detections`."""


@dataclass(frozen=True, kw_only=True)
class Join:
    """A passage that a seam found or put together."""

    search_id: int
    """The search of the tile that it belongs to."""
    passage: Passage
    replaces: tuple[int, ...]
    """The ids of its pieces, strongest first."""


@dataclass(frozen=True, kw_only=True)
class Baseline:
    """What the frame's own search measured, and the seed of the tracks."""

    fwhm_px: float
    noise: float
    threshold_snr: float
    seed: int
    had_reference: bool = True
    star_fit: str | None = None


@dataclass(frozen=True, kw_only=True)
class Outcome:
    """One injected track, and whether the search found it."""

    snr: float
    angle_deg: float
    length_px: float
    defocus_fwhm: float
    """The diameter of the pupil's image, over the stars' FWHM."""
    magnitude: float | None
    """The magnitude of an object at the assumed height that would leave this track."""
    found_snr: float | None
    """The S/N that the detector measured, or None if it missed the track."""
    kind: Kind = "orbital"
    """The kind of object that the track was drawn as."""
