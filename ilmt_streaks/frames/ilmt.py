"""The ILMT's profile: its headers, and the drift-scan clock that they imply."""

import math

from ilmt_streaks.frames import dates
from ilmt_streaks.frames.image import FitsImage
from ilmt_streaks.frames.observation import Observation
from ilmt_streaks.frames.ramp import has_ramp
from ilmt_streaks.frames.settings import IlmtSettings, Keywords
from ilmt_streaks.frames.wcs import (
    Locator,
    WcsError,
    is_plate_carree,
    linear_locator,
    standard_locator,
)
from ilmt_streaks.sky import earth
from ilmt_streaks.sky.clock import ScanClock

_COLUMNS = 4096
_EXPTIME_S = 102.3455  # what the camera writes
_EXPTIME_SLACK_S = 0.5  # admits the true 102.09 s, and a rounded 102
_SCAN_RATE_SLACK = 0.05  # far more than a solution's error, and far less than binning's change
_YEAR_S = 365.25 * dates.DAY_S


def is_ilmt(image: FitsImage, ilmt: IlmtSettings) -> bool:
    """Its files name no telescope, so they are known by their WCS or by their camera's cards."""
    cards = image.cards
    if telescope := cards.text("TELESCOP"):
        return "ILMT" in telescope.upper() or "LIQUID" in telescope.upper()
    if is_plate_carree(cards):
        step_deg = math.degrees(earth.SPIN_RAD_S) * ilmt.row_period_s
        return math.isclose(cards.number("CD1_2") or 0, step_deg, rel_tol=_SCAN_RATE_SLACK)
    if not cards.text("UTSTART"):
        return False
    if exposure_s := cards.positive("EXPTIME"):
        return math.isclose(exposure_s, _EXPTIME_S, abs_tol=_EXPTIME_SLACK_S)
    return image.shape[1] == _COLUMNS


def ilmt_observation(image: FitsImage, keywords: Keywords, ilmt: IlmtSettings) -> Observation:
    notes: list[str] = []
    midnight = dates.midnight(image.cards, keywords)
    locate = _locator(image, midnight, notes)
    ramp_rows = ilmt.ccd_rows if locate is None and has_ramp(image, ilmt) else 0
    by_utstart = _clock_by_utstart(image, keywords, ilmt, ramp_rows)
    clock, offset_s = by_utstart, None
    if locate and midnight is not None:
        clock, offset_s = _checked_clock(image, locate, by_utstart, midnight, ilmt, notes)
    rough = locate is None and clock is not None
    if locate is None and clock is not None:
        locate = _clock_locator(clock, image.shape[1], ilmt)
        notes.append("no WCS: positions come from the clock, and are rough")
    if clock is None:
        notes.append("the header gives no readable date and time")
    return Observation(
        site=ilmt.site,
        locate=locate,
        rough=rough,
        start=clock.entry(ramp_rows) if clock else None,
        exposure_s=clock.exposure_s if clock else ilmt.ccd_rows * ilmt.row_period_s,
        clock=clock,
        clock_offset_s=offset_s,
        ramp_rows=ramp_rows,
        fwhm_arcsec=image.cards.positive(keywords.fwhm_arcsec or "FWHM") or ilmt.fwhm_arcsec,
        warnings=tuple(notes),
    )


def _locator(image: FitsImage, midnight: float | None, notes: list[str]) -> Locator | None:
    try:
        if is_plate_carree(image.cards):
            return linear_locator(image, None if midnight is None else 1970 + midnight / _YEAR_S)
        return standard_locator(image)
    except WcsError as error:
        notes.append(f"the WCS is unusable: {error}")
        return None


def _clock_by_utstart(
    image: FitsImage, keywords: Keywords, ilmt: IlmtSettings, ramp_rows: int
) -> ScanClock | None:
    if not keywords.time and image.cards.text("UTSTART"):
        keywords = keywords.model_copy(update={"time": "UTSTART"})
    utstart = dates.start_time(image.cards, keywords)
    first_row = (image.cards.number("SLCSTART") or 0) - ramp_rows
    if utstart is None or abs(first_row * ilmt.row_period_s) > dates.DAY_S:
        return None
    rows_to_meridian = first_row + ilmt.ccd_rows / 2
    return ScanClock(
        row0_time=utstart + ilmt.utstart_offset_s + rows_to_meridian * ilmt.row_period_s,
        row_period_s=ilmt.row_period_s,
        exposure_s=ilmt.ccd_rows * ilmt.row_period_s,
        err_s=ilmt.clock_tolerance_s / 3,  # a tolerance is three standard errors
    )


def _clock_by_wcs(
    image: FitsImage, locate: Locator, near: float, ilmt: IlmtSettings
) -> ScanClock | None:
    """None unless the rows advance at the scan's rate."""
    rows, middle = image.shape[0], (image.shape[1] - 1) / 2
    first = earth.transit_time(*locate(middle, 0), ilmt.site, near)
    period_s = (earth.transit_time(*locate(middle, rows), ilmt.site, first) - first) / rows
    if not math.isclose(period_s, ilmt.row_period_s, rel_tol=_SCAN_RATE_SLACK):
        return None
    return ScanClock(
        row0_time=first,
        row_period_s=period_s,
        exposure_s=ilmt.ccd_rows * period_s,
        err_s=math.hypot(ilmt.timing_error_s, earth.ut1_err_s(first)),
    )


def _checked_clock(
    image: FitsImage,
    locate: Locator,
    by_utstart: ScanClock | None,
    midnight: float,
    ilmt: IlmtSettings,
    notes: list[str],
) -> tuple[ScanClock | None, float | None]:
    """The WCS's clock, and how far it is ahead of UTSTART's."""
    near = by_utstart.row0_time if by_utstart else midnight + dates.DAY_S / 2
    clock = _clock_by_wcs(image, locate, near, ilmt)
    if clock is None:
        notes.append("the WCS's rows do not follow the scan, so times rest on UTSTART alone")
        return by_utstart, None
    if by_utstart is None:
        notes.append("no UTSTART: nothing checks the date, and the time that the WCS gives")
        return clock, None
    # Stars transit 236 s earlier each day, so a wrong date shows, and can be put right.
    for days in (0, -1, 1):
        expected = near + days * dates.DAY_S
        trial = _clock_by_wcs(image, locate, expected, ilmt) if days else clock
        if trial and abs(trial.row0_time - expected) <= ilmt.clock_tolerance_s:
            if days:
                notes.append(f"the WCS and UTSTART agree only on DATE-OBS {days:+d} day; used that")
            return trial, trial.row0_time - expected
    offset_s = clock.row0_time - near
    notes.append(f"the WCS's time is {offset_s:+.1f} s from UTSTART's; the WCS's was used")
    return clock, offset_s


def _clock_locator(clock: ScanClock, columns: int, ilmt: IlmtSettings) -> Locator:
    north_deg_px = ilmt.pixel_scale_arcsec / 3600 * (-1 if ilmt.dec_falls_with_column else 1)

    def locate(x: float, y: float) -> tuple[float, float]:
        north_deg = (x - (columns - 1) / 2) * north_deg_px
        return earth.on_meridian(ilmt.site, clock.meridian(y), north_deg)

    return locate
