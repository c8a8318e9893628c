"""Settings of the instrument profiles. Light to import."""

from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import Field, NonNegativeInt

from ilmt_streaks.sky.settings import Section, Site

MAX_APERTURE_M = 40  # no mirror is larger, so this refuses one given in millimetres
MAX_OBSTRUCTION = 0.9
MAX_BINNING = 4

HduChoice = Annotated[int, Field(ge=0)] | Literal["all"] | None


class Keywords(Section):
    """Header cards to read in place of the usual ones."""

    date: str | None = None
    """The date of the exposure's start, with or without its time."""
    time: str | None = None
    exposure: str | None = None
    """The card that holds the exposure in seconds."""
    filter: str | None = None
    fwhm_arcsec: str | None = None
    section: str | None = None
    """The card that gives the pixels without overscan, in place of TRIMSEC and DATASEC."""


class IlmtSettings(Section):
    """The ILMT's drift scan. `commission` measures most of this. Rows and pixels are unbinned."""

    confirmed: bool = False
    """Whether the orientation and the clock below are known to be right for raw frames."""
    site: Site = Site(latitude_deg=29.3617, longitude_deg=79.6853, height_m=2378)
    aperture_m: float = Field(default=4, gt=0, le=MAX_APERTURE_M)
    obstruction: float = Field(default=0.2, ge=0, le=MAX_OBSTRUCTION)
    """The diameter of the corrector's shadow over the mirror's. A guess."""
    ccd_rows: int = Field(default=4096, ge=16)
    """Rows that the charge crosses while it is exposed, and so also the rows of the ramp."""
    raw_strip_rows: int = Field(default=40960, ge=16)
    """A raw file of this many rows begins with the ramp."""
    row_period_s: float = Field(default=0.0249231, gt=0)
    """The row clock of a frame with no WCS."""
    pixel_scale_arcsec: float = Field(default=0.327, gt=0)
    """The scale of a frame with no WCS."""
    fwhm_arcsec: float = Field(default=2.4, gt=0)
    """The stars' width, when neither the pixels nor the header give one."""
    axes_swapped: bool = False
    """Whether a raw file holds each row of the scan as a column."""
    rows_reversed: bool = False
    """Whether a raw file holds the scan's last row first."""
    dec_falls_with_column: bool = True
    """Whether north is at the first column of a raw frame, once its axes are swapped."""
    overscan_columns: tuple[NonNegativeInt, NonNegativeInt] = (0, 0)
    """How many of a raw file's columns come before the sky, and how many after it."""
    binning: int = Field(default=1, ge=1, le=MAX_BINNING)
    """How many of the CCD's pixels make the side of one in a raw file."""
    bad_columns: tuple[NonNegativeInt, ...] = ()
    """Columns of a raw frame to mask, counted from the first that saw the sky."""
    north_offset_arcmin: float = Field(default=0, ge=-60, le=60)
    """How far north of the zenith the middle column of a frame with no WCS looks."""
    utstart_offset_s: float = 0
    """Added to UTSTART, it gives the moment when the first fully exposed row enters the CCD."""
    clock_tolerance_s: float = Field(default=2, gt=0, le=100)
    """How far UTSTART may be off. A larger disagreement with the WCS is reported."""
    timing_error_s: float = Field(default=0.1, gt=0)
    """The standard error of the time that the WCS gives for a row."""
    pointing_error_arcmin: float = Field(default=3, gt=0)
    """The standard error of a position that comes from the clock alone."""
    slowest_rate_deg_s: float = Field(default=0.008, gt=0)
    """A navigation satellite's rate bounds the crossing time while the true one is unknown."""

    def binned(self) -> Self:
        """Return these settings in the rows and pixels of a raw file."""
        in_file = {
            "binning": 1,
            "ccd_rows": self.ccd_rows // self.binning,
            "raw_strip_rows": self.raw_strip_rows // self.binning,
            "row_period_s": self.row_period_s * self.binning,
            "pixel_scale_arcsec": self.pixel_scale_arcsec * self.binning,
        }
        return self.model_copy(update=in_file)


class FrameSettings(Section):
    """How a file is read."""

    hdu: HduChoice = None
    """The HDU to search, from 0, or "all"; the first that holds an image when not given."""
    instrument: Literal["auto", "ilmt", "generic"] = "auto"
    bad_pixel_mask: Path | None = None
    """A FITS image, not zero at bad pixels: of the frame's shape, or one row for bad columns."""
    bad_bits: Annotated[int, Field(ge=0, lt=2**63)] | tuple[str, ...] | None = None
    """The flags of a frame's own mask that mark bad pixels: their sum, or their names."""
    site: Site | None = None
    """Where a telescope other than the ILMT stands."""
    aperture_m: float | None = Field(default=None, gt=0, le=MAX_APERTURE_M)
    """The mirror's diameter; when not given, the ILMT's, or else the header's APTDIA."""
    obstruction: float | None = Field(default=None, ge=0, le=MAX_OBSTRUCTION)
    """The central shadow's diameter over the mirror's; when not given, the ILMT's, or fitted."""
    skip_calibration_frames: bool = True
    """Those whose IMAGETYP or OBSTYPE says bias, dark or flat."""
    keywords: Keywords = Keywords()
    ilmt: IlmtSettings = IlmtSettings()

    def for_hdu(self, hdu: int | None) -> Self:
        """Return these settings for one HDU of a file."""
        return self.model_copy(update={"hdu": hdu})
