"""All that one frame and its stars show of the camera and the clock."""

import math
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np
from scipy.ndimage import median_filter

from ilmt_streaks.calibration.astrometry import MAX_LISTED
from ilmt_streaks.calibration.errors import CalibrationError
from ilmt_streaks.calibration.star_list import open_star_list
from ilmt_streaks.commission.orientation import find_orientation
from ilmt_streaks.frames.frame import Frame, open_frame
from ilmt_streaks.frames.ilmt import (
    ilmt_observation,
    is_ilmt,
    is_raw,
    read_utstart,
    rows_after_utstart,
)
from ilmt_streaks.frames.image import FitsImage, Pixels, open_image
from ilmt_streaks.frames.layout import Layout, column_noise, find_overscan
from ilmt_streaks.frames.observation import ZeroPoint
from ilmt_streaks.frames.settings import MAX_BINNING, IlmtSettings
from ilmt_streaks.imaging.noise import clipped_rms
from ilmt_streaks.pipeline.calibrate import calibrate, column_step_arcsec
from ilmt_streaks.pipeline.settings import PipelineSettings
from ilmt_streaks.sky import earth

_SAMPLE_ROWS = 2048  # so many that a bright star's bleed trail covers under half of them
_NEIGHBOUR_COLUMNS = 301  # a bad band may be half as wide
_BAD_LEVEL_SIGMA = 8.0  # of the scatter among columns, which without a flat is some percent
_BAD_NOISE_FACTOR = 3.0


@dataclass(frozen=True, kw_only=True)
class FrameMeasurement:
    """Rows and pixels are the CCD's, unbinned. Times are POSIX seconds in UTC."""

    name: str
    raw: bool
    recognised: bool
    """Whether the header passes for the ILMT's without the setting `instrument`."""
    layout: Layout
    dec_falls_with_column: bool
    binning: int
    rows: int
    pixel_scale_arcsec: float
    row_period_s: float
    north_offset_arcmin: float
    utstart: float
    rows_to_middle: float
    """How many row periods after UTSTART the header has the middle row on the meridian."""
    middle_time: float
    """When the stars have it there, give or take whole turns of the sky."""
    fwhm_arcsec: float
    bad_columns: frozenset[int]
    n_stars: int
    rms_arcsec: float
    filter: str | None
    zero_point: ZeroPoint | None

    def clock_offset_s(self, row_period_s: float) -> float:
        """Return what must be added to UTSTART, within half a turn of the sky."""
        stated = self.utstart + self.rows_to_middle * row_period_s
        return math.remainder(self.middle_time - stated, earth.TURN_S)


def measure_frame(
    path: Path, settings: PipelineSettings, likely_offset_s: float
) -> FrameMeasurement:
    """Find the frame among the stars of `settings.stars.file`, and measure it.

    The search begins at `likely_offset_s` after the header's time. Raises `FrameError` if the file
    cannot be read, and `CalibrationError` if its stars tell nothing.
    """
    with open_image(path, settings.hdu) as image:
        utstart = read_utstart(image.cards, settings.keywords).start
        if utstart is None:
            raise CalibrationError("its header has no readable DATE-OBS and UTSTART")
        ilmt = settings.ilmt
        if is_raw(image.cards):
            ilmt = _rough_settings(image, utstart, settings, likely_offset_s)
        recognised = is_ilmt(image, ilmt)
    trial = settings.model_copy(update={"ilmt": ilmt, "instrument": "ilmt"})
    with open_frame(path, trial) as opened:
        frame = calibrate(opened, trial)
        return _measured(frame, ilmt, utstart, recognised)


