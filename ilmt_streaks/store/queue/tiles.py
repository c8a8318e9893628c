"""What a seam's worker is given and gives back. Light to import, for the workers."""

from dataclasses import dataclass
from pathlib import Path

from ilmt_streaks.pipeline.results import FrameResult, Passage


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
