"""The ILMT's profile: its headers, and the drift-scan clock that they imply."""

import math

from ilmt_streaks.frames.header.exposure import midnight, read_exposure
from ilmt_streaks.frames.image import FitsImage
from ilmt_streaks.frames.observation import Observation, PositionSource
from ilmt_streaks.frames.ramp import has_ramp
from ilmt_streaks.frames.settings import IlmtSettings, Keywords
from ilmt_streaks.frames.wcs import (
    Locator,
    SkyMap,
    is_plate_carree,
    linear_wcs,
    locator,
    standard_wcs,
)
from ilmt_streaks.sky import earth
from ilmt_streaks.sky.clock import ScanClock
from ilmt_streaks.sky.earth import Floats

_COLUMNS = 4096
_EXPTIME_S = 102.3455  # what the camera writes
_EXPTIME_SLACK_S = 0.5  # admits the true 102.09 s, and a rounded 102
_SCAN_RATE_SLACK = 0.05  # far more than a solution's error, and far less than binning's change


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


def ilmt_observation(
    image: FitsImage, keywords: Keywords, ilmt: IlmtSettings, by_stars: SkyMap | None = None
) -> Observation:
    """`by_stars` takes the place of the WCS, and so gives the time too."""
    if not keywords.time and image.cards.text("UTSTART"):
        keywords = keywords.model_copy(update={"time": "UTSTART"})
    day, exposure = midnight(image.cards, keywords), read_exposure(image.cards, keywords)
    if is_plate_carree(image.cards):
        wcs = linear_wcs(image, None if day is None else earth.year_of(day))
    else:
        wcs = standard_wcs(image)
    ramp_rows = ilmt.ccd_rows if wcs.to_sky is None and has_ramp(image, ilmt) else 0
    by_utstart = _clock_by_utstart(image, exposure.start, ilmt, ramp_rows)
    notes = [*wcs.warnings, *exposure.warnings]
    to_sky, clock, offset_s = by_stars or wcs.to_sky, by_utstart, None
    source: PositionSource | None = "stars" if by_stars else "wcs" if to_sky else None
    if to_sky and day is not None:
        name = "star solution" if by_stars else "WCS"
        clock, offset_s, note = _checked_clock(image, locator(to_sky), by_utstart, day, ilmt)
        notes += [note.format(name)] if note else []
    elif clock and not to_sky:
        to_sky, source = _clock_map(clock, image.shape[1], ilmt), "clock"
        notes.append("no WCS: positions come from the clock, and are rough")
    return Observation(
        site=ilmt.site,
        to_sky=to_sky,
        position_source=source,
        start=clock.entry(ramp_rows) if clock else None,
        exposure_s=clock.exposure_s if clock else ilmt.ccd_rows * ilmt.row_period_s,
        clock=clock,
        clock_offset_s=offset_s,
        ramp_rows=ramp_rows,
        fwhm_arcsec=image.cards.positive(keywords.fwhm_arcsec or "FWHM") or ilmt.fwhm_arcsec,
        warnings=tuple(notes),
        time_doubt=exposure.doubt,
        position_doubt=None if by_stars else wcs.doubt,
    )


def _clock_by_utstart(
    image: FitsImage, utstart: float | None, ilmt: IlmtSettings, ramp_rows: int
) -> ScanClock | None:
    first_row = (image.cards.number("SLCSTART") or 0) - ramp_rows
    if utstart is None or abs(first_row * ilmt.row_period_s) > earth.DAY_S:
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
    image: FitsImage, locate: Locator, by_utstart: ScanClock | None, day: float, ilmt: IlmtSettings
) -> tuple[ScanClock | None, float | None, str | None]:
    """The clock by the position; how far it is ahead of UTSTART's; and any warning.

    In that, `{}` stands for the name of the position's source.
    """
    near = by_utstart.row0_time if by_utstart else day + earth.DAY_S / 2
    clock = _clock_by_wcs(image, locate, near, ilmt)
    if clock is None:
        return by_utstart, None, "the {}'s rows do not follow the scan, so times rest on UTSTART"
    if by_utstart is None:
        return clock, None, "no UTSTART: nothing checks the date, and the time that the {} gives"
    # Stars transit 236 s earlier each day, so a wrong date shows, and can be put right.
    for days in (0, -1, 1):
        expected = near + days * earth.DAY_S
        trial = _clock_by_wcs(image, locate, expected, ilmt) if days else clock
        if trial and abs(trial.row0_time - expected) <= ilmt.clock_tolerance_s:
            note = f"the {{}} and UTSTART agree only on DATE-OBS {days:+d} day; used that"
            return trial, trial.row0_time - expected, note if days else None
    offset_s = clock.row0_time - near
    return clock, offset_s, f"the {{}}'s time is {offset_s:+.1f} s from UTSTART's, and was used"


def _clock_map(clock: ScanClock, columns: int, ilmt: IlmtSettings) -> SkyMap:
    north_deg_px = ilmt.pixel_scale_arcsec / 3600 * (-1 if ilmt.dec_falls_with_column else 1)

    def to_sky(x: Floats, y: Floats) -> tuple[Floats, Floats]:
        north_deg = (x - (columns - 1) / 2) * north_deg_px + ilmt.north_offset_arcmin / 60
        return earth.on_meridian_later(
            ilmt.site, clock.row0_time, y * clock.row_period_s, north_deg
        )

    return to_sky