def _rough_settings(
    image: FitsImage, utstart: float, settings: PipelineSettings, likely_offset_s: float
) -> IlmtSettings:
    """Return settings that are near enough for the usual calibration to solve the raw frame."""
    assert settings.stars.file
    ilmt, star_list = settings.ilmt, open_star_list(settings.stars.file)
    band = star_list.band_for(image.cards.text("FILTER"), settings.stars.band)
    circle = partial(star_list.circle, band=band, year=earth.year_of(utstart), limit=MAX_LISTED)
    rows_to_middle = rows_after_utstart(image.cards, ilmt.ccd_rows, 0) + max(image.shape) / 2
    stated_time = utstart + math.fmod(rows_to_middle * ilmt.row_period_s, earth.DAY_S)
    found = find_orientation(image, circle, ilmt, stated_time, likely_offset_s)

    scan = image.laid_out(Layout(found.axes_swapped, found.rows_reversed))
    binning = _binning(found.pixel_arcsec, ilmt)
    transit = earth.transit_time(*found.centre, ilmt.site, stated_time)
    zenith_dec_deg = earth.on_meridian(ilmt.site, transit, 0)[1]
    rough = {
        "axes_swapped": found.axes_swapped,
        "rows_reversed": found.rows_reversed,
        "dec_falls_with_column": found.dec_falls_with_column,
        "overscan_columns": find_overscan(_last_rows(scan)),
        "binning": binning,
        "bad_columns": (),
        "pixel_scale_arcsec": found.pixel_arcsec / binning,
        "row_period_s": found.row_period_s / binning,
        "north_offset_arcmin": 60 * (found.centre[1] - zenith_dec_deg),
        "utstart_offset_s": 0,
    }
    ilmt = ilmt.model_copy(update=rough)
    stated_clock = ilmt_observation(scan, settings.keywords, ilmt).clock
    if stated_clock is None:
        raise CalibrationError("its SLCSTART is more than a day of rows")
    offset_s = transit - stated_clock.meridian(scan.shape[0] / 2)
    return ilmt.model_copy(update={"utstart_offset_s": offset_s})


def _measured(
    frame: Frame, ilmt: IlmtSettings, utstart: float, recognised: bool
) -> FrameMeasurement:
    observation, calibration = frame.observation, frame.calibration
    if calibration is None:
        raise CalibrationError(observation.warnings[-1])
    clock, locate = observation.clock, observation.locate
    if clock is None or locate is None or observation.clock_offset_s is None:
        raise CalibrationError(observation.scan_doubt or "its header gives no clock")
    raw, step_arcsec = is_raw(frame.image.cards), column_step_arcsec(frame)
    binning = ilmt.binning if raw else _binning(abs(step_arcsec), ilmt)
    middle_row = frame.centre[1]
    middle_time = clock.meridian(middle_row)
    zenith_dec_deg = earth.on_meridian(ilmt.site, middle_time, 0)[1]
    first_row = rows_after_utstart(
        frame.image.cards, ilmt.ccd_rows // binning, observation.ramp_rows
    )
    return FrameMeasurement(
        name=frame.image.path.name,
        raw=raw,
        recognised=recognised,
        layout=frame.image.layout,
        dec_falls_with_column=step_arcsec < 0,
        binning=binning,
        rows=frame.image.shape[0] * binning,
        pixel_scale_arcsec=abs(step_arcsec) / binning,
        row_period_s=clock.row_period_s / binning,
        north_offset_arcmin=60 * (locate(*frame.centre)[1] - zenith_dec_deg),
        utstart=utstart,
        rows_to_middle=(first_row + middle_row) * binning,
        middle_time=middle_time,
        fwhm_arcsec=calibration.fwhm_px * abs(step_arcsec),
        bad_columns=_bad_columns(_last_rows(frame.image)),
        n_stars=calibration.n_stars,
        rms_arcsec=calibration.rms_arcsec,
        filter=frame.filter,
        zero_point=calibration.zero_point,
    )


def _binning(pixel_arcsec: float, ilmt: IlmtSettings) -> int:
    return min(max(round(pixel_arcsec / ilmt.pixel_scale_arcsec), 1), MAX_BINNING)


def _last_rows(scan: FitsImage) -> Pixels:
    """Read a sample of rows that is clear of any ramp."""
    rows = scan.shape[0]
    return scan.rows(max(0, rows - _SAMPLE_ROWS), rows)


def _bad_columns(pixels: Pixels) -> frozenset[int]:
    """Return the columns whose level or noise is unlike their neighbours'."""
    levels = np.median(np.nan_to_num(pixels), axis=0)
    span = min(_NEIGHBOUR_COLUMNS, len(levels) // 4 + 1)
    excess = levels - median_filter(levels, span, mode="mirror")
    noise = column_noise(pixels)
    usual_noise = float(np.median(noise))
    # After a flat the columns hardly scatter, and a star must not pass for a fault.
    scatter = max(clipped_rms(excess), usual_noise / 2)
    is_bad = np.abs(excess) > _BAD_LEVEL_SIGMA * scatter
    is_bad |= noise > usual_noise * _BAD_NOISE_FACTOR
    is_bad |= noise < usual_noise / _BAD_NOISE_FACTOR
    return frozenset(np.flatnonzero(is_bad).tolist())
