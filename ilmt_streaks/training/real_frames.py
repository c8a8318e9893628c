"""The real frames that the network is fitted to, and what is known of the lines in them."""

import json
import zlib
from collections.abc import Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ilmt_streaks.frames.frame import Frame, open_frame
from ilmt_streaks.pipeline.settings import PipelineSettings
from ilmt_streaks.simulation.tracks import Track


@dataclass(frozen=True)
class Labels:
    """What is known of the lines in one frame."""

    tracks: list[Track] = field(default_factory=list)
    doubtful: list[Track] = field(default_factory=list)
    artefacts: list[Track] = field(default_factory=list)
    complete: bool = False
    """Whether every other line is known to be no track."""
    camera: str | None = None
    hdu: int | None = None


@dataclass(frozen=True, eq=False)
class RealFrame:
    """A file, with the settings that read it."""

    path: Path
    settings: PipelineSettings
    labels: Labels

    @property
    def seed(self) -> int:
        """A number that depends on the file's name alone."""
        return zlib.crc32(self.path.name.encode(errors="replace"))

    def opened(self) -> AbstractContextManager[Frame]:
        """Open the file. Raises `FrameError`."""
        hdu = self.settings.hdu if self.labels.hdu is None else self.labels.hdu
        return open_frame(self.path, self.settings.model_copy(update={"hdu": hdu}))

    def camera(self) -> str:
        """Return a name that the frames of one camera share. Raises `FrameError`."""
        with self.opened() as frame:
            names = [frame.image.cards.text(card) for card in ("TELESCOP", "INSTRUME")]
            return self.labels.camera or f"{names} {frame.image.shape[1]}"


def read_labels(path: Path) -> dict[Path, Labels]:
    """Read a file that lists every track of some frames, as docs/model.md describes it.

    Raises:
        ValueError: the file cannot be read, or has another form.
    """
    try:
        entries = json.loads(path.read_text(encoding="utf-8-sig"))["files"]
        listed = [entry for entry in entries if "trails" in entry]
        return {(path.parent / entry["path"]).resolve(): _labels(entry) for entry in listed}
    except OSError as error:
        raise ValueError(f"{path}: cannot be read: {error.strerror}") from None
    except KeyError as error:
        raise ValueError(f"{path}: not a list of tracks: {error} is missing") from None
    except (ValueError, TypeError, AttributeError) as error:
        raise ValueError(f"{path}: not a list of tracks: {error}") from None


def line_of(row: Any) -> Track:
    """Return the line of a label or of a stored detection."""
    x0, y0, x1, y1, fwhm_px = (float(row[name]) for name in ("x0", "y0", "x1", "y1", "fwhm_px"))
    if (x0, y0) == (x1, y1):
        raise ValueError("a track has no length")
    return Track(x0, y0, x1, y1, 0, fwhm_px, bow_px=float(row.get("bow_px") or 0))


def _labels(entry: dict[str, Any]) -> Labels:
    trails: Sequence[dict[str, Any]] = entry["trails"]
    return Labels(
        tracks=[line_of(trail) for trail in trails if not trail.get("optional")],
        doubtful=[line_of(trail) for trail in trails if trail.get("optional")],
        complete=True,
        camera=entry.get("camera") or entry.get("telescope"),
        hdu=None if entry.get("hdu") is None else int(entry["hdu"]),
    )
