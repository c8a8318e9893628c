"""The plain data that passes between the queue and its workers, which import no SQL."""

from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from ilmt_streaks.pipeline.results import FrameResult, Kind, Passage


class FileState(NamedTuple):
    """A file as `stat` sees it. The ctime reveals a rewrite that put the mtime back."""

    path: str
    size_bytes: int
    mtime_ns: int
    ctime_ns: int
    """Like the size and mtime, 0 for a file that cannot be examined."""


@dataclass(frozen=True, kw_only=True)
class Tile:
    """A stored search, with the detections that count."""

    frame_id: int
    search_id: int
    sha256: str
    paths: tuple[Path, ...]
    result: FrameResult
    detection_ids: tuple[int, ...]
    """In the order of `result.detections`."""


@dataclass(frozen=True, kw_only=True)
class Join:
    """A passage that a seam found or put together."""

    search_id: int
    """Of the tile that it belongs to."""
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


@dataclass(frozen=True, kw_only=True)
class Outcome:
    """One injected track, and whether the search found it."""

    snr: float
    angle_deg: float
    length_px: float
    defocus_fwhm: float
    """The diameter of the pupil's image, over the stars' FWHM."""
    magnitude: float | None
    """Of an object at the assumed height that would leave this track."""
    found_snr: float | None
    """As the detector measured it; None if it was missed."""
    kind: Kind = "orbital"
    """What it was drawn as."""
