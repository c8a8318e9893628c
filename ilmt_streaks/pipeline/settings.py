"""All that decides a frame's result. Light to import: the command line reads it at start-up."""

from pathlib import Path
from typing import Literal

from pydantic import Field

from ilmt_streaks.detection.settings import DetectionSettings
from ilmt_streaks.frames.settings import IlmtSettings, Keywords
from ilmt_streaks.sky.settings import IdentificationSettings, PhotometrySettings, Section, Site


class PipelineSettings(Section):
    """The defaults suit the ILMT, and any frame with a usual header."""

    detection: DetectionSettings = DetectionSettings()
    hdu: int | None = Field(default=None, ge=0)
    """The HDU to search, from 0; the first that holds an image when not given."""
    instrument: Literal["auto", "ilmt", "generic"] = "auto"
    bad_pixel_mask: Path | None = None
    """A FITS image, not zero at bad pixels: of the frame's shape, or one row for bad columns."""
    site: Site | None = None
    """Where a telescope other than the ILMT stands."""
    keywords: Keywords = Keywords()
    ilmt: IlmtSettings = IlmtSettings()
    identification: IdentificationSettings = IdentificationSettings()
    photometry: PhotometrySettings = PhotometrySettings()
