"""Settings of the calibration. Light to import."""

from pathlib import Path

from pydantic import Field

from ilmt_streaks.sky.settings import Section


class StarSettings(Section):
    """The star list, and how a frame is found in it."""

    file: Path | None = None
    """The star list to calibrate against; nothing is calibrated without one."""
    band: str | None = None
    """The list's band to take magnitudes from; else the one nearest to the frame's filter."""
    search_radius_arcmin: float = Field(default=60, gt=0, le=600)
    """How far the header's position may be off. At the ILMT a date one day off makes 51."""
    pixel_scale_arcsec: float | None = Field(default=None, gt=0, le=600)
    """This replaces the header's scale in frames that have a pointing and no WCS."""
